//! Runs a model briefly in sequence and under a plan, and compares the two.
//!
//! Both runs have the recorder loaded, and are made in a scratch folder. They are the same if each node has its events
//! at the same times, and the ranks between them print and write the sequential run's results.

mod events;
mod lines;
mod numbers;
mod outputs;
mod run;
mod scratch;

use std::ffi::{OsString, c_int};
use std::fs;
use std::path::Path;
use std::time::Duration;

use serde::Serialize;
use simval_files::{Error, Result};
use simval_trace::TableRows;

use self::events::Histories;
use self::outputs::Comparison;
use self::run::Run;
use self::scratch::Scratch;
use crate::plan::printed_files;
use crate::recording::{read_table, sequential_launch};
use crate::{Cache, Ending, Observer, Plan, Subject};

/// How many of the lines that a failed run printed are shown.
const LINES_SHOWN: usize = 4;

/// A sequential run may lose this share of its time to other programs, or a few of the kernel's time slices.
const MOST_LOST: f64 = 0.2;
const TIME_SLICES: Duration = Duration::from_millis(20);

/// A plan to try on a model.
pub struct Trial<'a> {
    /// The model.
    pub subject: &'a Subject,
    /// The plan.
    pub plan: &'a Plan,
    /// The command that makes a process one rank of the plan.
    pub rank_command: Vec<OsString>,
    /// The simulated time at which both runs stop.
    pub until: Option<f64>,
    /// The longest that a run may take. Without it, a parallel run is stopped when it makes no progress.
    pub timeout: Option<Duration>,
    /// An absolute path. The outputs of each run are kept in a folder there.
    pub kept: &'a Path,
}

/// What a trial showed.
#[derive(Default)]
pub struct Findings {
    /// The signal by which the user ended it.
    pub interrupted: Option<c_int>,
    /// Why a run did not reach its end.
    pub failure: Option<Failure>,
    /// The first event that differs, and then each result that does.
    pub differences: Vec<Difference>,
    /// The sequential run's times.
    pub sequential: Option<Times>,
    /// The parallel run's times.
    pub parallel: Option<Times>,
    /// The sequential run's events, if it made one simulation.
    pub trace: Option<TableRows>,
    /// How many events, lines of results and files were compared.
    pub compared: [usize; 3],
    /// What the reader must know to judge the outcome.
    pub notes: Vec<String>,
    /// Whether ranks had to share a core.
    pub is_oversubscribed: bool,
    /// Whether other programs took so much of a run's cores that the real times mislead.
    pub is_disturbed: bool,
}

/// How long a run took.
#[derive(Clone, Copy, Debug)]
pub struct Times {
    /// From its first event to its last.
    pub events: Duration,
    /// With the launcher's start and the model's set-up.
    pub total: Duration,
}

/// A result that the two runs do not share.
#[derive(Clone, Debug, Serialize)]
pub struct Difference {
    /// The node and time, the stream or the file.
    #[serde(rename = "where")]
    pub place: String,
    /// What the sequential run has there.
    pub sequential: String,
    /// What the parallel run has there.
    pub parallel: String,
}

/// A run that crashed, hung or ended with an error.
#[derive(Clone, Debug, Serialize)]
pub struct Failure {
    /// What happened, in the user's terms where the engine's error is a known one.
    pub what: String,
    /// What to do, if that is known.
    pub help: Option<String>,
    /// The error in the words of the model or the engine.
    pub printed: Vec<String>,
}

impl Trial<'_> {
    /// Makes both runs. An error means that the trial could not be made; a run that fails is one of its findings.
    pub fn make(&self, cache: &Cache, observer: &dyn Observer) -> Result<Findings> {
        let model = &self.subject.model;
        if model.is_static() {
            let what = "this program uses no shared library, so it cannot be kept from overwriting your results";
            return Err(Error::invalid(what, "link it without -static").in_file(&model.executable));
        }
        // Whatever is missing for the parallel run is found before the sequential one is made.
        self.plan.launch(self.subject, cache)?;
        run::launcher(self.plan.cpus)?;
        let (launch, scratch) = (sequential_launch(self.subject, cache)?, Scratch::new(Path::new("."))?);
        let is_oversubscribed = self.plan.cpus > run::cores() && !run::has_own_launcher();
        let mut findings = Findings { is_oversubscribed, ..Findings::default() };

        observer.begins("running the model in sequence");
        let sequential = self.run_in_sequence(launch.command(), &scratch, &self.kept.join("sequential"), observer)?;
        if !self.has_ended_well(&sequential, false, &mut findings) {
            return Ok(findings);
        }
        let (expected, trace) = histories_of(&sequential)?;
        if expected.events() == 0 {
            let what = format!("the command ended without running any event of {}", self.subject.title());
            return Err(Error::invalid(what, "give the command that was traced, and a later --until"));
        }
        findings.is_disturbed = sequential.is_disturbed(&expected);
        (findings.sequential, findings.trace) =
            (Some(sequential.times()), trace.filter(|_| sequential.recordings.len() == 1));

        observer.begins(&format!("running the plan on {} ranks", self.plan.cpus));
        let parallel = self.run_on_ranks(&sequential, &scratch, &self.kept.join("parallel"), observer)?;
        if !self.has_ended_well(&parallel, true, &mut findings) {
            return Ok(findings);
        }
        findings.parallel = Some(parallel.times());
        let (found, _) = histories_of(&parallel)?;
        findings.is_disturbed |= !is_oversubscribed && parallel.is_disturbed(&found);
        let departure = expected.first_difference(&found);
        let mut comparison = outputs::compare(self.subject.simulator, [&sequential.outputs, &[], &parallel.outputs])?;

        if departure.is_some() || !comparison.differences.is_empty() {
            observer.begins("running the model in sequence again, to see whether it repeats its own results");
            let again =
                self.run_in_sequence(launch.command(), &scratch, &self.kept.join("sequential-again"), observer)?;
            if !self.has_ended_well(&again, false, &mut findings) {
                return Ok(findings);
            }
            if expected.first_difference(&histories_of(&again)?.0).is_some() {
                findings
                    .notes
                    .push("Two sequential runs differ as well. Give the model a fixed seed, and try again.".into());
            } else {
                let runs = [&sequential.outputs[..], &again.outputs, &parallel.outputs];
                comparison = outputs::compare(self.subject.simulator, runs)?;
            }
        }
        findings.add(expected.events(), departure, comparison);
        Ok(findings)
    }

    /// Says in `findings` why `run` has not, if it has not.
    fn has_ended_well(&self, run: &Run, is_parallel: bool, findings: &mut Findings) -> bool {
        match run.ending {
            Ending::Exited(0) => return true,
            Ending::Interrupted(signal) => findings.interrupted = Some(signal),
            _ if is_parallel => findings.failure = Some(self.parallel_failure(run)),
            ending => {
                let what = format!("The sequential run {ending}, so the plan was not tried.");
                let help = Some("Check that the command runs by itself.".to_owned());
                findings.failure = Some(Failure { what, help, printed: errors_in(&printed_by(run, None)) });
            }
        }
        false
    }

    fn parallel_failure(&self, run: &Run) -> Failure {
        let printed = printed_by(run, Some(&self.kept.join("parallel")));
        // A launcher ends with the status that a shell would show for the rank that failed.
        let ending = match run.ending {
            Ending::Exited(status @ 129..160) => Ending::Crashed(status - 128),
            ending => ending,
        };
        let (what, help) = match (self.subject.simulator.explain_failure(&printed), ending) {
            (Some((what, help)), _) => (format!("The parallel run {ending}: {what}"), Some(help)),
            (None, Ending::Hung) => (
                "The parallel run hung or did not end, and all its ranks were stopped.".to_owned(),
                Some("If the run is only slow, give a longer --timeout or an earlier --until.".to_owned()),
            ),
            (None, _) => (format!("The parallel run {ending}."), None),
        };
        Failure { what, help, printed: errors_in(&printed) }
    }
}

impl Run {
    fn times(&self) -> Times {
        Times { events: self.events, total: self.total }
    }

    fn is_disturbed(&self, histories: &Histories) -> bool {
        histories.descheduled > self.events.mul_f64(MOST_LOST).max(TIME_SLICES)
    }
}

impl Findings {
    fn add(&mut self, events: usize, departure: Option<(Difference, usize)>, comparison: Comparison) {
        self.compared = [events, comparison.lines, comparison.files];
        if let Some((difference, nodes)) = departure {
            self.differences.push(difference);
            self.notes.push(format!(
                "The events differ on {nodes} of the nodes. Only the earliest such event is shown above."
            ));
        }
        self.differences.extend(comparison.differences);
        if let Some(example) = comparison.summed.first() {
            let (count, example) = (comparison.summed.len(), example.trim());
            self.notes.push(format!(
                "In {count} of the lines, each rank prints only its own share, so you must add up the ranks' figures. For example, the sequential run printed: {example}"
            ));
        }
        if let Some(example) = comparison.unsteady.first() {
            let (count, example) = (comparison.unsteady.len(), example.trim());
            self.notes.push(format!(
                "{count} of the outputs change from one sequential run to the next and were not compared, such as: {example}"
            ));
        }
        if comparison.lines + comparison.files == 0 {
            self.notes
                .push("The model printed and wrote no results in this time, so only its events were compared.".into());
        }
    }
}

/// The events of a run, and its last recording.
fn histories_of(run: &Run) -> Result<(Histories, Option<TableRows>)> {
    let (mut histories, mut last) = (Histories::default(), None);
    for path in &run.recordings {
        last = read_table(path)?.inspect(|table| histories.add(table));
    }
    Ok((histories, last))
}

/// All that a run printed, standard error first. The lines of a `launcher`, in its folder, come last.
fn printed_by(run: &Run, launcher: Option<&Path>) -> String {
    let of_stream =
        |stream: &'static str| run.outputs.iter().filter(move |it| it.name == stream).map(|it| it.path.clone());
    let paths = outputs::STREAMS
        .into_iter()
        .rev()
        .flat_map(of_stream)
        .chain(launcher.into_iter().flat_map(|it| printed_files(it, None)));
    paths
        .filter_map(|path| Some(String::from_utf8_lossy(&fs::read(path).ok()?).into_owned()))
        .collect::<Vec<_>>()
        .join("\n")
}

/// The first different lines that speak of an error, or else the last lines.
fn errors_in(printed: &str) -> Vec<String> {
    const WORDS: [&str; 8] = ["error", "fatal", "abort", "assert", "exception", "msg=", "what()", "signal"];
    let lines: Vec<_> = printed.lines().map(str::trim).filter(|line| line.contains(char::is_alphabetic)).collect();
    let mut errors: Vec<&str> = Vec::new();
    for line in lines.iter().filter(|line| WORDS.iter().any(|word| line.to_lowercase().contains(word))) {
        if errors.len() < LINES_SHOWN && !errors.contains(line) {
            errors.push(line);
        }
    }
    let shown = if errors.is_empty() { &lines[lines.len().saturating_sub(LINES_SHOWN)..] } else { &errors[..] };
    shown.iter().map(|&line| line.to_owned()).collect()
}
