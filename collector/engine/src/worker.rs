//! One CPU's nodes, and the steps that every protocol is made of.

use serde::{Deserialize, Serialize};
use simval_overhead_profiles::Overhead;
use simval_trace::{Announcement, Announcer, Event, EventKind, Links, NodeId, SimSpan, SimTime};

use crate::inbox::{Inbox, Write};
use crate::layout::Layout;
use crate::mailbox::Mailbox;
use crate::meter::Meter;
use crate::{Control, Counts, Node, Pace, Settings};

/// How many events a worker runs between two looks at its pace and reports of its progress.
const EVENTS_PER_REPORT: u64 = 2048;

/// What workers tell each other.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Message<M> {
    Clock(NodeId, SimTime),
    Write(Write<M>),
    Withdraw(Write<M>),
    /// The sender's part in a round, which is told from the next by `parity`.
    Marker {
        parity: bool,
        earliest: SimTime,
    },
}

/// What all the workers of a run share.
pub(crate) struct Shared<'a> {
    pub(crate) links: &'a Links,
    pub(crate) lookahead: SimSpan,
    pub(crate) settings: &'a Settings,
    pub(crate) control: &'a Control,
    pub(crate) layout: Layout,
    /// For each node, whether it may be rolled back.
    pub(crate) optimists: Vec<bool>,
}

/// A node on its worker. It shares no cache line with another worker's.
#[repr(align(64))]
pub(crate) struct Slot<'a, N: Node> {
    pub(crate) id: NodeId,
    pub(crate) node: &'a mut N,
    /// The last event reached.
    pub(crate) event: Event,
    pub(crate) announcer: Announcer,
    pub(crate) inbox: Inbox<N::Message>,
    pub(crate) log: Vec<N::Output>,
    /// When the node first wrote before its own clock.
    pub(crate) broke_promise: Option<SimTime>,
}

impl<'a, N: Node> Slot<'a, N> {
    pub(crate) fn new(id: NodeId, node: &'a mut N, shared: &Shared<'_>) -> Self {
        Self {
            id,
            node,
            event: Event::new(EventKind::Start, SimTime::ZERO),
            announcer: Announcer::new(shared.lookahead, shared.settings.exploits),
            inbox: Inbox::new(shared.lookahead),
            log: Vec::new(),
            broke_promise: None,
        }
    }

    /// The time from which the node goes on.
    #[inline]
    pub(crate) fn time(&self) -> SimTime {
        if self.event.kind == EventKind::Stop { SimTime::NEVER } else { self.event.at }
    }

    /// The write that the node has just reached.
    #[inline]
    pub(crate) fn write(&self) -> Write<N::Message> {
        Write { from: self.id, at: self.event.at, until: self.event.until, message: self.node.written() }
    }
}

pub(crate) struct Worker<'a, N: Node, M> {
    pub(crate) id: usize,
    pub(crate) shared: &'a Shared<'a>,
    pub(crate) slots: Vec<Slot<'a, N>>,
    pub(crate) mailbox: Mailbox<Message<N::Message>>,
    pub(crate) meter: M,
    pub(crate) counts: Counts,
    pub(crate) pace: Pace,
    /// The slot that ran last.
    running: Option<usize>,
    /// Simulation time not yet reported. It wraps, since a rollback takes some back.
    simulated: u64,
}

impl<'a, N: Node, M: Meter> Worker<'a, N, M> {
    pub(crate) fn new(
        id: usize,
        shared: &'a Shared<'a>,
        slots: Vec<Slot<'a, N>>,
        mailbox: Mailbox<Message<N::Message>>,
        meter: M,
    ) -> Self {
        Self {
            id,
            shared,
            slots,
            mailbox,
            meter,
            counts: Counts::default(),
            pace: Pace::new(),
            running: None,
            simulated: 0,
        }
    }

    #[inline]
    pub(crate) fn pay(&mut self, overhead: Overhead, times: u64) {
        self.counts.overheads[overhead] += times;
        self.meter.pay(overhead, times);
    }

    /// Gives the CPU to a node.
    #[inline]
    pub(crate) fn switch_to(&mut self, slot: usize) {
        if self.running.replace(slot).is_some_and(|last| last != slot) {
            self.counts.context_switches += 1;
            self.pay(Overhead::ContextSwitch, 1);
        }
        self.meter.waited();
    }

    /// Runs a node to its next event, completing the read that it stands at.
    #[inline(always)]
    pub(crate) fn advance(&mut self, slot: usize) -> Event {
        let Slot { id, node, event, inbox, log, .. } = &mut self.slots[slot];
        self.meter.resumes(slot);
        if event.kind == EventKind::Read {
            inbox.read(event.at, |write| node.hear(write.from, write.at, write.message));
        }
        let mut next = node.advance(log);
        if next.at > self.shared.control.end() && next.kind != EventKind::Start {
            next = Event::new(EventKind::Stop, next.at);
        }
        self.meter.reached(slot, *id, next);
        self.stand_at(slot, next);
        self.counts.events += 1;
        if self.counts.events.is_multiple_of(EVENTS_PER_REPORT) {
            self.pace.sample();
            self.report_progress();
        }
        next
    }

    pub(crate) fn report_progress(&mut self) {
        self.shared.control.add_simulated(std::mem::take(&mut self.simulated));
    }

    #[inline]
    pub(crate) fn stand_at(&mut self, slot: usize, event: Event) {
        let last = std::mem::replace(&mut self.slots[slot].event, event);
        self.simulated = self.simulated.wrapping_add(event.at.0.wrapping_sub(last.at.0));
    }

    /// Runs a node to its next event and carries that out for good. Returns the step of its clock, if it made one.
    #[inline(always)]
    pub(crate) fn advance_for_good(&mut self, slot: usize) -> Option<Announcement> {
        let event = self.advance(slot);
        let here = &mut self.slots[slot];
        match event.kind {
            EventKind::Write => {
                if event.at < here.announcer.clock() {
                    here.broke_promise.get_or_insert(event.at);
                    self.shared.control.end_at(event.at);
                }
                let write = here.write();
                self.tell_audience(slot, Message::Write(write));
                self.deliver_for_good(write);
            }
            EventKind::Stop if here.node.fault().is_some() => self.shared.control.end_at(event.at),
            _ => {}
        }
        self.slots[slot].announcer.reach(event)
    }

    /// Puts a write that cannot be withdrawn into the inboxes of the sender's neighbours here.
    pub(crate) fn deliver_for_good(&mut self, write: Write<N::Message>) {
        for slot in self.listeners(write.from) {
            let listener = &mut self.slots[slot];
            listener.inbox.forget(listener.inbox.last_read(), listener.time());
            listener.inbox.insert(write);
            self.pay(Overhead::Delivery, 1);
        }
    }

    /// The slots of the neighbours of `sender` that live here.
    #[inline]
    pub(crate) fn listeners(&self, sender: NodeId) -> impl Iterator<Item = usize> + use<'a, N, M> {
        self.shared.layout.listeners(sender, self.id)
    }

    /// Posts `message` to each other worker that has a neighbour of the node. Returns whether there is one.
    #[inline]
    pub(crate) fn tell_audience(&mut self, slot: usize, message: Message<N::Message>) -> bool {
        let audience = self.shared.layout.audience(self.slots[slot].id, self.id);
        let mut any = false;
        for worker in audience {
            self.post(worker, message);
            any = true;
        }
        any
    }

    #[inline]
    pub(crate) fn post(&mut self, worker: usize, message: Message<N::Message>) {
        self.pay(Overhead::RemoteSend, 1);
        self.meter.meets_others();
        self.mailbox.post(worker, message);
    }

    /// Adds what other workers have sent to `arrived`, which the caller empties.
    #[inline]
    pub(crate) fn poll(&mut self, arrived: &mut Vec<Message<N::Message>>) {
        self.meter.meets_others();
        let senders = self.mailbox.take(arrived, self.shared.control);
        self.pay(Overhead::Poll, senders);
        self.pay(Overhead::SyncReceive, arrived.len() as u64);
    }

    /// Waits for other workers to send something.
    pub(crate) fn idle(&mut self) {
        self.meter.meets_others();
        self.mailbox.wait(self.shared.control);
        self.meter.woke();
    }
}
