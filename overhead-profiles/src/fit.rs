//! Least squares for costs that are not negative. It serves the calibration of SimVal's own engines, whose drills are
//! designed to show each cost. A fit to the runs of other engines is a [`Posterior`](crate::Posterior).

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

/// How well some observations pin down the costs that are [`fit`]ted to them.
#[derive(Clone, Debug)]
pub struct Uncertainty {
    doubts: Vec<Costs>,
}

impl Uncertainty {
    /// Each of `overheads` needs an observation [of its own](Observation::of_cost), however loose.
    ///
    /// The inverse of the normal equations is the costs' covariance. With those equations factored as `L Lᵀ`, the rows
    /// of the inverse of `L` are independent errors that add up to it.
    pub fn of(observations: &[Observation], overheads: &[Overhead]) -> Self {
        let product = |one: Overhead, other: Overhead| -> f64 {
            observations.iter().map(|seen| seen.slopes[one] * seen.slopes[other] / seen.tolerance_ns.powi(2)).sum()
        };
        let (mut factor, mut doubts): (Vec<Vec<f64>>, Vec<Costs>) = Default::default();
        for (row, &overhead) in overheads.iter().enumerate() {
            let mut own: Vec<f64> = Vec::new();
            for (column, earlier) in factor.iter().enumerate() {
                let known: f64 = own.iter().zip(earlier).map(|(a, b)| a * b).sum();
                own.push((product(overhead, overheads[column]) - known) / earlier[column]);
            }
            let whole = product(overhead, overhead);
            // Rounding may leave nothing of a cost that is only ever seen in a sum.
            own.push((whole - own.iter().map(|entry| entry * entry).sum::<f64>()).max(whole * 1e-14).sqrt());
            let earlier = |other| doubts.iter().zip(&own).map(|(doubt, entry)| doubt[other] * entry).sum::<f64>();
            let doubt = Costs::from_fn(|other| (f64::from(other == overhead) - earlier(other)) / own[row]);
            doubts.push(doubt);
            factor.push(own);
        }
        Self { doubts }
    }

    /// See [`Evidence::doubts`](crate::Evidence::doubts).
    pub fn doubts(&self) -> &[Costs] {
        &self.doubts
    }

    /// The standard deviation of one cost.
    pub fn of_cost(&self, overhead: Overhead) -> f64 {
        self.covariance(overhead, overhead).sqrt()
    }

    /// From -1, where the observations show only the sum of two costs, to 1, where they show only the difference.
    pub fn correlation(&self, one: Overhead, other: Overhead) -> f64 {
        self.covariance(one, other) / (self.of_cost(one) * self.of_cost(other))
    }

    /// The share of its own miss that the fit takes up for an observation, from 0 to 1.
    pub fn leverage(&self, seen: &Observation) -> f64 {
        self.doubts.iter().map(|doubt| (doubt.dot(&seen.slopes) / seen.tolerance_ns).powi(2)).sum()
    }

    fn covariance(&self, one: Overhead, other: Overhead) -> f64 {
        self.doubts.iter().map(|doubt| doubt[one] * doubt[other]).sum()
    }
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
    fn two_costs_that_are_seen_only_as_a_sum_each_keep_half_of_their_variance() {
        // With a sum known exactly, each of two costs known within 10 keeps half of its variance.
        let pair = [Overhead::SyncSend, Overhead::ContextSwitch];
        let mut seen = pair.map(|overhead| Observation::of_cost(overhead, 0.0, 10.0)).to_vec();
        seen.push(paid(1000.0, 1000.0, 5.0));
        let uncertainty = Uncertainty::of(&seen, &pair);
        assert!(pair.iter().all(|&overhead| (uncertainty.of_cost(overhead) - 50_f64.sqrt()).abs() < 1e-3));
        assert!(uncertainty.correlation(pair[0], pair[1]) < -0.999);
        assert!((uncertainty.leverage(&seen[2]) - 1.0).abs() < 1e-6);
    }

    #[test]
    fn observations_weigh_by_the_inverse_square_of_their_tolerance() {
        let costs =
            fit(&[Observation::of_cost(Overhead::Poll, 10.0, 1.0), Observation::of_cost(Overhead::Poll, 60.0, 2.0)]);
        assert!((costs[Overhead::Poll] - 20.0).abs() < 1e-6);
    }
}
