//! What comes next in wall-clock time.

use super::Nanos;
use crate::min_tree::MinTree;

/// A time for each of a fixed set of entries. Of two at one time, the lower entry comes first.
#[derive(Clone, Debug)]
pub(super) struct Agenda(MinTree<Key>);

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
    const ABSENT: Key = (u64::MAX, u64::MAX);

    pub(super) fn new(entries: usize) -> Self {
        Self(MinTree::new(entries, Self::ABSENT))
    }

    #[inline]
    pub(super) fn set(&mut self, entry: usize, time: Nanos) {
        self.0.set(entry, key(time, entry as u64));
    }

    /// Sets an entry's time, unless it has an earlier one.
    #[inline]
    pub(super) fn bring_forward(&mut self, entry: usize, time: Nanos) {
        let key = key(time, entry as u64);
        if key < self.0.get(entry) {
            self.0.set(entry, key);
        }
    }

    #[inline]
    pub(super) fn clear(&mut self, entry: usize) {
        self.0.set(entry, Self::ABSENT);
    }

    #[inline]
    pub(super) fn earliest(&self) -> Option<(usize, Nanos)> {
        let key = self.0.least();
        (key.1 != Self::ABSENT.1).then(|| (key.1 as usize, time_of(key)))
    }
}
