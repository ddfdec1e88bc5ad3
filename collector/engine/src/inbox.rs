//! The writes that have reached one node.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use simval_trace::{NodeId, SimSpan, SimTime};

/// One write on the channel.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Write<M> {
    pub(crate) from: NodeId,
    pub(crate) at: SimTime,
    pub(crate) until: SimTime,
    pub(crate) message: M,
}

/// A write that belongs further than this from the back of an inbox is left there until a read needs the order.
const NEAR_THE_BACK: usize = 4;

/// Writes in order of time and then sender. Those that reads have passed stay until they are forgotten.
pub(crate) struct Inbox<M> {
    writes: VecDeque<Write<M>>,
    /// How many writes the reads so far have passed.
    passed: usize,
    /// Whether those not yet passed are in order too.
    is_sorted: bool,
    last_read: SimTime,
    lookahead: SimSpan,
}

impl<M> Write<M> {
    #[inline]
    fn order(&self) -> (SimTime, NodeId) {
        (self.at, self.from)
    }
}

impl<M: Copy> Inbox<M> {
    pub(crate) fn new(lookahead: SimSpan) -> Self {
        Self { writes: VecDeque::new(), passed: 0, is_sorted: true, last_read: SimTime::ZERO, lookahead }
    }

    pub(crate) fn last_read(&self) -> SimTime {
        self.last_read
    }

    /// Whether a read has already gone past `write`.
    #[inline]
    pub(crate) fn is_late(&self, write: &Write<M>) -> bool {
        write.at + self.lookahead < self.last_read
    }

    /// Most writes arrive almost in order. But a node sends a whole burst before the next node sends one that overlaps
    /// it, and putting each of those in its place would take the square of their length.
    #[inline]
    pub(crate) fn insert(&mut self, write: Write<M>) {
        let goes_last = !self.is_sorted || self.writes.back().is_none_or(|last| last.order() <= write.order());
        if goes_last && !self.is_late(&write) { self.writes.push_back(write) } else { self.insert_earlier(write) }
    }

    fn insert_earlier(&mut self, write: Write<M>) {
        if self.is_late(&write) {
            let place = self.writes.range(..self.passed).rposition(|other| other.order() <= write.order());
            self.writes.insert(place.map_or(0, |place| place + 1), write);
            self.passed += 1;
            return;
        }
        let later =
            self.writes.iter().rev().take(NEAR_THE_BACK).take_while(|other| other.order() > write.order()).count();
        self.is_sorted &= later < NEAR_THE_BACK;
        if self.is_sorted && later > 0 {
            self.writes.insert(self.writes.len() - later, write);
        } else {
            self.writes.push_back(write);
        }
    }

    #[inline]
    fn sort(&mut self) {
        if !std::mem::replace(&mut self.is_sorted, true) {
            self.writes.make_contiguous()[self.passed..].sort_by_key(Write::order);
        }
    }

    pub(crate) fn withdraw(&mut self, write: &Write<M>) {
        if let Some(place) = self.writes.iter().rposition(|other| other.order() == write.order()) {
            self.writes.remove(place);
            self.passed -= usize::from(place < self.passed);
        }
    }

    /// Gives `hear` the writes that a read at `time` is the first to see.
    #[inline]
    pub(crate) fn read(&mut self, time: SimTime, hear: impl FnMut(&Write<M>)) {
        if self.passed < self.writes.len() {
            self.pass_writes(time, hear);
        }
        self.last_read = time;
    }

    #[inline]
    fn pass_writes(&mut self, time: SimTime, mut hear: impl FnMut(&Write<M>)) {
        self.sort();
        while let Some(write) = self.writes.get(self.passed).filter(|write| write.at + self.lookahead < time) {
            if time <= write.until + self.lookahead {
                hear(write);
            }
            self.passed += 1;
        }
    }

    /// Undoes the reads after the one at `last_read`.
    pub(crate) fn rewind(&mut self, last_read: SimTime) {
        self.sort();
        self.last_read = last_read;
        self.passed = self.writes.partition_point(|write| write.at + self.lookahead < last_read);
    }

    /// Forgets the writes that no read can see, if the one at `last_read` stands and the next is not before `next_read`.
    #[inline]
    pub(crate) fn forget(&mut self, last_read: SimTime, next_read: SimTime) {
        let lookahead = self.lookahead;
        let (passed_before, over_before) =
            (last_read.0.saturating_sub(lookahead.0), next_read.0.saturating_sub(lookahead.0));
        while self.writes.front().is_some_and(|write| write.at.0 < passed_before || write.until.0 < over_before) {
            self.writes.pop_front();
            self.passed = self.passed.saturating_sub(1);
        }
    }
}
