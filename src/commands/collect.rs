//! `simval collect`.

use std::path::PathBuf;

/// Simulates a scenario and writes its normal trace
#[derive(clap::Args)]
#[group(id = "collect")]
#[command(after_help = "Example:\n  simval collect examples/twelve-and-twelve.toml -o run.arrow")]
pub(crate) struct Args {
    /// The trace to write: CSV if its name ends in .csv, and else Arrow
    #[arg(short, long, value_name = "TRACE")]
    output: PathBuf,

    #[command(flatten)]
    run: super::run::RunOptions,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.run.simulate(&args.run.scenario.document()?, Some(&args.output), None)
}
