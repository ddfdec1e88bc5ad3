//! Whether to parallelise, and by what plan.

use std::collections::BTreeMap;

use serde::Serialize;
use simval_trace::WarningKind;

use super::choice::{best, parallel};
use super::headline::{self, Refusal};
use super::setup::setup_ns;
use super::{Campaign, Cause, Deadline, Doubt, Hazard, NextRun, Opening, Request};
use crate::estimate::prediction::{CLEARLY_FASTER, WORTH_PARALLELISING};
use crate::model::engine::Setup;
use crate::{Effect, Engine, EnginePlan, Machine, Options, Playback, Prediction, Setting};

/// The answer to "would this be faster on more CPUs?". Its times and speedups include the model's set-up.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether it is worth doing.
    pub parallelise: bool,
    /// The best protocol.
    pub protocol: String,
    /// The CPU count past which more buys little, or the cheapest that meets the deadline.
    pub cpus: usize,
    /// The speedup there, over one CPU of the same machine.
    pub speedup: f64,
    /// The low end of its range.
    pub speedup_low: f64,
    /// The high end.
    pub speedup_high: f64,
    /// The [headline](Self::headline). In an [`Explanation`](crate::Explanation), the run's bottleneck and the gravest
    /// warnings follow it.
    pub sentence: String,
    /// The engine's name.
    pub engine: String,
    /// The name of the rule that places the nodes.
    pub placement: String,
    /// The lookahead that the placement leaves, in the unit of the trace's `sim_time`, unless nothing bounds it.
    pub lookahead: Option<f64>,
    /// The run's time.
    pub wall_ns: u64,
    /// Whether the whole range lies on one side of a speedup of 1, and the trace was not disturbed or without traffic.
    pub certain: bool,
    /// The speedup for each CPU.
    pub efficiency: f64,
    /// The CPUs times the run's time.
    pub cpu_hours: f64,
    /// The CPU count past which the time no longer falls, of those that were tried. It is 1 if no parallel run gains.
    pub fastest_cpus: usize,
    /// The cheapest run that meets [`Options::deadline`](crate::Options::deadline).
    pub deadline: Option<Deadline>,
    /// The real run to make next, where the costs are not known on all the CPU counts that were tried.
    pub next_run: Option<NextRun>,
    /// How to carry the plan out in the engine. A model that cannot be cut has none.
    pub plan: Option<EnginePlan>,
    /// The reasons to take it with care, the gravest first.
    pub doubts: Vec<Doubt>,
    /// Which of the possible answers it is.
    pub answer: Answer,
    /// The answer, the gain and whether the plan is ready, in one line.
    pub headline: String,
    /// Whether there is a parallel plan that was checked for hazards, and meets none.
    pub ready: bool,
    /// What in the model would make the run fail or change its results.
    pub hazards: Vec<Hazard>,
    /// What would have been hazards, but the plan takes care of.
    pub handled: Vec<Hazard>,
    /// The hazards that this trace cannot show.
    pub unchecked: Vec<String>,
    /// The engine's own options that the plan assumes, in its units.
    pub settings: BTreeMap<String, Setting>,
    /// The options of the `simval` command that the verdict chose, because they beat the engine's usual settings.
    pub tuning: Option<String>,
    /// The time of the sequential run.
    pub sequential_ns: u64,
    /// How much of [`wall_ns`](Self::wall_ns) is set-up, if the trace records that.
    pub setup_ns: Option<u64>,
    /// In an explanation, a small change to the model that would allow a much faster plan.
    pub opening: Option<Opening>,
    /// The command to run next. The `simval` command fills it in, since it knows how the trace was named.
    pub next_command: Option<String>,
    /// The memory of the run's fullest rank, if the trace records that of its own run.
    pub bytes_per_rank: Option<u64>,
    /// Whether a sequential run does not fit in any host's memory, and this one fits.
    pub needed_for_memory: bool,
    /// How to make all of [`Options::runs`](crate::Options::runs).
    pub campaign: Option<Campaign>,
    /// What to ask a cluster for, if there is a run to make.
    pub request: Option<Request>,
    #[serde(skip)]
    pub(super) grounds: Grounds,
}

/// What a [`Verdict`] advises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Answer {
    /// Run the plan.
    Parallelise,
    /// The plan is worth running once its hazards are mended.
    ChangeFirst,
    /// The range holds both a loss and a useful gain, or the trace was disturbed or shows no traffic.
    CannotTell,
    /// Stay on one CPU.
    DoNotParallelise,
}

/// Why a trace cannot support a yes or a no.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flaw {
    /// Other programs took too much of the traced run's time.
    Disturbed,
    /// It shows no gain, but it ends before any of its links carries a message.
    NoTraffic,
}

/// What the wording needs to know besides the public fields.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Grounds {
    pub(super) engine_title: String,
    pub(super) refusal: Option<Refusal>,
    pub(super) flaw: Option<Flaw>,
    pub(super) outgrows_a_host: bool,
    /// The memory of a sequential run and of the largest host, where they are known.
    pub(super) sequential_bytes: Option<u64>,
    pub(super) host_bytes: Option<f64>,
    /// Whether a faster run than the verdict's was left out because it does not fit.
    pub(super) is_bound_by_memory: bool,
    /// The settings that a verdict may tune, each with its unit.
    pub(super) tunable: Vec<String>,
    /// Whether the run is likely to be a batch job, so that the text shows the request.
    pub(super) is_for_cluster: bool,
    /// Whether the engine's file says how to run a plan, so that there is something to call ready.
    pub(super) has_plan: bool,
    /// Why the plan could not be checked for hazards, as a sentence.
    pub(super) unexamined: Option<&'static str>,
    /// The most CPUs that were tried, and the protocol's best speedup on any count.
    pub(super) most_cpus: usize,
    pub(super) top_speedup: f64,
    /// The speedup without set-up, which a longer run comes near.
    pub(super) events_speedup: f64,
    pub(super) is_setup_divided: bool,
    pub(super) lookahead_text: Option<String>,
    /// Whether bottlenecks were looked for.
    pub(super) is_explained: bool,
    pub(super) bottleneck: Option<String>,
    /// Why more CPUs cannot gain much, as a sentence.
    pub(super) ceiling: Option<String>,
}

impl Verdict {
    /// The verdict on some predictions for one trace, if there are any. Those for 1 CPU count only if there are no others.
    ///
    /// It knows only the rows. [`Playback::verdict`] adds what their trace, engine and options say.
    pub fn of(predictions: &[Prediction]) -> Option<Self> {
        Some(Self::about(best(&parallel(predictions))?, predictions).worded())
    }

    /// Whether `row` is the run that the verdict is about.
    pub fn names(&self, row: &Prediction) -> bool {
        row.protocol == self.protocol && row.cpus == self.cpus
    }

    /// Whether its user may want to make the run, and so needs its plan and its hazards.
    #[doc(hidden)]
    pub fn may_be_run(&self) -> bool {
        self.answer != Answer::DoNotParallelise && self.grounds.flaw != Some(Flaw::NoTraffic)
    }

    /// The gravest warnings in one sentence, if there are any.
    #[doc(hidden)]
    pub fn care(&self) -> Option<String> {
        let grave: Vec<_> = self.doubts.iter().filter_map(|doubt| doubt.brief).collect();
        (!grave.is_empty()).then(|| format!("Take care: {}.", grave.join("; ")))
    }

    /// The verdict that recommends `row`, one of `rows`, still without its words.
    fn about(row: &Prediction, rows: &[Prediction]) -> Self {
        let (mut candidates, most_cpus) = (parallel(rows), rows.iter().map(|row| row.cpus).max().unwrap_or(1));
        candidates.retain(|other| other.protocol == row.protocol);
        let top_speedup = candidates.iter().map(|row| row.speedup).fold(0.0, f64::max);
        let fastest = candidates.iter().filter(|row| row.speedup * CLEARLY_FASTER >= top_speedup).map(|row| row.cpus);
        let is_cut = row.inner.cpus_used > 1;
        let refusal = match most_cpus {
            1 => Some(Refusal::OnlyOneCpu),
            _ if !is_cut => Some(Refusal::CannotBeCut),
            _ => (row.fits_in_memory == Some(false)).then_some(Refusal::OutOfMemory),
        };
        Self {
            parallelise: row.speedup >= WORTH_PARALLELISING && refusal.is_none(),
            protocol: row.protocol.clone(),
            cpus: row.cpus,
            speedup: row.speedup,
            speedup_low: row.speedup_low,
            speedup_high: row.speedup_high,
            sentence: String::new(),
            engine: row.engine.clone(),
            placement: row.placement.clone(),
            lookahead: row.lookahead,
            wall_ns: row.wall_ns,
            certain: row.speedup_low >= 1.0 || row.speedup_high <= 1.0 || refusal.is_some(),
            efficiency: row.efficiency,
            cpu_hours: row.cpu_hours,
            fastest_cpus: if is_cut && top_speedup > 1.0 { fastest.min().unwrap_or(1).max(row.cpus) } else { 1 },
            deadline: None,
            next_run: None,
            plan: None,
            doubts: Vec::new(),
            answer: Answer::DoNotParallelise,
            headline: String::new(),
            ready: false,
            hazards: Vec::new(),
            handled: Vec::new(),
            unchecked: Vec::new(),
            settings: BTreeMap::new(),
            tuning: None,
            sequential_ns: row.sequential_ns,
            setup_ns: None,
            opening: None,
            next_command: None,
            bytes_per_rank: row.bytes_per_rank,
            needed_for_memory: false,
            campaign: None,
            request: None,
            grounds: Grounds {
                engine_title: row.inner.engine_title.clone(),
                refusal,
                is_bound_by_memory: rows.iter().any(|it| it.fits_in_memory == Some(false) && it.speedup > row.speedup),
                most_cpus,
                top_speedup,
                events_speedup: row.speedup,
                lookahead_text: row.inner.lookahead_text.clone(),
                ..Grounds::default()
            },
        }
    }

    /// Settles the answer from the other fields, and puts it into words.
    fn worded(mut self) -> Self {
        let is_open = self.grounds.flaw.is_some() || !self.certain && self.speedup_high >= WORTH_PARALLELISING;
        self.answer = match self.parallelise {
            _ if self.grounds.refusal.is_some() => Answer::DoNotParallelise,
            _ if is_open && !self.needed_for_memory => Answer::CannotTell,
            true if self.hazards.is_empty() => Answer::Parallelise,
            true => Answer::ChangeFirst,
            false => Answer::DoNotParallelise,
        };
        self.headline = headline::of(&self);
        self.sentence = self.headline.clone();
        self
    }

    /// Says that the verdict is about a model of the size `to`, and is drawn from traces up to the size `traced`.
    pub(crate) fn for_larger_model(mut self, to: f64, traced: f64) -> Self {
        self.doubts.retain(|doubt| !["scaled", "estimated"].contains(&&*doubt.kind));
        self.doubts.push(Doubt {
            kind: "larger_model".to_owned(),
            message: format!("the model at size {to} was not traced, and is extrapolated from sizes up to {traced}"),
            help: "trace the largest size that you can".to_owned(),
            brief: None,
        });
        self.grounds.is_for_cluster = true;
        if let Some(plan) = &mut self.plan {
            plan.rule = Some(self.placement.clone());
        }
        self
    }

    /// Adds the worst of that run's `causes`, the change that would open a better cut, and the gravest warnings.
    pub(super) fn explained(mut self, causes: &[Cause], opening: Option<Opening>) -> Self {
        self.grounds.bottleneck = causes.first().map(|cause| cause.finding.clone());
        (self.opening, self.grounds.is_explained) = (opening, true);
        self = self.worded();
        let care = self.care();
        let opening = self.opening.as_ref().map(|opening| &*opening.sentence);
        let parts = [Some(&*self.headline), self.grounds.bottleneck.as_deref(), opening, care.as_deref()];
        self.sentence = Vec::from_iter(parts.into_iter().flatten()).join(" ");
        self
    }
}

impl Playback<'_> {
    /// The verdict on some of this playback's predictions, with its hazards, its warnings and how to carry it out.
    pub fn verdict(&self, predictions: &[Prediction]) -> Option<Verdict> {
        let (header, rows) = (self.trace().header(), self.with_setup(predictions));
        let row = self.choose(&rows)?;
        let mut verdict = Verdict { doubts: self.doubts(row), ..Verdict::about(row, &rows) };
        if header.setup.is_some() {
            verdict.setup_ns = Some(setup_ns(self, row.inner.cpus_used).1.round() as u64);
            verdict.grounds.events_speedup = predictions.iter().find(|row| verdict.names(row))?.speedup;
            verdict.grounds.is_setup_divided = self.engine().rules().setup == Setup::Divided;
        }
        let no_engine = header.warnings.iter().find(|warning| warning.kind == WarningKind::NoParallelEngine);
        let machine = self.options().machine.as_ref();
        (verdict.grounds.sequential_bytes, verdict.grounds.outgrows_a_host) =
            (header.peak_bytes, self.outgrows_a_host());
        verdict.grounds.host_bytes = machine.and_then(Machine::most_memory);
        verdict.grounds.is_for_cluster =
            machine.is_some() || self.options().runs.is_some() || self.options().deadline.is_some();
        if let Some(why) = no_engine.filter(|_| self.engine().name() == Engine::OWN) {
            verdict.grounds.refusal = Some(Refusal::NoEngine(why.clone()));
            self.add_state_hazards(&mut verdict.hazards, row);
            // Only sequential runs can be made, so the rows serve for their sequential time alone.
            let unusable =
                Vec::from_iter(rows.iter().map(|row| Prediction { fits_in_memory: Some(false), ..row.clone() }));
            verdict.campaign = self.campaign(&unusable).map(|(campaign, _)| campaign);
            return Some(self.with_request(Verdict { parallelise: false, ..verdict }.worded(), row, &rows));
        }
        if row.inner.cpus_used > 1 && row.fits_in_memory != Some(false) {
            self.add_plan(&mut verdict, row);
            let own_protocol = predictions.iter().filter(|other| other.protocol == row.protocol);
            verdict.next_run = self.next_run(&Vec::from_iter(own_protocol));
        }
        if let Some((campaign, each)) = self.campaign(&rows) {
            verdict.parallelise = each.is_some();
            if each.is_none() && campaign.runs > 1 {
                verdict.grounds.refusal = Some(Refusal::SideBySide);
            }
            verdict.campaign = Some(campaign);
        } else if let Some(deadline) = self.options().deadline {
            let deadline = verdict.deadline.insert(Deadline::of(deadline, row, &rows, !self.outgrows_a_host()));
            match deadline.cpus {
                Some(1) if verdict.grounds.refusal.is_none() => {
                    (verdict.parallelise, verdict.grounds.refusal) = (false, Some(Refusal::InTimeAlone));
                }
                Some(2..) => verdict.parallelise = true,
                _ => {}
            }
        }
        if self.outgrows_a_host() && verdict.grounds.refusal.is_none() {
            (verdict.parallelise, verdict.needed_for_memory) = (true, true);
        }
        if !verdict.parallelise {
            self.add_state_hazards(&mut verdict.hazards, row);
        }
        if verdict.grounds.refusal.is_none() {
            verdict.grounds.flaw = self.flaw(verdict.parallelise);
            verdict.certain &= verdict.grounds.flaw.is_none();
        }
        Some(self.with_request(verdict.worded(), row, &rows))
    }

    fn flaw(&self, shows_gain: bool) -> Option<Flaw> {
        let header = self.trace().header();
        if header.warns_of(WarningKind::Descheduled) || header.warns_of(WarningKind::Oversubscribed) {
            return Some(Flaw::Disturbed);
        }
        let has_silent_links = header.warns_of(WarningKind::NoCauses) && !header.link_lookaheads.is_empty();
        (has_silent_links && !shows_gain).then_some(Flaw::NoTraffic)
    }

    fn with_request(&self, mut verdict: Verdict, row: &Prediction, rows: &[Prediction]) -> Verdict {
        let runs = verdict.campaign.as_ref().map(|campaign| (campaign.runs, campaign.cpus_per_run > 1));
        let runs = runs.or(verdict.may_be_run().then_some((1, true)));
        verdict.request = runs.map(|(runs, is_parallel)| self.request(Some(row).filter(|_| is_parallel), rows, runs));
        verdict.write_script();
        verdict
    }

    fn add_plan(&self, verdict: &mut Verdict, row: &Prediction) {
        (verdict.handled, verdict.hazards) = self.hazards(row).into_iter().partition(|it| it.effect == Effect::Handled);
        verdict.unchecked = self.unchecked(&row.protocol);
        verdict.settings = self.settings(row);
        let usual = self.options().is_tuned.then(|| Options::for_engine(self.engine().clone()));
        verdict.tuning = usual.and_then(|usual| self.tuning_of(self.options(), &usual));
        verdict.grounds.tunable = self.settings_in_words(&verdict.settings);
        let threads = self.threads_per_rank(row.inner.cpus_used);
        verdict.plan = self.engine().plan_with(&row.protocol, row.inner.cpus_used, threads, &verdict.settings);
        verdict.grounds.has_plan = verdict.plan.is_some();
        verdict.grounds.is_for_cluster |= verdict.plan.as_ref().is_some_and(|plan| plan.file.is_some());
        verdict.grounds.unexamined = if self.engine().rules().hazards.is_empty() {
            Some("The plan is unchecked, since the engine's file lists no hazards.")
        } else {
            let looked_for_none = self.trace().header().looked_for.is_empty() && !verdict.unchecked.is_empty();
            looked_for_none.then_some("This trace cannot show whether the plan would work.")
        };
        verdict.ready = verdict.hazards.is_empty() && verdict.grounds.unexamined.is_none();
    }
}
