//! Events and anti-messages between the nodes of a Time Warp run, and the rollbacks that they cause.

use simval_overhead_profiles::Overhead;
use simval_trace::NodeId;

use super::blocking::LOOKS_PER_ANTI_MESSAGE;
use super::{ARRIVED, DONE, JOIN, LASTING, Message, NONE, Node, Optimistic, REFUTED, SAVED, SENT};
use crate::protocols::table::effects::Effect;
use crate::{Cancellation, Piece};

impl Optimistic<'_> {
    #[inline(always)]
    pub(super) fn send_effects(&mut self, event: usize, from: NodeId, is_anti: bool) {
        for &Effect { event, node } in self.effects.of(event) {
            let (message, to) =
                (Message { event, node, from, is_anti, is_notice: false }, self.scheduler.worker_of(node));
            if is_anti && node != from {
                self.scheduler.cpu(self.worker).pay(Overhead::AntiMessageSend, 1);
            }
            if to == self.worker {
                self.local.push(message);
            } else {
                self.scheduler.hasten(to, message.event);
                let sent = &mut self.scheduler.counts.remote_events;
                *sent = if is_anti { *sent - 1 } else { *sent + 1 };
                if is_anti && self.rules.blocks_in_gvt {
                    self.scheduler.cpu(self.worker).pay(Overhead::Look, LOOKS_PER_ANTI_MESSAGE);
                }
                let arrival = self.scheduler.cpu(self.worker).send_bytes(to, self.table.bytes_of(event as usize));
                self.barrier.pass(self.scheduler, self.scheduler.cpu_of(to));
                self.mail.put(self.scheduler, self.worker, to, arrival, message);
            }
        }
    }

    /// Takes in events and anti-messages in order, with those that the rollbacks add.
    #[inline(always)]
    pub(super) fn act_on_messages(&mut self) {
        let mut next = 0;
        while let Some(&message) = self.local.get(next) {
            let Message { event, node, from, is_anti, is_notice } = message;
            next += 1;
            if is_notice {
                self.take_notice(message);
                continue;
            }
            if self.flags[event as usize] & JOIN != 0 && !self.completes_or_breaks(event, is_anti) {
                continue;
            }
            if self.is_late(message) {
                self.roll_back(node, event, from);
            }
            if is_anti {
                self.flags[event as usize] &= !ARRIVED;
                self.workers[self.worker].pending.withdraw(event);
                self.scheduler.cpu(self.worker).pay(Overhead::AntiMessageReceive, u64::from(node != from));
            } else {
                self.accept(message);
            }
        }
        self.local.clear();
    }

    /// Whether a message makes its receiver roll back.
    #[inline(always)]
    pub(super) fn is_late(&self, Message { event, node, is_anti, .. }: Message) -> bool {
        self.workers[self.worker].pending.has_passed(event)
            && match is_anti {
                true => self.flags[event as usize] & DONE != 0,
                false => (event..NONE).contains(&self.nodes[self.group_of(node)].last),
            }
    }

    /// Puts an event into the worker's queue.
    #[inline(always)]
    pub(super) fn accept(&mut self, Message { event, from, .. }: Message) {
        self.flags[event as usize] |= ARRIVED;
        self.workers[self.worker].pending.add(event);
        self.scheduler.cpu(self.worker).blame(from);
    }

    /// Counts a message for an event with further causes. Says whether the event arrives by it, or is withdrawn by it.
    #[cold]
    fn completes_or_breaks(&mut self, event: u32, is_anti: bool) -> bool {
        let lacking = self.lacking.entry(event).or_default();
        *lacking = if is_anti { *lacking + 1 } else { *lacking - 1 };
        *lacking == u32::from(is_anti)
    }

    /// Undoes the events of a node's group from `first` on.
    #[cold]
    pub(super) fn roll_back(&mut self, node: NodeId, first: u32, culprit: NodeId) {
        let group = self.group_of(node);
        let (mut here, mut undone) = (self.nodes[group], 0);
        let withdraws = self.options.withdraws(node, &mut self.random);
        while here.last != NONE && here.last >= first {
            let event = here.last as usize;
            self.saved.free(u64::from(self.flags[event] & SAVED != 0));
            let flags = match (withdraws, self.options.cancellation) {
                (false, _) => ARRIVED | SENT,
                (true, Cancellation::Lazy) => ARRIVED | SENT | REFUTED,
                (true, Cancellation::Aggressive) => {
                    self.send_effects(event, self.table.event_nodes()[event], true);
                    ARRIVED
                }
            };
            self.flags[event] = (self.flags[event] & LASTING) | flags;
            self.workers[self.worker].pending.add(here.last);
            here = Node { last: self.links[event], done: here.done - 1 };
            undone += 1;
        }
        self.nodes[group] = here;
        self.undone[node.index()] += undone;
        self.scheduler.counts.rollbacks += 1;
        let mut cpu = self.scheduler.cpu(self.worker);
        cpu.blame_rollback(node, culprit);
        self.options.saving.restore(&mut cpu, undone, self.options.state_bytes);
        // The events since the last saved state are run again, and send nothing. Their order changes no time.
        let earlier = std::iter::successors(Some(here.last), |&event| self.links.get(event as usize).copied());
        for event in earlier.take(self.options.saving.since_saved(here.done) as usize) {
            cpu.run(Piece::of_event(self.table, event as usize));
        }
    }
}
