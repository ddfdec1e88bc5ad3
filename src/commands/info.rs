//! `simval info`.

use std::path::PathBuf;

use simval_reports::text::printable;
use simval_trace::{Header, NodeId};

use crate::options::trace::TraceOptions;
use crate::terminal::{self, FormatOption};

/// Shows a trace's size, work, critical path, lookahead, kinds of event and groups
///
/// The work over the critical path is the parallelism: no protocol on any number of CPUs gains more.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval info run.arrow")]
pub(crate) struct Args {
    /// A trace in any format that SimVal reads; - is standard input, as in every command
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
    "setup_ns",
    "peak_bytes",
    "descheduled_ns",
    "repeats",
    "work_spread",
    "median_work_ns",
    "cost_assumed",
    "cut_short",
    "simulator",
    "scenario",
    "machine",
    "cpus",
    "protocol",
];

/// How many kinds, groups and nodes of a group a person is shown.
const MOST_SHOWN: usize = 10;

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let trace = args.reading.load(&args.trace)?;
    let summary = trace.summary();
    terminal::print_object(args.format, &summary, TABLE_FIELDS)?;
    if !args.format.is_table() {
        return Ok(());
    }
    if !summary.kinds.is_empty() {
        terminal::print_text("")?;
        terminal::print_rows(args.format, &summary.kinds[..summary.kinds.len().min(MOST_SHOWN)], &[])?;
        print_rest(summary.kinds.len(), "kinds")?;
    }
    if !summary.shared_state.is_empty() {
        terminal::print_text("")?;
        terminal::print_rows(args.format, &summary.shared_state[..summary.shared_state.len().min(MOST_SHOWN)], &[])?;
        print_rest(summary.shared_state.len(), "shared state")?;
    }
    if !summary.together.is_empty() {
        terminal::print_text("\nThese nodes cannot be parted:")?;
        for group in trace.header().together.iter().take(MOST_SHOWN) {
            terminal::print_text(format!("  {}", describe(trace.header(), group)))?;
        }
        print_rest(summary.together.len(), "groups")?;
    }
    Ok(())
}

/// The nodes of a group, and what binds them.
fn describe(header: &Header, group: &[NodeId]) -> String {
    let nodes = listed(group.iter().map(|&node| header.shown(node)).collect());
    let bindings = header.bindings.iter().filter(|binding| group.binary_search(&binding.nodes[0]).is_ok());
    let mut bonds: Vec<_> = bindings.map(|binding| binding.by.clone()).collect();
    bonds.dedup();
    if bonds.is_empty() { nodes } else { format!("{nodes}: bound by {}", listed(bonds)) }
}

fn listed(names: Vec<String>) -> String {
    let shown: Vec<_> = names.iter().take(MOST_SHOWN).map(|name| printable(name)).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

fn print_rest(count: usize, what: &str) -> anyhow::Result<()> {
    match count.saturating_sub(MOST_SHOWN) {
        0 => Ok(()),
        rest => terminal::print_text(format!("and {rest} more; --format json lists all the {what}")),
    }
}
