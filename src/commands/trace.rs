//! `simval trace`.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, bail};
use serde::Serialize;
use simval_antrace::units::{counted, duration, listed};
use simval_files::Output;
use simval_ideal_trace::{IdealTrace, StateRole};
use simval_launch::{Ending, Observer, Recording, SharedPiece, Sharing, Subject, Watch, Window, with_work_of};
use simval_reports::text::shell_word;
use simval_trace::{Header, ReadOptions, TableRows, Trace, WallTime};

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
    simval trace -o wifi.arrow --from 1s --until 3s -- ./ns3 run wifi-example\n  \
    simval trace --shared --work-from normal.arrow -- ./model-tsan")]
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

    /// Also finds the state that nodes share. A model in C or C++ must be built with `-g -fsanitize=thread`
    ///
    /// Watching is slow, so the model runs once more for its work, unless --work-from gives that.
    #[arg(long)]
    shared: bool,

    /// With --shared: takes each event's work from this trace of the model's normal build
    #[arg(long, value_name = "TRACE", requires = "shared", conflicts_with = "repeats")]
    work_from: Option<PathBuf>,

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
    /// With `--shared`.
    shared: Option<Vec<SharedPiece>>,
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

    let normal = args.work_from.as_deref().map(read_table).transpose()?;
    let count = if normal.is_some() { 1 } else { usize::from(args.repeats) + usize::from(args.shared) };
    let mut runs: Vec<Recording> = Vec::new();
    while runs.len() < count && runs.last().is_none_or(|run| run.ending.is_success()) {
        let output = match runs.len() {
            0 if args.format.is_table() => Stdio::inherit(),
            0 => io::stderr().into(),
            done => {
                watcher.begins(&format!("run {} of {count}", done + 1));
                Stdio::null()
            }
        };
        let watch = match args.shared {
            true if runs.is_empty() => Watch::On,
            true => Watch::Idle,
            false => Watch::Off,
        };
        let run = || Recording::make(&subject, &window, watch, &place, output, &cache, &watcher);
        runs.push(interrupt::deferred(run)?);
    }
    let ending = runs.last().map_or(Ending::Exited(0), |run| run.ending);
    // A repeat that did not finish has only some of the events.
    runs.truncate(runs.iter().filter(|run| run.ending.is_success()).count().max(1));

    let written = match args.shared {
        true => write_watched_traces(&subject, &runs, normal, &args.output),
        false => write_traces(&runs, &args.output),
    };
    let traces = match written {
        Ok(traces) => traces,
        Err(error) if args.shared => return Err(error),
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
        shared: first.sharing.as_ref().map(|sharing| sharing.pieces.clone()),
    };
    first.sharing.iter().for_each(tell_sharing);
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
    sharing: Option<Sharing>,
}

impl Written {
    fn write(rows: TableRows, path: PathBuf) -> Result<Self> {
        let (events, work) = (rows.len(), (0..rows.len()).map(|row| rows.work(row)).sum());
        rows.write(&path)?;
        Ok(Self { path, header: rows.header, events, work, sharing: None })
    }
}

/// Writes a trace for each simulation that had events.
fn write_traces(runs: &[Recording], output: &Path) -> Result<Vec<Written>> {
    let (_progress, mut traces) = (Progress::new("Writing", 0), Vec::new());
    for simulation in 0..runs[0].simulations.len() {
        let Some(rows) = runs[0].table(simulation)? else { continue };
        let mut written = Written::write(rows, numbered(output, traces.len() + 1))?;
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

/// The same where the first run was watched. The work is that of `normal`, or else of the other runs.
fn write_watched_traces(
    subject: &Subject,
    runs: &[Recording],
    normal: Option<TableRows>,
    output: &Path,
) -> Result<Vec<Written>> {
    let (_progress, mut traces) = (Progress::new("Finding shared state", 0), Vec::new());
    for simulation in 0..runs[0].simulations.len() {
        let Some(watched) = runs[0].table(simulation)? else { continue };
        let mut sharing = runs[0].sharing(subject, simulation, &watched)?;
        let timed = runs[1..].iter().filter(|run| simulation < run.simulations.len());
        let mut timed = timed.map(|run| run.table(simulation)).collect::<Result<Vec<_>, _>>()?;
        timed.push(normal.clone());
        let mut rows = with_work_of(watched, timed.into_iter().flatten().collect())?;
        sharing.add_to(&mut rows, subject.has_parallel_engine());
        let written = Written::write(rows, numbered(output, traces.len() + 1))?;
        traces.push(Written { sharing: Some(sharing), ..written });
    }
    Ok(traces)
}

fn read_table(path: &Path) -> Result<TableRows> {
    match simval_trace::read(path, &ReadOptions::default())? {
        Trace::Table(rows) => Ok(rows),
        _ => bail!("{}: this is no event table\nhelp: give --work-from what `simval trace` wrote", path.display()),
    }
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

fn tell_sharing(sharing: &Sharing) {
    const NAMED: usize = 4;
    for SharedPiece { state, role, source, code, nodes, .. } in &sharing.pieces {
        let role = match role {
            StateRole::Random => "is a random stream of",
            StateRole::Counter => "is a counter of",
            StateRole::Scratch => "is scratch space of",
            _ => "couples",
        };
        let nodes = match nodes.len() {
            0 => "many nodes".to_owned(),
            count => format!("{}: {}", counted(count, "node"), listed(nodes.iter().cloned(), NAMED)),
        };
        let place = Vec::from_iter([source, code].into_iter().flatten().map(String::as_str)).join(": ");
        let place = if place.is_empty() { "seen by the recorder, so it has no source line" } else { &place };
        let lines = [&format!("`{state}` {role} {nodes}"), place].map(|line| line.replace(char::is_control, " "));
        terminal::note(lines.join("\n      "));
    }
    if sharing.pieces.is_empty() {
        terminal::note("no node used state that another node wrote, apart from messages");
    }
    if !sharing.scheduler.is_empty() {
        let names = listed(sharing.scheduler.iter().map(|name| format!("`{name}`")), 3 * NAMED);
        terminal::note(format!(
            "these look like the simulator's own event queue and clock, so they are ignored: {names}"
        ));
    }
    if sharing.lacks_lines {
        terminal::warn("the model has no source lines, so counters are not told apart\nhelp: build it with -g");
    }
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
