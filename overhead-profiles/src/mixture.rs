//! Draws of the costs from a profile's other kinds of uncertainty, and the percentiles of the times that draws give.

use std::sync::LazyLock;

use crate::{Costs, DRAWS, Draw, Estimate};

/// The share of the runs that lie beyond each end of a range.
pub const TAIL: f64 = 0.05;

/// Evenly spaced percentiles of the standard normal distribution, in a fixed random order.
pub fn normal_draws(seed: u64) -> Vec<f64> {
    static SORTED: LazyLock<Vec<f64>> = LazyLock::new(|| {
        (0..DRAWS).map(|place| percentile(&[0.0], 1.0, (place as f64 + 0.5) / DRAWS as f64)).collect()
    });
    let mut draws = SORTED.clone();
    fastrand::Rng::with_seed(seed).shuffle(&mut draws);
    draws
}

/// Draws from the normal errors of a profile of version 2.
pub fn draws_of_doubts(doubts: &[Costs]) -> Vec<Draw> {
    let mut draws = vec![Draw::of(Costs::default()); DRAWS];
    for (doubt, seed) in doubts.iter().zip(100..) {
        for (draw, deviations) in draws.iter_mut().zip(normal_draws(seed)) {
            draw.costs = Costs::from_fn(|overhead| draw.costs[overhead] + deviations * doubt[overhead]);
        }
    }
    draws
}

/// Moves all costs together within their spread, whose ends are those of a range.
pub fn add_spread(draws: &mut Vec<Draw>, Estimate { costs, low, high, .. }: &Estimate) {
    if low == high {
        return;
    }
    if draws.is_empty() {
        draws.resize(DRAWS, Draw::of(Costs::default()));
    }
    let at_end = percentile(&[0.0], 1.0, 1.0 - TAIL);
    for (draw, deviations) in draws.iter_mut().zip(normal_draws(1).into_iter().cycle()) {
        let (end, share) = (if deviations < 0.0 { low } else { high }, deviations.abs() / at_end);
        draw.costs = Costs::from_fn(|overhead| draw.costs[overhead] + share * (end[overhead] - costs[overhead]));
    }
}

/// The value below which `share` of an even mixture of normal distributions lies. It is found by bisection.
pub fn percentile(means: &[f64], deviation: f64, share: f64) -> f64 {
    let deviation = deviation.max(1e-9);
    // This approximation of the normal distribution function is good to 0.0002.
    let normal = |z: f64| 1.0 / (1.0 + (-1.5976 * z - 0.070_566 * z * z * z).exp());
    let mut low = means.iter().copied().fold(f64::INFINITY, f64::min) - 4.0 * deviation;
    let mut high = means.iter().copied().fold(f64::NEG_INFINITY, f64::max) + 4.0 * deviation;
    for _ in 0..18 {
        let middle = low.midpoint(high);
        let below = means.iter().map(|mean| normal((middle - mean) / deviation)).sum::<f64>() / means.len() as f64;
        *if below < share { &mut low } else { &mut high } = middle;
    }
    low.midpoint(high)
}
