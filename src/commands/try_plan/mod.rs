//! `simval try`.

mod kept;
mod tried;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};
use simval_antrace::Engine;
use simval_ideal_trace::IdealTrace;
use simval_launch::{Plan, Subject, Trial};
use simval_trace::{WallTime, WarningKind};

use self::kept::Kept;
use self::tried::{Outcome, Tried};
use crate::options::deadline;
use crate::options::model::{ModelOptions, simulated_time};
use crate::options::playback::PlaybackOptions;
use crate::options::trace::TraceOptions;
use crate::planning::{self, PlanToTry};
use crate::terminal::{self, FormatOption, Watcher};
use crate::{adapters, interrupt};

/// Unless the user says how far, the runs cover about this much of the trace's work.
const BRIEF_SECONDS: f64 = 10.0;

/// Runs a model in sequence and under the verdict's plan, and checks that the results are the same
///
/// It compares each node's events and all that the model prints and writes, and sets the real time beside the predicted
/// one. Both runs are made in a scratch folder, so your own results stay as they are. With one count in --cpus it tries
/// the best plan on that many ranks. The variable MPIRUN names a launcher other than mpirun, with its options.
///
/// The outcome is same, differs or failed. The exit status is 0 only for same.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval try trace.arrow --cpus 4 -- ./model --nodes=64")]
pub(crate) struct Args {
    /// The model's trace, from `simval trace`
    trace: PathBuf,

    /// Stops both runs at this simulated time [default: the end of the trace, or after about 10 s of its work]
    #[arg(long, value_name = "TIME", value_parser = simulated_time)]
    until: Option<f64>,

    /// Stops a run that takes longer than this, such as 90s or 2h [default: when its ranks make no progress]
    #[arg(long, value_name = "TIME", value_parser = deadline::parse)]
    timeout: Option<WallTime>,

    /// The folder that keeps the outputs and times of each trial [default: beside the trace, such as trace.tried]
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    model: ModelOptions,

    #[command(flatten)]
    playback: PlaybackOptions,

    #[command(flatten)]
    reading: TraceOptions,
}

pub(crate) fn run(args: Args) -> Result<()> {
    if args.until == Some(0.0) {
        return Err(terminal::usage("a run that stops at time 0 shows nothing\nhelp: give a later --until"));
    }
    let subject = args.model.subject()?;
    let trace = args.reading.load(&args.trace)?;
    check_simulator(&subject, &trace, &args.trace)?;
    let planned = planning::plan_to_try(&args.playback, &trace)?;
    check_engine(&subject, &planned.engine)?;
    let until = args.until.or_else(|| brief_end(&trace));
    drop(trace);

    let kept = Kept::new(args.keep.clone().unwrap_or_else(|| args.trace.with_extension("tried")))?;
    let plan = Plan {
        file: kept.write(&planned.file_name, &planned.file_text)?,
        cpus: planned.cpus,
        protocol: Some(planned.protocol.clone()),
        settings: planned.settings.clone(),
    };
    let trial = Trial {
        subject: &subject,
        plan: &plan,
        rank_command: rank_command(&plan.file, &planned, &args.model)?,
        until,
        timeout: args.timeout.map(|timeout| Duration::from_nanos(timeout.0)),
        kept: &kept.absolute()?,
    };
    let (cache, watcher) = (adapters::cache()?, Watcher::new(until));
    let findings = interrupt::deferred(|| trial.make(&cache, &watcher)).inspect_err(|_| kept.discard())?;
    if let Some(signal) = findings.interrupted {
        kept.discard();
        terminal::warn("interrupted; every process of the trial has been stopped");
        interrupt::Interrupted::by(signal).pass_on();
        bail!("the trial was interrupted");
    }

    let mut tried = Tried::new(&planned, &findings, until, kept.folder());
    if tried.outcome != Outcome::Failed {
        match kept.time(&planned, &findings, &args.playback, tried.outcome == Outcome::Same) {
            Ok(timed) => (tried.predicted_ns, tried.runs) = timed,
            Err(error) => terminal::warn(format!("this run has no prediction, because {error:#}")),
        }
    }
    if args.format.is_table() {
        terminal::print_text(tried.to_string())?;
    } else {
        terminal::print_object(args.format, &tried, &[])?;
    }
    match tried.outcome {
        Outcome::Same => Ok(()),
        Outcome::Differs => bail!("the parallel run does not give the sequential results"),
        Outcome::Failed => bail!("the trial failed"),
    }
}

fn check_simulator(subject: &Subject, trace: &IdealTrace, path: &Path) -> Result<()> {
    let title = subject.title();
    if !subject.has_parallel_engine() {
        bail!(
            "{title} has no parallel engine, so there is no plan to try\nhelp: `simval explain` says what porting would gain"
        );
    }
    match trace.header().origin.simulator.as_deref() {
        Some(traced) if traced != title => bail!(
            "{}: this is a trace of {traced}, and the command runs a model of {title}\nhelp: give the command that was traced",
            path.display()
        ),
        _ => Ok(()),
    }
}

fn check_engine(subject: &Subject, engine: &Engine) -> Result<()> {
    let (simulator, title) = (subject.title(), engine.title());
    if !engine.runs_models_of(simulator) {
        bail!(
            "the plan is for {title}, which cannot run a model of {simulator}\nhelp: name that simulator's engine with --engine"
        );
    }
    Ok(())
}

/// The simulated time at which a brief run stops, or none if it can go on to the model's own end.
fn brief_end(trace: &IdealTrace) -> Option<f64> {
    let header = trace.header();
    let time = |text: &Option<String>| text.as_ref()?.parse::<f64>().ok();
    let length = header.scale.seconds(trace.end().0).unwrap_or_else(|| header.scale.units(trace.end().0));
    let share = BRIEF_SECONDS * 1e9 / trace.work().0 as f64;
    if share >= 1.0 && !header.warns_of(WarningKind::CutShort) {
        return time(&header.origin.recorded_until);
    }
    let end = time(&header.origin.recorded_from).unwrap_or(0.0) + length * share.min(1.0);
    format!("{end:.2e}").parse().ok().filter(|&end| end > 0.0)
}

/// The command of each rank. It is the one that the verdict prints, so the trial checks what the user will run.
fn rank_command(file: &Path, planned: &PlanToTry, model: &ModelOptions) -> Result<Vec<OsString>> {
    let mut words = vec![std::env::current_exe()?.into(), "rank".into(), file.into()];
    let settings = planned.settings.iter().map(|(name, value)| format!("--setting={name}={value}"));
    let simulator = model.simulator.iter().map(|name| format!("--simulator={name}"));
    words.extend(
        settings.chain(simulator).chain([format!("--protocol={}", planned.protocol), "--".into()]).map(OsString::from),
    );
    words.extend(model.command.iter().cloned());
    Ok(words)
}
