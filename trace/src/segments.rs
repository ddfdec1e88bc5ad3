//! How a time-parallel run cuts simulation time. The run and its prediction share this.

use simval_files::{Error, Result};

use crate::{SimSpan, SimTime};

/// A run's length, cut into equal segments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segments {
    whole: SimSpan,
    count: usize,
}

/// What one thread simulates in one go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stretch {
    /// Where its warm-up starts.
    pub start: SimTime,
    /// Where its warm-up ends.
    pub measured_from: SimTime,
    /// Where it ends.
    pub end: SimTime,
}

impl Segments {
    /// The most segments of one run.
    pub const MAX: usize = 10_000;

    /// Cuts the time from zero to `whole` into `count` parts.
    pub fn new(whole: SimSpan, count: usize) -> Result<Self> {
        let most = whole.0.clamp(1, Self::MAX as u64);
        if !(1..=most).contains(&(count as u64)) {
            let help = format!("give from 1 to {most}; as many as there are CPUs is a good start");
            return Err(Error::invalid(format!("this run cannot be cut into {count} segments"), help));
        }
        Ok(Self { whole, count })
    }

    /// How many there are.
    pub fn count(self) -> usize {
        self.count
    }

    /// How long one is, rounded down.
    pub fn length(self) -> SimSpan {
        SimSpan(self.whole.0 / self.count as u64)
    }

    /// How long so many segments are, rounded up. They need not be a whole number.
    pub fn span_of(self, segments: f64) -> SimSpan {
        let whole = (u128::from(self.whole.0) * segments.min(self.count as f64) as u128).div_ceil(self.count as u128);
        SimSpan((whole as u64).saturating_add((segments.fract() * self.length().0 as f64) as u64))
    }

    /// Where segment `index` starts, and the one before it ends.
    pub fn boundary(self, index: usize) -> SimTime {
        SimTime((u128::from(self.whole.0) * index as u128 / self.count as u128) as u64)
    }

    /// The stretches, in order. Segments whose warm-ups all reach back to zero would repeat each other, and so are one.
    pub fn stretches(self, warmup: SimSpan) -> Vec<Stretch> {
        let mut stretches: Vec<Stretch> = Vec::new();
        for segment in 0..self.count {
            let (measured_from, end) = (self.boundary(segment), self.boundary(segment + 1));
            let start = SimTime(measured_from.0.saturating_sub(warmup.0));
            match stretches.last_mut() {
                Some(first) if start == SimTime::ZERO => first.end = end,
                _ => stretches.push(Stretch { start, measured_from, end }),
            }
        }
        stretches
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example of Bölöni and others: 200 seconds in 10 segments, two of them as warm-up, need 8 processors.
    #[test]
    fn the_first_stretch_covers_all_the_segments_that_it_would_warm_up() {
        let segments = Segments::new(SimSpan(200), 10).unwrap();
        let stretches = segments.stretches(segments.span_of(2.0));
        let times: Vec<_> = stretches.iter().map(|part| [part.start.0, part.measured_from.0, part.end.0]).collect();
        assert_eq!((times.len(), times[0], times[1], times[7]), (8, [0, 0, 60], [20, 60, 80], [140, 180, 200]));
    }

    #[test]
    fn a_full_warm_up_is_one_stretch_whatever_the_rounding() {
        for (whole, count) in [(100, 7), (u64::MAX - 1, 9973), (5, 5)] {
            let segments = Segments::new(SimSpan(whole), count).unwrap();
            assert_eq!(segments.stretches(segments.span_of(count as f64 - 1.0)).len(), 1);
        }
    }
}
