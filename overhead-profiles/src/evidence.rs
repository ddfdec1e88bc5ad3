//! What a profile rests on, and so how far a prediction from it may be off.

use crate::{Costs, Overhead};

/// How many draws of the costs a fit keeps, and a range is made from.
pub const DRAWS: usize = 200;

/// One set of costs that is as plausible as any other, given as its difference from a profile's costs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Draw {
    /// What is added to each cost, in nanoseconds.
    pub costs: Costs,
    /// What the [work factor](Evidence::work_factor) is multiplied by.
    pub work_ratio: f64,
}

impl Draw {
    /// The draw that adds `costs`, and leaves the work as it is.
    pub fn of(costs: Costs) -> Self {
        Self { costs, work_ratio: 1.0 }
    }
}

/// What is known of a profile's costs besides their values. With the default, the costs count as exact.
///
/// Each error is a standard deviation of the natural logarithm of a ratio, which for small ones is a fraction.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Evidence {
    /// The engine that the costs are for: a bundled one's name, or a file from the profile's folder. Without one they are for SimVal's own.
    pub engine: Option<String>,
    /// Whether the costs are a guess, and were never measured.
    pub assumed: bool,
    /// What a trace's work is multiplied by to give the time of a sequential run that is not traced.
    pub work_factor: Option<f64>,
    /// The simulator whose traces that factor is for. Without one it is for any trace.
    pub traced_by: Option<String>,
    /// How far real runs lay from their predictions.
    pub error: f64,
    /// How far the work of one trace lies from that of the next.
    pub trace_error: f64,
    /// The most CPUs of a run that the costs were fitted to.
    pub fitted_cpus: Option<usize>,
    /// The machine that those runs were replayed on, named as the engine is.
    pub fitted_machine: Option<String>,
    /// The uncertainty of the costs in a profile of version 2: independent normal errors, each of one standard
    /// deviation. Two costs that the runs saw only as a sum have opposite signs in one.
    pub doubts: Vec<Costs>,
    /// The uncertainty of the costs after a fit: draws from their posterior distribution.
    pub draws: Vec<Draw>,
}

impl Evidence {
    /// Whether the profile claims to describe real runs. One that gives only costs is a what-if, and is taken as exact.
    #[doc(hidden)]
    pub fn is_of_real_runs(&self) -> bool {
        self.error > 0.0 || self.assumed || self.fitted_cpus.is_some()
    }

    /// The [`doubts`](Self::doubts) about costs of which nothing is known but their [usual size](Overhead::usual_ns).
    pub fn ignorance(overheads: &[Overhead]) -> Vec<Costs> {
        let alone = |&own: &Overhead| Costs::from_fn(|overhead| if overhead == own { own.usual_ns() } else { 0.0 });
        overheads.iter().map(alone).collect()
    }
}
