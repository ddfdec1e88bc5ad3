//! One run of a packet-level scenario, with its progress, warnings and files.

mod approximate;
mod compare;

use std::path::Path;

use serde::Serialize;
use simval_engine::{Control, Counts, Protocol, Settings, Timer};
use simval_files::Output;
use simval_packet::{Film, Results, Run, Scenario, Simulation, write_log};
use simval_reports::units;
use simval_trace::{TableWriter, WallTime};

pub(crate) use self::approximate::Approximation;
use self::approximate::Method;
use crate::recording::{Recording, Sink};
use crate::terminal::{self, FormatOption, with_progress};
use crate::{interrupt, job};

/// More rounds of null messages than this take several seconds, however little is simulated.
const MANY_NULL_ROUNDS: u64 = 20_000_000;

pub(crate) struct PacketRun<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) settings: &'a Settings,
    /// Where to write what the nodes did.
    pub(crate) log: Option<&'a Path>,
    /// Where to write the event table.
    pub(crate) trace: Option<&'a Path>,
    /// Where to write what `simval view` shows.
    pub(crate) view: Option<&'a Path>,
}

#[derive(Serialize)]
pub(crate) struct Summary {
    nodes: usize,
    protocol: &'static str,
    cpus: usize,
    ranks: usize,
    simulated_s: f64,
    wall_ns: u64,
    speed_mhz: f64,
    syncs: u64,
    waits: u64,
    context_switches: u64,
    rollbacks: u64,
    #[serde(flatten)]
    results: Results,
    approximate: bool,
    #[serde(flatten)]
    method: Option<Method>,
}

impl PacketRun<'_> {
    pub(crate) fn run(&self) -> anyhow::Result<Summary> {
        let Self { scenario, settings, .. } = *self;
        self.warn();
        // Files are opened first, so that a bad path does not cost a whole run.
        let log = self.log.filter(|_| job::leads()).map(Output::create).transpose()?;
        let mut film = self.view.map(Film::create).transpose()?;
        let control = Control::default();
        let mut simulation = Simulation::new(scenario).across(job::cluster()).controlled_by(&control);
        if self.log.is_some() {
            simulation = simulation.logged();
        }
        if let Some(film) = &mut film {
            simulation = simulation.filmed(film);
        }

        let total = scenario.end().0.saturating_mul(settings.cpus.min(scenario.nodes()) as u64);
        let run = with_progress(&control, total, || match self.trace {
            Some(path) => interrupt::keeping_trace(&control, || self.record(simulation, &control, path)),
            None => Ok(simulation.run(settings)?),
        })?;

        film.map(Film::commit).transpose()?;
        if let Some(mut log) = log {
            write_log(&run.log, &mut log).map_err(|error| simval_files::Error::writing(log.path(), &error))?;
            log.commit()?;
        }
        Ok(Summary::of(scenario, settings, run))
    }

    fn warn(&self) {
        self.scenario.notes().iter().for_each(terminal::warn);
        let rounds = self.scenario.end().0 / self.scenario.lookahead().0;
        if self.settings.protocol == Protocol::Conservative && self.settings.cpus > 1 && rounds > MANY_NULL_ROUNDS {
            terminal::warn(format!(
                "the CPUs will exchange {} rounds of null messages, one for each lookahead\n\
                 help: --protocol windowed skips the time in which nothing happens",
                units::count(rounds)
            ));
        }
    }

    fn record(&self, simulation: Simulation<'_>, control: &Control, path: &Path) -> anyhow::Result<Run> {
        let (timer, header) = (Timer::new(), self.scenario.trace_header(self.settings));
        let mut recording = Recording::start(header, |header| TableWriter::create(path, header))?;
        let record = |sink: Sink<'_, _>| simulation.record(self.settings, &timer, &|rows| sink(&mut rows.to_vec()));
        let run = recording.during(control, false, record)??;
        recording.finish(interrupt::ending(control, run.effort.paces_ns.len(), run.effort.pace_ns()))?;
        Ok(run)
    }
}

impl Summary {
    /// Of an exact run.
    fn new(
        scenario: &Scenario,
        protocol: &'static str,
        cpus: usize,
        wall: WallTime,
        counts: Counts,
        results: Results,
    ) -> Self {
        Self {
            nodes: scenario.nodes(),
            protocol,
            cpus,
            ranks: job::cluster().ranks(),
            simulated_s: scenario.seconds(),
            wall_ns: wall.0,
            speed_mhz: scenario.end().0 as f64 * 1e3 / wall.0.max(1) as f64,
            syncs: counts.syncs,
            waits: counts.waits,
            context_switches: counts.context_switches,
            rollbacks: counts.rollbacks,
            results,
            approximate: false,
            method: None,
        }
    }

    fn of(scenario: &Scenario, settings: &Settings, Run { results, effort, .. }: Run) -> Self {
        Self::new(scenario, settings.protocol.name(), settings.cpus, effort.wall, effort.counts, results)
    }

    pub(crate) fn print(&self, format: FormatOption) -> anyhow::Result<()> {
        terminal::print_object(format, self, &[])
    }
}
