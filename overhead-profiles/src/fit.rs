//! Finds the costs that best explain some measured times.

use crate::{Costs, Overhead, PerOverhead};

/// Each sweep sets every cost once. Costs that are always paid together converge slowly.
const SWEEPS: usize = 4000;

/// One measured time, as a linear function of the costs.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    slopes: PerOverhead<f64>,
    overhead_ns: f64,
    tolerance_ns: f64,
}

impl Observation {
    /// Overheads took `overhead_ns`, give or take `tolerance_ns`, and each was paid as often as `slopes` says.
    pub fn new(slopes: PerOverhead<f64>, overhead_ns: f64, tolerance_ns: f64) -> Self {
        Self { slopes, overhead_ns, tolerance_ns }
    }

    /// The cost of one overhead is `cost_ns`, give or take `tolerance_ns`.
    pub fn of_cost(overhead: Overhead, cost_ns: f64, tolerance_ns: f64) -> Self {
        Self::new(PerOverhead::from_fn(|other| f64::from(other == overhead)), cost_ns, tolerance_ns)
    }
}

/// The costs, none negative, with the least sum of squared misses, each counted in its tolerance.
///
/// A cost that no observation depends on is zero.
pub fn fit(observations: &[Observation]) -> Costs {
    let mut costs = Costs::default();
    let mut misses: Vec<f64> = observations.iter().map(|seen| seen.overhead_ns / seen.tolerance_ns).collect();
    for &overhead in Overhead::ALL.iter().cycle().take(SWEEPS * Overhead::ALL.len()) {
        let slopes = || observations.iter().map(|seen| seen.slopes[overhead] / seen.tolerance_ns);
        let weight: f64 = slopes().map(|slope| slope * slope).sum();
        if weight > 0.0 {
            let pull: f64 = slopes().zip(&misses).map(|(slope, miss)| slope * miss).sum();
            let step = (pull / weight).max(-costs[overhead]);
            costs[overhead] += step;
            slopes().zip(&mut misses).for_each(|(slope, miss)| *miss -= slope * step);
        }
    }
    costs
}

#[cfg(test)]
mod tests {
    use super::*;

    fn paid(sends: f64, switches: f64, total: f64) -> Observation {
        let mut slopes = PerOverhead::default();
        (slopes[Overhead::SyncSend], slopes[Overhead::ContextSwitch]) = (sends, switches);
        Observation::new(slopes, total, 1.0)
    }

    #[test]
    fn exact_observations_give_their_costs_back() {
        let costs = fit(&[paid(1.0, 2.0, 70.0), paid(3.0, 1.0, 60.0)]);
        assert!(
            (costs[Overhead::SyncSend] - 10.0).abs() < 1e-6 && (costs[Overhead::ContextSwitch] - 30.0).abs() < 1e-6
        );
        assert_eq!(costs[Overhead::Poll], 0.0);
    }

    #[test]
    fn a_cost_that_would_be_negative_is_zero_and_the_rest_adjust() {
        let costs = fit(&[paid(0.0, 1.0, 30.0), paid(1.0, 1.0, 20.0)]);
        assert_eq!(costs[Overhead::SyncSend], 0.0);
        assert!((costs[Overhead::ContextSwitch] - 25.0).abs() < 1e-6);
    }

    #[test]
    fn observations_weigh_by_the_inverse_square_of_their_tolerance() {
        let costs =
            fit(&[Observation::of_cost(Overhead::Poll, 10.0, 1.0), Observation::of_cost(Overhead::Poll, 60.0, 2.0)]);
        assert!((costs[Overhead::Poll] - 20.0).abs() < 1e-6);
    }
}
