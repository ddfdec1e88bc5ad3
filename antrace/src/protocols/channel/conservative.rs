//! The conservative protocol: a node announces its clock, and waits at a read until no earlier write can come.
//!
//! A worker always turns to its earliest ready node, and looks at its queues only when that node cannot go on.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use simval_ideal_trace::ChannelTrace;
use simval_overhead_profiles::Overhead;
use simval_trace::{Announcement, EventKind, NodeId, SimTime};

use super::multi_hop::MultiHop;
use super::network::Network;
use super::one_hop::OneHop;
use super::threads;
use crate::{Error, Playback, Scheduler};

/// A sleeping node's null messages are all paid for, but reach others in at most this many batches.
const CREEP_BATCHES: u64 = 16;

/// When a node that can go on announces its clock. One that leaves the CPU always does, or all might wait for ever.
pub(super) trait Announcing {
    /// `live` is how many nodes are thought to be able to run.
    fn announces(&self, clock: SimTime, safe_time: SimTime, live: usize) -> bool;
}

/// As early as possible.
struct AtOnce;

impl Announcing for AtOnce {
    #[inline]
    fn announces(&self, _: SimTime, _: SimTime, _: usize) -> bool {
        true
    }
}

/// A worker's nodes that may be able to go on, by time and then id.
pub(super) type Ready = BinaryHeap<Reverse<(SimTime, NodeId)>>;

/// The worker whose step it is.
pub(super) struct Turn<'s, 'a> {
    pub(super) worker: usize,
    pub(super) scheduler: &'s mut Scheduler,
    pub(super) network: &'s mut Network<'a>,
    pub(super) ready: &'s mut Ready,
}

impl Turn<'_, '_> {
    /// Takes the earliest ready node off the heap.
    #[inline]
    pub(super) fn pop_earliest(&mut self) -> Option<NodeId> {
        let Reverse((_, node)) = self.ready.pop()?;
        let mut cpu = self.scheduler.cpu(self.worker);
        cpu.pay(Overhead::Scheduling, cpu.nodes().max(1).ilog2().into());
        Some(node)
    }
}

/// What each worker knows of the nodes' clocks, and how it learns more.
pub(super) trait Clocks {
    /// The earliest clock among the neighbours of `node`, as its worker knows them.
    fn earliest_around(&self, worker: usize, node: NodeId) -> SimTime;

    /// Tells all who hear `node` of its clock, in so many `messages`.
    fn announce(&mut self, turn: &mut Turn<'_, '_>, node: NodeId, clock: SimTime, messages: u64);

    /// Gives a write of `node` to all who hear it.
    fn write(&mut self, turn: &mut Turn<'_, '_>, node: NodeId);

    /// Takes in what other workers have sent, and returns whether there was anything.
    fn receive(&mut self, turn: &mut Turn<'_, '_>) -> bool;

    /// Puts by the earliest ready node, if another could go on in its place. Returns whether it did.
    fn set_aside(&mut self, turn: &mut Turn<'_, '_>) -> bool;

    /// Ends the step until another worker sends something.
    fn idle(&mut self, turn: &mut Turn<'_, '_>);
}

pub(crate) fn play(trace: &ChannelTrace, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
    play_with(trace, playback, scheduler, AtOnce)
}

pub(super) fn play_with(
    trace: &ChannelTrace,
    playback: &Playback<'_>,
    scheduler: &mut Scheduler,
    announcing: impl Announcing,
) -> Result<(), Error> {
    let network = Network::new(trace, playback, scheduler);
    if scheduler.is_dynamic() {
        threads::drive(network, scheduler, &announcing);
    } else if network.links.is_all() {
        drive(OneHop::new(&network, scheduler)?, network, scheduler, announcing);
    } else {
        drive(MultiHop::new(&network, scheduler), network, scheduler, announcing);
    }
    Ok(())
}

fn drive(clocks: impl Clocks, mut network: Network<'_>, scheduler: &mut Scheduler, announcing: impl Announcing) {
    let (nodes, residents) = (network.players.len(), &network.layout.residents);
    let all_ready = |nodes: &Vec<NodeId>| nodes.iter().map(|&node| Reverse((SimTime::ZERO, node))).collect();
    let mut ready: Vec<Ready> = residents.iter().map(all_ready).collect();
    let mut protocol = Conservative {
        announcing,
        clocks,
        safe_times: vec![SimTime::ZERO + network.lookahead; nodes],
        announced: vec![SimTime::ZERO; nodes],
        unfinished: residents.iter().map(Vec::len).collect(),
        is_about_to_poll: vec![false; residents.len()],
    };
    scheduler.start();
    while let Some(worker) = scheduler.next_worker() {
        protocol.step(&mut Turn { worker, scheduler, network: &mut network, ready: &mut ready[worker] });
    }
}

struct Conservative<C, A> {
    announcing: A,
    clocks: C,
    /// For each node, the latest time at which it was last known that it may read.
    safe_times: Vec<SimTime>,
    /// For each node, the clock that it last announced.
    announced: Vec<SimTime>,
    /// For each worker, how many of its nodes have not stopped.
    unfinished: Vec<usize>,
    /// For each worker, whether its last step ended where the real one looks at its queues.
    is_about_to_poll: Vec<bool>,
}

impl<C: Clocks, A: Announcing> Conservative<C, A> {
    /// The real worker's loop, from one look at its queues to the next.
    fn step(&mut self, turn: &mut Turn<'_, '_>) {
        let worker = turn.worker;
        if self.is_about_to_poll[worker] && !self.clocks.receive(turn) && !self.clocks.set_aside(turn) {
            return self.clocks.idle(turn);
        }
        while let Some(&Reverse((_, node))) = turn.ready.peek()
            && self.may_go_on(turn, node)
        {
            turn.pop_earliest();
            self.take_turn(turn, node);
        }
        self.is_about_to_poll[worker] = true;
        if self.unfinished[worker] == 0 { turn.scheduler.retire(worker) } else { turn.scheduler.proceed(worker) }
    }

    /// Runs a node until it stops or must wait.
    fn take_turn(&mut self, turn: &mut Turn<'_, '_>, node: NodeId) {
        // Each worker takes the others to be as busy as itself.
        let workers = turn.scheduler.workers();
        loop {
            let player = &mut turn.network.players[node.index()];
            let event = player.advance(&mut turn.scheduler.cpu(turn.worker));
            let announcement = player.announcer.reach(event);
            if event.kind == EventKind::Write {
                self.clocks.write(turn, node);
            }
            let live = (turn.ready.len() + 1) * workers;
            if let Some(announcement) = announcement
                && self.announcing.announces(announcement.clock, self.safe_times[node.index()], live)
            {
                if announcement.null_messages > 0 {
                    self.creep(turn, node, announcement);
                }
                self.announce(turn, node, announcement.clock, 1);
            }
            if event.kind == EventKind::Stop {
                self.unfinished[turn.worker] -= 1;
                break;
            }
            if !self.may_go_on(turn, node) {
                turn.scheduler.counts.waits += 1;
                turn.ready.push(Reverse((event.at, node)));
                break;
            }
        }
        let clock = turn.network.players[node.index()].announcer.clock();
        if clock > self.announced[node.index()] {
            self.announce(turn, node, clock, 1);
        }
    }

    /// Updates the node's safe time if the one that it has is not enough.
    #[inline(always)]
    fn may_go_on(&mut self, turn: &mut Turn<'_, '_>, node: NodeId) -> bool {
        let (needs, safe_time) = (turn.network.players[node.index()].needs(), &mut self.safe_times[node.index()]);
        if needs > *safe_time {
            *safe_time = self.clocks.earliest_around(turn.worker, node) + turn.network.lookahead;
            let mut cpu = turn.scheduler.cpu(turn.worker);
            cpu.pay(Overhead::SafeTimeUpdate, 1);
            if !turn.network.links.is_all() {
                cpu.pay(Overhead::SafeTimeNeighbour, turn.network.links.degree(node) as u64);
            }
        }
        needs <= *safe_time
    }

    /// Sends the null messages that lead up to an announcement.
    fn creep(&mut self, turn: &mut Turn<'_, '_>, node: NodeId, announcement: Announcement) {
        let mut left = announcement.null_messages;
        let batch = left.div_ceil(CREEP_BATCHES);
        turn.scheduler.counts.add_null_messages(left);
        while left > 0 {
            let messages = batch.min(left);
            left -= messages;
            let clock = SimTime(announcement.clock.0.saturating_sub((announcement.stride * (left + 1)).0));
            self.announce(turn, node, clock, messages);
        }
    }

    #[inline(always)]
    fn announce(&mut self, turn: &mut Turn<'_, '_>, node: NodeId, clock: SimTime, messages: u64) {
        turn.scheduler.counts.add_syncs(messages);
        turn.scheduler.cpu(turn.worker).pay(Overhead::SyncSend, messages);
        self.announced[node.index()] = clock;
        self.clocks.announce(turn, node, clock, messages);
    }
}
