//! One figure as a function of the CPU count.

use std::collections::BTreeMap;

/// A figure that is the same on any number of CPUs, or is given for some counts.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Curve {
    Flat(f64),
    /// Never empty.
    ByCpus(BTreeMap<usize, f64>),
}

/// A curve's value at one CPU count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    pub(crate) value: f64,
    /// The value if the curve's last rise went on, for the high end of a range.
    pub(crate) worst: f64,
    pub(crate) extrapolated: bool,
}

impl Default for Curve {
    fn default() -> Self {
        Self::Flat(0.0)
    }
}

impl Curve {
    pub(crate) fn scale(&mut self, factor: f64) {
        match self {
            Self::Flat(value) => *value *= factor,
            Self::ByCpus(points) => points.values_mut().for_each(|value| *value *= factor),
        }
    }

    /// Straight lines between the given counts, and the nearest value past the ends.
    ///
    /// A straight line past the end would be absurd: the step from one CPU to two is the onset of cache traffic, and
    /// does not come again with each CPU. The worst case has the last rise come again with each like factor of CPUs,
    /// unless it is from zero: a cost that had not set in shows no trend.
    pub(crate) fn at(&self, cpus: usize) -> Reading {
        let within = |value| Reading { value, worst: value, extrapolated: false };
        let points = match self {
            Self::Flat(value) => return within(*value),
            Self::ByCpus(points) => points,
        };
        let point = |(&cpus, &value): (&usize, &f64)| (cpus as f64, value);
        let mut below = points.range(..=cpus).rev().map(point);
        let above = points.range(cpus..).next().map(point);
        let cpus = cpus as f64;
        match (below.next(), above) {
            (Some((x0, y0)), Some((x1, y1))) if x0 < x1 => within(y0 + (y1 - y0) * (cpus - x0) / (x1 - x0)),
            (Some(_), Some((_, value))) => within(value),
            (None, Some((_, value))) => Reading { value, worst: value, extrapolated: true },
            (Some((x1, value)), None) => {
                let rise = below
                    .next()
                    .filter(|&(_, y0)| y0 > 0.0)
                    .map_or(0.0, |(x0, y0)| (value - y0).max(0.0) * (cpus / x1).log(x1 / x0));
                Reading { value, worst: value + rise, extrapolated: true }
            }
            (None, None) => unreachable!("a curve has a point"),
        }
    }
}
