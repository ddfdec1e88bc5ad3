//! How a count grows with a model's size.
//!
//! A law is a sum of one or two simple terms, such as `a s³ + b s²`, as in Extra-P. A few sizes cannot tell all such laws
//! apart, so each gets a weight from its simplicity and its misfit. The prediction is their weighted median, and their
//! disagreement is its error.

/// The prior weights of a law of one term, of two terms, and of a term whose exponent is no whole number.
const ONE_TERM: f64 = 1.0;
const TWO_TERMS: f64 = 0.1;
const ODD_TERM: f64 = 0.2;
/// The prior weight of growing in step with the nodes, which most counts do.
const LIKE_NODES: f64 = 3.0;
/// The faster of two terms must make up this much of the last count. Less would be noise, and would soon dominate.
const LEADING_SHARE: f64 = 0.3;
/// A size up to this may be a depth or a dimension, so that counts grow exponentially with it.
const LARGEST_DEPTH: f64 = 64.0;

/// Some quantity at each traced size, from the smallest up, and at the size to predict.
#[derive(Clone, Debug)]
pub(super) struct Term {
    pub(super) traced: Vec<f64>,
    pub(super) target: f64,
}

/// A count at the size to predict.
#[derive(Clone, Copy, Debug)]
pub(super) struct Forecast {
    pub(super) value: f64,
    /// The standard deviation of its logarithm.
    pub(super) error: f64,
}

impl Term {
    pub(super) fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        Self { traced: self.traced.iter().copied().map(&function).collect(), target: function(self.target) }
    }

    pub(super) fn power(&self, exponent: f64) -> Self {
        self.map(|value| value.powf(exponent))
    }

    /// How many times as large it is at the target as at the largest traced size.
    pub(super) fn growth(&self) -> f64 {
        self.target / last(&self.traced)
    }

    /// The root mean square of the log errors, if `values` are taken to be proportional to it.
    fn misfit(&self, values: &[f64]) -> f64 {
        let logs: Vec<_> = values.iter().zip(&self.traced).map(|(value, term)| (value / term).ln()).collect();
        let centre = mean(&logs);
        let squares = logs.iter().map(|log| (log - centre).powi(2)).sum::<f64>();
        (squares / (logs.len() - 1) as f64).sqrt()
    }
}

pub(super) fn last(values: &[f64]) -> f64 {
    values[values.len() - 1]
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

/// The growth of that term to which `values` are most nearly proportional. The first of equals wins.
pub(super) fn growth_like(values: &[f64], terms: &[Term]) -> f64 {
    let misfits = terms.iter().map(|term| (term.misfit(values), term.growth())).filter(|it| it.0.is_finite());
    misfits.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |(_, growth)| growth)
}

/// Predicts a positive count from its `values` at the traced sizes, each of which has a relative error of `noise`.
pub(super) fn forecast(values: &[f64], noise: f64, sizes: &Term, nodes: Option<&Term>) -> Forecast {
    let terms = terms(sizes, nodes);
    // Each law as its curve, its prior weight and the number of its parameters.
    let mut laws: Vec<_> = terms.iter().map(|(term, prior)| (term.clone(), ONE_TERM * prior, 1)).collect();
    for (place, (one, prior)) in terms.iter().enumerate() {
        for (other, other_prior) in &terms[..place] {
            laws.extend(sum_of(values, one, other).map(|sum| (sum, TWO_TERMS * (prior * other_prior).min(1.0), 2)));
        }
    }
    laws.push((sizes.power(trend(values, &sizes.traced).0), TWO_TERMS * ODD_TERM, 2));

    // Real counts stray from any law by more than their noise, so the likelihood has heavy tails.
    let weighed = laws.iter().map(|(curve, prior, parameters)| {
        let squares = noise.powi(2) + curve.misfit(values).powi(2) * (values.len() - 1) as f64;
        let likelihood = squares.powf(-((values.len() + 1 - parameters) as f64) / 2.0);
        (curve.growth().ln(), prior * likelihood)
    });
    let mut weighed: Vec<_> = weighed.filter(|(log, weight)| log.is_finite() && weight.is_finite()).collect();
    weighed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let total = weighed.iter().map(|it| it.1).sum::<f64>();
    let quantile = |share: f64| {
        let mut below = 0.0;
        let found = weighed.iter().find(|(_, weight)| {
            below += weight;
            below >= share * total
        });
        found.map_or(0.0, |it| it.0)
    };
    Forecast {
        value: last(values) * quantile(0.5).exp(),
        error: ((quantile(0.84) - quantile(0.16)) / 2.0).hypot(noise),
    }
}

fn terms(sizes: &Term, nodes: Option<&Term>) -> Vec<(Term, f64)> {
    let mut terms = Vec::from_iter([0.0, 1.0, 2.0, 3.0, 4.0].map(|exponent| (sizes.power(exponent), 1.0)));
    terms.extend([0.5, 1.5].map(|exponent| (sizes.power(exponent), ODD_TERM)));
    if sizes.traced[0] > 1.0 {
        terms.push((sizes.map(|size| size * size.ln()), ODD_TERM));
    }
    if sizes.target <= LARGEST_DEPTH {
        terms.extend([2.0_f64, 3.0, 4.0].map(|base| (sizes.map(|size| base.powf(size)), ODD_TERM.powi(2))));
    }
    terms.extend(nodes.map(|nodes| (nodes.clone(), LIKE_NODES)));
    terms
}

/// The sum of multiples of two terms that has the least relative errors, unless it is no credible law.
fn sum_of(values: &[f64], one: &Term, other: &Term) -> Option<Term> {
    let (fast, slow) = if one.growth() > other.growth() { (one, other) } else { (other, one) };
    let relative = |term: &Term| Vec::from_iter(term.traced.iter().zip(values).map(|(term, value)| term / value));
    let (x, y) = (relative(fast), relative(slow));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (xx, xy, yy, x1, y1) = (dot(&x, &x), dot(&x, &y), dot(&y, &y), x.iter().sum::<f64>(), y.iter().sum::<f64>());
    let determinant = Some(xx * yy - xy * xy).filter(|&it| it > 1e-12 * xx * yy)?;
    let (a, b) = ((x1 * yy - y1 * xy) / determinant, (y1 * xx - x1 * xy) / determinant);
    let traced = fast.traced.iter().zip(&slow.traced).map(|(fast, slow)| a * fast + b * slow).collect();
    let is_credible = (LEADING_SHARE..=2.0 - LEADING_SHARE).contains(&(a * last(&x)));
    is_credible.then_some(Term { traced, target: a * fast.target + b * slow.target })
}

/// The slope of `ln values` against `ln against`, the scatter about that line, and the norm of the centred `ln against`.
fn trend(values: &[f64], against: &[f64]) -> (f64, f64, f64) {
    let centred = |values: &[f64]| {
        let logs: Vec<_> = values.iter().map(|value| value.ln()).collect();
        let centre = mean(&logs);
        Vec::from_iter(logs.iter().map(|log| log - centre))
    };
    let (x, y) = (centred(against), centred(values));
    let squares = x.iter().map(|x| x * x).sum::<f64>().max(1e-12);
    let slope = x.iter().zip(&y).map(|(x, y)| x * y).sum::<f64>() / squares;
    let residuals = x.iter().zip(&y).map(|(x, y)| (y - slope * x).powi(2)).sum::<f64>();
    (slope, (residuals / (x.len().max(3) - 2) as f64).sqrt(), squares.sqrt())
}

/// Predicts a measured quantity that is mostly constant, such as the work of an event. It follows a power of `against`
/// only as far as the trend stands out from the scatter, which is at least `noise`.
pub(super) fn drift(values: &[f64], noise: f64, against: &Term) -> Forecast {
    let (slope, scatter, spread) = trend(values, &against.traced);
    let slope_error = scatter.max(noise) / spread;
    let kept = slope * (1.0 - (2.0 * slope_error / slope).powi(2)).max(0.0);
    let (kept, distance) = (if kept.is_finite() { kept } else { 0.0 }, against.growth().ln());
    Forecast { value: last(values) * (kept * distance).exp(), error: ((slope - kept) * distance / 2.0).hypot(scatter) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn predicted(count: impl Fn(f64) -> f64, traced: [f64; 3], target: f64) -> f64 {
        forecast(&traced.map(count), 1e-4, &Term { traced: traced.into(), target }, None).value
    }

    #[test]
    fn the_nodes_of_usual_topologies_are_found_exactly() {
        assert_eq!(predicted(|k| k * k * k / 4.0 + 1.25 * k * k, [4.0, 6.0, 8.0], 32.0).round(), 9472.0);
        assert_eq!(predicted(|side| side * side, [8.0, 12.0, 16.0], 100.0).round(), 10_000.0);
        assert_eq!(predicted(|leaves| leaves + 1.0, [16.0, 32.0, 64.0], 4096.0).round(), 4097.0);
        assert_eq!(predicted(|depth| depth.exp2() - 1.0, [4.0, 5.0, 6.0], 12.0).round(), 4095.0);
    }

    #[test]
    fn noise_does_not_bend_a_straight_line() {
        let (sizes, mut random) = (Term { traced: vec![1.0, 2.0, 4.0], target: 64.0 }, fastrand::Rng::with_seed(1));
        for _ in 0..200 {
            let values = Vec::from_iter(sizes.traced.iter().map(|size| size * (0.98 + 0.04 * random.f64())));
            let found = forecast(&values, 0.01, &sizes, Some(&sizes)).value;
            assert!((found / 64.0 - 1.0).abs() < 0.03, "{values:?} gave {found}");
        }
    }

    #[test]
    fn a_cost_follows_a_clear_trend_and_ignores_scatter() {
        let nodes = Term { traced: vec![100.0, 200.0, 400.0], target: 6400.0 };
        assert!((drift(&[10.0, 20.0, 40.0], 0.01, &nodes).value / 640.0 - 1.0).abs() < 0.01);
        assert_eq!(drift(&[10.0, 14.0, 11.0], 0.01, &nodes).value, 11.0);
    }
}
