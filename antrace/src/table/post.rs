//! Events on their way between workers, for the protocols that run each event once and in the table's order.

use simval_ideal_trace::EventTable;
use simval_overhead_profiles::Overhead;
use simval_trace::SimSpan;

use super::Effects;
use crate::{Cpu, Nanos, Piece, Playback, Scheduler};

pub(super) struct Post<'a> {
    table: &'a EventTable,
    effects: &'a Effects,
    workers: Vec<Inbox>,
    /// When each event that is on its way arrives, at its row modulo the length. Empty where the protocol's own wait
    /// covers that, because no link is shorter than its lookahead and no network can fall behind.
    arrivals: Vec<Nanos>,
}

#[derive(Clone, Copy)]
struct Inbox {
    unread: u64,
    /// The latest message: the event that sent it, and when it arrives.
    cause: usize,
    arrival: Nanos,
}

impl<'a> Post<'a> {
    pub(super) fn new(table: &'a EventTable, playback: &'a Playback<'_>, scheduler: &Scheduler) -> Self {
        let (effects, header) = (playback.effects(table), table.header());
        let is_given = playback.options().lookahead.or(header.lookahead).is_some_and(|given| given > SimSpan::ZERO);
        let may_be_late = is_given || !header.link_lookaheads.is_empty() || !scheduler.prices.hosts.is_empty();
        Self {
            table,
            effects,
            workers: vec![Inbox { unread: 0, cause: usize::MAX, arrival: 0.0 }; scheduler.workers()],
            arrivals: vec![0.0; if may_be_late { (effects.reach + 1).next_power_of_two() } else { 0 }],
        }
    }

    /// Pays for the messages that have been sent to a worker. Each is fetched from its sender's cache by itself.
    #[inline]
    pub(super) fn take_in(&mut self, cpu: &mut Cpu<'_>, worker: usize) {
        let unread = std::mem::take(&mut self.workers[worker].unread);
        cpu.pay(Overhead::Poll, unread);
        cpu.pay(Overhead::SyncReceive, unread);
        cpu.pay(Overhead::Delivery, unread);
    }

    /// Runs an event on its seated worker, and sends its effects. Those for one other worker make one message.
    #[inline(always)]
    pub(super) fn run(&mut self, scheduler: &mut Scheduler, worker: usize, event: usize) {
        let (nodes, mask) = (self.table.event_nodes(), self.arrivals.len().wrapping_sub(1));
        let mut cpu = scheduler.cpu(worker);
        if let Some(arrival) = self.arrivals.get_mut(event & mask).map(std::mem::take)
            && arrival > cpu.now()
        {
            cpu.wait_until(arrival);
            cpu.blame(nodes[self.table.causes()[event] as usize]);
        }
        cpu.run(Piece::of_event(self.table, event));
        if self.workers.len() == 1 {
            return;
        }
        for effect in self.effects.of(event) {
            let receiver = scheduler.worker_of(effect.node);
            if receiver == worker {
                continue;
            }
            let inbox = &mut self.workers[receiver];
            if inbox.cause != event {
                *inbox =
                    Inbox { unread: inbox.unread + 1, cause: event, arrival: scheduler.cpu(worker).send(receiver) };
            }
            if let Some(arrival) = self.arrivals.get_mut(effect.event as usize & mask) {
                *arrival = inbox.arrival;
            }
        }
    }
}
