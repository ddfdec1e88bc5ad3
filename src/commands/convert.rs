//! `simval convert`.

use std::path::PathBuf;

use simval_trace::FileFormat;

use crate::options::trace::TraceOptions;
use crate::terminal::{self, Progress};

/// Writes any trace as the native Arrow file or as CSV
///
/// A normal trace stays normal. The copy keeps the trace's warnings, and what the options say about it.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval convert General-0.elog --event-cost 2us -o run.arrow")]
pub(crate) struct Args {
    /// A trace in any format that SimVal reads
    #[arg(value_name = "IN")]
    trace: PathBuf,

    /// Where to write it. The name ends in .arrow or .csv
    #[arg(short, long, value_name = "OUT", value_parser = output)]
    output: PathBuf,

    #[command(flatten)]
    reading: TraceOptions,
}

fn output(name: &str) -> Result<PathBuf, &'static str> {
    FileFormat::of(name).map(|_| name.into()).ok_or("the name chooses the format, so end it in .arrow or .csv")
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let progress = Progress::new("Converting", 0);
    let warnings = simval_ideal_trace::convert(&args.trace, &args.output, &args.reading.read_options())?;
    drop(progress);
    warnings.iter().for_each(terminal::warn);
    Ok(())
}
