//! A run's time as a function of the costs, near the costs that it was replayed with.

use crate::{Costs, Draw, Overhead, PerOverhead, Scaling};

/// One replay, linearised. It stands in for further replays in a fit and in a range.
#[derive(Clone, Copy, Debug)]
pub struct Tangent {
    /// The part of the time that no cost accounts for.
    pub(crate) work_ns: f64,
    pub(crate) slopes: PerOverhead<f64>,
    pub(crate) least_work: f64,
}

impl Tangent {
    /// A replay took `wall_ns` at `costs`, and takes `slopes` longer for each nanosecond more of each.
    pub fn new(wall_ns: f64, slopes: PerOverhead<f64>, costs: &Costs, scaling: Scaling) -> Self {
        Self { work_ns: wall_ns - costs.dot(&slopes), slopes, least_work: scaling.least_work }
    }

    /// The time at `costs`, if the work takes `work_ratio` times as long as in the replay.
    pub fn time(&self, costs: &Costs, work_ratio: f64) -> f64 {
        let saving = costs[Overhead::QueueSaving] * self.slopes[Overhead::QueueSaving];
        self.time_of_parts(work_ratio, saving, costs.dot(&self.slopes) - saving)
    }

    /// The logarithm of the time under each draw, over the time at `costs`. A draw changes the work only if `scales_work`.
    pub fn log_ratios(&self, costs: &Costs, draws: &[Draw], scales_work: bool) -> Vec<f64> {
        let central = self.time(costs, 1.0);
        let log_ratio = |draw: &Draw| {
            let drawn = Costs::from_fn(|overhead| costs[overhead] + draw.costs[overhead]);
            (self.time(&drawn, if scales_work { draw.work_ratio } else { 1.0 }) / central).ln()
        };
        draws.iter().map(log_ratio).collect()
    }

    /// The time from what the shorter queues add, which is negative, and what all other costs add.
    #[inline]
    pub(crate) fn time_of_parts(&self, work_ratio: f64, saving_ns: f64, overheads_ns: f64) -> f64 {
        let work_ns = self.work_ns * work_ratio;
        ((work_ns + saving_ns).max(work_ns * self.least_work) + overheads_ns.max(0.0)).max(1.0)
    }
}
