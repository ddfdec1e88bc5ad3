//! How far a prediction may be off. It takes no further replay.
//!
//! Each draw of the costs gives a time, by the run's [`Tangent`]. A real time is one of those, multiplied by an error
//! whose logarithm is normal. The range is from the 5th to the 95th percentile of that mixture.

use std::path::Path;

use simval_overhead_profiles::mixture::{TAIL, add_spread, draws_of_doubts, percentile};
use simval_overhead_profiles::{DRAWS, Draw, Estimate, Evidence, Overhead, Prior, Tangent};

use super::slopes::Slopes;
use crate::{Nanos, Playback, Scheduler};

/// The range of one run.
pub(super) struct Range {
    pub(super) low: Nanos,
    pub(super) high: Nanos,
    /// The [`Overhead::QueueSaving`] that only a tail of the draws exceed.
    pub(super) most_saving: Nanos,
}

impl Playback<'_> {
    /// The range of the run that `scheduler` has played.
    pub(super) fn range(&self, scheduler: &Scheduler, slopes: &Slopes) -> Range {
        let (wall, estimate) = (scheduler.end(), self.estimate(scheduler.cpus()));
        let (draws, error) = (self.draws(&estimate), self.error().hypot(scheduler.sampling_error));
        let mut savings = Vec::from_iter(draws.iter().map(|draw| draw.costs[Overhead::QueueSaving]));
        savings.sort_by(|a, b| b.total_cmp(a));
        let more_saving = savings.get((savings.len() as f64 * TAIL) as usize).map_or(0.0, |more| more.max(0.0));
        let most_saving = estimate.costs[Overhead::QueueSaving] + more_saving;
        if wall == 0.0 || draws.is_empty() && error == 0.0 {
            return Range { low: wall, high: wall, most_saving };
        }
        let mut logs = self.log_ratios(wall, slopes, &estimate, &draws);
        if self.evidence().is_some_and(Evidence::is_of_real_runs) {
            super::thrashing::widen(&mut logs, scheduler);
        }
        // The predicted time omits any scaling cost that the fit could not confirm, while many draws include it. So a
        // percentile may fall on the wrong side of that time, and is then moved to it.
        let [low, high] = [TAIL, 1.0 - TAIL].map(|share| wall * percentile(&logs, error, share).exp());
        Range { low: low.min(wall), high: high.max(wall), most_saving }
    }

    /// The logarithm of a run's time under each draw, over its time at the central costs. With no draws they are zeros.
    fn log_ratios(&self, wall: Nanos, slopes: &Slopes, estimate: &Estimate, draws: &[Draw]) -> Vec<f64> {
        let tangent = Tangent::new(wall, *slopes, &estimate.costs, self.scaling());
        let mut logs = tangent.log_ratios(&estimate.costs, draws, self.fitted_work_factor().is_some());
        if logs.is_empty() {
            logs.resize(DRAWS, 0.0);
        }
        logs
    }

    /// Plausible costs, as differences from those of `estimate`. There are none if the costs count as exact.
    fn draws(&self, estimate: &Estimate) -> Vec<Draw> {
        let Some(evidence) = self.evidence() else { return Vec::new() };
        let prior = || Prior::around(&estimate.costs, self.engine().costs());
        let scaled = |mut draws: Vec<Draw>| {
            draws.iter_mut().for_each(|draw| draw.costs = draw.costs.scaled(self.overhead_factor));
            draws
        };
        let mut draws = if self.costs_are_a_guess() {
            prior().draws(&estimate.costs)
        } else if !evidence.draws.is_empty() {
            scaled(evidence.draws.clone())
        } else if !evidence.doubts.is_empty() {
            scaled(draws_of_doubts(&evidence.doubts))
        } else if estimate.extrapolated && evidence.is_of_real_runs() {
            prior().of_scaling().draws(&estimate.costs)
        } else {
            Vec::new()
        };
        add_spread(&mut draws, estimate);
        draws
    }

    /// How each draw of the costs moves the logarithm of a run's time. The dot product of two such lists is the
    /// covariance of the two runs.
    pub(crate) fn cost_doubts(&self, wall: Nanos, slopes: &Slopes) -> Vec<f64> {
        // Runs on different CPU counts must share their draws, so all take those of the largest count.
        let estimate = self.estimate(usize::MAX);
        let logs = self.log_ratios(wall, slopes, &estimate, &self.draws(&estimate));
        let (count, mean) = (logs.len() as f64, logs.iter().sum::<f64>() / logs.len() as f64);
        logs.iter().map(|log| (log - mean) / count.sqrt()).collect()
    }

    /// Whether the costs were never measured, or were measured on another machine than the one that is described.
    pub(crate) fn costs_are_a_guess(&self) -> bool {
        let Some((profile, evidence)) = self.profile().zip(self.evidence()) else { return false };
        let fitted_on = evidence.fitted_machine.as_ref().and_then(|file| Path::new(file).file_stem()?.to_str());
        let Some(machine) = self.options().machine.as_ref().filter(|machine| Some(machine.name()) != fitted_on) else {
            return evidence.assumed;
        };
        // A calibration names no machine file, so it is taken to be of any machine that is no larger than what it measured.
        let is_larger =
            profile.at(machine.cpus()).extrapolated || machine.hosts() > 1 && profile.bandwidth_gbps().is_none();
        evidence.assumed || evidence.fitted_cpus.is_some() || evidence.is_of_real_runs() && is_larger
    }

    /// The standard deviation of the logarithm of a real time over its prediction, if the costs were known exactly.
    pub(crate) fn error(&self) -> f64 {
        let (header, evidence) = (self.trace().header(), self.evidence());
        let of_repeats = header.work_spread.map(|spread| spread / (header.repeats.max(1) as f64).sqrt());
        let of_trace = of_repeats.or(evidence.map(|it| it.trace_error)).unwrap_or(0.0);
        evidence.map_or(0.0, |it| it.error).hypot(of_trace)
    }
}
