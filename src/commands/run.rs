//! `simval run`.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use simval_document::Item;
use simval_packet::Models;
use simval_reports::{PlotFormat, PlotStyle};
use simval_scenario::Debugger;

use crate::options::engine::EngineOptions;
use crate::options::plot::{PlotFile, PlotOptions};
use crate::options::scenario::ScenarioOptions;
use crate::simulation::{self, Approximation, Files, Simulator, Table};
use crate::sweep::{Sweep, SweepOptions};
use crate::terminal::{self, FormatOption};
use crate::{inputs, job, outputs};

/// Simulates a scenario, without tracing
///
/// Under mpirun the network is spread over the ranks, with the same result. A sweep spreads its runs over them.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    simval run examples/twelve-and-twelve.toml --cpus 2 --protocol windowed --log log.csv\n  \
    simval run examples/duty-cycle.toml --sweep listening_interval_ms=0,85,185 --seeds 10 --plot study.svg")]
#[command(group = clap::ArgGroup::new("many").args(["seeds", "sweep", "compare"]).multiple(true))]
pub(crate) struct Args {
    /// Records a packet-level run for `simval view`, which can follow it live
    #[arg(long, value_name = "FILE")]
    view: Option<PathBuf>,

    /// Waits for GDB on this port of the loopback address, or on any free one with 0; each mote is a thread
    #[arg(long, value_name = "PORT", conflicts_with = "many")]
    gdb: Option<u16>,

    /// Plots the results of --sweep, --seeds or --compare, as .svg, .png or .pdf
    #[arg(long, value_name = "FILE", requires = "many")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    plot_options: PlotOptions,

    #[command(flatten)]
    run: RunOptions,

    #[command(flatten)]
    sweep: SweepOptions,

    #[command(flatten)]
    approximation: Approximation,
}

/// What `collect` shares with `run`.
#[derive(clap::Args)]
pub(super) struct RunOptions {
    #[command(flatten)]
    pub(super) scenario: ScenarioOptions,

    /// Writes what the nodes did as CSV: LED changes, bursts and serial output; or messages and frames
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,

    /// Writes the motes' serial output as CSV, with a row for each line of text
    #[arg(long, value_name = "FILE")]
    serial: Option<PathBuf>,

    /// Writes each mote's calls, cycles and energy by function as CSV, which makes the run slower
    #[arg(long, value_name = "FILE")]
    per_function: Option<PathBuf>,

    /// Writes each node's frames, energy and metrics as CSV
    #[arg(long, value_name = "FILE")]
    per_node: Option<PathBuf>,

    /// Writes what was sent and what arrived, from each node to each other, as CSV
    #[arg(long, value_name = "FILE")]
    per_flow: Option<PathBuf>,

    /// Writes every frame as a packet trace that Wireshark opens
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    engine: EngineOptions,
}

pub(crate) fn run(Args { view, gdb, plot, plot_options, run, sweep, approximation }: Args) -> Result<()> {
    let (style, format) = (plot_options.style(), run.format);
    if plot.is_none() && style != PlotStyle::default() {
        return Err(terminal::usage("--plot-size and --no-title are for a plot\nhelp: add --plot FILE"));
    }
    plot.as_deref().map(PlotFormat::of).transpose()?;
    let plot = plot.as_deref().map(|path| PlotFile { path, style });
    if sweep.is_given() {
        let (scenario, engine, tables) = (&run.scenario, &run.engine, run.tables());
        return Sweep { options: &sweep, scenario, engine, tables, plot, format }.run();
    }
    let document = run.scenario.document()?;
    let packet_flag = approximation.flag().or(view.as_ref().map(|_| "--view"));
    if let Some(flag) = packet_flag.filter(|_| !simval_packet::Scenario::is_in(&document)) {
        let what = format!("{flag} is for packet-level scenarios, and this one is emulated");
        return Err(document.error(what, "leave it out, or use a scenario with model = \"packet\"").into());
    }
    simulation::check_emulator_options(&document, &run.tables(), gdb.map(|_| "--gdb"))?;
    if let Some(flag) = packet_flag.or(gdb.map(|_| "--gdb")).filter(|_| !job::cluster().is_alone()) {
        return Err(terminal::usage(format!("{flag} works in one process\nhelp: start this command without mpirun")));
    }
    if let Some(port) = gdb {
        return run.debug(&document, port);
    }
    if approximation.flag().is_none() {
        return run.simulate(&document, None, view.as_deref());
    }
    let scenario = Models::new().read(&document)?;
    let settings = run.engine.settings(scenario.nodes(), scenario.scale())?;
    let per_flow = run.per_flow.as_deref();
    outputs::spare(&inputs::named_files(&document), per_flow.into_iter().chain(plot.map(|plot| plot.path)))?;
    approximation.print((&run.scenario, &scenario), (&settings, run.engine.cpus()), (format, plot, per_flow))
}

impl RunOptions {
    /// Runs the scenario exactly and prints its summary. With a `trace` or a `view`, it records the run there.
    pub(super) fn simulate(&self, document: &Item, trace: Option<&Path>, view: Option<&Path>) -> Result<()> {
        let files = Files { tables: self.tables(), trace, view, debugger: None };
        simulation::check_emulator_options(document, &files.tables, None)?;
        outputs::spare(
            &inputs::named_files(document),
            files.tables.iter().map(|file| file.1).chain(trace).chain(view),
        )?;
        if simval_packet::Scenario::is_in(document) {
            self.simulate_as::<simval_packet::Scenario>(document, &files)
        } else {
            self.simulate_as::<simval_scenario::Scenario>(document, &files)
        }
    }

    /// Runs an emulated scenario under a debugger, on one CPU, and prints its summary.
    fn debug(&self, document: &Item, port: u16) -> Result<()> {
        let tables = self.tables();
        outputs::spare(&inputs::named_files(document), tables.iter().map(|file| file.1))?;
        let scenario = simval_scenario::Scenario::from_document(document)?;
        let settings = self.engine.settings_on_one_cpu(scenario.nodes(), scenario.scale())?;
        let debugger = Debugger::listen(port, |news| terminal::note(news)).map_err(|error| {
            anyhow!("--gdb: cannot listen on port {port}: {error}\nhelp: give another port, or 0 for any that is free")
        })?;
        let files = Files { tables, debugger: Some(&debugger), ..Files::default() };
        simulation::run(&scenario, &settings, &files)?.print(self.format)
    }

    fn simulate_as<S: Simulator>(&self, document: &Item, files: &Files<'_>) -> Result<()> {
        let scenario = S::read(document)?;
        let settings = self.engine.settings(scenario.nodes(), scenario.scale())?;
        simulation::run(&scenario, &settings, files)?.print(self.format)
    }

    fn tables(&self) -> Vec<(Table, &Path)> {
        let Self { log, pcap, per_node, per_flow, serial, per_function, .. } = self;
        let all = [
            (Table::Log, log),
            (Table::Frames, pcap),
            (Table::Nodes, per_node),
            (Table::Flows, per_flow),
            (Table::Serial, serial),
            (Table::Functions, per_function),
        ];
        all.into_iter().filter_map(|(table, path)| Some((table, path.as_deref()?))).collect()
    }
}
