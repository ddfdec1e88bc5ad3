//! `simval trace`.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, bail};
use serde::Serialize;
use simval_antrace::units::{counted, duration};
use simval_files::Output;
use simval_ideal_trace::IdealTrace;
use simval_launch::{Ending, Observer, Recording, Window};
use simval_reports::text::shell_word;
use simval_trace::{Header, ReadOptions, WallTime};

use crate::options::model::{ModelOptions, simulated_time};
use crate::terminal::{self, FormatOption, Progress, Watcher};
use crate::{adapters, interrupt};

/// Records one sequential run of a model that is already built
///
/// It recognises ns-3, OMNeT++, ROSS, SST and SimPy, compiles the recorder for that installation once, and loads it
/// into the program. The model runs in the current folder and prints as usual; with --format, it prints to standard
/// error. The exit status is the model's, and the trace so far is kept if the model crashes or is interrupted.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  simval trace -- ./model --nodes=64\n  \
    simval trace -o wifi.arrow --from 1s --until 3s -- ./ns3 run wifi-example")]
pub(crate) struct Args {
    /// Where to write the trace. A command that simulates several times also writes trace-2.arrow and so on
    #[arg(short, long, value_name = "FILE", default_value = "trace.arrow")]
    output: PathBuf,

    /// Records from this simulated time on, such as 2s. A bare number is in seconds, or in the model's own unit
    #[arg(long, value_name = "TIME", value_parser = simulated_time)]
    from: Option<f64>,

    /// Stops the run at this simulated time
    #[arg(long, value_name = "TIME", value_parser = simulated_time)]
    until: Option<f64>,

    /// Runs the model this many times, and gives each event the median of its costs
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: u16,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    model: ModelOptions,
}

/// What was recorded. The figures are those of the first trace.
#[derive(Serialize)]
struct Traced {
    trace: PathBuf,
    /// One for each simulation that the command made.
    traces: Vec<PathBuf>,
    simulator: &'static str,
    exit_status: u8,
    events: usize,
    nodes: usize,
    work_ns: u64,
    repeats: usize,
}

pub(crate) fn run(args: Args) -> Result<()> {
    if args.until.is_some_and(|until| until <= args.from.unwrap_or(0.0)) {
        return Err(terminal::usage(
            "the window has no length\nhelp: give an --until that is later than --from, or than 0",
        ));
    }
    if Output::is_standard_output(&args.output) {
        return Err(terminal::usage(
            "the model prints to standard output, so the trace cannot go there\nhelp: name a file with -o",
        ));
    }
    let (subject, cache, watcher) = (args.model.subject()?, adapters::cache()?, Watcher::new(args.until));
    let window =
        Window { from: args.from.map(|time| time.to_string()), until: args.until.map(|time| time.to_string()) };
    // A recording is as large as its trace, and the temporary folder may be small.
    let place = Output::replaced_file(&args.output).and_then(|file| Some(file.parent()?.to_owned()));
    let place = place.unwrap_or_else(std::env::temp_dir);

    let mut runs: Vec<Recording> = Vec::new();
    while runs.len() < args.repeats.into() && runs.last().is_none_or(|run| run.ending.is_success()) {
        let output = match runs.len() {
            0 if args.format.is_table() => Stdio::inherit(),
            0 => io::stderr().into(),
            done => {
                watcher.begins(&format!("run {} of {}", done + 1, args.repeats));
                Stdio::null()
            }
        };
        runs.push(interrupt::deferred(|| Recording::make(&subject, &window, &place, output, &cache, &watcher))?);
    }
    let ending = runs.last().map_or(Ending::Exited(0), |run| run.ending);
    // A repeat that did not finish has only some of the events.
    runs.truncate(runs.iter().filter(|run| run.ending.is_success()).count().max(1));

    let traces = match write_traces(&runs, &args.output) {
        Ok(traces) => traces,
        Err(error) => {
            let kept = runs.swap_remove(0).keep();
            return Err(error.context(format!("the recording stays in {}, but no trace was written", kept.display())));
        }
    };
    drop(runs);
    let Some(first) = traces.first() else { return Err(nothing_recorded(&args, subject.title(), ending)) };
    first.header.warnings.iter().for_each(terminal::warn);
    let traced = Traced {
        trace: first.path.clone(),
        traces: traces.iter().map(|written| written.path.clone()).collect(),
        simulator: subject.title(),
        exit_status: ending.status(),
        events: first.events,
        nodes: first.header.nodes.len() - first.header.unplaced.len(),
        work_ns: first.work.0,
        repeats: first.header.repeats,
    };
    tell(&traced);
    if !args.format.is_table() {
        terminal::print_object(args.format, &traced, &[])?;
    }
    match ending {
        Ending::Exited(0) => Ok(()),
        Ending::Interrupted(signal) => Err(interrupt::Interrupted::by(signal).into()),
        _ => Err(terminal::exit(
            ending.status(),
            format!("the model {ending}\nhelp: the trace has the events up to there"),
        )),
    }
}

/// A trace on disk.
struct Written {
    path: PathBuf,
    header: Header,
    events: usize,
    work: WallTime,
}

/// Writes a trace for each simulation that had events.
fn write_traces(runs: &[Recording], output: &Path) -> Result<Vec<Written>> {
    let (_progress, mut traces) = (Progress::new("Writing", 0), Vec::new());
    for simulation in 0..runs[0].simulations.len() {
        let Some(rows) = runs[0].table(simulation)? else { continue };
        let path = numbered(output, traces.len() + 1);
        let (events, work) = (rows.len(), (0..rows.len()).map(|row| rows.work(row)).sum());
        rows.write(&path)?;
        let mut written = Written { path, header: rows.header.clone(), events, work };
        drop(rows);
        if runs.len() > 1 {
            match median_of(&written.path, &runs[1..], simulation) {
                Ok(median) => {
                    median.write(&written.path)?;
                    (written.header, written.work) = (median.header().clone(), median.work());
                }
                Err(error) => terminal::warn(format!("the trace is of the first run alone, because {error:#}")),
            }
        }
        traces.push(written);
    }
    Ok(traces)
}

fn median_of(first: &Path, repeats: &[Recording], simulation: usize) -> Result<IdealTrace> {
    let mut files = vec![first];
    for run in repeats {
        let Some(file) = run.simulations.get(simulation) else {
            bail!("a repeat made fewer simulations\nhelp: give the model the same seed each time");
        };
        files.push(file);
    }
    IdealTrace::load_repeats(&files, &ReadOptions::default()).context("the runs differ")
}

/// `trace.csv.gz`, then `trace-2.csv.gz` and so on.
fn numbered(path: &Path, number: usize) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let ending = [".arrow", ".csv"].iter().find_map(|ending| name.rfind(ending)).unwrap_or(name.len());
    if number == 1 {
        path.to_owned()
    } else {
        path.with_file_name(format!("{}-{number}{}", &name[..ending], &name[ending..]))
    }
}

fn tell(traced: &Traced) {
    let Traced { events, nodes, simulator, .. } = traced;
    let (name, work) = (traced.trace.to_string_lossy(), duration(traced.work_ns as f64));
    let (events, nodes) = (counted(*events, "event"), counted(*nodes, "node"));
    terminal::note(format!("{name} has {events} of {simulator} on {nodes}, with {work} of work"));
    if let [_, .., last] = &traced.traces[..] {
        let count = traced.traces.len();
        terminal::note(format!("the command made {count} simulations; the last is in {}", last.display()));
    }
    terminal::note(format!("next: simval explain {}", shell_word(&name)));
}

fn nothing_recorded(args: &Args, simulator: &str, ending: Ending) -> anyhow::Error {
    match (ending, args.from) {
        (Ending::Exited(0), Some(from)) => {
            anyhow::anyhow!("the model had no event from simulated time {from} on\nhelp: give an earlier --from")
        }
        (Ending::Exited(0), None) => anyhow::anyhow!(
            "the command ended without running any event of {simulator}\n\
             help: check that it starts a simulation, and that no script clears the environment before it does"
        ),
        _ => terminal::exit(
            ending.status(),
            format!(
                "the model {ending} before its first event was recorded\nhelp: check that the command runs by itself"
            ),
        ),
    }
}
