//! `--seeds` and `--sweep`: many runs of one scenario, side by side on one CPU each.

mod findings;
mod journal;
mod plan;
mod pool;
mod statistics;
mod words;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use simval_document::{Item, Override};
use simval_engine::{Cluster, Control, cores};
use simval_files::Toml;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use self::findings::Findings;
use self::journal::{Journal, Record};
use self::plan::{Plan, Variation};
use self::words::{Label, Words};
use crate::options::engine::EngineOptions;
use crate::options::plot::PlotFile;
use crate::options::scenario::ScenarioOptions;
use crate::simulation::{self, Order, Run, Simulator, Table};
use crate::terminal::{self, FormatOption, Progress};
use crate::{inputs, job, outputs};

#[derive(clap::Args)]
#[command(next_help_heading = "Sweep")]
#[command(group = clap::ArgGroup::new("repeated").args(["seeds", "sweep"]).multiple(true).conflicts_with_all(["view", "pcap"]))]
pub(crate) struct SweepOptions {
    /// Repeats the run for this many seeds from the scenario's on, and prints means with 95% confidence intervals
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    seeds: Option<u32>,

    /// Runs the scenario with each of these values for a key; repeat it for every combination of several keys
    #[arg(long, value_name = "KEY=A,B,C")]
    sweep: Vec<Variation>,

    /// The results for the table and the plot, such as delivery_ratio,energy_j [default: the scenario's metrics, and the main four]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "repeated")]
    show: Vec<String>,

    /// The words for a key or a result on the plot, such as "delay_s=Delay to the sink (s)"; repeatable
    #[arg(long, value_name = "NAME=WORDS", requires_all = ["repeated", "plot"])]
    label: Vec<Label>,

    /// Writes each run's results as CSV
    #[arg(long, value_name = "FILE", requires = "repeated")]
    per_run: Option<PathBuf>,
}

impl SweepOptions {
    pub(crate) fn is_given(&self) -> bool {
        self.seeds.is_some() || !self.sweep.is_empty()
    }
}

pub(crate) struct Sweep<'a> {
    pub(crate) options: &'a SweepOptions,
    pub(crate) scenario: &'a ScenarioOptions,
    pub(crate) engine: &'a EngineOptions,
    pub(crate) tables: Vec<(Table, &'a Path)>,
    pub(crate) plot: Option<PlotFile<'a>>,
    pub(crate) format: FormatOption,
}

/// A sweep with its scenario's text, which is read once so that an edit cannot change it halfway.
struct Planned<'a> {
    sweep: &'a Sweep<'a>,
    text: &'a str,
    plan: Plan,
}

impl Sweep<'_> {
    pub(crate) fn run(&self) -> Result<()> {
        let plan = Plan::new(&self.scenario.set, &self.options.sweep, self.options.seeds.unwrap_or(1) as usize)?;
        let file = Toml::read(&self.scenario.path)?;
        let planned = Planned { sweep: self, text: file.text(), plan };
        if simval_packet::Scenario::is_in(&planned.document(&planned.plan.points[0].overrides)?) {
            planned.run::<simval_packet::Scenario>()
        } else {
            planned.run::<simval_scenario::Scenario>()
        }
    }

    fn outputs(&self) -> impl Iterator<Item = &Path> {
        self.tables
            .iter()
            .map(|file| file.1)
            .chain(self.plot.map(|plot| plot.path))
            .chain(self.options.per_run.as_deref())
    }

    /// How many runs this rank makes at a time.
    fn threads(&self, cluster: &Cluster) -> usize {
        let usual = if cluster.is_alone() { cores() } else { 1 };
        self.engine.cpus().map_or(usual, |cpus| cluster.share(cpus).len().max(1))
    }
}

impl Planned<'_> {
    fn document(&self, overrides: &[Override]) -> Result<Item> {
        Ok(Item::parse(&self.sweep.scenario.path, self.text, overrides)?)
    }

    fn run<S: Simulator>(&self) -> Result<()> {
        let (Self { sweep, plan, .. }, cluster) = (self, job::cluster());
        let (first_seeds, own_results, hash) = self.check::<S>()?;
        let (mut journal, kept) = job::leads().then(|| Journal::open(&sweep.scenario.path, hash)).unzip();
        let kept =
            kept.into_iter().flatten().filter(|kept| kept.run < plan.runs() && kept.tables.len() == sweep.tables.len());
        let mut records: BTreeMap<_, _> = kept.map(|record| (record.run, record)).collect();
        if let Some(journal) = journal.as_ref().filter(|_| !records.is_empty()) {
            let (done, all, path) = (records.len(), plan.runs(), journal.path().display());
            terminal::note(format!("going on from the {done} of {all} runs that {path} holds"));
        }

        let left = cluster.broadcast(Vec::from_iter((0..plan.runs()).filter(|run| !records.contains_key(run))));
        let progress = Progress::new("Simulating", left.len() as u64);
        let work = |run: usize| {
            let seed = first_seeds[run / plan.seeds].wrapping_add((run % plan.seeds) as u64);
            let name =
                || Vec::from_iter(plan.settings_of(plan.point_of(run)).chain([format!("seed={seed}")])).join(", ");
            self.simulate::<S>(run, seed).with_context(|| format!("the run with {}", name()))
        };
        let ran = pool::share_out(cluster, sweep.threads(cluster), &left, &work, |record| {
            journal.iter_mut().for_each(|journal| journal.add(&record));
            records.insert(record.run, record);
            progress.advance(1);
        });
        drop(progress);

        let Some(journal) = journal else { return ran };
        let published = ran.and_then(|()| self.publish::<S>(&Vec::from_iter(records.into_values()), &own_results));
        journal.close(published.is_err());
        published
    }

    /// Reads each point's scenario, so that a mistake costs no run. Returns their seeds, the results that the first
    /// defines, and a hash of all inputs.
    fn check<S: Simulator>(&self) -> Result<(Vec<u64>, Vec<String>, u64)> {
        let (mut seeds, mut notes, mut hash) = (Vec::new(), BTreeSet::new(), Xxh3::new());
        let (tables, mut own_results) = (Vec::from_iter(self.sweep.tables.iter().map(|&(table, _)| table as u8)), None);
        hash.update(format!("{} {} {tables:?}", env!("CARGO_PKG_VERSION"), self.plan.seeds).as_bytes());
        for point in &self.plan.points {
            let document = self.document(&point.overrides)?;
            let files = inputs::named_files(&document);
            inputs::check_copies(&document)?;
            outputs::spare(&files, self.sweep.outputs())?;
            simulation::check_emulator_options(&document, &self.sweep.tables, None)?;
            let scenario = S::read(&document)?;
            own_results.get_or_insert_with(|| scenario.own_results());
            notes.extend(scenario.notes(&self.sweep.engine.settings_on_one_cpu(scenario.nodes(), scenario.scale())?));
            seeds.push(scenario.seed());
            hash.update(inputs::values(&document).as_bytes());
            files.iter().for_each(|file| hash.update(&xxh3_64(&fs::read(file).unwrap_or_default()).to_le_bytes()));
        }
        notes.iter().for_each(terminal::warn);
        Ok((seeds, own_results.unwrap_or_default(), hash.digest()))
    }

    fn simulate<S: Simulator>(&self, run: usize, seed: u64) -> Result<Record> {
        let overrides = [&self.plan.point_of(run).overrides[..], &[format!("seed={seed}").parse()?]].concat();
        let scenario = S::read(&self.document(&overrides)?)?;
        let settings = &self.sweep.engine.settings_on_one_cpu(scenario.nodes(), scenario.scale())?;
        let tables = &Vec::from_iter(self.sweep.tables.iter().map(|&(table, _)| table));
        let order = Order {
            settings,
            cluster: &Cluster::ALONE,
            control: &Control::default(),
            tables,
            film: None,
            debugger: None,
        };
        let ended = scenario.simulate(order, None)?;
        ended.failure().map_or(Ok(()), Err)?;
        let text_of = |&table: &Table| {
            let mut text = Vec::new();
            ended.write(table, &mut text)?;
            Ok(String::from_utf8(text)?)
        };
        let (results, tables) = (serde_json::to_string(&ended.results())?, tables.iter().map(text_of));
        Ok(Record { run, seed, results, tables: tables.collect::<Result<_>>()?, warnings: ended.warnings() })
    }

    fn publish<S: Simulator>(&self, records: &[Record], own_results: &[String]) -> Result<()> {
        let Sweep { options, scenario, tables, plot, format, .. } = self.sweep;
        BTreeSet::from_iter(records.iter().flat_map(|record| &record.warnings)).into_iter().for_each(terminal::warn);
        let findings = Findings::new(&self.plan, records, Words { labels: &options.label, shown_as: S::SHOWN_AS })?;
        let usual = own_results.iter().map(String::as_str).chain(S::MAIN_RESULTS.iter().copied());
        let shown = findings.chosen(&options.show, &Vec::from_iter(usual))?;
        for (place, (_, path)) in tables.iter().enumerate() {
            simval_files::write(path, findings.joined_table(place)?)?;
        }
        if let Some(path) = &options.per_run {
            simval_files::write(path, findings.runs_csv()?)?;
        }
        if let Some(file) = plot {
            let title = scenario.path.file_stem().unwrap_or_default().to_string_lossy();
            file.write(findings.plot(&title, &shown))?;
        }
        findings.print(*format, &shown)
    }
}
