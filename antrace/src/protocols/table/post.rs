//! Events on their way between workers, for the protocols that run each event once.

use simval_ideal_trace::EventTable;
use simval_overhead_profiles::Overhead;
use simval_trace::NodeId;

use super::effects::Effect;
use super::streaks::{Senders, Streak};
use super::{Effects, Streaks};
use crate::model::engine::{MessagePer, Windowed};
use crate::{Cpu, Nanos, Piece, Playback, Scheduler};

pub(super) struct Post<'a> {
    table: &'a EventTable,
    effects: &'a Effects,
    workers: Vec<Inbox>,
    /// When each event that is on its way arrives and from whom, at its row modulo the length. Empty where the
    /// protocol's own wait covers that.
    arrivals: Vec<(Nanos, NodeId)>,
    joins_effects: bool,
    /// Whether events travel in the messages that the workers exchange at the end of each round.
    is_exchanged: bool,
    /// Whether a message's cost depends on whom its sender has sent to before.
    counts_peers: bool,
    /// How many requests a worker tests to find one message.
    requests: u64,
    /// When the last message of all arrives, if a round waits for that.
    last_arrival: Option<Nanos>,
}

#[derive(Clone, Copy)]
struct Inbox {
    unread: u64,
    /// The latest message: the event that sent it, and when it arrives.
    cause: usize,
    arrival: Nanos,
}

impl<'a> Post<'a> {
    /// For a protocol that runs the events in the table's order, and waits a lookahead for each.
    pub(super) fn new(table: &'a EventTable, playback: &'a Playback<'_>, scheduler: &Scheduler) -> Self {
        let post = Self::out_of_order(table, playback, scheduler);
        let may_queue = !scheduler.prices.network.seats.is_empty();
        if may_queue || escapes_lookahead(playback) { post.with_arrivals() } else { post }
    }

    /// For one whose own waits must cover each message's trip.
    pub(super) fn out_of_order(table: &'a EventTable, playback: &'a Playback<'_>, scheduler: &Scheduler) -> Self {
        let rules = playback.engine().rules();
        Self {
            table,
            effects: playback.effects(table),
            workers: vec![Inbox { unread: 0, cause: usize::MAX, arrival: 0.0 }; scheduler.workers()],
            arrivals: Vec::new(),
            joins_effects: rules.message_per == MessagePer::Cause,
            is_exchanged: false,
            counts_peers: scheduler.prices.counts_peers,
            requests: 0,
            last_arrival: rules.reductions.map(|_| 0.0),
        }
    }

    /// For the windowed protocol, under an engine's `rules` for it.
    pub(super) fn in_rounds(self, rules: &Windowed) -> Self {
        let requests = if rules.tests_every_cpu { self.workers.len() as u64 } else { 0 };
        Self { is_exchanged: rules.exchanges, requests, ..self }
    }

    /// Has each event wait for its messages. The events must run in the table's order.
    pub(super) fn with_arrivals(self) -> Self {
        Self { arrivals: vec![Default::default(); (self.effects.reach + 1).next_power_of_two()], ..self }
    }

    /// When a round can end whose last CPU is done at `time`. A reduction goes on until no message is in flight.
    pub(super) fn drained(&self, time: Nanos) -> Nanos {
        self.last_arrival.map_or(time, |arrival| arrival.max(time))
    }

    /// Pays for the messages that have been sent to a worker. Each is fetched from its sender's cache by itself.
    #[inline]
    pub(super) fn take_in(&mut self, cpu: &mut Cpu<'_>, worker: usize) {
        let unread = std::mem::take(&mut self.workers[worker].unread);
        if unread > 0 {
            cpu.pay(Overhead::Poll, unread);
            cpu.pay(Overhead::SyncReceive, unread);
            cpu.pay(Overhead::Delivery, unread);
            cpu.pay(Overhead::RequestTest, unread * self.requests);
        }
    }

    /// Runs an event on its seated worker, and sends its effects.
    #[inline(always)]
    pub(super) fn run(&mut self, scheduler: &mut Scheduler, worker: usize, event: usize) {
        self.run_and_tell(scheduler, worker, event, |_, _| ());
    }

    /// The same, but with no wait for the event's own messages. It tells `sent` the receiver of each that it sends.
    pub(super) fn run_unordered(
        &mut self,
        scheduler: &mut Scheduler,
        worker: usize,
        event: usize,
        sent: impl FnMut(usize, Nanos),
    ) {
        let mask = self.arrivals.len().wrapping_sub(1);
        self.arrivals.get_mut(event & mask).map(std::mem::take);
        self.run_and_tell(scheduler, worker, event, sent);
    }

    /// Like [`run`](Self::run), and tells `sent` the receiver and the arrival of each message.
    #[inline(always)]
    pub(super) fn run_and_tell(
        &mut self,
        scheduler: &mut Scheduler,
        worker: usize,
        event: usize,
        mut sent: impl FnMut(usize, Nanos),
    ) {
        let (piece, mask) = (Piece::of_event(self.table, event), self.arrivals.len().wrapping_sub(1));
        let mut cpu = scheduler.cpu(worker);
        if let Some((arrival, sender)) = self.arrivals.get_mut(event & mask).map(std::mem::take)
            && arrival > cpu.now()
        {
            cpu.wait_until(arrival);
            cpu.blame(sender);
        }
        cpu.run(piece);
        if self.workers.len() == 1 {
            return;
        }
        for &effect in self.effects.of(event) {
            let receiver = scheduler.worker_of(effect.node);
            if receiver == worker {
                continue;
            }
            let arrival = if self.is_unplaced(piece.node) || self.is_unplaced(effect.node) {
                scheduler.cpu(worker).now()
            } else {
                let arrival = self.send(scheduler, worker, event, effect);
                sent(receiver, arrival);
                arrival
            };
            if let Some(due) = self.arrivals.get_mut(effect.event as usize & mask).filter(|due| arrival > due.0) {
                *due = (arrival, piece.node);
            }
        }
    }

    /// Whether only the number of messages counts, and not the moment or the size of each.
    pub(super) fn only_counts(&self) -> bool {
        let costs_vary = self.counts_peers || self.table.has_bytes();
        self.arrivals.is_empty() && self.last_arrival.is_none() && !self.is_exchanged && !costs_vary
    }

    /// Like [`run`](Self::run) for a whole streak that starts with `event`, where that [holds](Self::only_counts).
    /// It gives the number of events.
    #[inline]
    pub(super) fn run_streak(
        &mut self,
        scheduler: &mut Scheduler,
        worker: usize,
        event: usize,
        (streaks, streak): (&Streaks, &Streak),
    ) -> usize {
        let piece = Piece { work: streak.work, ..Piece::of_event(self.table, event) };
        scheduler.cpu(worker).run_several(piece, streak.events);
        let mut messages = 0;
        for &Senders { first, count } in streaks.senders_in(streak) {
            let (cause, count) = (first as usize, u64::from(count));
            for effect in self.effects.of(cause) {
                let receiver = scheduler.worker_of(effect.node);
                if receiver != worker {
                    scheduler.counts.remote_events += count;
                    let inbox = &mut self.workers[receiver];
                    if !self.joins_effects || std::mem::replace(&mut inbox.cause, cause) != cause {
                        inbox.unread += count;
                        messages += count;
                    }
                }
            }
        }
        scheduler.cpu(worker).pay(Overhead::RemoteSend, messages);
        streak.events as usize
    }

    #[inline(always)]
    fn send(&mut self, scheduler: &mut Scheduler, worker: usize, cause: usize, effect: Effect) -> Nanos {
        let (receiver, bytes) = (scheduler.worker_of(effect.node), self.table.bytes_of(effect.event as usize));
        scheduler.counts.remote_events += 1;
        let (inbox, mut cpu) = (&mut self.workers[receiver], scheduler.cpu(worker));
        if self.is_exchanged {
            cpu.pay(Overhead::RemoteSend, 1);
            cpu.pay(Overhead::RemoteByte, bytes);
            *inbox = Inbox { unread: inbox.unread + 1, cause, arrival: cpu.occupy_link(receiver, bytes) };
        } else if !self.joins_effects || inbox.cause != cause {
            *inbox = Inbox { unread: inbox.unread + 1, cause, arrival: cpu.send_bytes(receiver, bytes) };
        } else if bytes > 0 {
            cpu.pay(Overhead::RemoteByte, bytes);
            inbox.arrival = inbox.arrival.max(cpu.pass_on(receiver, 0, bytes));
        }
        self.last_arrival = self.last_arrival.map(|last| last.max(inbox.arrival));
        inbox.arrival
    }

    /// Every CPU has its own copy of such a node, so no message goes to it or comes from it.
    #[inline(always)]
    fn is_unplaced(&self, node: NodeId) -> bool {
        self.table.header().unplaced.binary_search(&node).is_ok()
    }
}

/// Whether an event may follow one on another worker by less than the lookahead.
pub(super) fn escapes_lookahead(playback: &Playback<'_>) -> bool {
    playback.overstates_lookahead() || !playback.trace().header().unplaced.is_empty()
}
