//! Finds the costs at which playback gives the times that were measured.
//!
//! On several CPUs a cost may lengthen a run or vanish in a wait, so its effect is found by replaying with it changed.

use rayon::prelude::*;
use simval_antrace::{Playback, Prediction};
use simval_engine::Settings;
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Costs, Measurement, Observation, Overhead, PerOverhead, fit};

use crate::predict::predict;
use crate::trial::Kept;
use crate::{Error, Run};

const ITERATIONS: usize = 4;
/// How well a run's time repeats on a quiet machine, as a fraction.
const LEAST_TOLERANCE: f64 = 0.03;
/// How far two costs that are believed alike may differ.
const ALIKE_WITHIN_NS: f64 = 2.0;
/// A cost is changed by this fraction and this many nanoseconds to find its effect.
const NUDGE: (f64, f64) = (0.25, 5.0);
/// The quantiles of the runs that the spread is between: a standard deviation either way.
const SPREAD_BETWEEN: [f64; 2] = [0.16, 0.84];

/// One workload under one set of settings.
pub(super) struct Case<'a> {
    pub(super) trace: &'a IdealTrace,
    pub(super) settings: &'a Settings,
    /// The pace that the runs stand for.
    pub(super) pace_ns: Option<f64>,
    /// The runs made in the conditions that the profile is for.
    pub(super) runs: Kept<'a>,
    /// Those at that pace, however far apart their cores were. A user's run may be any of these.
    pub(super) runs_at_pace: Kept<'a>,
}

/// What is known of the costs beforehand. It decides only what the runs leave open.
#[derive(Clone, Copy)]
pub(super) struct Belief {
    pub(super) costs: Costs,
    pub(super) tolerances: Costs,
    /// Pairs of overheads that cost the same.
    pub(super) alike: &'static [[Overhead; 2]],
}

/// A case's predicted time near some costs: `base_ns` plus each cost times its slope.
struct Tangent {
    base_ns: f64,
    slopes: PerOverhead<f64>,
    /// By what fraction the prediction at those costs misses.
    miss: f64,
}

/// The costs for cores at `pace_ns`.
pub(super) fn solve(cases: &[Case<'_>], belief: &Belief, pace_ns: f64) -> Result<Measurement, Error> {
    let mut measurement = Measurement::default();
    measurement.costs = belief.costs;
    for _ in 0..ITERATIONS {
        let tangents = cases.par_iter().map(|case| case.tangent(&measurement.costs, pace_ns));
        let tangents: Vec<_> = tangents.collect::<Result<_, _>>()?;
        let costs = fit_to(cases, &tangents, belief, |case| case.runs.median());
        let [low, high] =
            SPREAD_BETWEEN.map(|at| fit_to(cases, &tangents, belief, |case| case.runs_at_pace.quantile(at)));
        measurement.costs = costs;
        measurement.spreads = PerOverhead::from_fn(|overhead| {
            ((high[overhead] - low[overhead]).abs() / (2.0 * costs[overhead].max(1.0))).min(1.0)
        });
    }
    Ok(measurement)
}

/// A case that the costs so far explain badly was probably disturbed, and counts for less. These are Huber's
/// weights, under which there is still one best fit. If most cases are explained badly the machine is noisy, and all
/// count for less against the belief.
fn fit_to<'a>(cases: &[Case<'a>], tangents: &[Tangent], belief: &Belief, run: impl Fn(&Case<'a>) -> &'a Run) -> Costs {
    let mut misses: Vec<_> = tangents.iter().map(|tangent| tangent.miss).collect();
    misses.sort_by(f64::total_cmp);
    let usual = misses.get(misses.len() / 2).map_or(LEAST_TOLERANCE, |median| LEAST_TOLERANCE.hypot(*median));
    let observed = cases.iter().zip(tangents).map(|(case, tangent)| {
        let wall_ns = wall_ns(run(case));
        Observation::new(tangent.slopes, wall_ns - tangent.base_ns, wall_ns * (usual * usual.max(tangent.miss)).sqrt())
    });
    let believed = |&overhead| Observation::of_cost(overhead, belief.costs[overhead], belief.tolerances[overhead]);
    let alike = belief.alike.iter().map(|&[one, other]| {
        let difference = PerOverhead::from_fn(|overhead| f64::from(overhead == one) - f64::from(overhead == other));
        Observation::new(difference, 0.0, ALIKE_WITHIN_NS)
    });
    fit(&observed.chain(Overhead::ALL.iter().map(believed)).chain(alike).collect::<Vec<_>>())
}

fn wall_ns(run: &Run) -> f64 {
    run.effort.wall.0.max(1) as f64
}

impl Case<'_> {
    /// `costs` are for cores at `pace_ns`. These are the same at the case's own pace.
    fn paced(&self, costs: &Costs, pace_ns: f64) -> Costs {
        costs.on_slower_core(self.pace_ns.map_or(1.0, |own| own / pace_ns))
    }

    fn predict(&self, costs: &Costs, pace_ns: f64) -> Result<Prediction, Error> {
        predict(&Playback::from_costs(self.trace, self.paced(costs, pace_ns)), self.settings)
    }

    fn tangent(&self, costs: &Costs, pace_ns: f64) -> Result<Tangent, Error> {
        let here = self.predict(costs, pace_ns)?;
        let miss = (here.wall_ns as f64 / wall_ns(self.runs.median()) - 1.0).abs();
        let mut tangent = Tangent { base_ns: here.wall_ns as f64, slopes: PerOverhead::default(), miss };
        for &overhead in Overhead::ALL.iter().filter(|&&overhead| here.paid[overhead] > 0) {
            let (mut nudged, nudge) = (*costs, costs[overhead] * NUDGE.0 + NUDGE.1);
            nudged[overhead] += nudge;
            // One CPU never waits, so it takes longer by just what it pays more.
            let longer = if self.settings.cpus == 1 {
                self.paced(&nudged, pace_ns).total(&here.paid) - self.paced(costs, pace_ns).total(&here.paid)
            } else {
                self.predict(&nudged, pace_ns)?.wall_ns as f64 - here.wall_ns as f64
            };
            let slope = longer / nudge;
            tangent.slopes[overhead] = slope;
            tangent.base_ns -= slope * costs[overhead];
        }
        Ok(tangent)
    }
}
