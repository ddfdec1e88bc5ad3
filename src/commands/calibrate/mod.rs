//! `simval calibrate`.

mod from_runs;

use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use simval_overhead_profiles::{Overhead, Profile};
use simval_validation::Calibration;

use crate::job;
use crate::runs::Description;
use crate::terminal::{self, FormatOption, Progress};

/// The options that measuring here takes. All others describe the runs of `--from`.
const OWN_OPTIONS: [&str; 5] = ["output", "from", "max_cpus", "seconds", "format"];

/// Makes a profile of overheads: from timed runs of any engine, or by measuring SimVal's own here
///
/// Without --from it takes under a minute, in which the machine should be left alone. Under mpirun it measures the
/// overheads between the ranks, with their latency and bandwidth, into a cluster profile.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simval calibrate -o here.toml\n  simval calibrate --from runs.csv --engine ross -o mine.toml",
    mut_args(|option| if OWN_OPTIONS.contains(&option.get_id().as_str()) { option } else { option.requires("from") })
)]
pub(crate) struct Args {
    /// The profile to write
    #[arg(short, long, value_name = "PROFILE")]
    output: PathBuf,

    /// Fits the profile to the runs in a CSV file with the columns trace, cpus and seconds, and optionally protocol,
    /// placement, events, engine, machine and options. The options of `replay` describe them all
    #[arg(long, value_name = "RUNS", conflicts_with_all = ["max_cpus", "seconds", "cpus", "deadline"])]
    from: Option<PathBuf>,

    /// Measures on no more CPUs than this [default: all that the machine has]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_cpus: Option<u32>,

    /// How long to spend on timed runs
    #[arg(long, value_name = "N", default_value = "40", value_parser = clap::value_parser!(u32).range(0..=3600))]
    seconds: u32,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    description: Description,
}

#[derive(Serialize)]
struct Row {
    overhead: &'static str,
    cpus: usize,
    cost_ns: f64,
    low_ns: f64,
    high_ns: f64,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    if let Some(from) = &args.from {
        return from_runs::run(from, &args.description, &args.output, args.format);
    }
    let mut calibration = Calibration::across(job::cluster());
    calibration.max_cpus = args.max_cpus.map_or(calibration.max_cpus, |cpus| cpus as usize);
    calibration.duration = Duration::from_secs(args.seconds.into());

    let progress = Progress::new("Calibrating", 0);
    let profile = calibration.run(&args.output.to_string_lossy(), &|done| progress.set((done * 1e3) as u64, 1000))?;
    drop(progress);

    if job::leads() {
        simval_files::write(&args.output, format!("# Measured by `simval calibrate`.\n{profile}"))?;
    }
    if let Some((latency_ns, gbps)) = profile.hop_ns().zip(profile.bandwidth_gbps()) {
        terminal::note(format!(
            "between ranks a small message takes {latency_ns} ns, and large ones go at {gbps:.1} Gbit/s"
        ));
    }
    terminal::print_rows(args.format, &rows(&profile, &calibration.cpu_counts()), &[])
}

fn rows(profile: &Profile, counts: &[usize]) -> Vec<Row> {
    let row = |overhead: Overhead, cpus| {
        let estimate = profile.at(cpus);
        let [cost_ns, low_ns, high_ns] = [estimate.costs, estimate.low, estimate.high].map(|costs| costs[overhead]);
        Row { overhead: overhead.key(), cpus, cost_ns, low_ns, high_ns }
    };
    Overhead::ALL.iter().flat_map(|&overhead| counts.iter().map(move |&cpus| row(overhead, cpus))).collect()
}
