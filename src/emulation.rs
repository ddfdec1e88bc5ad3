//! One run of an emulated scenario, with its progress, warnings and files. `run`, `collect` and `demo` share it.

use std::path::Path;

use anyhow::anyhow;
use serde::Serialize;
use simval_engine::{Control, Error, Outcome, Settings, Timer, cores};
use simval_files::Output as File;
use simval_scenario::{Fault, Output, Scenario, Simulation};
use simval_trace::ChannelWriter;

use crate::recording::Recording;
use crate::terminal::{self, FormatOption, with_progress};
use crate::{interrupt, job};

pub(crate) struct Emulation<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) settings: &'a Settings,
    /// Where to write what the nodes did.
    pub(crate) log: Option<&'a Path>,
    /// Where to write the normal trace.
    pub(crate) trace: Option<&'a Path>,
}

#[derive(Serialize)]
pub(crate) struct Summary {
    nodes: usize,
    protocol: &'static str,
    cpus: usize,
    ranks: usize,
    exploit: String,
    simulated_s: f64,
    wall_ns: u64,
    speed_mhz: f64,
    syncs: u64,
    waits: u64,
    context_switches: u64,
    rollbacks: u64,
    withdraw_probability: Option<f64>,
    digest: String,
}

impl Emulation<'_> {
    pub(crate) fn run(&self) -> anyhow::Result<Summary> {
        let Self { scenario, settings, .. } = self;
        scenario.notes(settings.exploits).iter().for_each(terminal::warn);
        // Files are opened first, so that a bad path does not cost a whole run.
        let log = self.log.filter(|_| job::leads()).map(File::create).transpose()?;
        let control = Control::default();
        let mut simulation = Simulation::new(scenario).across(job::cluster()).controlled_by(&control);
        if self.log.is_some() {
            simulation = simulation.logged();
        }

        let total = scenario.end().0.saturating_mul(scenario.nodes() as u64);
        let outcome = with_progress(&control, total, || match self.trace {
            Some(path) => interrupt::keeping_trace(&control, || self.record(simulation, &control, path)),
            None => simulation.run(settings).map_err(|error| self.explain(error)),
        })?;

        simval_scenario::warnings(&outcome.outputs).iter().for_each(terminal::warn);
        if let Some(mut log) = log {
            let written = simval_scenario::write_log(&outcome.outputs, &mut log);
            written.map_err(|error| simval_files::Error::writing(log.path(), &error))?;
            log.commit()?;
        }
        Ok(self.summary(&outcome))
    }

    fn record(&self, simulation: Simulation<'_>, control: &Control, path: &Path) -> anyhow::Result<Outcome<Output>> {
        let (timer, settings) = (Timer::new(), self.settings);
        let header = self.scenario.trace_header(settings, &timer);
        let mut recording = Recording::start(header, |header| ChannelWriter::create(path, header))?;
        let has_spare_core = job::cluster().is_alone() && settings.cpus < cores();
        let outcome = recording.during(control, has_spare_core, |sink| simulation.record(settings, &timer, sink))?;
        let outcome = outcome.map_err(|error| self.explain(error))?;
        recording.finish(interrupt::ending(control, self.scenario.nodes(), outcome.effort.pace_ns()))?;
        Ok(outcome)
    }

    fn explain(&self, error: Error<Fault>) -> anyhow::Error {
        match error {
            Error::Fault { node, at, fault, .. } => {
                anyhow!("{}: node {node}, cycle {}: {fault}", self.scenario.name(), at.0)
            }
            other => anyhow!("{other}"),
        }
    }

    fn summary(&self, outcome: &Outcome<Output>) -> Summary {
        let (cycles, counts) = (self.scenario.end().0 as f64, outcome.effort.counts);
        Summary {
            nodes: self.scenario.nodes(),
            protocol: self.settings.protocol.name(),
            cpus: self.settings.cpus,
            ranks: job::cluster().ranks(),
            exploit: self.settings.exploits.to_string(),
            simulated_s: cycles / self.scenario.ticks_per_second() as f64,
            wall_ns: outcome.effort.wall.0,
            speed_mhz: cycles * 1e3 / outcome.effort.wall.0.max(1) as f64,
            syncs: counts.syncs,
            waits: counts.waits,
            context_switches: counts.context_switches,
            rollbacks: counts.rollbacks,
            withdraw_probability: counts.withdraw_probability(),
            digest: format!("{:016x}", outcome.digest),
        }
    }
}

impl Summary {
    pub(crate) fn print(&self, format: FormatOption) -> anyhow::Result<()> {
        terminal::print_object(format, self, &[])
    }
}
