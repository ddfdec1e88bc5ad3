//! One run of a scenario, with its progress, warnings and files. Each of the two simulators is a [`Simulator`].

mod motes;
mod packets;
mod pcap;
mod recording;

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use serde::Serialize;
use simval_document::Item;
use simval_engine::{Cluster, Control, Counts, Effort, Settings, Timer, cores};
use simval_files::Output;
use simval_packet::Film;
use simval_scenario::Debugger;
use simval_trace::{Header, SimTime, TimeScale, WallTime};

pub(crate) use self::packets::Approximation;
use self::recording::{Recording, Sink, Writer};
use crate::terminal::{self, FormatOption, with_progress};
use crate::{interrupt, job};

/// A scenario of one of the simulators.
pub(crate) trait Simulator: Sized + Sync {
    /// The file of its kind of trace.
    type Writer: Writer;
    type Run: Run;
    /// The results that a sweep shows unless it is asked for others.
    const MAIN_RESULTS: &[&str];
    /// Whether a run uses `--exploit`.
    const EXPLOITS: bool;
    /// The results whose names would mislead a reader, each with the name to show.
    const SHOWN_AS: &[(&str, &str)] = &[];

    fn read(document: &Item) -> Result<Self>;
    fn nodes(&self) -> usize;
    fn seed(&self) -> u64;
    fn end(&self) -> SimTime;
    fn seconds(&self) -> f64;
    fn scale(&self) -> TimeScale;
    /// How many nodes or partitions each keep their own time.
    fn clocks(&self, settings: &Settings) -> usize;
    /// What the user should know before a run.
    fn notes(&self, settings: &Settings) -> Vec<String>;
    /// The names of the results that the scenario itself defines.
    fn own_results(&self) -> Vec<String> {
        Vec::new()
    }
    fn trace_header(&self, settings: &Settings, timer: &Timer) -> Header;
    fn simulate(&self, order: Order<'_>, trace: Option<Tracer<'_, Self>>) -> Result<Self::Run>;
}

type Tracer<'a, S> = (&'a Timer, Sink<'a, <<S as Simulator>::Writer as Writer>::Batch>);

/// How to simulate, and what to keep.
pub(crate) struct Order<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) cluster: &'a Cluster,
    pub(crate) control: &'a Control,
    pub(crate) tables: &'a [Table],
    pub(crate) film: Option<&'a mut Film>,
    pub(crate) debugger: Option<&'a Debugger>,
}

/// A run that has ended.
pub(crate) trait Run {
    type Results: Serialize;

    fn effort(&self) -> &Effort;
    fn results(&self) -> Self::Results;
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
    /// Why it ended early. It then has no results, and only the tables that [survive](Table::survives).
    fn failure(&self) -> Option<anyhow::Error> {
        None
    }
    fn write(&self, table: Table, to: &mut dyn Write) -> io::Result<()>;

    fn save(&self, table: Table, mut output: Output) -> Result<()> {
        self.write(table, &mut output).map_err(|error| simval_files::Error::writing(output.path(), &error))?;
        Ok(output.commit()?)
    }
}

/// What a run can write when it has ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Table {
    Log,
    Frames,
    Nodes,
    Flows,
    Serial,
    Functions,
}

impl Table {
    fn survives(self) -> bool {
        matches!(self, Self::Log | Self::Frames | Self::Serial)
    }

    /// The option that asks for it, if only emulated motes have it.
    fn emulator_option(self) -> Option<&'static str> {
        match self {
            Self::Serial => Some("--serial"),
            Self::Functions => Some("--per-function"),
            Self::Log | Self::Frames | Self::Nodes | Self::Flows => None,
        }
    }
}

/// Refuses what only emulated motes can do, if the scenario is packet-level. `option` names any other such request.
pub(crate) fn check_emulator_options(document: &Item, tables: &[(Table, &Path)], option: Option<&str>) -> Result<()> {
    let option = option.or_else(|| tables.iter().find_map(|(table, _)| table.emulator_option()));
    match option.filter(|_| simval_packet::Scenario::is_in(document)) {
        Some(option) => {
            let what = format!("{option} is for emulated motes, and this scenario is packet-level");
            Err(document.error(what, "leave it out").into())
        }
        None => Ok(()),
    }
}

/// Where a run writes.
#[derive(Default)]
pub(crate) struct Files<'a> {
    pub(crate) tables: Vec<(Table, &'a Path)>,
    pub(crate) trace: Option<&'a Path>,
    /// What `simval view` shows.
    pub(crate) view: Option<&'a Path>,
    /// What the run waits for, and obeys.
    pub(crate) debugger: Option<&'a Debugger>,
}

#[derive(Serialize)]
pub(crate) struct Summary<R> {
    nodes: usize,
    protocol: &'static str,
    cpus: usize,
    ranks: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    exploit: Option<String>,
    simulated_s: f64,
    wall_ns: u64,
    speed_mhz: f64,
    syncs: u64,
    waits: u64,
    context_switches: u64,
    rollbacks: u64,
    #[serde(flatten)]
    results: R,
    #[serde(skip)]
    shown_as: &'static [(&'static str, &'static str)],
}

/// Runs a scenario exactly, on all ranks.
pub(crate) fn run<S: Simulator>(
    scenario: &S,
    settings: &Settings,
    files: &Files<'_>,
) -> Result<Summary<<S::Run as Run>::Results>> {
    scenario.notes(settings).iter().for_each(terminal::warn);
    // Files are opened first, so that a bad path does not cost a whole run.
    let written = files.tables.iter().filter(|_| job::leads());
    let outputs: Vec<_> = written.map(|&(table, path)| Ok((table, Output::create(path)?))).collect::<Result<_>>()?;
    let mut film = files.view.map(Film::create).transpose()?;
    let (control, tables) = (&Control::default(), Vec::from_iter(files.tables.iter().map(|&(table, _)| table)));
    let order = Order {
        settings,
        cluster: job::cluster(),
        control,
        tables: &tables,
        film: film.as_mut(),
        debugger: files.debugger,
    };

    let total = scenario.end().0.saturating_mul(scenario.clocks(settings) as u64);
    let run = match files.trace {
        Some(path) => {
            with_progress(control, total, || interrupt::keeping_trace(control, || record(scenario, order, path)))
        }
        None if files.debugger.is_some() => scenario.simulate(order, None),
        None => with_progress(control, total, || scenario.simulate(order, None)),
    }?;

    run.warnings().iter().for_each(terminal::warn);
    film.map(Film::commit).transpose()?;
    let failure = run.failure();
    for (table, output) in outputs.into_iter().filter(|(table, _)| failure.is_none() || table.survives()) {
        run.save(table, output)?;
    }
    if let Some(failure) = failure {
        // A rank that fails ends the job, so none may before the files are whole.
        job::cluster().barrier();
        return Err(failure);
    }
    Ok(Summary::of(scenario, settings, run.effort(), run.results()))
}

fn record<S: Simulator>(scenario: &S, order: Order<'_>, path: &Path) -> Result<S::Run> {
    let (timer, settings, control) = (Timer::new(), order.settings, order.control);
    let mut recording = Recording::<S::Writer>::start(scenario.trace_header(settings, &timer), path)?;
    let has_spare_core = S::Writer::IS_SLOW && order.cluster.is_alone() && settings.cpus < cores();
    let run = recording.during(control, has_spare_core, |sink| scenario.simulate(order, Some((&timer, sink))))??;
    if run.failure().is_none() {
        recording.finish(interrupt::ending(&timer, control, scenario.clocks(settings), run.effort().pace_ns()))?;
    }
    Ok(run)
}

impl<R: Serialize> Summary<R> {
    fn new<S: Simulator>(scenario: &S, settings: &Settings, wall: WallTime, counts: Counts, results: R) -> Self {
        let ticks = scenario.end().0 as f64;
        Self {
            nodes: scenario.nodes(),
            protocol: settings.protocol.name(),
            cpus: settings.cpus,
            ranks: job::cluster().ranks(),
            exploit: S::EXPLOITS.then(|| settings.exploits.to_string()),
            simulated_s: scenario.seconds(),
            wall_ns: wall.0,
            speed_mhz: ticks * 1e3 / wall.0.max(1) as f64,
            syncs: counts.syncs,
            waits: counts.waits,
            context_switches: counts.context_switches,
            rollbacks: counts.rollbacks,
            results,
            shown_as: S::SHOWN_AS,
        }
    }

    fn of(scenario: &impl Simulator, settings: &Settings, effort: &Effort, results: R) -> Self {
        Self::new(scenario, settings, effort.wall, effort.counts, results)
    }

    pub(crate) fn print(&self, format: FormatOption) -> Result<()> {
        let column = |field: &str| match self.shown_as.iter().find(|(name, _)| *name == field) {
            Some((_, shown)) => format!("{field}:{}", shown.replace('_', " ")),
            None => field.to_owned(),
        };
        let columns = Vec::from_iter(simval_reports::Table::new(&[self])?.fields().map(column));
        terminal::print_object(format, self, &Vec::from_iter(columns.iter().map(String::as_str)))
    }
}

/// Writes rows as CSV. With no row, the header is that of `empty`.
fn write_csv(to: &mut dyn Write, rows: impl IntoIterator<Item: Serialize>, empty: &str) -> io::Result<()> {
    /// A table is built of so many rows at a time, to bound its memory.
    const BATCH: usize = 4096;
    let mut rows = rows.into_iter().peekable();
    if rows.peek().is_none() {
        return writeln!(to, "{empty}");
    }
    for number in 0.. {
        let batch: Vec<_> = rows.by_ref().take(BATCH).collect();
        if batch.is_empty() {
            break;
        }
        let text = simval_reports::Table::new(&batch).and_then(|table| table.csv()).map_err(io::Error::other)?;
        let body = text.split_once('\n').filter(|_| number > 0).map_or(&*text, |(_, body)| body);
        to.write_all(body.as_bytes())?;
    }
    Ok(())
}
