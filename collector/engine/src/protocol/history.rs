//! What an optimistic node must remember in order to go back.

use std::collections::VecDeque;

use simval_trace::{SimSpan, SimTime};

use crate::Node;
use crate::inbox::Write;
use crate::worker::Slot;

/// A node as it stood at a read, before it heard anything.
pub(super) struct Checkpoint<N> {
    pub(super) read: SimTime,
    pub(super) previous_read: SimTime,
    pub(super) state: Box<N>,
    pub(super) outputs: usize,
    pub(super) done: Done,
}

/// How much a node has done since the start.
#[derive(Clone, Copy, Default)]
pub(super) struct Done {
    pub(super) events: u64,
    writes: u64,
}

/// Saved states that are free again. The one freed last is used first, since it is the likeliest to be in a cache.
pub(super) type Spares<N> = Vec<Box<N>>;

pub(super) struct History<N: Node> {
    checkpoints: VecDeque<Checkpoint<N>>,
    /// The latest writes, which may still be withdrawn.
    writes: VecDeque<Write<N::Message>>,
    done: Done,
}

impl<N: Node> History<N> {
    pub(super) fn new() -> Self {
        Self { checkpoints: VecDeque::new(), writes: VecDeque::new(), done: Done::default() }
    }

    #[inline]
    pub(super) fn note_event(&mut self) {
        self.done.events += 1;
    }

    pub(super) fn note_write(&mut self, write: Write<N::Message>) {
        self.writes.push_back(write);
        self.done.writes += 1;
    }

    pub(super) fn has_written(&self) -> bool {
        self.done.writes > 0
    }

    /// Saves a node that stands at a read.
    #[inline]
    pub(super) fn save(&mut self, slot: &Slot<'_, N>, spares: &mut Spares<N>) {
        let state = match spares.pop() {
            Some(mut spare) => {
                N::clone_from(&mut spare, slot.node);
                spare
            }
            None => Box::new(slot.node.clone()),
        };
        self.checkpoints.push_back(Checkpoint {
            read: slot.event.at,
            previous_read: slot.inbox.last_read(),
            state,
            outputs: slot.log.len(),
            done: self.done,
        });
    }

    /// If a past read should have seen `write`, takes out its checkpoint and forgets the later ones.
    pub(super) fn undo_reads_of(
        &mut self,
        write: &Write<N::Message>,
        lookahead: SimSpan,
        spares: &mut Spares<N>,
    ) -> Option<Checkpoint<N>> {
        let first = self.checkpoints.partition_point(|checkpoint| checkpoint.read <= write.at + lookahead);
        if self.checkpoints.get(first)?.read > write.until + lookahead {
            return None;
        }
        spares.extend(self.checkpoints.drain(first + 1..).map(|checkpoint| checkpoint.state));
        self.checkpoints.pop_back()
    }

    /// Goes back to `done`, and returns the writes made since, latest first.
    pub(super) fn undo_writes(&mut self, done: Done) -> impl ExactSizeIterator<Item = Write<N::Message>> {
        let undone = (std::mem::replace(&mut self.done, done).writes - done.writes) as usize;
        self.writes.drain(self.writes.len() - undone..).rev()
    }

    /// Forgets the reads up to `time`, which can no longer be undone. Returns the oldest checkpoint left.
    pub(super) fn collect_fossils(&mut self, time: SimTime, spares: &mut Spares<N>) -> Option<&Checkpoint<N>> {
        while let Some(fossil) = self.checkpoints.pop_front_if(|checkpoint| checkpoint.read <= time) {
            spares.push(fossil.state);
        }
        let oldest = self.checkpoints.front();
        let uncertain = oldest.map_or(0, |oldest| self.done.writes - oldest.done.writes) as usize;
        self.writes.drain(..self.writes.len() - uncertain);
        oldest
    }

    pub(super) fn events(&self) -> u64 {
        self.done.events
    }
}
