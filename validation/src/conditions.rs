//! The state of the machine, which decides what may be compared with what.
//!
//! On a shared host each core's speed changes by half within a second, independently of the others, and two cores may
//! share a cache in one run and not in the next. A median of a few runs then lands on either state by chance, and the
//! fastest run on several cores is a rare stroke of luck. So each run carries the state that it met, and is compared only
//! with a trace and a profile made in that state. That choice never looks at a run's time or at a prediction.

use simval_ideal_trace::IdealTrace;

use crate::Run;

/// Paces within this factor count as the same. The reference loop itself varies by nearly as much.
const SAME_PACE: f64 = 1.15;
/// Likewise for hops, which differ fourfold between cores that share a cache and cores that do not.
const SAME_HOP: f64 = 1.7;

/// What is not known fits every run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Conditions {
    pub(crate) pace_ns: Option<f64>,
    pub(crate) hop_ns: Option<f64>,
}

impl Conditions {
    /// Those of a prediction from `trace`, with costs for cores that are `hop_ns` apart.
    pub(crate) fn of(trace: &IdealTrace, hop_ns: Option<f64>) -> Self {
        Self { pace_ns: trace.header().pace_ns, hop_ns }
    }

    /// How far `run` was from these conditions. Up to 1, it was made in them.
    pub(crate) fn distance(self, run: &Run) -> f64 {
        let paces = run.effort.paces_ns.iter().map(|&pace| apart(self.pace_ns, Some(pace), SAME_PACE));
        let hops = run.effort.hops_ns.iter().map(|&hop| apart(self.hop_ns, Some(hop), SAME_HOP));
        paces.chain(hops).fold(0.0, f64::max)
    }

    pub(crate) fn fit(self, trace: &IdealTrace) -> bool {
        apart(self.pace_ns, trace.header().pace_ns, SAME_PACE) <= 1.0
    }
}

/// By how many factors of `same` two figures differ.
fn apart(one: Option<f64>, other: Option<f64>, same: f64) -> f64 {
    one.zip(other).map_or(0.0, |(one, other)| (one / other).log(same).abs())
}
