//! The conservative protocol: a node announces its clock, and waits at a read until no earlier write can come.
//!
//! A worker always turns to its earliest ready node, which only a node that is set aside or on another worker can hold
//! up. So it looks at its queues, which costs cache misses, only when that node cannot go on. Across ranks it also looks
//! now and then, or one that never waits would not hear that the run is cancelled.

use simval_overhead_profiles::Overhead;
use simval_trace::{Announcement, EventKind, NodeId, SimTime};

use super::clocks::Clocks;
use super::ready::Ready;
use crate::Node;
use crate::meter::Meter;
use crate::worker::{Message, Worker};

/// A node that writes and never reads stops this many lookaheads past its safe time, so that inboxes stay bounded.
const WRITER_LEAD: u64 = 4096;
/// With this many messages waiting for room in their queues, a worker stops until the others have taken some.
const MAX_BACKLOG: usize = 1 << 16;
/// With this many nodes on a worker, each has left the cache by its next turn. With fewer, prefetching only costs.
const CACHED_NODES: usize = 2048;
/// The most events between two looks at what other ranks have sent.
const EVENTS_PER_LOOK: u64 = 1024;

/// When a node that can go on announces its clock. One that leaves the CPU always does, or all might wait for ever.
pub(super) trait Announcing {
    /// `ready` is how many other nodes wait for this CPU.
    fn announces(&self, clock: SimTime, safe_time: SimTime, ready: usize) -> bool;
}

/// As early as possible.
pub(super) struct AtOnce;

impl Announcing for AtOnce {
    #[inline]
    fn announces(&self, _: SimTime, _: SimTime, _: usize) -> bool {
        true
    }
}

pub(super) fn drive<N: Node, M: Meter>(worker: &mut Worker<'_, N, M>, announcing: impl Announcing) {
    let (slots, links) = (worker.slots.len(), worker.shared.links);
    let mut protocol = Conservative {
        announcing,
        clocks: Clocks::new(links),
        safe_times: vec![SimTime::ZERO + worker.shared.lookahead; slots],
        ready: Ready::default(),
        waiting_for: vec![Vec::new(); links.nodes()],
        unfinished: slots,
        arrived: Vec::new(),
        worker,
    };
    (0..slots).for_each(|slot| protocol.ready.push(SimTime::ZERO, slot));
    while protocol.unfinished > 0 {
        protocol.schedule();
    }
}

struct Conservative<'w, 'a, N: Node, M, A> {
    worker: &'w mut Worker<'a, N, M>,
    announcing: A,
    clocks: Clocks<'a>,
    /// For each slot, the latest time at which it was last known that it may read.
    safe_times: Vec<SimTime>,
    /// The slots that may be able to go on, by time and then id.
    ready: Ready,
    /// For each node anywhere, the slots set aside until its clock advances.
    waiting_for: Vec<Vec<usize>>,
    unfinished: usize,
    arrived: Vec<Message<N::Message>>,
}

impl<N: Node, M: Meter, A: Announcing> Conservative<'_, '_, N, M, A> {
    /// Runs the earliest ready node, or does what it takes to get one.
    fn schedule(&mut self) {
        let Some(slot) = self.ready.peek() else {
            if !self.receive() {
                self.worker.idle();
            }
            return;
        };
        if self.may_go_on(slot) {
            self.ready.pop();
            if self.worker.slots.len() >= CACHED_NODES
                && let Some(next) = self.ready.peek()
            {
                self.worker.slots[next].node.prefetch();
            }
            self.take_turn(slot);
        } else if self.receive() {
            // The news may free this node, or an earlier one.
        } else if self.worker.shared.links.is_all() {
            // What holds up the earliest node holds up all the rest.
            self.worker.idle();
        } else {
            self.ready.pop();
            let id = self.worker.slots[slot].id;
            self.worker.pay(Overhead::Scheduling, self.safe_times.len().ilog2().into());
            self.worker.pay(Overhead::SafeTimeNeighbour, self.worker.shared.links.degree(id) as u64);
            let slowest = self.clocks.slowest_around(id);
            self.waiting_for[slowest.expect("only a neighbour holds a node up").index()].push(slot);
        }
    }

    /// Runs a node until it stops or must wait.
    fn take_turn(&mut self, slot: usize) {
        self.worker.pay(Overhead::Scheduling, self.safe_times.len().ilog2().into());
        self.worker.switch_to(slot);
        loop {
            if let Some(announcement) = self.worker.advance_for_good(slot)
                && self.announcing.announces(announcement.clock, self.safe_times[slot], self.ready.len())
            {
                self.creep(slot, announcement);
                self.announce(slot, announcement.clock);
            }
            if self.worker.counts.events.is_multiple_of(EVENTS_PER_LOOK) && self.worker.mailbox.spans_ranks() {
                self.receive();
            }
            self.worker.meter.synced(slot);
            if self.worker.slots[slot].event.kind == EventKind::Stop {
                self.unfinished -= 1;
                break;
            }
            if self.needs(slot) > self.safe_times[slot] {
                let may_go_on = self.may_go_on(slot);
                self.worker.meter.updated_safe_time(slot);
                if !may_go_on {
                    self.worker.counts.waits += 1;
                    self.ready.push(self.worker.slots[slot].event.at, slot);
                    break;
                }
            }
        }
        let here = &self.worker.slots[slot];
        if here.announcer.clock() > self.clocks.of(here.id) {
            self.announce(slot, here.announcer.clock());
        }
    }

    /// The safe time that a node needs to go on from its event.
    #[inline]
    fn needs(&self, slot: usize) -> SimTime {
        let event = self.worker.slots[slot].event;
        match event.kind {
            EventKind::Read => event.at,
            EventKind::Write => SimTime(event.at.0.saturating_sub((self.worker.shared.lookahead * WRITER_LEAD).0)),
            _ => SimTime::ZERO,
        }
    }

    /// Updates the node's safe time if the one that it has is not enough.
    #[inline(always)]
    fn may_go_on(&mut self, slot: usize) -> bool {
        let needs = self.needs(slot);
        if needs > self.safe_times[slot] {
            let (id, shared) = (self.worker.slots[slot].id, self.worker.shared);
            self.safe_times[slot] = self.clocks.earliest_around(id) + shared.lookahead;
            self.worker.pay(Overhead::SafeTimeUpdate, 1);
            if !shared.links.is_all() {
                self.worker.pay(Overhead::SafeTimeNeighbour, shared.links.degree(id) as u64);
            }
        }
        needs <= self.safe_times[slot]
    }

    /// Sends the null messages that lead up to an announcement.
    #[inline]
    fn creep(&mut self, slot: usize, announcement: Announcement) {
        for left in (1..=announcement.null_messages).rev() {
            self.announce(slot, SimTime(announcement.clock.0.saturating_sub((announcement.stride * left).0)));
        }
    }

    #[inline(always)]
    fn announce(&mut self, slot: usize, clock: SimTime) {
        let id = self.worker.slots[slot].id;
        self.worker.counts.syncs += 1;
        self.worker.pay(Overhead::SyncSend, 1);
        self.learn(id, clock);
        if self.worker.shared.layout.workers() > 1 {
            self.tell_others(slot, Message::Clock(id, clock));
        }
    }

    fn tell_others(&mut self, slot: usize, message: Message<N::Message>) {
        self.worker.tell_audience(slot, message);
        while self.worker.mailbox.backlog() > MAX_BACKLOG {
            self.receive();
            self.worker.idle();
        }
    }

    /// Notes a node's clock, and makes ready the nodes that it no longer holds up.
    #[inline(always)]
    fn learn(&mut self, node: NodeId, clock: SimTime) {
        self.clocks.set(node, clock);
        if !self.waiting_for[node.index()].is_empty() {
            self.release(node, clock);
        }
    }

    fn release(&mut self, node: NodeId, clock: SimTime) {
        let mut waiting = std::mem::take(&mut self.waiting_for[node.index()]);
        waiting.retain(|&slot| {
            let is_held = self.needs(slot) > clock + self.worker.shared.lookahead;
            if !is_held {
                self.ready.push(self.worker.slots[slot].event.at, slot);
            }
            is_held
        });
        self.waiting_for[node.index()] = waiting;
    }

    /// Takes in what other workers have sent, and returns whether there was anything.
    fn receive(&mut self) -> bool {
        let mut arrived = std::mem::take(&mut self.arrived);
        self.worker.poll(&mut arrived);
        let any = !arrived.is_empty();
        for message in arrived.drain(..) {
            match message {
                Message::Clock(node, clock) => self.learn(node, clock),
                Message::Write(write) => self.worker.deliver_for_good(write),
                Message::Withdraw(_) | Message::Marker { .. } => unreachable!("no conservative worker sends this"),
            }
        }
        self.arrived = arrived;
        any
    }
}
