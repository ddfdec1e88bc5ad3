//! `simval info`.

use std::path::PathBuf;

use crate::options::trace::TraceOptions;
use crate::terminal::{self, FormatOption};

/// Shows a trace's size, work, critical path and lookahead
///
/// The work over the critical path is the parallelism: no protocol on any number of CPUs gains more.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval info run.arrow")]
pub(crate) struct Args {
    /// A trace in any format that SimVal reads
    trace: PathBuf,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    reading: TraceOptions,
}

/// The warnings are left out of the table, since they stand above it.
const TABLE_FIELDS: &[&str] = &[
    "form",
    "nodes",
    "events",
    "work_ns",
    "critical_path_ns",
    "parallelism",
    "lookahead",
    "end_time",
    "simulated_s",
    "cost_assumed",
    "cut_short",
    "simulator",
    "scenario",
    "machine",
    "cpus",
    "protocol",
];

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let trace = args.reading.load(&args.trace)?;
    terminal::print_object(args.format, &trace.summary(), TABLE_FIELDS)
}
