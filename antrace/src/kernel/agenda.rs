//! What comes next in wall-clock time.

use std::hint::select_unpredictable;

use super::Nanos;

/// A time for each of a fixed set of entries. Of two at one time, the lower entry comes first.
///
/// It is a [tournament](crate::kernel::min_tree::MinTree) that is whole, so that the side of a match breaks its tie.
#[derive(Clone, Debug)]
pub(super) struct Agenda {
    /// The bits of each time, with its entry. Entry `i` is at `leaves + i`, and place `j` has the winner of `2j` and `2j + 1`.
    tree: Vec<(u64, usize)>,
    leaves: usize,
}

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
    /// Above the bits of every time, with room to add 1.
    const ABSENT: u64 = u64::MAX - 1;

    pub(super) fn new(entries: usize) -> Self {
        let leaves = entries.next_power_of_two();
        Self { tree: vec![(Self::ABSENT, 0); 2 * leaves], leaves }
    }

    #[inline]
    pub(super) fn set(&mut self, entry: usize, time: Nanos) {
        self.set_bits(entry, time.to_bits());
    }

    #[inline]
    fn set_bits(&mut self, mut entry: usize, mut time: u64) {
        let mut place = self.leaves + entry;
        self.tree[place] = (time, entry);
        while place > 1 {
            let (other_time, other) = self.tree[place ^ 1];
            // Either is as likely to win as the other, so a branch would be mispredicted half the time.
            let loses = other_time < time + (place & 1) as u64;
            (time, entry) = (select_unpredictable(loses, other_time, time), select_unpredictable(loses, other, entry));
            place /= 2;
            self.tree[place] = (time, entry);
        }
    }

    /// Sets an entry's time, unless it has an earlier one.
    #[inline]
    pub(super) fn bring_forward(&mut self, entry: usize, time: Nanos) {
        if time.to_bits() < self.tree[self.leaves + entry].0 {
            self.set(entry, time);
        }
    }

    #[inline]
    pub(super) fn clear(&mut self, entry: usize) {
        self.set_bits(entry, Self::ABSENT);
    }

    #[inline]
    pub(super) fn earliest(&self) -> Option<(usize, Nanos)> {
        let (time, entry) = self.tree[1];
        (time != Self::ABSENT).then(|| (entry, Nanos::from_bits(time)))
    }
}
