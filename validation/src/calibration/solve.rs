//! Finds the costs at which playback gives the times that were measured on SimVal's own engines.

use rayon::prelude::*;
use simval_antrace::Prediction;
use simval_overhead_profiles::{Costs, Observation, Overhead, PerOverhead, fit};

use crate::Error;

const ITERATIONS: usize = 8;
/// How well a run's time repeats on a quiet machine, as a fraction.
const LEAST_TOLERANCE: f64 = 0.03;
/// How far two costs that are believed alike may differ.
const ALIKE_WITHIN_NS: f64 = 2.0;
/// A cost is changed by this fraction and this many nanoseconds to find its effect.
const NUDGE: (f64, f64) = (0.25, 5.0);
/// On several CPUs a cost may lengthen a run or vanish in a wait, so its effect is found by replaying with it changed.
/// Past this many events that takes too long, and playback's own estimate of it serves.
const MOST_EVENTS_NUDGED: usize = 100_000;

/// One workload under one set of settings, which has been timed.
pub(super) trait Case: Sync {
    /// The typical time of its runs.
    fn wall_ns(&self) -> f64;

    /// The length of its trace.
    fn events(&self) -> usize;

    /// What the `costs` that are sought come to in its runs.
    fn own(&self, costs: &Costs) -> Costs {
        *costs
    }

    /// Its replay at its [own](Self::own) costs.
    fn predict(&self, own: Costs) -> Result<Prediction, Error>;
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
pub(super) struct Tangent {
    base_ns: f64,
    slopes: PerOverhead<f64>,
    /// By what fraction the prediction at those costs misses.
    miss: f64,
}

/// The costs, and each case's tangent there.
///
/// A time is only piecewise linear in the costs, so a step that leaves the runs explained worse is halved.
pub(super) fn solve(cases: &[impl Case], belief: &Belief) -> Result<(Costs, Vec<Tangent>), Error> {
    let tangents_at = |costs| cases.par_iter().map(|case| Tangent::of(case, &costs)).collect::<Result<Vec<_>, _>>();
    let misses = |tangents: &[Tangent]| tangents.iter().map(|tangent| tangent.miss).sum::<f64>();
    let (mut costs, mut tangents, mut share) = (belief.costs, tangents_at(belief.costs)?, 1.0);
    for _ in 1..ITERATIONS {
        let aim = fit_to(cases.iter().map(Case::wall_ns), &tangents, belief);
        let next = Costs::from_fn(|overhead| costs[overhead] + share * (aim[overhead] - costs[overhead]));
        let there = tangents_at(next)?;
        if misses(&there) <= misses(&tangents) {
            (costs, tangents, share) = (next, there, 1.0);
        } else {
            share /= 2.0;
        }
    }
    Ok((costs, tangents))
}

/// A case that the costs so far explain badly was probably disturbed, and counts for less. These are Huber's
/// weights, under which there is still one best fit. If most cases are explained badly the machine is noisy, and all
/// count for less against the belief.
pub(super) fn fit_to(walls_ns: impl Iterator<Item = f64>, tangents: &[Tangent], belief: &Belief) -> Costs {
    let median_miss = super::median(tangents.iter().map(|tangent| tangent.miss));
    let usual = LEAST_TOLERANCE.hypot(median_miss.unwrap_or(0.0));
    let observed =
        walls_ns.zip(tangents).map(|(ns, tangent)| tangent.observed(ns, (usual * usual.max(tangent.miss)).sqrt()));
    fit(&observed.chain(belief.observations()).collect::<Vec<_>>())
}

impl Belief {
    fn observations(&self) -> impl Iterator<Item = Observation> {
        let believed = |&overhead| Observation::of_cost(overhead, self.costs[overhead], self.tolerances[overhead]);
        let alike = self.alike.iter().map(|&[one, other]| {
            let difference = PerOverhead::from_fn(|overhead| f64::from(overhead == one) - f64::from(overhead == other));
            Observation::new(difference, 0.0, ALIKE_WITHIN_NS)
        });
        Overhead::ALL.iter().map(believed).chain(alike)
    }
}

impl Tangent {
    fn of(case: &impl Case, costs: &Costs) -> Result<Self, Error> {
        let here = case.predict(case.own(costs))?;
        let (wall_ns, estimate) = (here.wall_ns as f64, here.slopes());
        let mut slopes = PerOverhead::default();
        for &overhead in Overhead::ALL.iter().filter(|&&overhead| here.paid[overhead] > 0 || estimate[overhead] != 0.0)
        {
            let (mut nudged, nudge) = (*costs, costs[overhead] * NUDGE.0 + NUDGE.1);
            nudged[overhead] += nudge;
            // One CPU never waits, so for it the estimate is exact.
            let longer = if here.cpus == 1 || case.events() > MOST_EVENTS_NUDGED {
                case.own(&nudged).dot(estimate) - case.own(costs).dot(estimate)
            } else {
                case.predict(case.own(&nudged))?.wall_ns as f64 - wall_ns
            };
            slopes[overhead] = longer / nudge;
        }
        Ok(Self { base_ns: wall_ns - costs.dot(&slopes), slopes, miss: (wall_ns / case.wall_ns() - 1.0).abs() })
    }

    /// What a run of `wall_ns` says of the costs, if such a time is good to the fraction `tolerance`.
    fn observed(&self, wall_ns: f64, tolerance: f64) -> Observation {
        Observation::new(self.slopes, wall_ns - self.base_ns, wall_ns * tolerance)
    }
}
