//! One run of a scenario. It is not generic, so the engine is compiled for motes once, and every caller runs the same code.

use std::fmt;

use simval_engine::{Cluster, Control, Error, Network, Node, Outcome, Settings, Timer};
use simval_mica2::{CLOCK_HZ, Fault, Mote, Output, Report};
use simval_trace::{ChannelRows, Header, NodeId, SimTime, TimeScale};

use crate::metrics::Samples;
use crate::scenario::Keeping;
use crate::{Debugger, Scenario};

/// A run that is being set up.
#[must_use]
pub struct Simulation<'a> {
    scenario: &'a Scenario,
    keeping: Keeping,
    control: Option<&'a Control>,
    cluster: Cluster,
}

/// A run that has ended. In a cluster only the leader has the nodes' figures.
#[derive(Debug)]
#[non_exhaustive]
pub struct Run {
    /// The digest, the effort, and what the motes put out until the end or the crash.
    pub outcome: Outcome<Output>,
    /// What ended it early. The figures of such a run mean nothing.
    pub crash: Option<Crash>,
    /// What was run.
    pub scenario: Scenario,
    pub(crate) reports: Vec<Report>,
    pub(crate) samples: Samples,
}

/// The first failure of any mote's firmware.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Crash {
    /// Which mote.
    pub node: NodeId,
    /// When.
    pub at: SimTime,
    /// What went wrong, and where in the program.
    pub fault: Fault,
}

impl fmt::Display for Crash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { node, at: SimTime(cycle), fault } = self;
        write!(f, "node {node}, cycle {cycle} ({:.6} s): {fault}", *cycle as f64 / CLOCK_HZ as f64)
    }
}

impl std::error::Error for Crash {}

impl<'a> Simulation<'a> {
    /// A plain run.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self { scenario, keeping: Keeping::default(), control: None, cluster: Cluster::ALONE }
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
        Self { keeping: Keeping { log: true, ..self.keeping }, ..self }
    }

    /// Keeps each frame that is sent in the outcome, for [`frames`](crate::frames).
    pub fn captured(self) -> Self {
        Self { keeping: Keeping { frames: true, ..self.keeping }, ..self }
    }

    /// Keeps each line of serial output in the outcome, for [`serial_lines`](crate::serial_lines).
    pub fn with_serial_lines(self) -> Self {
        Self { keeping: Keeping { serial_lines: true, ..self.keeping }, ..self }
    }

    /// Counts each mote's cycles by function, for [`Run::functions`]. That makes the run several times slower.
    pub fn profiled(self) -> Self {
        Self { keeping: Keeping { profile: true, ..self.keeping }, ..self }
    }

    /// Runs to the end or to a crash, and keeps each mote's figures. With a timer and a sink it [records](Self::record).
    #[expect(clippy::type_complexity, reason = "they are the arguments of `record`")]
    pub fn measure(
        self,
        settings: &Settings,
        trace: Option<(&Timer, &(dyn Fn(&mut ChannelRows) + Sync))>,
    ) -> Result<Run, Error<Fault>> {
        let mut motes = self.motes();
        let network = self.network(&mut motes).surviving_faults();
        let outcome = match trace {
            Some((timer, sink)) => network.record(settings, timer, sink),
            None => network.run(settings),
        }?;
        Ok(self.conclude(&motes, outcome))
    }

    /// As [`measure`](Self::measure) on one CPU of this process, under the control of a debugger. The results are the
    /// same unless that changes a register or a memory. There are none if it kills the run.
    pub fn debug(self, debugger: &Debugger) -> Result<Option<Run>, Error<Fault>> {
        let (mut motes, alone) = (self.motes(), Self { cluster: Cluster::ALONE, ..self });
        let outcome = debugger.run(alone.scenario, &mut motes).transpose()?;
        Ok(outcome.map(|outcome| alone.conclude(&motes, outcome)))
    }

    fn conclude(&self, motes: &[Mote], mut outcome: Outcome<Output>) -> Run {
        let crash = outcome.fault.and_then(|(node, at)| {
            outcome.outputs.iter_mut().for_each(|outputs| outputs.retain(|output| output.at <= at));
            let fault = self.cluster.all_gather(motes[node.index()].fault()).into_iter().flatten().next()?;
            Some(Crash { node, at, fault })
        });
        let metrics = &self.scenario.metrics;
        let figures = |mote: &Mote| {
            let report = mote.report()?;
            let last_values = Vec::from_iter(metrics.cells(report.node).map(|cell| Some(mote.read(cell?))));
            Some((report, last_values))
        };
        let own: Vec<_> = motes.iter().filter_map(figures).collect();
        let mut all: Vec<_> = self.cluster.gather(own).into_iter().flatten().collect();
        all.sort_unstable_by_key(|(report, _)| report.node);
        let (reports, last_values): (Vec<_>, Vec<_>) = all.into_iter().unzip();
        let is_complete = reports.len() == motes.len() && crash.is_none();
        let samples = if is_complete { metrics.samples(&outcome.outputs, &last_values) } else { Samples::default() };
        Run { outcome, crash, scenario: self.scenario.clone(), reports, samples }
    }

    /// Runs to the end.
    #[inline(never)]
    pub fn run(self, settings: &Settings) -> Result<Outcome<Output>, Error<Fault>> {
        self.network(&mut self.motes()).run(settings)
    }

    /// Runs, and gives `sink` the rows of a normal trace, as [`Network::record`] does.
    #[inline(never)]
    pub fn record(
        self,
        settings: &Settings,
        timer: &Timer,
        sink: &(dyn Fn(&mut ChannelRows) + Sync),
    ) -> Result<Outcome<Output>, Error<Fault>> {
        self.network(&mut self.motes()).record(settings, timer, sink)
    }

    fn motes(&self) -> Vec<Mote> {
        self.scenario.build(self.keeping)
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
