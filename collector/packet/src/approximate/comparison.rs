//! What an approximate run gained, and what that cost.

use serde::Serialize;
use simval_trace::WallTime;

use crate::Results;

/// An approximate run beside the exact one. An error is missing where the exact run has nothing to compare with.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The exact run's time, on one CPU.
    pub exact_ns: u64,
    /// The approximate run's time.
    pub approximate_ns: u64,
    /// The one over the other.
    pub speedup: f64,
    /// The approximate delivery ratio less the exact one.
    pub delivery_ratio_error: Option<f64>,
    /// A signed fraction of the exact throughput.
    pub throughput_error: Option<f64>,
    /// A signed fraction of the exact mean delay.
    pub mean_delay_error: Option<f64>,
    /// A signed fraction of the exact energy.
    pub energy_error: Option<f64>,
}

impl Comparison {
    /// Compares two runs, each given as its results and its time.
    pub fn new((exact, exact_wall): (&Results, WallTime), (approximate, wall): (&Results, WallTime)) -> Self {
        let relative = |metric: fn(&Results) -> Option<f64>| {
            Some(metric(approximate)? / metric(exact).filter(|&exact| exact > 0.0)? - 1.0)
        };
        Self {
            exact_ns: exact_wall.0,
            approximate_ns: wall.0,
            speedup: exact_wall.0 as f64 / wall.0.max(1) as f64,
            delivery_ratio_error: approximate
                .delivery_ratio
                .zip(exact.delivery_ratio)
                .map(|(ours, exact)| ours - exact),
            throughput_error: relative(|results| Some(results.throughput_bps)),
            mean_delay_error: relative(|results| results.mean_delay_s),
            energy_error: relative(|results| Some(results.energy_j)),
        }
    }
}
