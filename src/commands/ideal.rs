//! `simval ideal`.

use std::path::PathBuf;

use crate::options::trace::{self, TraceOptions};
use crate::terminal::Progress;

/// Takes waiting, synchronisation and logging time out of a trace
///
/// What is left does not depend on how the run was synchronised. Every command does this for itself when it is given a
/// normal trace; the ideal one is smaller, and quicker to load.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval ideal run.arrow -o ideal.arrow")]
pub(crate) struct Args {
    /// A trace in any format that SimVal reads
    trace: PathBuf,

    /// Where to write it: as CSV if the name ends in .csv, and as the native Arrow file otherwise
    #[arg(short, long, value_name = "IDEAL")]
    output: PathBuf,

    #[command(flatten)]
    reading: TraceOptions,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let mut options = args.reading.read_options();
    options.keep_ids = true;
    let trace = trace::load(&args.trace, &options)?;
    let _progress = Progress::new("Writing", 0);
    Ok(trace.write(&args.output)?)
}
