//! `simval demo`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use simval_antrace::{Options, Placement, Playback};
use simval_engine::{Protocol, Settings};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;
use simval_reports::{Folder, Plan, Report};
use simval_scenario::Scenario;
use simval_trace::{ReadOptions, WarningKind};

use super::report::{self, Plots};
use crate::simulation::{self, Files};
use crate::terminal::{self, FormatOption};

const SCENARIO: &str = include_str!("../../examples/twelve-and-twelve.toml");
const TRACE: &str = "trace.arrow";
/// The run is so short that one interruption by another program would dwarf its work, so it gets a few tries.
const TRIES: usize = 3;

/// Runs the whole pipeline on a bundled scenario: 12 motes that send and 12 that receive
///
/// It emulates their firmware, records a trace, predicts the speed on up to 24 CPUs, and writes the report.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval demo -o demo\n  simval explain demo/trace.arrow")]
pub(crate) struct Args {
    /// The folder for the report and the trace
    #[arg(short, long, value_name = "DIR", default_value = "simval-demo")]
    output: PathBuf,
    /// How many seconds to simulate
    #[arg(long, default_value_t = 3.0)]
    seconds: f64,
    #[command(flatten)]
    format: FormatOption,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let length = format!("seconds={:?}", args.seconds).parse().map_err(terminal::usage)?;
    let scenario = Scenario::from_text("twelve-and-twelve.toml", SCENARIO, &[length])?;
    let folder = Folder::new(&args.output, None::<PathBuf>)?;
    std::fs::create_dir_all(&args.output).map_err(|error| simval_files::Error::writing(&args.output, &error))?;

    let trace = collect(&scenario, &args.output.join(TRACE))?;
    trace.header().warnings.iter().for_each(terminal::warn);
    let mut options = Options::default();
    options.placement = Placement::Best;
    let playback = Playback::new(&trace, Profile::default()).with_options(options).quick();
    playback.warnings().iter().for_each(terminal::warn);

    let study = report::study(TRACE, &playback, &Plan::of(&playback))?;
    study.warnings().for_each(terminal::warn);
    let report = Report::new("12 senders and 12 receivers", vec![study])?;
    report::publish(report, &folder, Plots::Both, args.format)
}

/// The first trace that was not interrupted, or else the last.
fn collect(scenario: &Scenario, path: &Path) -> Result<IdealTrace> {
    let settings = Settings::new(Protocol::Conservative, 1);
    let mut tries = 0;
    loop {
        simulation::run(scenario, &settings, &Files { trace: Some(path), ..Files::default() })?;
        let trace = IdealTrace::load(path, &ReadOptions::default())?;
        tries += 1;
        if tries == TRIES || !trace.header().warns_of(WarningKind::Descheduled) {
            return Ok(trace);
        }
    }
}
