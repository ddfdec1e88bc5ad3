//! Settings under which an optimistic run does not thrash.
//!
//! An optimistic run thrashes when its rollbacks cause further rollbacks. Its time is then long, and very sensitive to
//! the costs. It helps to look for messages more often, to find global virtual time more often, and to bound optimism.

use std::num::NonZeroU32;

use simval_trace::SimSpan;

use super::setup::with_setup;
use crate::estimate::prediction::WORTH_PARALLELISING;
use crate::model::engine::settings::Quantity;
use crate::{Builtin, Options, Playback, Prediction, Progress};

/// A run thrashes when the work that it throws away is this large beside the useful work.
const THRASHING: f64 = 0.5;

/// By how much the batch and the round are divided, and the bound on optimism in lookaheads, the mildest first.
const CANDIDATES: [(u32, u32, Option<u64>); 6] =
    [(4, 1, None), (1, 1, Some(8)), (8, 4, None), (4, 1, Some(8)), (1, 1, Some(2)), (8, 4, Some(2))];

impl Playback<'_> {
    /// A playback with settings under which the optimistic protocol beats the best of `rows`, where it thrashes now.
    ///
    /// Settings that the user gave are never replaced, and only those that the engine's command can carry are tried.
    pub(super) fn calmer(&self, rows: &[Prediction], progress: Progress<'_>) -> Option<Self> {
        let (best, usual) = (&rows[self.chosen(rows)?], Options::for_engine(self.engine().clone()));
        let thrashes = |row: &&Prediction| {
            let wastes = row.time.wasted_ns as f64 >= THRASHING * row.time.work_ns as f64;
            row.protocol == Builtin::Optimistic.name() && row.rollbacks > 0 && (wastes || is_risky(row))
        };
        let largest = || rows.iter().filter(thrashes).max_by_key(|row| row.cpus);
        let row = Some(best).filter(|row| thrashes(row) && row.speedup >= WORTH_PARALLELISING).or_else(largest)?;
        if self.tuning_since(&usual).is_some() {
            return None;
        }
        let mut candidates: Vec<_> = CANDIDATES.iter().map(|&candidate| self.tuned(candidate, row)).collect();
        candidates.retain(|options| self.with_options(options.clone()).tuning_since(&usual).is_some());
        let placed =
            |options: &Options| (self.with_options(options.clone()).placed_as(row), Builtin::Optimistic, row.cpus);
        let results = crate::sweep(&Vec::from_iter(candidates.iter().map(placed)), progress);

        let mut winner = (with_setup(self, best), None);
        for (options, result) in candidates.into_iter().zip(results) {
            let Ok(result) = result.map(|result| with_setup(self, &result)) else { continue };
            let is_better = match (is_risky(&winner.0), is_risky(&result)) {
                (true, false) => result.speedup >= WORTH_PARALLELISING,
                (false, true) => false,
                _ => result.speedup >= WORTH_PARALLELISING * winner.0.speedup.max(1.0),
            };
            if is_better {
                winner = (result, Some(options));
            }
        }
        winner.1.map(|options| self.with_options(Options { is_tuned: true, ..options }))
    }

    fn tuned(&self, (of_batch, of_round, lookaheads): (u32, u32, Option<u64>), row: &Prediction) -> Options {
        let takes = |wanted: &[Quantity]| self.engine().setting_rules().any(|(_, rule)| wanted.contains(&rule.value));
        let mut options = self.options().clone();
        if takes(&[Quantity::Batch]) {
            options.batch = options.batch().and_then(|batch| NonZeroU32::new(batch.get().div_ceil(of_batch)));
        }
        if takes(&[Quantity::GvtInterval, Quantity::GvtBatches]) {
            options.gvt_interval = options.gvt_interval.div_ceil(of_round);
        }
        if takes(&[Quantity::Optimism]) && row.lookahead.is_some_and(|lookahead| lookahead > 0.0) {
            options.optimism = lookaheads.map(|count| SimSpan(row.lookahead_ticks().saturating_mul(count)));
        }
        self.nearest_options(options)
    }

    /// The options of the `simval` command that set what differs from `usual`, if anything does.
    pub(super) fn tuning_since(&self, usual: &Options) -> Option<String> {
        let (own, scale) = (self.options(), self.trace().header().scale);
        let options = [
            own.batch().filter(|_| own.batch() != usual.batch()).map(|batch| format!("--batch {batch}")),
            (own.gvt_interval != usual.gvt_interval).then(|| format!("--gvt-interval {}", own.gvt_interval)),
            own.optimism.map(|bound| format!("--optimism {}", scale.format(bound.0))),
        ];
        Some(Vec::from_iter(options.into_iter().flatten()).join(" ")).filter(|options| !options.is_empty())
    }
}

/// Whether a run that looks worth making may turn out to lose.
pub(super) fn is_risky(row: &Prediction) -> bool {
    row.speedup >= WORTH_PARALLELISING && row.speedup_low < 1.0
}
