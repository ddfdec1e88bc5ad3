//! `simval run`.

use std::path::PathBuf;

use crate::emulation::{self, Emulation};
use crate::options::engine::EngineOptions;
use crate::options::scenario::ScenarioOptions;
use crate::terminal::FormatOption;

/// Simulates a scenario, without tracing
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simval run examples/twelve-and-twelve.toml --cpus 2 --protocol windowed --log log.csv"
)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioOptions,

    /// Writes what the nodes did as CSV: LED changes, bursts sent and received, and serial output
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,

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
        let scenario = self.scenario.load()?;
        let settings = self.engine.settings(scenario.nodes(), emulation::scale(&scenario))?;
        let emulation =
            Emulation { scenario: &scenario, settings: &settings, log: self.log.as_deref(), trace: trace.as_deref() };
        emulation.run()?.print(self.format)
    }
}
