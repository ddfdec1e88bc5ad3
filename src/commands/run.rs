//! `simval run`.

use std::path::PathBuf;

use simval_packet::Models;

use crate::emulation::{self, Emulation};
use crate::options::engine::EngineOptions;
use crate::options::scenario::ScenarioOptions;
use crate::packets::PacketRun;
use crate::terminal::FormatOption;

/// Simulates a scenario, without tracing
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simval run examples/twelve-and-twelve.toml --cpus 2 --protocol windowed --log log.csv"
)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioOptions,

    /// Writes what the nodes did as CSV: LED changes, bursts and serial output; or messages and frames
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,

    /// Records movement and transmissions for `simval view`, which can follow them live (packet-level)
    #[arg(long, value_name = "FILE")]
    view: Option<PathBuf>,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    engine: EngineOptions,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.simulate(None)
}

impl Args {
    /// Runs the scenario and prints its summary. With a `trace`, it records the run there.
    pub(super) fn simulate(&self, trace: Option<PathBuf>) -> anyhow::Result<()> {
        let document = self.scenario.document()?;
        let (log, trace, view) = (self.log.as_deref(), trace.as_deref(), self.view.as_deref());
        if simval_packet::Scenario::is_in(&document) {
            let scenario = Models::new().read(&document)?;
            let settings = self.engine.settings(scenario.nodes(), scenario.scale())?;
            return PacketRun { scenario: &scenario, settings: &settings, log, trace, view }.run()?.print(self.format);
        }
        if view.is_some() {
            let what = "--view is for packet-level scenarios, and this one is emulated";
            return Err(document.error(what, "leave it out, or use a scenario with model = \"packet\"").into());
        }
        let scenario = simval_scenario::Scenario::from_document(&document)?;
        let settings = self.engine.settings(scenario.nodes(), emulation::scale(&scenario))?;
        Emulation { scenario: &scenario, settings: &settings, log, trace }.run()?.print(self.format)
    }
}
