//! Shared state in a Time Warp run. No event waits for it: a conflict is found only when the earlier event has run.
//!
//! That event then sends a notice to each later one that it conflicts with. If the later one has run by the time the
//! notice arrives, it has used the state too early, and its node rolls back.

use simval_ideal_trace::EventTable;
use simval_trace::NodeId;

use super::{CAUTIOUS, DONE, Message, Optimistic};

/// Each event with the later ones that it conflicts with, in order.
pub(super) fn by_earlier_event(table: &EventTable) -> Vec<(u32, u32)> {
    let mut conflicts: Vec<_> = table.conflicts().into_iter().map(|(later, earlier)| (earlier, later)).collect();
    conflicts.sort_unstable();
    conflicts
}

impl Optimistic<'_> {
    #[cold]
    pub(super) fn send_notices(&mut self, earlier: u32, from: NodeId) {
        let mut next = self.conflicts.partition_point(|conflict| conflict.0 < earlier);
        while let Some(&(_, event)) = self.conflicts.get(next).filter(|conflict| conflict.0 == earlier) {
            next += 1;
            let node = self.table.event_nodes()[event as usize];
            let (notice, to) =
                (Message { event, node, from, is_anti: false, is_notice: true }, self.scheduler.worker_of(node));
            if to == self.worker {
                self.local.push(notice);
            } else {
                let arrival = self.scheduler.cpu(self.worker).send(to);
                self.barrier.pass(self.scheduler, self.scheduler.cpu_of(to));
                self.mail.put(self.scheduler, self.worker, to, arrival, notice);
            }
        }
    }

    /// A conservative node has saved no state, and cannot go back.
    #[cold]
    pub(super) fn take_notice(&mut self, Message { event, node, from, .. }: Message) {
        if self.flags[event as usize] & (DONE | CAUTIOUS) == DONE {
            self.roll_back(node, event, from);
        }
    }
}
