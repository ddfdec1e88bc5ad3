//! One run of a scenario. It is not generic, so the engine is compiled for motes once, and every caller runs the same code.

use simval_engine::{Cluster, Control, Error, Network, Outcome, Settings, Timer};
use simval_mica2::{Fault, Mote, Output};
use simval_trace::{ChannelRows, Header, SimTime, TimeScale};

use crate::{Logging, Scenario};

/// A run that is being set up.
#[must_use]
pub struct Simulation<'a> {
    scenario: &'a Scenario,
    logging: Logging,
    control: Option<&'a Control>,
    cluster: Cluster,
}

impl<'a> Simulation<'a> {
    /// A plain run.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self { scenario, logging: Logging::Off, control: None, cluster: Cluster::ALONE }
    }

    /// Lets other threads watch and cancel the run.
    pub fn controlled_by(self, control: &'a Control) -> Self {
        Self { control: Some(control), ..self }
    }

    /// Spreads the CPUs over the ranks of `cluster`, as [`Network::across`] does.
    pub fn across(self, cluster: &Cluster) -> Self {
        Self { cluster: cluster.clone(), ..self }
    }

    /// Keeps what the motes do in the outcome. Without this it has only their warnings.
    pub fn logged(self) -> Self {
        Self { logging: Logging::On, ..self }
    }

    /// Runs to the end.
    #[inline(never)]
    pub fn run(self, settings: &Settings) -> Result<Outcome<Output>, Error<Fault>> {
        self.network(&mut self.scenario.motes(self.logging)).run(settings)
    }

    /// Runs, and gives `sink` the rows of a normal trace, as [`Network::record`] does.
    #[inline(never)]
    pub fn record(
        self,
        settings: &Settings,
        timer: &Timer,
        sink: &(dyn Fn(&mut ChannelRows) + Sync),
    ) -> Result<Outcome<Output>, Error<Fault>> {
        self.network(&mut self.scenario.motes(self.logging)).record(settings, timer, sink)
    }

    fn network<'n>(&'n self, motes: &'n mut [Mote]) -> Network<'n, Mote> {
        let network = Network::new(motes, self.scenario.links(), self.scenario.lookahead()).across(&self.cluster);
        match self.control {
            Some(control) => network.controlled_by(control),
            None => network,
        }
    }
}

impl Scenario {
    /// What a tick is.
    pub fn scale(&self) -> TimeScale {
        TimeScale::per_second(self.ticks_per_second() as f64)
    }

    /// The header of the trace that [`Simulation::record`] makes with the same arguments.
    pub fn trace_header(&self, settings: &Settings, timer: &Timer) -> Header {
        let mut header = simval_engine::trace_header(self.links(), self.lookahead(), settings, timer);
        header.scale = self.scale();
        header.length = Some(self.end() - SimTime::ZERO);
        header.origin.simulator = Some(format!("simval {}", env!("CARGO_PKG_VERSION")));
        header.origin.scenario = Some(self.name().to_owned());
        header
    }
}
