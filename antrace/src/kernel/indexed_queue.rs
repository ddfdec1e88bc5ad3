//! A priority queue over a fixed set of entries.

use std::hint::select_unpredictable;

/// A key for each of a fixed set of entries, some of which may be absent. Of two equal keys, the lower entry's is first.
///
/// Unlike a [`MinTree`](super::min_tree::MinTree), the tree is complete, so that the side of a match breaks its tie.
#[derive(Clone, Debug)]
pub(crate) struct Tournament {
    /// Each key with its entry. Entry `i` is at `leaves + i`, and place `j` has the winner of `2j` and `2j + 1`.
    tree: Vec<(u64, usize)>,
    leaves: usize,
}

impl Tournament {
    /// Above every key, with room to add 1.
    const ABSENT: u64 = u64::MAX - 1;

    /// So many entries, all absent.
    pub(crate) fn new(entries: usize) -> Self {
        let leaves = entries.next_power_of_two();
        Self { tree: vec![(Self::ABSENT, 0); 2 * leaves], leaves }
    }

    /// The highest two values of a `u64` count as the third highest.
    #[inline]
    pub(crate) fn set(&mut self, entry: usize, key: u64) {
        self.replay_matches(entry, key.min(Self::ABSENT - 1));
    }

    /// Sets an entry's key, unless it has a lower one.
    #[inline]
    pub(crate) fn lower(&mut self, entry: usize, key: u64) {
        if key < self.tree[self.leaves + entry].0 {
            self.set(entry, key);
        }
    }

    #[inline]
    pub(crate) fn clear(&mut self, entry: usize) {
        self.replay_matches(entry, Self::ABSENT);
    }

    /// The entry with the least key, and that key.
    #[inline]
    pub(crate) fn first(&self) -> Option<(usize, u64)> {
        let (key, entry) = self.tree[1];
        (key != Self::ABSENT).then_some((entry, key))
    }

    #[inline]
    fn replay_matches(&mut self, mut entry: usize, mut key: u64) {
        let (tree, mut place) = (&mut self.tree[..], self.leaves + entry);
        tree[place] = (key, entry);
        while place > 1 {
            let (other_key, other) = tree[place ^ 1];
            // Either is as likely to win as the other, so a branch would be mispredicted half the time.
            let loses = other_key < key + (place & 1) as u64;
            (key, entry) = (select_unpredictable(loses, other_key, key), select_unpredictable(loses, other, entry));
            place /= 2;
            tree[place] = (key, entry);
        }
    }
}
