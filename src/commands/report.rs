//! `simval report`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use simval_antrace::{Placement, Playback};
use simval_reports::{Folder, Plan, PlotFormat, Report, Study, Validated, Window, text};

use crate::options::playback::PlaybackOptions;
use crate::options::plot::PlotOptions;
use crate::options::trace::TraceOptions;
use crate::runs::Runs;
use crate::terminal::{self, FormatOption, Progress};
use crate::{job, planning, replays};

/// More lines than this cannot be told apart by their colours.
const MOST_COMPARED: usize = 6;

/// Replays, and writes report.html, results.csv, the verdict's placement and each plot as a file
///
/// The page opens with the verdict, works offline and can be mailed. Several traces, or several --profile options,
/// make a comparison.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simval report run.arrow -o report\n  simval report before.arrow after.arrow -o report"
)]
pub(crate) struct Args {
    /// The trace, or the traces to compare
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// The folder to write in
    #[arg(short, long, value_name = "DIR", default_value = "simval-report")]
    output: PathBuf,
    /// The page's title [default: the trace's name]
    #[arg(long)]
    title: Option<String>,
    /// Real runs to show, as `calibrate --from` takes them or `validate` prints them; repeat it for each trace in turn
    #[arg(long, value_name = "FILE")]
    measured: Vec<PathBuf>,
    /// The timeline's part of the predicted run, in wall-clock time, such as 10ms..10.2ms
    #[arg(long, value_name = "FROM..TO")]
    window: Option<Window>,
    /// The files to write for each plot; `both` is SVG and PNG
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    plots: Plots,
    #[command(flatten)]
    plot: PlotOptions,
    #[command(flatten)]
    format: FormatOption,
    #[command(flatten)]
    playback: PlaybackOptions,
    #[command(flatten)]
    reading: TraceOptions,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(super) enum Plots {
    #[default]
    Both,
    Svg,
    Png,
    Pdf,
    None,
}

/// The file of `--measured`.
enum Measured {
    Validated(Vec<Validated>),
    Runs(Runs),
}

impl Measured {
    fn read(path: &Path) -> Result<Self> {
        if path.is_file() && Runs::are_in(path) {
            return Ok(Self::Runs(Runs::read(path)?));
        }
        Ok(Self::Validated(Validated::read(path)?))
    }
}

pub(crate) fn run(args: Args) -> Result<()> {
    let profiles = args.playback.profiles()?;
    if args.traces.len() * profiles.len() > MOST_COMPARED {
        let message = format!("a report compares at most {MOST_COMPARED} pairs of a trace and a profile");
        return Err(terminal::usage(message + "\nhelp: make several reports"));
    }
    if args.measured.len() > args.traces.len() {
        return Err(terminal::usage(
            "there are more --measured files than traces\nhelp: give at most one for each trace",
        ));
    }
    let measured: Vec<_> = args.measured.iter().map(|path| Measured::read(path)).collect::<Result<_>>()?;
    let inputs = args.traces.iter().chain(&args.measured);
    let folder = job::leads().then(|| Folder::new(&args.output, inputs)).transpose()?;
    let folder = folder.map(|folder| folder.keeping(args.playback.placement_file()).styling_plots(args.plot.style()));

    let names = names(&args.traces);
    let mut studies = Vec::new();
    for (index, (path, name)) in args.traces.iter().zip(&names).enumerate() {
        let trace = args.reading.load(path)?;
        for profile in &profiles {
            let playback = args.playback.playback(&trace, profile.clone(), Placement::Best)?;
            let mut plan = plan(&args.playback, &playback);
            plan.window = args.window;
            let mut study = study(name, &playback, &plan)?;
            if names.len() == 1 && profiles.len() == 1 {
                study = study.with_next_command(|verdict| planning::try_command(verdict, playback.engine()));
            }
            if let Some(measured) = measured.get(index) {
                let rows = match measured {
                    Measured::Validated(rows) => rows.clone(),
                    Measured::Runs(runs) => runs.beside(path, &playback)?,
                };
                study = study.with_measured(&args.measured[index].to_string_lossy(), rows);
            }
            let profile = &study.predictions()[0].profile.clone();
            study.warnings().for_each(terminal::warn);
            studies.push(match (names.len(), profiles.len()) {
                (_, 1) => study,
                (1, _) => study.labelled(profile),
                _ => study.labelled(format!("{name}, {profile}")),
            });
        }
    }
    let Some(folder) = folder else { return Ok(()) };
    let report = Report::new(args.title.unwrap_or_else(|| names.join(" and ")), studies)?;
    publish(report, &folder, args.plots, args.format)
}

/// Each trace's file name, or every whole path if two names are the same.
fn names(paths: &[PathBuf]) -> Vec<String> {
    let name = |path: &'_ Path| path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
    let names: Vec<_> = paths.iter().map(|path| name(path)).collect();
    let has_twins = (1..names.len()).any(|index| names[..index].contains(&names[index]));
    if has_twins { paths.iter().map(|path| path.to_string_lossy().into_owned()).collect() } else { names }
}

/// The protocols and CPU counts that the user asked for; or those that a machine or placement implies; or the usual.
pub(super) fn plan(options: &PlaybackOptions, playback: &Playback) -> Plan {
    let mut plan = Plan::of(playback);
    plan.protocols = options.protocols(playback).unwrap_or(plan.protocols);
    plan.cpus = options.cpus().unwrap_or(plan.cpus);
    plan.further_cpus = replays::verdict_cpus(playback, options.cpus());
    plan
}

pub(super) fn study(name: &str, playback: &Playback, plan: &Plan) -> Result<Study> {
    let progress = Progress::new("Replaying", plan.replays() as u64);
    Ok(Study::new(name, playback, plan, &|| progress.advance(1))?)
}

/// Writes the report's files, and then prints its table and verdict.
pub(super) fn publish(report: Report, folder: &Folder, plots: Plots, format: FormatOption) -> Result<()> {
    let words = std::env::args_os().skip(1).map(|word| text::shell_word(&word.to_string_lossy()).into_owned());
    let report = report.made_by(std::iter::once("simval".to_owned()).chain(words).collect::<Vec<_>>().join(" "));
    let formats: &[PlotFormat] = match plots {
        Plots::Both => &[PlotFormat::Svg, PlotFormat::Png],
        Plots::Svg => &[PlotFormat::Svg],
        Plots::Png => &[PlotFormat::Png],
        Plots::Pdf => &[PlotFormat::Pdf],
        Plots::None => &[],
    };
    let page = {
        let _progress = Progress::new("Drawing", 0);
        folder.write(&report, formats)?
    };

    let mut shown = vec![
        "protocol",
        "cpus",
        "wall_ns:time",
        "speedup",
        "speed_mhz",
        "syncs",
        "context_switches:switches",
        "rollbacks",
    ];
    let is_estimated = |study: &Study| study.predictions().iter().any(|row| row.estimated);
    shown.extend(report.studies().iter().any(is_estimated).then_some("estimated"));
    if report.studies().len() > 1 {
        shown.insert(0, "case");
    }
    terminal::print_rows(format, &report.rows().collect::<Vec<_>>(), &shown)?;
    if format.is_table() {
        if let [study] = report.studies() {
            terminal::print_chart(study.predictions())?;
            let row = &study.predictions()[0];
            terminal::print_text(format!("Engine: {}\nOverhead profile: {}", row.engine, row.profile))?;
        }
        terminal::print_text(format!("\n{}\n\nReport: {}", report.answer(folder), page.display()))?;
    }
    Ok(())
}
