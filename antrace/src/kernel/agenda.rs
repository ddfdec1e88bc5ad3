//! What comes next in wall-clock time.

use super::Nanos;
use super::indexed_queue::Tournament;

/// A time for each of a fixed set of entries. Of two at one time, the lower entry comes first.
#[derive(Clone, Debug)]
pub(super) struct Agenda(Tournament);

/// A time, and what breaks a tie. As a `u128` it would be compiled to branches.
pub(super) type Key = (u64, u64);

/// Floats that are not negative are in the order of their bits.
#[inline]
pub(super) fn key(time: Nanos, tie: u64) -> Key {
    (time.to_bits(), tie)
}

#[inline]
pub(super) fn time_of(key: Key) -> Nanos {
    Nanos::from_bits(key.0)
}

impl Agenda {
    pub(super) fn new(entries: usize) -> Self {
        Self(Tournament::new(entries))
    }

    #[inline]
    pub(super) fn set(&mut self, entry: usize, time: Nanos) {
        self.0.set(entry, time.to_bits());
    }

    /// Sets an entry's time, unless it has an earlier one.
    #[inline]
    pub(super) fn bring_forward(&mut self, entry: usize, time: Nanos) {
        self.0.lower(entry, time.to_bits());
    }

    #[inline]
    pub(super) fn clear(&mut self, entry: usize) {
        self.0.clear(entry);
    }

    #[inline]
    pub(super) fn earliest(&self) -> Option<(usize, Nanos)> {
        self.0.first().map(|(entry, bits)| (entry, Nanos::from_bits(bits)))
    }
}
