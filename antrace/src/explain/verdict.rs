//! Whether to parallelise, under which protocol, and on how many CPUs.

use serde::Serialize;

use super::Cause;
use crate::Prediction;
use crate::units::{self, number};

/// A smaller speedup does not repay the trouble, and is within the error of a prediction.
const WORTH_PARALLELISING: f64 = 1.15;
/// More CPUs buy little once this much of the best speedup is reached.
const ENOUGH: f64 = 0.9;
/// A protocol that is named later must be this much faster to be preferred, so that a tie goes to the simpler.
const CLEARLY_FASTER: f64 = 1.01;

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
    /// The speedup there.
    pub speedup: f64,
    /// The low end of its range.
    pub speedup_low: f64,
    /// The high end.
    pub speedup_high: f64,
    /// All that in one sentence. In an [`Explanation`](crate::Explanation), a second names what limits that run.
    pub sentence: String,
}

impl Verdict {
    /// The verdict on some predictions for one trace, if there are any. Those for 1 CPU count only if there are no others.
    pub fn of(predictions: &[Prediction]) -> Option<Self> {
        let most = predictions.iter().map(|row| row.cpus).max()?;
        let parallel = || predictions.iter().filter(|row| row.cpus > 1 || most == 1);
        let top = parallel().map(|row| row.speedup).fold(0.0, f64::max);
        let best = parallel().find(|row| row.speedup * CLEARLY_FASTER >= top)?;
        let parallelise = best.speedup >= WORTH_PARALLELISING && most > 1;
        let least_speedup = (ENOUGH * best.speedup).max(WORTH_PARALLELISING);
        let enough = parallel().filter(|row| row.protocol == best.protocol && row.speedup >= least_speedup);
        let knee = enough.min_by_key(|row| row.cpus).unwrap_or(best);

        let Prediction { ref protocol, cpus, speedup, speedup_low, speedup_high, .. } = *knee;
        let (low, high) = (number(speedup_low), number(speedup_high));
        let range = if low == high { String::new() } else { format!(" ({low} to {high})") };
        let (count, result) = (units::cpus(cpus), format!("a speedup of {}{range}", number(speedup)));
        let sentence = if most == 1 {
            format!("Only 1 CPU was tried, where {protocol} has {result}.")
        } else if !parallelise {
            format!("Do not parallelise this: more than one CPU gives at best {result}, under {protocol} on {count}.")
        } else if cpus < most {
            format!("Use {protocol} on {count}, for {result}; up to {most} CPUs give {} at best.", number(top))
        } else {
            format!("Use {protocol} on {count}, the most that were tried, for {result}.")
        };
        Some(Self { parallelise, protocol: protocol.clone(), cpus, speedup, speedup_low, speedup_high, sentence })
    }

    /// Whether `row` is the run that the verdict is about.
    pub fn names(&self, row: &Prediction) -> bool {
        row.protocol == self.protocol && row.cpus == self.cpus
    }

    /// Adds the worst of that run's `causes`.
    pub(super) fn limited_by(mut self, causes: &[Cause]) -> Self {
        if let Some(cause) = causes.first() {
            self.sentence = format!("{} {}", self.sentence, cause.finding);
        }
        self
    }
}
