//! What comes next in wall-clock time.

use super::Nanos;
use crate::min_tree::MinTree;

/// A time for each of a fixed set of entries. Of two at one time, the lower entry comes first.
#[derive(Clone, Debug)]
pub(super) struct Agenda(MinTree<u128>);

/// Orders by time and then by `tie`. Floats that are not negative are in the order of their bits.
#[inline]
pub(super) fn key(time: Nanos, tie: u64) -> u128 {
    u128::from(time.to_bits()) << 64 | u128::from(tie)
}

#[inline]
pub(super) fn time_of(key: u128) -> Nanos {
    Nanos::from_bits((key >> 64) as u64)
}

impl Agenda {
    const ABSENT: u128 = u128::MAX;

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
        let entry = key as u64;
        (entry != Self::ABSENT as u64).then(|| (entry as usize, time_of(key)))
    }
}
