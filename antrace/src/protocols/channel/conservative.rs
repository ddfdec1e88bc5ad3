//! The conservative protocol: a node announces its clock, and waits at a read until no earlier write can come.
//!
//! A worker always turns to its earliest ready node, and looks at its queues only when that node cannot go on. This
//! file has what a worker does between two looks. How clocks travel between workers depends on the topology: see
//! [`one_hop`] and [`multi_hop`].

use simval_ideal_trace::ChannelTrace;
use simval_overhead_profiles::Overhead;
use simval_trace::{Announcement, EventKind, NodeId, SimSpan, SimTime};

use super::network::{Network, Player};
use super::{multi_hop, one_hop, threads};
use crate::kernel::indexed_queue::Tournament;
use crate::{Counts, Cpu, Error, Playback, Scheduler};

/// A sleeping node's null messages are all paid for, but reach others in at most this many batches.
const CREEP_BATCHES: u64 = 16;

/// When a node that can go on announces its clock. One that leaves the CPU always does, or all might wait for ever.
pub(super) trait Announcing: Copy {
    /// `live` is how many nodes are thought to be able to run.
    fn announces(&self, clock: SimTime, safe_time: SimTime, live: usize) -> bool;
}

/// As early as possible.
#[derive(Clone, Copy)]
struct AtOnce;

impl Announcing for AtOnce {
    #[inline]
    fn announces(&self, _: SimTime, _: SimTime, _: usize) -> bool {
        true
    }
}

/// A node on its worker.
#[derive(Clone, Copy)]
pub(super) struct Resident {
    pub(super) node: NodeId,
    /// Its place among the worker's nodes, which are in order of id.
    pub(super) slot: usize,
}

/// What a worker knows of the nodes' clocks, and how it tells others of its own.
pub(super) trait Clocks {
    /// Finds the earliest clock among the neighbours of a node, as its worker knows them.
    fn earliest_around(&self, cpu: &mut Cpu<'_>, resident: Resident) -> SimTime;

    /// Tells all who hear a node of its clock, in so many `messages`.
    fn announce(&mut self, cpu: &mut Cpu<'_>, ready: &mut Ready, resident: Resident, clock: SimTime, messages: u64);

    /// Gives a write of `node` to all who hear it.
    fn write(&mut self, cpu: &mut Cpu<'_>, node: NodeId);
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
        return Ok(());
    }
    let mut workers = Vec::from_iter((0..scheduler.workers()).map(|id| Worker::new(&network, id, announcing)));
    if network.links.is_all() {
        one_hop::drive(&network, &mut workers, scheduler)?;
    } else {
        multi_hop::drive(&network, &mut workers, scheduler);
    }
    for Worker { counts, .. } in workers {
        scheduler.counts.add_syncs(counts.syncs);
        scheduler.counts.add_null_messages(counts.null_messages);
        scheduler.counts.waits += counts.waits;
    }
    Ok(())
}

/// A worker's nodes that run or may be able to, by time and then slot.
pub(super) struct Ready {
    order: Tournament,
    len: usize,
}

impl Ready {
    #[inline]
    pub(super) fn insert(&mut self, slot: usize, time: SimTime) {
        self.order.set(slot, time.0);
        self.len += 1;
    }

    #[inline]
    fn remove(&mut self, slot: usize) {
        self.order.clear(slot);
        self.len -= 1;
    }
}

pub(super) struct Worker<'a, A> {
    pub(super) ready: Ready,
    nodes: Vec<Node<'a>>,
    /// How many of its nodes have not stopped.
    unfinished: usize,
    /// What it has counted in this replay.
    counts: Counts,
    announcing: A,
    lookahead: SimSpan,
    /// How many workers there are, this one included.
    workers: usize,
    /// How many steps it takes the real worker to find its earliest node.
    heap_depth: u64,
}

struct Node<'a> {
    player: Player<'a>,
    /// The latest time at which it was last known that it may read.
    safe_time: SimTime,
    /// The clock that it last announced.
    announced: SimTime,
}

impl<'a, A: Announcing> Worker<'a, A> {
    fn new(network: &Network<'a>, id: usize, announcing: A) -> Self {
        let (residents, lookahead) = (&network.layout.residents[id], network.lookahead);
        let node = |node: &NodeId| Node {
            player: network.players[node.index()].clone(),
            safe_time: SimTime::ZERO + lookahead,
            announced: SimTime::ZERO,
        };
        let mut ready = Ready { order: Tournament::new(residents.len()), len: 0 };
        (0..residents.len()).for_each(|slot| ready.insert(slot, SimTime::ZERO));
        Self {
            ready,
            nodes: residents.iter().map(node).collect(),
            unfinished: residents.len(),
            counts: Counts::default(),
            announcing,
            lookahead,
            workers: network.layout.residents.len(),
            heap_depth: residents.len().max(1).ilog2().into(),
        }
    }

    #[inline]
    pub(super) fn has_finished(&self) -> bool {
        self.unfinished == 0
    }

    /// The safe time that its earliest ready node needs.
    #[inline]
    pub(super) fn needs(&self) -> Option<SimTime> {
        self.ready.order.first().map(|(slot, _)| self.nodes[slot].player.needs())
    }

    /// Takes the earliest node out of the ready ones, and returns it with the safe time that it needs.
    #[inline]
    pub(super) fn set_aside(&mut self, cpu: &mut Cpu<'_>) -> Option<(Resident, SimTime)> {
        let (slot, _) = self.ready.order.first()?;
        cpu.pay(Overhead::Scheduling, self.heap_depth);
        self.ready.remove(slot);
        Some((self.resident(slot), self.nodes[slot].player.needs()))
    }

    /// Gives turns to the earliest ready node until that cannot go on.
    #[inline(always)]
    pub(super) fn run(&mut self, cpu: &mut Cpu<'_>, clocks: &mut impl Clocks) {
        while let Some((slot, _)) = self.ready.order.first()
            && self.may_go_on(cpu, clocks, slot)
        {
            cpu.pay(Overhead::Scheduling, self.heap_depth);
            self.take_turn(cpu, clocks, slot);
        }
    }

    /// Runs a node until it stops or must wait.
    #[inline(always)]
    fn take_turn(&mut self, cpu: &mut Cpu<'_>, clocks: &mut impl Clocks, slot: usize) {
        loop {
            let Node { player, safe_time, .. } = &mut self.nodes[slot];
            let event = player.advance(cpu);
            if event.kind == EventKind::Write {
                clocks.write(cpu, player.id);
            }
            // Each worker takes the others to be as busy as itself.
            let live = self.ready.len * self.workers;
            if let Some(announcement) = player.announcer.reach(event)
                && self.announcing.announces(announcement.clock, *safe_time, live)
            {
                if announcement.null_messages > 0 {
                    self.creep(cpu, clocks, slot, announcement);
                }
                self.announce(cpu, clocks, slot, announcement.clock, 1);
            }
            if event.kind == EventKind::Stop {
                self.unfinished -= 1;
                self.ready.remove(slot);
                break;
            }
            if !self.may_go_on(cpu, clocks, slot) {
                self.counts.waits += 1;
                self.ready.order.set(slot, event.at.0);
                break;
            }
        }
        let Node { player, announced, .. } = &self.nodes[slot];
        if player.announcer.clock() > *announced {
            self.announce(cpu, clocks, slot, player.announcer.clock(), 1);
        }
    }

    /// Updates the node's safe time if the one that it has is not enough.
    #[inline(always)]
    fn may_go_on(&mut self, cpu: &mut Cpu<'_>, clocks: &impl Clocks, slot: usize) -> bool {
        let resident = self.resident(slot);
        let Node { player, safe_time, .. } = &mut self.nodes[slot];
        if player.needs() > *safe_time {
            cpu.pay(Overhead::SafeTimeUpdate, 1);
            *safe_time = clocks.earliest_around(cpu, resident) + self.lookahead;
        }
        player.needs() <= *safe_time
    }

    /// Sends the null messages that lead up to an announcement.
    #[inline(always)]
    fn creep(&mut self, cpu: &mut Cpu<'_>, clocks: &mut impl Clocks, slot: usize, announcement: Announcement) {
        let mut left = announcement.null_messages;
        let batch = left.div_ceil(CREEP_BATCHES);
        self.counts.add_null_messages(left);
        while left > 0 {
            let messages = batch.min(left);
            left -= messages;
            let clock = SimTime(announcement.clock.0.saturating_sub((announcement.stride * (left + 1)).0));
            self.announce(cpu, clocks, slot, clock, messages);
        }
    }

    #[inline(always)]
    fn announce(&mut self, cpu: &mut Cpu<'_>, clocks: &mut impl Clocks, slot: usize, clock: SimTime, messages: u64) {
        self.counts.add_syncs(messages);
        cpu.pay(Overhead::SyncSend, messages);
        self.nodes[slot].announced = clock;
        let resident = self.resident(slot);
        clocks.announce(cpu, &mut self.ready, resident, clock, messages);
    }

    #[inline(always)]
    fn resident(&self, slot: usize) -> Resident {
        Resident { node: self.nodes[slot].player.id, slot }
    }
}
