//! The part of a range that is due to rollbacks.
//!
//! Rollbacks feed on each other: a CPU that is busy undoing events falls behind, and so causes more. A small change in a
//! cost can therefore multiply them, which no slope of one replay shows. So the time that a run loses to rollbacks is
//! taken to be known only within a factor.

use simval_overhead_profiles::mixture::normal_draws;

use crate::Scheduler;

/// The standard deviation of the logarithm of the real loss over the replayed one. docs/method.md has its source.
const LOSS_ERROR: f64 = 0.9;

/// Multiplies the time lost to rollbacks by a random factor in each draw. `logs` has the logarithm of each draw's time
/// over the replayed time.
pub(super) fn widen(logs: &mut [f64], scheduler: &Scheduler) {
    let lost = lost_share(scheduler);
    if lost > 0.0 {
        for (log, deviations) in logs.iter_mut().zip(normal_draws(2).into_iter().cycle()) {
            *log += (lost * (LOSS_ERROR * deviations).exp_m1()).ln_1p();
        }
    }
}

/// The share of all the work that was run which has been undone.
fn lost_share(scheduler: &Scheduler) -> f64 {
    let executed: f64 = scheduler.ledgers.iter().map(|ledger| ledger.executed.0 as f64).sum();
    if scheduler.counts.rollbacks == 0 || executed == 0.0 { 0.0 } else { 1.0 - scheduler.played.0 as f64 / executed }
}
