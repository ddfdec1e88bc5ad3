//! `simval run`.

use std::path::{Path, PathBuf};

use simval_packet::Models;
use simval_scenario::Document;

use crate::emulation::Emulation;
use crate::options::engine::EngineOptions;
use crate::options::scenario::ScenarioOptions;
use crate::packets::{Approximation, PacketRun};
use crate::terminal::{self, FormatOption};
use crate::{inputs, job, outputs};

/// Simulates a scenario, without tracing
///
/// Under mpirun the network is spread over the ranks, with the same result.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simval run examples/twelve-and-twelve.toml --cpus 2 --protocol windowed --log log.csv"
)]
pub(crate) struct Args {
    /// Records a packet-level run for `simval view`, which can follow it live
    #[arg(long, value_name = "FILE")]
    view: Option<PathBuf>,

    #[command(flatten)]
    run: RunOptions,

    #[command(flatten)]
    approximation: Approximation,
}

/// What `collect` shares with `run`.
#[derive(clap::Args)]
pub(super) struct RunOptions {
    #[command(flatten)]
    pub(super) scenario: ScenarioOptions,

    /// Writes what the nodes did as CSV: LED changes, bursts and serial output; or messages and frames
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    engine: EngineOptions,
}

pub(crate) fn run(Args { view, run, approximation }: Args) -> anyhow::Result<()> {
    let document = run.scenario.document()?;
    let packet_flag = approximation.flag().or(view.as_ref().map(|_| "--view"));
    if let Some(flag) = packet_flag.filter(|_| !simval_packet::Scenario::is_in(&document)) {
        let what = format!("{flag} is for packet-level scenarios, and this one is emulated");
        return Err(document.error(what, "leave it out, or use a scenario with model = \"packet\"").into());
    }
    if let Some(flag) = packet_flag.filter(|_| !job::cluster().is_alone()) {
        return Err(terminal::usage(format!("{flag} works in one process\nhelp: start this command without mpirun")));
    }
    if approximation.flag().is_none() {
        return run.simulate(&document, None, view.as_deref());
    }
    let scenario = Models::new().read(&document)?;
    let settings = run.engine.settings(scenario.nodes(), scenario.scale())?;
    approximation.print((&run.scenario, &scenario), (&settings, run.engine.cpus()), run.format)
}

impl RunOptions {
    /// Runs the scenario exactly and prints its summary. With a `trace` or a `view`, it records the run there.
    pub(super) fn simulate(
        &self,
        document: &Document,
        trace: Option<&Path>,
        view: Option<&Path>,
    ) -> anyhow::Result<()> {
        let log = self.log.as_deref();
        outputs::spare(&inputs::named_files(document), [log, trace, view].into_iter().flatten())?;
        if simval_packet::Scenario::is_in(document) {
            let scenario = Models::new().read(document)?;
            let settings = self.engine.settings(scenario.nodes(), scenario.scale())?;
            return PacketRun { scenario: &scenario, settings: &settings, log, trace, view }.run()?.print(self.format);
        }
        let scenario = simval_scenario::Scenario::from_document(document)?;
        let settings = self.engine.settings(scenario.nodes(), scenario.scale())?;
        Emulation { scenario: &scenario, settings: &settings, log, trace }.run()?.print(self.format)
    }
}
