//! The writes that have reached one node.

use std::collections::VecDeque;

use simval_trace::{NodeId, SimSpan, SimTime};

/// One write on the channel.
#[derive(Clone, Copy)]
pub(crate) struct Write<M> {
    pub(crate) from: NodeId,
    pub(crate) at: SimTime,
    pub(crate) until: SimTime,
    pub(crate) message: M,
}

/// Writes in order of time and then sender. Those that reads have passed stay until they are forgotten.
pub(crate) struct Inbox<M> {
    writes: VecDeque<Write<M>>,
    /// How many writes the reads so far have passed.
    passed: usize,
    last_read: SimTime,
    lookahead: SimSpan,
}

impl<M: Copy> Inbox<M> {
    pub(crate) fn new(lookahead: SimSpan) -> Self {
        Self { writes: VecDeque::new(), passed: 0, last_read: SimTime::ZERO, lookahead }
    }

    pub(crate) fn last_read(&self) -> SimTime {
        self.last_read
    }

    /// Whether a read has already gone past `write`.
    #[inline]
    pub(crate) fn is_late(&self, write: &Write<M>) -> bool {
        write.at + self.lookahead < self.last_read
    }

    #[inline]
    pub(crate) fn insert(&mut self, write: Write<M>) {
        // Writes arrive almost in order, so the place is near the back.
        let later = self.writes.iter().rev().take_while(|other| (other.at, other.from) > (write.at, write.from));
        match later.count() {
            0 => self.writes.push_back(write),
            later => self.writes.insert(self.writes.len() - later, write),
        }
        self.passed += usize::from(self.is_late(&write));
    }

    pub(crate) fn withdraw(&mut self, write: &Write<M>) {
        if let Some(place) = self.writes.iter().rposition(|other| (other.at, other.from) == (write.at, write.from)) {
            self.writes.remove(place);
            self.passed -= usize::from(place < self.passed);
        }
    }

    /// Gives `hear` the writes that a read at `time` is the first to see.
    #[inline]
    pub(crate) fn read(&mut self, time: SimTime, mut hear: impl FnMut(&Write<M>)) {
        while let Some(write) = self.writes.get(self.passed).filter(|write| write.at + self.lookahead < time) {
            if time <= write.until + self.lookahead {
                hear(write);
            }
            self.passed += 1;
        }
        self.last_read = time;
    }

    /// Undoes the reads after the one at `last_read`.
    pub(crate) fn rewind(&mut self, last_read: SimTime) {
        self.last_read = last_read;
        self.passed = self.writes.partition_point(|write| write.at + self.lookahead < last_read);
    }

    /// Forgets the writes that no read can see, if the one at `last_read` stands and the next is not before `next_read`.
    #[inline]
    pub(crate) fn forget(&mut self, last_read: SimTime, next_read: SimTime) {
        let lookahead = self.lookahead;
        let is_spent = |write: &mut Write<M>| write.at + lookahead < last_read || write.until + lookahead < next_read;
        while self.writes.pop_front_if(is_spent).is_some() {
            self.passed = self.passed.saturating_sub(1);
        }
    }
}
