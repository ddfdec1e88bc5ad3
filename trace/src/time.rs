//! The two kinds of time, as types that cannot be mixed.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub};

use serde::{Deserialize, Serialize};

/// An instant of simulation time, in the trace's ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SimTime(pub u64);

/// A length of simulation time, in the trace's ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SimSpan(pub u64);

/// A length of wall-clock time in nanoseconds. A stamp is the length since the run began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct WallTime(pub u64);

impl SimTime {
    /// The start of the simulation.
    pub const ZERO: Self = Self(0);
    /// Later than every event: the clock of a node that has stopped.
    pub const NEVER: Self = Self(u64::MAX);
}

impl SimSpan {
    /// No time at all.
    pub const ZERO: Self = Self(0);
}

impl WallTime {
    /// No time at all.
    pub const ZERO: Self = Self(0);
}

/// Saturates, so that [`SimTime::NEVER`] stays itself.
impl Add<SimSpan> for SimTime {
    type Output = Self;

    #[inline]
    fn add(self, span: SimSpan) -> Self {
        Self(self.0.saturating_add(span.0))
    }
}

/// Saturates at zero.
impl Sub for SimTime {
    type Output = SimSpan;

    #[inline]
    fn sub(self, earlier: Self) -> SimSpan {
        SimSpan(self.0.saturating_sub(earlier.0))
    }
}

/// Saturates.
impl Mul<u64> for SimSpan {
    type Output = Self;

    #[inline]
    fn mul(self, times: u64) -> Self {
        Self(self.0.saturating_mul(times))
    }
}

/// Saturates.
impl Add for WallTime {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for WallTime {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// Saturates at zero.
impl Sub for WallTime {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Sum for WallTime {
    fn sum<I: Iterator<Item = Self>>(times: I) -> Self {
        times.fold(Self::ZERO, Add::add)
    }
}
