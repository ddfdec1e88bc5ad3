//! What an optimistic node must remember in order to go back.

use std::collections::VecDeque;

use simval_trace::{NodeId, SimSpan, SimTime};

/// One write on the channel.
#[derive(Clone, Copy)]
pub(super) struct Write {
    pub(super) from: NodeId,
    pub(super) at: SimTime,
    pub(super) until: SimTime,
}

/// A read that may still be undone.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint {
    pub(super) read: SimTime,
    /// How many steps the node had taken when it stood at the read, and how many reads it had done.
    pub(super) steps: usize,
    pub(super) reads: u32,
    /// How many steps it had taken at its last saved state, which may be this one.
    pub(super) saved_steps: usize,
    /// How many saved states it had made before.
    pub(super) saves: u64,
}

#[derive(Default)]
pub(super) struct History {
    checkpoints: VecDeque<Checkpoint>,
    /// The latest writes, which may still be withdrawn, each with the steps taken when it was made.
    writes: VecDeque<(usize, Write)>,
    pub(super) reads: u32,
    pub(super) saved_steps: usize,
    /// How many saved states it has made that no rollback has dropped, and how many of those are freed.
    pub(super) saves: u64,
    freed: u64,
}

impl History {
    /// Notes a read that the node is about to do, before any state is saved for it.
    #[inline]
    pub(super) fn note_read(&mut self, read: SimTime, steps: usize, is_saved: bool) {
        if is_saved {
            self.saved_steps = steps;
        }
        let Self { reads, saved_steps, saves, .. } = *self;
        self.checkpoints.push_back(Checkpoint { read, steps, reads, saved_steps, saves });
        self.reads = reads.wrapping_add(1);
    }

    pub(super) fn note_write(&mut self, steps: usize, write: Write) {
        self.writes.push_back((steps, write));
    }

    /// If a past read should have seen `write`, takes out its checkpoint and forgets the later ones. Also returns how
    /// many saved states that frees.
    #[inline]
    pub(super) fn undo_reads_of(&mut self, write: &Write, lookahead: SimSpan) -> Option<(Checkpoint, u64)> {
        let visible_after = write.at + lookahead;
        if self.checkpoints.back()?.read <= visible_after {
            return None;
        }
        let first = self.checkpoints.partition_point(|checkpoint| checkpoint.read <= visible_after);
        let checkpoint = Some(self.checkpoints[first]).filter(|first| first.read <= write.until + lookahead)?;
        self.checkpoints.truncate(first);
        (self.reads, self.saved_steps) = (checkpoint.reads, checkpoint.saved_steps);
        Some((checkpoint, std::mem::replace(&mut self.saves, checkpoint.saves) - checkpoint.saves))
    }

    /// Takes out the latest write, if it was made after so many steps.
    pub(super) fn undo_write_after(&mut self, steps: usize) -> Option<Write> {
        self.writes.pop_back_if(|&mut (made, _)| made > steps).map(|(_, write)| write)
    }

    /// Forgets the reads up to `time`, which can no longer be undone. Returns how many saved states that frees.
    pub(super) fn collect_fossils(&mut self, time: SimTime) -> u64 {
        while self.checkpoints.pop_front_if(|checkpoint| checkpoint.read <= time).is_some() {}
        let (steps, saves) = self.checkpoints.front().map_or((usize::MAX, self.saves), |old| (old.steps, old.saves));
        while self.writes.pop_front_if(|&mut (made, _)| made <= steps).is_some() {}
        saves - std::mem::replace(&mut self.freed, saves)
    }
}
