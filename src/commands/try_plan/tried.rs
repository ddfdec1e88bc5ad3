//! What `simval try` reports, as fields and in words.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;
use simval_antrace::Hazard;
use simval_antrace::units::{counted, duration};
use simval_launch::{Difference, Failure, Findings, Times};
use simval_reports::text::shell_word;

use crate::planning::PlanToTry;

/// How many differences are listed as fields, and how many of those are shown to a person.
const LISTED: usize = 1000;
const SHOWN: usize = 5;

/// Cold caches and the ranks' first messages take some milliseconds of any run.
const SHORTEST_TIMED_NS: u64 = 200_000_000;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Outcome {
    Same,
    Differs,
    Failed,
}

#[derive(Serialize)]
pub(super) struct Tried {
    pub(super) outcome: Outcome,
    differences: Vec<Difference>,
    difference_count: usize,
    failure: Option<Failure>,
    cpus: usize,
    protocol: String,
    /// Each from the run's first event to its last.
    sequential_ns: Option<u64>,
    wall_ns: Option<u64>,
    pub(super) predicted_ns: Option<u64>,
    /// Each with the start of the processes and the model's set-up.
    sequential_total_ns: Option<u64>,
    total_ns: Option<u64>,
    /// Whether ranks shared a core, so that the parallel time means nothing.
    oversubscribed: bool,
    /// Whether other programs took so much of the machine that both real times are too long.
    disturbed: bool,
    until: Option<f64>,
    events_compared: usize,
    lines_compared: usize,
    files_compared: usize,
    /// Those that the verdict named before the run.
    hazards: Vec<Hazard>,
    notes: Vec<String>,
    folder: PathBuf,
    /// The list of timed runs that this one has joined.
    pub(super) runs: Option<PathBuf>,
}

impl Tried {
    pub(super) fn new(planned: &PlanToTry, findings: &Findings, until: Option<f64>, folder: PathBuf) -> Self {
        let outcome = match &findings.failure {
            Some(_) => Outcome::Failed,
            None if findings.differences.is_empty() => Outcome::Same,
            None => Outcome::Differs,
        };
        let events = |times: Option<Times>| times.map(|times| times.events.as_nanos() as u64);
        let total = |times: Option<Times>| times.map(|times| times.total.as_nanos() as u64);
        let [events_compared, lines_compared, files_compared] = findings.compared;
        Self {
            outcome,
            differences: findings.differences.iter().take(LISTED).cloned().collect(),
            difference_count: findings.differences.len(),
            failure: findings.failure.clone(),
            cpus: planned.cpus,
            protocol: planned.protocol.clone(),
            sequential_ns: events(findings.sequential),
            wall_ns: events(findings.parallel),
            predicted_ns: None,
            sequential_total_ns: total(findings.sequential),
            total_ns: total(findings.parallel),
            oversubscribed: findings.is_oversubscribed,
            disturbed: findings.is_disturbed,
            until,
            events_compared,
            lines_compared,
            files_compared,
            hazards: planned.hazards.clone(),
            notes: findings.notes.clone(),
            folder,
            runs: None,
        }
    }

    fn write_failure(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(Failure { what, help, printed }) = &self.failure else { return Ok(()) };
        writeln!(f, "\n{what}")?;
        printed.iter().try_for_each(|line| writeln!(f, "  | {line}"))?;
        help.iter().try_for_each(|help| writeln!(f, "What to do: {help}"))
    }

    fn write_differences(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Difference { place, sequential, parallel } in self.differences.iter().take(SHOWN) {
            writeln!(f, "\nIn {place}:\n  sequential  {sequential}\n  parallel    {parallel}")?;
        }
        match self.difference_count.saturating_sub(SHOWN) {
            0 => Ok(()),
            more => writeln!(f, "\nDifferences that are not shown: {more}. --format json lists them."),
        }
    }

    fn write_figures(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((sequential, parallel)) = self.sequential_ns.zip(self.wall_ns) else { return Ok(()) };
        let (events, lines, files) = (self.events_compared, self.lines_compared, self.files_compared);
        let extent =
            self.until.map_or("over the whole run".to_owned(), |until| format!("up to simulated time {until}"));
        let (events, lines, files) = (counted(events, "event"), counted(lines, "line"), counted(files, "file"));
        writeln!(f, "\n  Compared     {events}, {lines} of output and {files}, {extent}")?;
        writeln!(f, "  Sequential   {}", duration(sequential as f64))?;
        let time =
            |ns: u64| format!("{}, a speedup of {:.2}", duration(ns as f64), sequential as f64 / ns.max(1) as f64);
        if self.oversubscribed {
            writeln!(f, "  Parallel     the time means nothing, since there are fewer cores than ranks")
        } else {
            writeln!(f, "  Parallel     {}", time(parallel))?;
            let when = if self.disturbed { ", on an idle machine" } else { "" };
            self.predicted_ns
                .iter()
                .try_for_each(|&predicted| writeln!(f, "  Predicted    {}{when}", duration(predicted as f64)))
        }
    }

    fn write_notes(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f)?;
        self.notes.iter().try_for_each(|note| writeln!(f, "{note}"))?;
        if self.wall_ns.is_some() && self.disturbed {
            writeln!(
                f,
                "Other programs kept the machine busy, so ignore these times. To measure the speedup, try again on an idle machine."
            )?;
        } else if self.wall_ns.is_some() && !self.oversubscribed && self.sequential_ns < Some(SHORTEST_TIMED_NS) {
            writeln!(f, "The runs are too short for their times to say much.")?;
        }
        if let Some(until) = self.until.filter(|_| self.outcome == Outcome::Same) {
            writeln!(
                f,
                "Both runs stopped at simulated time {until}. To compare more of them, give a later time with --until."
            )?;
        }
        if !self.hazards.is_empty() {
            let is_same = self.outcome == Outcome::Same;
            let lead = if is_same {
                "These hazards did no harm in this run, but may in another:"
            } else {
                "The verdict warned of:"
            };
            writeln!(f, "{lead}")?;
            self.hazards.iter().try_for_each(|hazard| writeln!(f, "  {}", hazard.to_string().replace('\n', "\n  ")))?;
        }
        write!(f, "The outputs of both runs are in {}.", self.folder.display())?;
        self.runs.iter().try_for_each(|runs| {
            write!(
                f,
                " After three different trials, you can calibrate SimVal with their times:\n  simval calibrate --from {} -o mine.toml",
                shell_word(&runs.to_string_lossy())
            )
        })
    }
}

impl fmt::Display for Tried {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let run = format!("the {} run on {} ranks", self.protocol, self.cpus);
        match self.outcome {
            Outcome::Same => writeln!(f, "same: {run} gives the sequential results."),
            Outcome::Differs => writeln!(f, "differs: {run} does not give the sequential results."),
            Outcome::Failed => writeln!(f, "failed: {run} could not be compared with a sequential one."),
        }?;
        self.write_failure(f)?;
        self.write_differences(f)?;
        self.write_figures(f)?;
        self.write_notes(f)
    }
}
