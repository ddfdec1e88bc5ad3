//! Simulation time, which here ticks in nanoseconds.

use simval_trace::{SimSpan, SimTime};

/// How many ticks make a second.
pub const TICKS_PER_SECOND: u64 = 1_000_000_000;

/// A length of simulation time, to the nearest nanosecond.
pub const fn seconds(seconds: f64) -> SimSpan {
    SimSpan((seconds * TICKS_PER_SECOND as f64 + 0.5) as u64)
}

/// A length of simulation time, in seconds.
#[inline]
pub fn in_seconds(span: SimSpan) -> f64 {
    span.0 as f64 / TICKS_PER_SECOND as f64
}

/// An instant, in seconds since the simulation began.
#[inline]
pub(crate) fn since_start(time: SimTime) -> f64 {
    in_seconds(time - SimTime::ZERO)
}

pub(crate) fn sum<const N: usize>(spans: [SimSpan; N]) -> SimSpan {
    SimSpan(spans.into_iter().fold(0, |sum: u64, span| sum.saturating_add(span.0)))
}

/// The first of `first`, `first + period` and so on that is not before `now`.
pub(crate) fn next_beat(first: SimTime, period: SimSpan, now: SimTime) -> SimTime {
    first + period * (now - first).0.div_ceil(period.0)
}
