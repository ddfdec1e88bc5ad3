//! Whether to parallelise, and by what plan.

use serde::Serialize;
use simval_trace::{Warning, WarningKind};

use super::{Cause, Deadline, Doubt, NextRun};
use crate::estimate::prediction::{CLEARLY_FASTER, ENOUGH, WORTH_PARALLELISING};
use crate::units::{self, number};
use crate::{Engine, EnginePlan, Playback, Prediction};

/// The answer to "would this be faster on more CPUs?".
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether it is worth doing.
    pub parallelise: bool,
    /// The best protocol.
    pub protocol: String,
    /// The CPU count past which more buys little.
    pub cpus: usize,
    /// The speedup there, over one CPU of the same machine.
    pub speedup: f64,
    /// The low end of its range.
    pub speedup_low: f64,
    /// The high end.
    pub speedup_high: f64,
    /// All that in one sentence. In an [`Explanation`](crate::Explanation), more name what limits that run, and the
    /// gravest doubts.
    pub sentence: String,
    /// The engine's name.
    pub engine: String,
    /// The name of the rule that places the nodes.
    pub placement: String,
    /// The lookahead that the placement leaves, in the unit of the trace's `sim_time`, unless nothing bounds it.
    pub lookahead: Option<f64>,
    /// The run's time.
    pub wall_ns: u64,
    /// Whether the whole range lies on one side of a speedup of 1.
    pub certain: bool,
    /// The speedup for each CPU.
    pub efficiency: f64,
    /// The CPUs times the run's time.
    pub cpu_hours: f64,
    /// The CPU count past which the time no longer falls, of those that were tried.
    pub fastest_cpus: usize,
    /// The cheapest run that meets [`Options::deadline`](crate::Options::deadline).
    pub deadline: Option<Deadline>,
    /// The real run to make next, where the costs are not known on all the CPU counts that were tried.
    pub next_run: Option<NextRun>,
    /// How to carry the plan out in the engine.
    pub plan: Option<EnginePlan>,
    /// The reasons to take it with care, the gravest first.
    pub doubts: Vec<Doubt>,
}

impl Verdict {
    /// The verdict on some predictions for one trace, if there are any. Those for 1 CPU count only if there are no others.
    ///
    /// It knows only the rows. [`Playback::verdict`] adds what their trace, engine and options say.
    pub fn of(predictions: &[Prediction]) -> Option<Self> {
        let most = predictions.iter().map(|row| row.cpus).max()?;
        // A run that has left every node on one CPU is no parallel run, whatever its count.
        let has_parallel = predictions.iter().any(|row| row.inner.cpus_used > 1);
        let parallel = || {
            predictions
                .iter()
                .filter(|row| if has_parallel { row.inner.cpus_used > 1 } else { row.cpus > 1 || most == 1 })
        };
        let top = parallel().map(|row| row.speedup).fold(0.0, f64::max);
        let best = parallel().find(|row| row.speedup * CLEARLY_FASTER >= top)?;
        let parallelise = best.speedup >= WORTH_PARALLELISING && most > 1;
        let first_with = |speedup: f64| {
            let enough = parallel().filter(|row| row.protocol == best.protocol && row.speedup >= speedup);
            enough.min_by_key(|row| row.cpus).unwrap_or(best)
        };
        let row = first_with((ENOUGH * best.speedup).max(WORTH_PARALLELISING));
        let certain = row.speedup_low >= 1.0 || row.speedup_high <= 1.0 || most == 1;
        Some(Self {
            parallelise,
            protocol: row.protocol.clone(),
            cpus: row.cpus,
            speedup: row.speedup,
            speedup_low: row.speedup_low,
            speedup_high: row.speedup_high,
            sentence: sentence(row, parallelise, certain, (most, top)),
            engine: row.engine.clone(),
            placement: row.placement.clone(),
            lookahead: row.lookahead,
            wall_ns: row.wall_ns,
            certain,
            efficiency: row.efficiency,
            cpu_hours: row.cpu_hours,
            fastest_cpus: first_with(top / CLEARLY_FASTER).cpus.max(row.cpus),
            deadline: None,
            next_run: None,
            plan: None,
            doubts: Vec::new(),
        })
    }

    /// Whether `row` is the run that the verdict is about.
    pub fn names(&self, row: &Prediction) -> bool {
        row.protocol == self.protocol && row.cpus == self.cpus
    }

    /// Adds the worst of that run's `causes`, and the gravest doubts.
    pub(super) fn limited_by(mut self, causes: &[Cause]) -> Self {
        let or_else = self.parallelise.then_some(super::text::NOTHING_IN_THE_WAY);
        if let Some(finding) = causes.first().map(|cause| &*cause.finding).or(or_else) {
            self.sentence = format!("{} {finding}", self.sentence);
        }
        let grave: Vec<_> = self.doubts.iter().filter_map(|doubt| doubt.brief).collect();
        if !grave.is_empty() {
            self.sentence = format!("{} Take care: {}.", self.sentence, grave.join("; "));
        }
        self
    }
}

impl Playback<'_> {
    /// The verdict on some of this playback's predictions, with its doubts and how to carry it out.
    pub fn verdict(&self, predictions: &[Prediction]) -> Option<Verdict> {
        let verdict = Verdict::of(predictions)?;
        let row = predictions.iter().find(|row| verdict.names(row))?;
        let warnings = &self.trace().header().warnings;
        let no_engine = warnings.iter().find(|warning| warning.kind == WarningKind::NoParallelEngine);
        if let Some(why) = no_engine.filter(|_| self.engine().name() == Engine::OWN) {
            let sentence = sentence_with_no_engine(row, why);
            return Some(Verdict { parallelise: false, sentence, doubts: self.doubts(row), ..verdict });
        }
        Some(Verdict {
            deadline: self.options().deadline.map(|deadline| Deadline::of(deadline, predictions)),
            next_run: self.next_run(&Vec::from_iter(predictions.iter().filter(|other| other.protocol == row.protocol))),
            plan: self.engine().plan(&row.protocol, row.inner.cpus_used),
            doubts: self.doubts(row),
            ..verdict
        })
    }
}

/// For a simulator that runs on one CPU only. The trace says what its users can do instead.
fn sentence_with_no_engine(row: &Prediction, why: &Warning) -> String {
    format!(
        "Do not parallelise a single run: {}, so {}. Ported to {}, it would have {} under {} on {}.",
        why.message,
        why.help,
        row.inner.engine_title,
        result(row),
        row.protocol,
        units::cpus(row.cpus)
    )
}

fn result(row: &Prediction) -> String {
    let (low, high) = (number(row.speedup_low), number(row.speedup_high));
    let range = if low == high { String::new() } else { format!(" ({low} to {high})") };
    format!("a speedup of {}{range}", number(row.speedup))
}

/// `top` is the best speedup of all, which were on up to `most` CPUs.
fn sentence(row: &Prediction, parallelise: bool, certain: bool, (most, top): (usize, f64)) -> String {
    let (protocol, count, engine) = (&row.protocol, units::cpus(row.cpus), &row.inner.engine_title);
    let result = result(row);
    let placement = match &*row.placement {
        "given" => "the given placement".to_owned(),
        rule => format!("the placement {rule}"),
    };
    let lookahead = row.inner.lookahead_text.as_ref().map(|time| format!("a lookahead of {time}"));
    let plan = format!("with {placement} and {}", lookahead.as_deref().unwrap_or("no link between CPUs"));
    let to_know = format!("time one run on {count}, or narrow the range with a few runs and `simval calibrate --from`");
    if most == 1 {
        format!("Only 1 CPU was tried, where {protocol} has {result} in {engine}.")
    } else if row.inner.cpus_used == 1 {
        format!("Do not parallelise this: {engine} can cut the model nowhere, so it stays on one CPU.")
    } else if !certain && row.speedup_high >= WORTH_PARALLELISING {
        format!(
            "SimVal cannot tell whether this would be faster in {engine}: the best is {protocol} on {count}, {plan}, for \
             {result}; to know, {to_know}."
        )
    } else if !parallelise {
        let unsure =
            if certain { "" } else { "; SimVal cannot tell a small gain from a loss, but one timed run could" };
        format!(
            "Do not parallelise this: in {engine}, more than one CPU gives at best {result}, under {protocol} on {count}, \
             {plan}{unsure}."
        )
    } else if row.cpus < most {
        let more =
            if top < row.speedup * CLEARLY_FASTER { "no more".to_owned() } else { format!("{} at best", number(top)) };
        format!("Use {protocol} on {count}, {plan}, for {result} in {engine}; up to {most} CPUs give {more}.")
    } else {
        format!("Use {protocol} on {count}, the most that were tried, {plan}, for {result} in {engine}.")
    }
}
