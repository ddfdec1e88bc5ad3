//! Finds the best values of the engine's own settings.
//!
//! The engine's file lists each setting with the values that are worth trying. The search changes one setting at a
//! time, for as long as that gains. Near the point where rollbacks start to feed on each other, a small change in a cost
//! has a large effect. So a candidate is judged by its times with the overheads as they are, halved and doubled.
//!
//! A real optimistic run can also start to thrash by chance, where playback does not. The end of a round stops that, so
//! the search ends by making the rounds as short as it can at little cost.

use std::num::NonZeroU32;

use simval_ideal_trace::IdealTrace;
use simval_trace::SimSpan;

use super::setup::with_setup;
use crate::estimate::prediction::WORTH_PARALLELISING;
use crate::model::engine::settings::Quantity;
use crate::search::placement::Homes;
use crate::{Builtin, Nanos, Options, Playback, Prediction, Progress, Protocol};

/// What the overheads are multiplied by, besides 1.
const COST_FACTORS: [f64; 2] = [0.5, 2.0];
/// A change of one setting must gain this much, and all changes together the next. Less is within playback's error.
const STEP_GAIN: f64 = 1.03;
const TOTAL_GAIN: f64 = 1.08;
/// Shorter rounds may make a run take this many times as long.
const PRICE_OF_SAFETY: f64 = 1.05;
/// About how many events a search replays, and the least and the most candidates that it tries.
const EVENTS_REPLAYED: f64 = 6e6;
const CANDIDATES: (usize, usize) = (8, 60);
/// Another protocol than the best is tuned too if it has this much of the best speedup, or if it thrashes.
const CONTENDER: f64 = 0.6;
/// A run thrashes when the work that it throws away is this large beside the useful work.
const THRASHING: f64 = 0.25;

struct Search<'s> {
    /// With the nodes where the row that is tuned has them.
    playback: Playback<'s>,
    protocol: &'s dyn Protocol,
    homes: Homes,
    progress: Progress<'s>,
    tried: Vec<String>,
    best: Options,
    /// The best one's time at the profile's costs, and the geometric mean of its times at all costs.
    time: Nanos,
    score: Nanos,
}

impl<'a> Playback<'a> {
    /// A playback with settings under which some protocol clearly beats the best of `rows`.
    ///
    /// Nothing is tuned if the user gave a setting, and only what the engine's command can carry is tried.
    pub(super) fn tuned(&self, rows: &[Prediction], progress: Progress<'_>) -> Option<Self> {
        let has_choices = self.engine().setting_rules().any(|(_, rule)| !rule.choices().is_empty());
        let usual = Options::for_engine(self.engine().clone());
        if !has_choices || self.options().keeps_settings || self.tuning_of(self.options(), &usual).is_some() {
            return None;
        }
        let best = &rows[self.chosen(rows)?];
        let mut winner = (with_setup(self, best), None);
        for row in rows.chunk_by(|a, b| a.protocol == b.protocol).filter_map(|own| worth_tuning(own, best)) {
            let Some(options) = self.search_settings(row, progress) else { continue };
            let (tuned, protocol) = (self.with_options(options.clone()), self.protocol(&row.protocol)?);
            let Ok(result) = tuned.placed_as(row).predict(protocol, row.cpus) else { continue };
            let (result, bar) = (with_setup(self, &result), &winner.0);
            let is_better = match (is_risky(bar), is_risky(&result)) {
                (true, false) => result.speedup >= WORTH_PARALLELISING,
                (false, true) if bar.speedup >= WORTH_PARALLELISING => false,
                _ => result.speedup >= (STEP_GAIN * bar.speedup).max(1.0),
            };
            if is_better && result.fits_in_memory != Some(false) {
                winner = (result, Some(options));
            }
        }
        winner.1.map(|options| self.with_options(Options { is_tuned: true, ..options }))
    }

    /// The best options for the run of `row`, if they are clearly better than this playback's.
    fn search_settings(&self, row: &Prediction, progress: Progress<'_>) -> Option<Options> {
        let rules = self.engine().setting_rules().map(|(_, rule)| rule).filter(|it| it.protocols.has(&row.protocol));
        let mut knobs: Vec<_> = rules.map(|rule| (rule.value, rule.choices())).filter(|it| !it.1.is_empty()).collect();
        knobs.sort_by_key(|&(quantity, _)| quantity);
        let (playback, protocol) = (self.placed_as(row).for_search(), self.protocol(&row.protocol)?);
        let homes = playback.homes(protocol, row.cpus).ok().filter(|_| !knobs.is_empty())?;
        let events = self.trace().events() as f64 / playback.magnification();
        let budget = ((EVENTS_REPLAYED / events) as usize).clamp(CANDIDATES.0, CANDIDATES.1);
        // A search that cannot try every value takes every second or third.
        let step = knobs.iter().map(|knob| knob.1.len()).sum::<usize>().div_ceil(budget);
        let (best, time, score) = (self.options().clone(), Nanos::INFINITY, Nanos::INFINITY);
        let mut search = Search { playback, protocol, homes, progress, tried: Vec::new(), best, time, score };
        search.offer(self.options().clone());
        let (usual_time, usual_score, delay) = (search.time, search.score, self.mean_delay());
        loop {
            let before = search.score;
            for (quantity, values) in &knobs {
                for &value in values.iter().skip(step / 2).step_by(step) {
                    if search.tried.len() <= budget {
                        search.offer(self.nearest_options(set(search.best.clone(), *quantity, value, delay)));
                    }
                }
            }
            if search.score == before {
                break;
            }
        }
        if search.score * TOTAL_GAIN > usual_score {
            return None;
        }
        let sets_rounds = knobs.iter().any(|knob| matches!(knob.0, Quantity::GvtInterval | Quantity::GvtBatches));
        if sets_rounds && row.rollbacks > 0 && search.best.optimism.is_none() {
            search.shorten_rounds();
        }
        (search.time < usual_time).then_some(search.best)
    }

    /// The mean simulated time from a cause to its effect, in ticks. A channel trace has only its lookahead.
    fn mean_delay(&self) -> f64 {
        let trace = self.trace().sample().first().unwrap_or(self.trace());
        let IdealTrace::Table(table) = trace else { return self.lookahead().0 as f64 };
        let times = table.times();
        let own = table.causes().iter().zip(times).filter_map(|(&cause, &at)| Some(at - *times.get(cause as usize)?));
        let delays = own.chain(table.inherited().iter().map(|message| message.delay));
        let (sum, count) = delays.fold((0.0, 0.0), |(sum, count), delay| (sum + delay.0 as f64, count + 1.0));
        sum / f64::max(count, 1.0)
    }

    /// The options of the `simval` command that set what differs between `own` and `usual`, if anything does.
    pub(super) fn tuning_of(&self, own: &Options, usual: &Options) -> Option<String> {
        fn differing<T: PartialEq + ToString>(name: &str, own: Option<T>, usual: Option<T>) -> Option<String> {
            own.filter(|own| Some(own) != usual.as_ref()).map(|own| format!("--{name} {}", own.to_string()))
        }
        let bound = own.optimism.map(|bound| self.trace().header().scale.format(bound.0));
        let options = [
            differing("batch", own.batch(), usual.batch()),
            differing("gvt-interval", Some(own.gvt_interval), Some(usual.gvt_interval)),
            differing("optimism", bound, None),
            differing("rollback-groups", own.rollback_groups(), usual.rollback_groups()),
            differing("null-every", own.null_every(), usual.null_every()),
            differing("threads", own.threads.map(NonZeroU32::get), Some(1)),
        ];
        Some(Vec::from_iter(options.into_iter().flatten()).join(" ")).filter(|options| !options.is_empty())
    }

    /// The same without the settings that a verdict chose.
    #[doc(hidden)]
    #[must_use]
    pub fn untuned(&self) -> Self {
        let Options { batch, gvt_interval, optimism, rollback_groups, null_every, threads, is_tuned, .. } =
            Options::for_engine(self.engine().clone());
        let own = self.options().clone();
        match own.is_tuned {
            true => self.with_options(Options {
                batch,
                gvt_interval,
                optimism,
                rollback_groups,
                null_every,
                threads,
                is_tuned,
                ..own
            }),
            false => self.clone(),
        }
    }
}

impl Search<'_> {
    /// Replays a candidate unless it has been tried, and keeps it if it is clearly the best so far.
    fn offer(&mut self, options: Options) {
        let threads = self.playback.with_options(options.clone()).threads_per_rank(self.homes.cpus);
        let options = Options { threads: options.threads.and(NonZeroU32::new(threads as u32)), ..options };
        let name = self.playback.tuning_of(&options, self.playback.options()).unwrap_or_default();
        if self.tried.contains(&name) {
            return;
        }
        self.tried.push(name);
        let time_at = |factor, limit| self.time_of(&options, factor, limit);
        let time = time_at(1.0, self.time);
        if time < self.time {
            let (low, high) =
                rayon::join(|| time_at(COST_FACTORS[0], Nanos::INFINITY), || time_at(COST_FACTORS[1], Nanos::INFINITY));
            let score = (time * low * high).cbrt();
            if score * STEP_GAIN < self.score {
                (self.best, self.time, self.score) = (options, time, score);
            }
        }
    }

    /// Halves the best candidate's rounds for as long as that costs little.
    fn shorten_rounds(&mut self) {
        let limit = self.time * PRICE_OF_SAFETY;
        loop {
            let gvt_interval = self.best.gvt_interval.div_ceil(2);
            // Half as many batches of the same size, or a quarter as many of twice the size.
            let doubled = self.best.batch().and_then(|batch| NonZeroU32::new(batch.get().saturating_mul(2)));
            let candidates = [self.best.batch, doubled]
                .map(|batch| self.playback.nearest_options(Options { gvt_interval, batch, ..self.best.clone() }));
            let shorter = candidates.into_iter().filter(|it| it.gvt_interval < self.best.gvt_interval);
            let fastest = shorter.map(|it| (self.time_of(&it, 1.0, limit), it)).min_by(|a, b| a.0.total_cmp(&b.0));
            let Some(found) = fastest.filter(|(time, _)| *time < limit) else { return };
            (self.time, self.best) = found;
        }
    }

    /// The time under `options`, with the overheads multiplied by `factor`. A replay is given up once it passes `limit`.
    fn time_of(&self, options: &Options, factor: f64, limit: Nanos) -> Nanos {
        let playback = self.playback.with_options(options.clone()).with_overhead_factor(factor);
        let replayed = playback.replay(self.protocol, &self.homes, limit, None);
        (self.progress)();
        replayed.map_or(Nanos::INFINITY, |scheduler| scheduler.end())
    }
}

/// Which of one protocol's rows to tune, if any may come to beat `best`. Thrashing hides what more CPUs could gain.
fn worth_tuning<'r>(own: &'r [Prediction], best: &'r Prediction) -> Option<&'r Prediction> {
    let parallel = || own.iter().filter(|row| row.inner.cpus_used > 1);
    let thrashes = |row: &&Prediction| {
        let wastes = row.time.wasted_ns as f64 >= THRASHING * row.time.work_ns as f64;
        row.protocol == Builtin::Optimistic.name() && row.rollbacks > 0 && (wastes || is_risky(row))
    };
    let fastest = parallel().find(|row| *row == best).or_else(|| parallel().min_by_key(|row| row.wall_ns))?;
    let larger = parallel().filter(thrashes).filter(|row| row.cpus <= 4 * fastest.cpus).max_by_key(|row| row.cpus);
    let has_room = fastest.efficiency * TOTAL_GAIN < 1.0 && fastest.speedup >= CONTENDER * best.speedup;
    larger.filter(|row| row.cpus >= fastest.cpus).or(Some(fastest).filter(|_| has_room))
}

/// `options` with one quantity at `value`. A bound on optimism is given in multiples of `delay`.
fn set(mut options: Options, quantity: Quantity, value: f64, delay: f64) -> Options {
    let whole = NonZeroU32::new(value.round() as u32).unwrap_or(NonZeroU32::MIN);
    match quantity {
        Quantity::Batch => options.batch = Some(whole),
        Quantity::GvtInterval => options.gvt_interval = whole.get(),
        Quantity::GvtBatches => {
            options.gvt_interval = whole.saturating_mul(options.batch().unwrap_or(NonZeroU32::MIN)).get()
        }
        Quantity::RollbackGroups => options.rollback_groups = Some(whole),
        Quantity::NullEvery => options.null_every = Some(value.min(1.0)),
        Quantity::Optimism => options.optimism = Some(SimSpan((value * delay).ceil() as u64)).filter(|it| it.0 > 0),
        Quantity::Threads => options.threads = Some(whole),
        Quantity::Cpus | Quantity::CheckpointInterval | Quantity::Lookahead | Quantity::LiveEvents => {}
    }
    options
}

/// Whether a run that looks worth making may turn out to lose.
pub(super) fn is_risky(row: &Prediction) -> bool {
    row.speedup >= WORTH_PARALLELISING && row.speedup_low < 1.0
}
