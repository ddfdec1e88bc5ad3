//! One exact run of a scenario, on any number of CPUs.

use std::io::Write;

use simval_engine::{Control, Effort, Partition, PartitionProtocol, Partitions, Placement, Settings, Timer};
use simval_trace::SimTime;

use crate::kernel::Share;
use crate::log::Note;
use crate::recorder::{Recorder, Sink};
use crate::region::Region;
use crate::scenario::memory;
use crate::view::Camera;
use crate::{Error, Result, Results, Scenario};

/// A run that is being set up.
#[must_use]
pub struct Simulation<'a> {
    scenario: &'a Scenario,
    control: Option<&'a Control>,
    keeps_log: bool,
    film: Option<&'a mut (dyn Write + Send)>,
}

/// A run that has ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Run {
    /// What was simulated.
    pub results: Results,
    /// What it took, without setting up. There are never more workers than nodes.
    pub effort: Effort,
    /// What the nodes did, if a log was asked for: by time, then node, then in the order done.
    pub log: Vec<Note>,
}

impl<'a> Simulation<'a> {
    /// A plain run.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self { scenario, control: None, keeps_log: false, film: None }
    }

    /// Lets other threads watch and cancel the run. They see the simulation time covered, summed over the CPUs.
    pub fn controlled_by(self, control: &'a Control) -> Self {
        Self { control: Some(control), ..self }
    }

    /// Keeps a log in memory.
    pub fn logged(self) -> Self {
        Self { keeps_log: true, ..self }
    }

    /// Writes movement and transmissions to `film` as the run goes, for a [`Viewer`](crate::Viewer). It takes one CPU.
    pub fn filmed(self, film: &'a mut (dyn Write + Send)) -> Self {
        Self { film: Some(film), ..self }
    }

    /// Runs to the end. Node `i` of `n` is on CPU `i * cpus / n`.
    pub fn run(self, settings: &Settings) -> Result<Run> {
        self.execute(settings, None)
    }

    /// Runs, and gives `sink` the rows of an event table, in batches, from each CPU's thread.
    pub fn record(self, settings: &Settings, timer: &Timer, sink: &Sink<'_>) -> Result<Run> {
        self.execute(settings, Some((timer, sink)))
    }

    fn execute(self, settings: &Settings, trace: Option<(&Timer, &Sink<'_>)>) -> Result<Run> {
        let scenario = self.scenario;
        let protocol = self.check(settings, trace.is_some())?;
        let (nodes, workers) = (scenario.nodes(), settings.cpus.min(scenario.nodes()));
        memory::check(scenario.bytes(workers), &format!("{nodes} nodes on {workers} CPUs"), "run on fewer CPUs")?;
        let region = |region| {
            let mut region = Region::new(scenario, Share { region, regions: workers, nodes }, SimTime::ZERO);
            region.kernel.log = (self.keeps_log || self.film.is_some()).then(Vec::new);
            region
        };
        let mut regions: Vec<_> = (0..workers).map(region).collect();

        let unwatched = Control::default();
        let control = self.control.unwrap_or(&unwatched);
        let effort = match (trace, self.film) {
            (Some((timer, sink)), _) => {
                let mut recorders: Vec<_> =
                    regions.iter_mut().map(|region| Recorder::new(region, timer, sink)).collect();
                let ran = drive(&mut recorders, scenario, protocol, control)?;
                recorders.iter_mut().for_each(Recorder::flush);
                ran
            }
            (None, Some(film)) => {
                let mut camera = [Camera::new(scenario, &mut regions[0], film, self.keeps_log, control)];
                let ran = drive(&mut camera, scenario, protocol, control)?;
                camera.into_iter().try_for_each(Camera::finish)?;
                ran
            }
            (None, None) => drive(&mut regions, scenario, protocol, control)?,
        };

        let tally = regions.iter_mut().map(|region| region.harvest(scenario.end)).sum();
        let mut log: Vec<_> = regions.into_iter().flat_map(|region| region.kernel.log).flatten().collect();
        log.sort_by_key(|note| (note.at, note.node));
        Ok(Run { results: Results::new(scenario, &tally), effort, log })
    }

    fn check(&self, settings: &Settings, is_traced: bool) -> Result<PartitionProtocol> {
        if settings.placement != Placement::Blocks {
            return Err(Error::invalid("a packet-level run places its nodes in blocks", "leave out --placement"));
        }
        if self.film.is_some() && (settings.cpus > 1 || is_traced) {
            let help = "record it with a plain `run` on one CPU, which simulates just the same";
            return Err(Error::invalid("a view cannot be recorded in a parallel or traced run", help));
        }
        PartitionProtocol::of(settings.protocol).ok_or_else(|| {
            let what = format!("a packet-level scenario cannot run under the {} protocol", settings.protocol);
            Error::invalid(what, "use conservative or windowed; `replay` predicts the others from a trace")
        })
    }
}

fn drive(
    partitions: &mut [impl Partition],
    scenario: &Scenario,
    protocol: PartitionProtocol,
    control: &Control,
) -> Result<Effort> {
    Partitions::new(partitions, scenario.lookahead(), control).run(protocol, scenario.end).map_err(|error| {
        let message = error.to_string();
        let (what, help) = message.split_once("\nhelp: ").unwrap_or((&message, "run on fewer CPUs"));
        Error::invalid(what, help)
    })
}
