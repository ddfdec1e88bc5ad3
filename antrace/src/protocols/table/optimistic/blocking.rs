//! Time Warp in an engine whose round of GVT is a blocking reduction, as in ROSS.
//!
//! A worker goes round a loop: it looks at the network, acts on the stragglers and anti-messages that have come, and runs
//! a batch of events. After so many passes, or when it has no event within the bound on optimism, it enters the
//! reduction. There it only reads its messages, and it runs one more batch before it acts on them. So a chain of
//! anti-messages may advance by as little as one hop in each round, while the wrong events that it chases run on. That
//! is what makes such an engine thrash.

use simval_overhead_profiles::Overhead;

use super::{JOIN, Message, NONE, Optimistic};
use crate::Nanos;

/// To send an anti-message, ROSS serves its queues until nothing changes: it starts the send, finds it complete, and
/// finds nothing more. It looks at the network each time.
pub(super) const LOOKS_PER_ANTI_MESSAGE: u64 = 3;

/// Where in its loop a worker is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// It has just left the reduction.
    Released,
    Running,
    InReduction,
}

impl Optimistic<'_> {
    /// One pass of the worker's loop.
    pub(super) fn blocking_step(&mut self) {
        let (worker, batch) = (self.worker, self.batch);
        match self.workers[worker].phase {
            Phase::InReduction => {
                self.mail.poll(self.scheduler, worker, &mut self.workers[worker].unread);
                return self.mail.wait(self.scheduler, worker);
            }
            Phase::Released => self.workers[worker].phase = Phase::Running,
            Phase::Running => {
                self.mail.poll(self.scheduler, worker, &mut self.workers[worker].unread);
                self.read_messages();
                let enters = self.workers[worker].quota == 0 || self.next_event(true).is_none();
                std::mem::swap(&mut self.local, &mut self.workers[worker].put_off);
                self.act_on_messages();
                if enters {
                    self.workers[worker].phase = Phase::InReduction;
                    self.scheduler.counts.waits += 1;
                    return self.mail.wait(self.scheduler, worker);
                }
            }
        }
        // The bound on optimism is checked only between batches.
        for _ in 0..batch {
            let Some(event) = self.take_next(false) else { break };
            self.look_ahead();
            self.execute(event);
            self.sort_messages(false);
        }
        self.workers[worker].quota = self.workers[worker].quota.saturating_sub(batch);
        self.give_way();
    }

    /// Has each worker read what reached it during the reduction, once the last has entered at `time`. It gives the time
    /// at which all are done.
    pub(super) fn read_in_reduction(&mut self, time: Nanos) -> Nanos {
        let mut done = time;
        for place in 0..self.stirred.len() {
            self.worker = self.stirred[place];
            if !self.workers[self.worker].unread.is_empty() {
                self.scheduler.seat(self.worker, time).wait_until(time);
                self.read_messages();
                done = done.max(self.scheduler.cpu(self.worker).now());
            }
        }
        done
    }

    /// The first event that a message which has been put off may still undo.
    pub(super) fn first_put_off(&self) -> u32 {
        let messages = self.stirred.iter().flat_map(|&worker| &self.workers[worker].put_off);
        messages.map(|message| message.event).min().unwrap_or(NONE)
    }

    /// Pays for a look at the network and what it found. A look that finds something is followed by another.
    fn read_messages(&mut self) {
        std::mem::swap(&mut self.local, &mut self.workers[self.worker].unread);
        let (found, mut cpu) = (self.local.len() as u64, self.scheduler.cpu(self.worker));
        cpu.pay(Overhead::Look, if self.workers.len() > 1 { 1 + found.min(1) } else { 0 });
        cpu.pay(Overhead::Delivery, found);
        self.sort_messages(true);
    }

    /// Queues the events that need no rollback, and puts the other messages off until the next pass.
    #[inline]
    fn sort_messages(&mut self, are_remote: bool) {
        // An event must not overtake the anti-message of its earlier copy.
        let mut must_wait = are_remote && self.workers[self.worker].put_off.iter().any(|message| message.is_anti);
        for place in 0..self.local.len() {
            let message = self.local[place];
            let is_join = self.flags[message.event as usize] & JOIN != 0;
            if !(must_wait || message.is_anti || is_join || self.is_late(message)) {
                self.accept(message);
                continue;
            }
            let put_off = &mut self.workers[self.worker].put_off;
            let is_same = |other: &Message| other.event == message.event;
            // An event and its anti-message that wait together annihilate, with no rollback.
            match (message.is_anti && !is_join).then(|| put_off.iter().rposition(is_same)).flatten() {
                Some(twin) if !put_off[twin].is_anti => drop(put_off.remove(twin)),
                _ => put_off.push(message),
            }
            must_wait |= message.is_anti;
        }
        self.local.clear();
    }
}
