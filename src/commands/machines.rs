//! `simval machines`.

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;
use simval_antrace::{Benchmarks, MAX_CPUS, Machine};

use super::engines::{give, unknown};
use crate::terminal::{self, FormatOption};

/// Lists the machines that --machine knows, gives the file of one, or describes yours from benchmarks
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simval machines\n  simval machines --from cores.csv osu_latency.txt osu_bw.txt --hosts 16 -o mine.toml"
)]
pub(crate) struct Args {
    /// The machine whose file is wanted
    #[arg(group = "file")]
    name: Option<String>,
    /// The output of osu_latency and osu_bw between two hosts, of osu_allreduce, or of core-to-core-latency --csv
    #[arg(long, value_name = "FILE", num_args = 1.., group = "file")]
    from: Vec<PathBuf>,
    /// How many hosts the machine has
    #[arg(long, value_name = "N", requires = "from", value_parser = count)]
    hosts: Option<usize>,
    /// How many CPUs each has [default: the cores that core-to-core-latency found]
    #[arg(long, value_name = "N", requires = "from", value_parser = count)]
    cpus: Option<usize>,
    /// On how many ranks osu_allreduce ran
    #[arg(long, value_name = "N", requires = "from", value_parser = count)]
    allreduce_ranks: Option<usize>,
    /// Writes the file here, in place of printing it
    #[arg(short, long, value_name = "FILE", requires = "file")]
    output: Option<PathBuf>,
    #[command(flatten)]
    format: FormatOption,
}

#[derive(Serialize)]
struct Row<'a> {
    machine: &'a str,
    cpus: usize,
    hosts: usize,
    description: Option<&'a str>,
    source: Option<&'a str>,
}

fn count(text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|count| (1..=MAX_CPUS).contains(count)).ok_or(format!("give a count from 1 to {MAX_CPUS}"))
}

pub(crate) fn run(args: Args) -> Result<()> {
    if let Some(name) = &args.name {
        return give(
            Machine::bundled_text(name).ok_or_else(|| unknown("machine", name, Machine::bundled_names()))?,
            args.output,
        );
    }
    if !args.from.is_empty() {
        return give(&measured(&args)?, args.output);
    }
    let bundled = |name| Machine::parse(name, Machine::bundled_text(name).unwrap_or_default());
    let machines: Vec<_> = Machine::bundled_names().map(bundled).collect::<Result<_, _>>()?;
    let rows = machines.iter().map(|it| Row {
        machine: it.name(),
        cpus: it.cpus(),
        hosts: it.hosts(),
        description: it.description(),
        source: it.source(),
    });
    terminal::print_rows(args.format, &rows.collect::<Vec<_>>(), &["machine", "cpus", "hosts", "description"])
}

/// The file of the machine that the benchmarks ran on.
fn measured(args: &Args) -> Result<String> {
    let mut benchmarks = Benchmarks::default();
    args.from.iter().try_for_each(|path| benchmarks.add(path))?;
    benchmarks.warnings().iter().for_each(terminal::warn);
    let needed = |value: Option<usize>, what: &str, option: &str| {
        value.ok_or_else(|| terminal::usage(format!("these files do not say {what}\nhelp: give {option} N")))
    };
    let hosts = needed(args.hosts.or((!benchmarks.has_network()).then_some(1)), "how many hosts there are", "--hosts")?;
    let cpus = needed(args.cpus.or(benchmarks.cores()), "how many CPUs a host has", "--cpus")?;
    let ranks = args.allreduce_ranks.or((!benchmarks.has_allreduce()).then_some(0));
    let text = benchmarks.machine_file(
        hosts,
        cpus,
        needed(ranks, "on how many ranks the reduction ran", "--allreduce-ranks")?,
    );
    Machine::parse("the machine", &text)?;
    Ok(text)
}
