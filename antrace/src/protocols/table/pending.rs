//! The events that a worker has yet to run.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// In place of an event. It is later than all of them.
pub(super) const NONE: u32 = u32::MAX;

/// A priority queue that is mostly a walk along the worker's own rows of the table, which are in order already.
///
/// The walk passes over the events that have not arrived. Only those that arrive behind it, or are rolled back, need a
/// heap. So it gives the earliest event that has arrived, as a real queue would, and tells nothing of those to come.
pub(super) struct Pending {
    /// The worker's first row that the walk has not passed.
    next: u32,
    /// How many events from there on have arrived.
    ahead: u32,
    /// Events that have since been run or withdrawn are left in, for the caller to pass over.
    behind: BinaryHeap<Reverse<u32>>,
}

impl Pending {
    pub(super) fn new() -> Self {
        Self { next: NONE, ahead: 0, behind: BinaryHeap::new() }
    }

    /// Puts a row before the worker's others, and returns the one that then follows it.
    #[inline]
    pub(super) fn prepend(&mut self, event: u32) -> u32 {
        std::mem::replace(&mut self.next, event)
    }

    /// The first row that the walk has not passed. It is past the table if there is none.
    #[inline]
    pub(super) fn next_row(&self) -> usize {
        self.next as usize
    }

    /// Whether the worker may have run this event or a later one.
    #[inline]
    pub(super) fn has_passed(&self, event: u32) -> bool {
        event < self.next
    }

    #[inline]
    pub(super) fn add(&mut self, event: u32) {
        if self.has_passed(event) { self.behind.push(Reverse(event)) } else { self.ahead += 1 }
    }

    #[inline]
    pub(super) fn withdraw(&mut self, event: u32) {
        self.ahead -= u32::from(!self.has_passed(event));
    }

    /// The earliest event. `following` has, for each row that the walk has not passed, the worker's next.
    #[inline]
    pub(super) fn first(&mut self, following: &[u32], has_arrived: impl Fn(u32) -> bool) -> Option<u32> {
        if let Some(&Reverse(event)) = self.behind.peek() {
            return Some(event);
        }
        while self.ahead > 0 && !has_arrived(self.next) {
            self.next = following[self.next as usize];
        }
        (self.ahead > 0).then_some(self.next)
    }

    /// Takes out what [`first`](Self::first) has just given.
    #[inline]
    pub(super) fn pop(&mut self, following: &[u32]) {
        if self.behind.pop().is_none() {
            self.next = following[self.next as usize];
            self.ahead -= 1;
        }
    }
}
