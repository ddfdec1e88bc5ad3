//! The conservative protocol under dynamic placement, as with a thread per node.
//!
//! Clocks are in shared memory. A node keeps its CPU until it stands at a read that is not safe, and sleeps until it
//! is. It pays for its neighbours' announcements and writes when it next works out its safe time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use simval_overhead_profiles::Overhead;
use simval_trace::{EventKind, NodeId, SimTime};

use super::conservative::Announcing;
use super::network::Network;
use crate::kernel::min_tree::MinTree;
use crate::{Nanos, Scheduler};

pub(super) fn drive(network: Network<'_>, scheduler: &mut Scheduler, announcing: &impl Announcing) {
    let nodes = network.players.len();
    let thread = Thread { safe_time: SimTime::ZERO + network.lookahead, ..Thread::default() };
    let mut threads = Threads {
        threads: vec![thread; nodes],
        clocks: MinTree::new(nodes, SimTime::ZERO),
        waiting: vec![BinaryHeap::new(); if network.links.is_all() { 1 } else { nodes }],
        sent: Traffic::default(),
        live: nodes,
        latency: scheduler.longest_latency(),
        network,
        scheduler,
    };
    (0..nodes).for_each(|worker| threads.scheduler.wake(worker, 0.0));
    while let Some(worker) = threads.scheduler.next_worker() {
        threads.step(NodeId(worker as u32), announcing);
    }
}

struct Threads<'s, 'a> {
    scheduler: &'s mut Scheduler,
    network: Network<'a>,
    threads: Vec<Thread>,
    clocks: MinTree<SimTime>,
    /// The nodes that sleep until each node's clock advances, by the time of their reads. Where all hear all, there is
    /// one list, for the earliest clock.
    waiting: Vec<BinaryHeap<Reverse<(SimTime, NodeId)>>>,
    /// What all nodes together have sent.
    sent: Traffic,
    /// How many nodes neither sleep nor have stopped.
    live: usize,
    latency: Nanos,
}

#[derive(Clone, Copy, Default)]
struct Thread {
    safe_time: SimTime,
    /// A clock that it has paid to announce, which others see at its next step.
    unpublished: Option<SimTime>,
    freed_by: Option<NodeId>,
    sent: Traffic,
    /// How much of its neighbours' traffic it has paid for.
    heard: Traffic,
}

/// Only differences are used, so the counts may wrap.
#[derive(Clone, Copy, Default)]
struct Traffic {
    clocks: u64,
    writes: u64,
}

impl Traffic {
    fn plus(self, other: Self) -> Self {
        Self { clocks: self.clocks.wrapping_add(other.clocks), writes: self.writes.wrapping_add(other.writes) }
    }

    fn minus(self, other: Self) -> Self {
        Self { clocks: self.clocks.wrapping_sub(other.clocks), writes: self.writes.wrapping_sub(other.writes) }
    }
}

impl Threads<'_, '_> {
    /// Publishes what the node reached in its last step, and takes it to its next event if that is safe.
    fn step(&mut self, node: NodeId, announcing: &impl Announcing) {
        let worker = node.index();
        if let Some(clock) = self.threads[worker].unpublished.take() {
            self.publish(node, clock);
        }
        if let Some(holder) = self.threads[worker].freed_by.take() {
            self.scheduler.cpu(worker).blame(holder);
        }
        let player = &self.network.players[worker];
        let (has_stopped, clock) = (player.event.kind == EventKind::Stop, player.announcer.clock());
        if !has_stopped && self.may_go_on(node) {
            self.advance(node, announcing);
        } else if clock > self.clocks.get(worker) {
            self.announce(node, clock, 0);
        } else {
            self.live -= 1;
            self.scheduler.sleep(worker);
            if !has_stopped {
                self.scheduler.counts.waits += 1;
                self.wait(node);
            }
            return;
        }
        self.scheduler.proceed(worker);
    }

    fn advance(&mut self, node: NodeId, announcing: &impl Announcing) {
        let player = &mut self.network.players[node.index()];
        let event = player.advance(&mut self.scheduler.cpu(node.index()));
        if let Some(announcement) = player.announcer.reach(event)
            && announcing.announces(announcement.clock, self.threads[node.index()].safe_time, self.live)
        {
            self.announce(node, announcement.clock, announcement.null_messages);
        }
        self.send(node, Traffic { clocks: 0, writes: u64::from(event.kind == EventKind::Write) });
    }

    fn announce(&mut self, node: NodeId, clock: SimTime, null_messages: u64) {
        let messages = null_messages.saturating_add(1);
        self.scheduler.counts.add_syncs(messages);
        self.scheduler.counts.add_null_messages(null_messages);
        self.scheduler.cpu(node.index()).pay(Overhead::SyncSend, messages);
        self.send(node, Traffic { clocks: messages, writes: 0 });
        self.threads[node.index()].unpublished = Some(clock);
    }

    fn send(&mut self, node: NodeId, traffic: Traffic) {
        let sent = &mut self.threads[node.index()].sent;
        (*sent, self.sent) = (sent.plus(traffic), self.sent.plus(traffic));
    }

    fn may_go_on(&mut self, node: NodeId) -> bool {
        let (needs, links) = (self.network.players[node.index()].needs(), self.network.links);
        if needs <= self.threads[node.index()].safe_time {
            return true;
        }
        let (heard, looked_at) = if links.is_all() {
            (self.sent.minus(self.threads[node.index()].sent), 0)
        } else {
            let each = links.neighbours(node).map(|neighbour| self.threads[neighbour.index()].sent);
            (each.fold(Traffic::default(), Traffic::plus), links.degree(node))
        };
        let safe_time = self.slowest_around(node).0 + self.network.lookahead;
        let thread = &mut self.threads[node.index()];
        let news = heard.minus(std::mem::replace(&mut thread.heard, heard));
        thread.safe_time = safe_time;
        let mut cpu = self.scheduler.cpu(node.index());
        cpu.pay(Overhead::SyncReceive, news.clocks);
        cpu.pay(Overhead::Delivery, news.writes);
        cpu.pay(Overhead::SafeTimeUpdate, 1);
        cpu.pay(Overhead::SafeTimeNeighbour, looked_at as u64);
        needs <= safe_time
    }

    /// The earliest clock among the neighbours of `node`, and the list on which to wait for it.
    fn slowest_around(&self, node: NodeId) -> (SimTime, usize) {
        if self.network.links.is_all() {
            return (self.clocks.least_but(node.index(), SimTime::NEVER), 0);
        }
        let clocks = self.network.links.neighbours(node).map(|other| (self.clocks.get(other.index()), other.index()));
        clocks.min().unwrap_or((SimTime::NEVER, 0))
    }

    fn wait(&mut self, node: NodeId) {
        let (_, list) = self.slowest_around(node);
        self.waiting[list].push(Reverse((self.network.players[node.index()].needs(), node)));
    }

    /// Wakes the nodes that only this clock held up.
    fn publish(&mut self, node: NodeId, clock: SimTime) {
        self.clocks.set(node.index(), clock);
        let (list, clock) = if self.network.links.is_all() { (0, self.clocks.least()) } else { (node.index(), clock) };
        let arrival = self.scheduler.cpu(node.index()).now() + self.latency;
        while let Some(&Reverse((needs, waiter))) = self.waiting[list].peek()
            && needs <= clock + self.network.lookahead
        {
            self.waiting[list].pop();
            if needs <= self.slowest_around(waiter).0 + self.network.lookahead {
                self.live += 1;
                self.threads[waiter.index()].freed_by = Some(node);
                self.scheduler.wake(waiter.index(), arrival);
            } else {
                self.wait(waiter);
            }
        }
    }
}
