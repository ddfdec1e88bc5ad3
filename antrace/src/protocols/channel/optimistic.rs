//! Time Warp: a node reads whatever has arrived, and rolls back when a write or an anti-message proves it wrong.
//!
//! Nodes take turns round-robin, each until it is too far past global virtual time (GVT) or its quantum ends. A worker
//! with nothing to run gives its time to a round of GVT, and meanwhile goes on with whatever is rolled back.
//!
//! A trace holds only the right path, so that stands in for each wrong one: it takes as long, and writes the same.

use std::collections::VecDeque;

use simval_ideal_trace::ChannelTrace;
use simval_overhead_profiles::Overhead;
use simval_trace::{EventKind, NodeId, SimSpan, SimTime};

use super::history::{Checkpoint, History, Write};
use super::network::{Layout, Network, Player};
use super::rounds::{Outcome, Rounds};
use crate::protocols::saving::SavedStates;
use crate::{Cancellation, Cpu, Mail, Nanos, Options, Playback, Saving, Scheduler};

/// Returns how many of each node's events were undone.
pub(crate) fn play(
    trace: &ChannelTrace,
    playback: &Playback<'_>,
    scheduler: &mut Scheduler,
    is_optimistic: &[bool],
) -> Vec<u64> {
    let Network { lookahead, players, layout, .. } = Network::new(trace, playback, scheduler);
    let options = playback.options();
    let bounded = (lookahead > SimSpan::ZERO).then_some(lookahead * Options::OPTIMISM_LOOKAHEADS);
    let optimism = options.optimism.or(bounded).unwrap_or(SimSpan(u64::MAX));
    let horizon = Horizon::past(SimTime::ZERO, optimism, lookahead);
    let node = |(player, &is_optimistic)| Node::new(player, is_optimistic);
    let mut protocol = Optimistic {
        options,
        lookahead,
        optimism,
        layout: &layout,
        nodes: players.into_iter().zip(is_optimistic).map(node).collect(),
        workers: layout.residents.iter().map(|nodes| Worker::new(nodes, horizon)).collect(),
        worker: 0,
        rounds: Rounds::default(),
        mail: Mail::new(scheduler),
        arrived: Vec::new(),
        withdrawn: VecDeque::new(),
        saved: SavedStates::default(),
        random: fastrand::Rng::with_seed(options.seed),
        turns: 0,
        scheduler,
    };
    protocol.scheduler.start();
    while let Some(worker) = protocol.scheduler.next_worker() {
        protocol.worker = worker;
        protocol.schedule();
    }
    let optimists = is_optimistic.iter().filter(|&&is_optimistic| is_optimistic).count();
    let peak = &mut protocol.scheduler.counts.peak_saved_states;
    *peak = protocol.saved.peak(options.saving, optimists).max(*peak);
    protocol.nodes.iter().map(|node| node.undone).collect()
}

struct Optimistic<'s, 'a> {
    scheduler: &'s mut Scheduler,
    options: &'s Options,
    lookahead: SimSpan,
    optimism: SimSpan,
    layout: &'s Layout,
    nodes: Vec<Node<'a>>,
    workers: Vec<Worker>,
    /// The worker whose step it is.
    worker: usize,
    rounds: Rounds,
    mail: Mail<Message>,
    arrived: Vec<Message>,
    /// The anti-messages that the nodes of this worker have yet to take in.
    withdrawn: VecDeque<Write>,
    saved: SavedStates,
    random: fastrand::Rng,
    turns: u32,
}

struct Node<'a> {
    player: Player<'a>,
    is_optimistic: bool,
    is_ready: bool,
    history: History,
    undone: u64,
    /// Where writes outlive a rollback: the steps taken at the latest that was sent, and how long that one lasts.
    sent: Option<(usize, SimSpan)>,
    /// Under lazy cancellation, the anti-message that it sends when it next runs.
    owed: Option<Write>,
}

struct Worker {
    /// No node will ever again stand before this time.
    gvt: SimTime,
    horizon: Horizon,
    has_marked: bool,
    /// The earliest time to which a message posted since the last marker can send a node back.
    earliest_in_flight: SimTime,
    ready: VecDeque<NodeId>,
    /// The longest turn since the last marker.
    longest: Option<(u64, NodeId)>,
}

/// How far a worker's nodes may run until its next GVT.
#[derive(Clone, Copy)]
struct Horizon {
    /// No node goes on from a later event.
    any: SimTime,
    /// A read up to this time cannot be undone. A conservative node waits at a later one.
    certain: SimTime,
}

impl Horizon {
    fn past(gvt: SimTime, optimism: SimSpan, lookahead: SimSpan) -> Self {
        Self { any: gvt + optimism, certain: gvt + lookahead }
    }
}

#[derive(Clone, Copy)]
enum Message {
    Write(Write),
    Withdraw(Write),
    /// The last marker of a round, with the new GVT and the node that the round waited for.
    Round(SimTime, Option<NodeId>),
}

impl<'a> Node<'a> {
    fn new(player: Player<'a>, is_optimistic: bool) -> Self {
        Self { player, is_optimistic, is_ready: true, history: History::default(), undone: 0, sent: None, owed: None }
    }

    #[inline(always)]
    fn may_run(&self, horizon: Horizon) -> bool {
        self.player.event.kind != EventKind::Stop
            && self.player.event.at <= horizon.any
            && (self.is_optimistic || self.player.needs() <= horizon.certain)
    }

    /// Keeps what it needs to undo its next step, and returns whether that takes a saved state.
    #[inline(always)]
    fn save(&mut self, saving: Saving, bytes: Option<u64>, cpu: &mut Cpu<'_>) -> bool {
        let is_read = self.player.event.kind == EventKind::Read;
        let is_checkpoint = is_read && saving.since_saved(self.history.reads) == 0;
        if is_read {
            self.history.note_read(self.player.event.at, self.player.steps, is_checkpoint);
        }
        let is_saved = is_checkpoint || saving == Saving::Incremental;
        if is_saved {
            saving.save(cpu, bytes);
            self.history.saves += 1;
        }
        is_saved
    }
}

impl Worker {
    fn new(nodes: &[NodeId], horizon: Horizon) -> Self {
        let (gvt, ready) = (SimTime::ZERO, nodes.iter().copied().collect());
        Self { gvt, horizon, has_marked: false, earliest_in_flight: SimTime::NEVER, ready, longest: None }
    }
}

impl Optimistic<'_, '_> {
    fn schedule(&mut self) {
        self.receive();
        let (worker, here) = (self.worker, &mut self.workers[self.worker]);
        if here.gvt == SimTime::NEVER {
            self.scheduler.retire(worker);
        } else if let Some(node) = here.ready.pop_front() {
            self.take_turn(node);
            self.turns = self.turns.wrapping_add(1);
            // A node that can run no further keeps a shared CPU for its marker.
            if self.nodes[node.index()].is_ready {
                self.scheduler.give_way(worker, self.turns);
            } else {
                self.scheduler.proceed(worker);
            }
        } else if here.has_marked {
            self.mail.wait(self.scheduler, worker);
        } else {
            self.mark();
            self.scheduler.proceed(worker);
        }
    }

    fn mark(&mut self) {
        let here = &mut self.workers[self.worker];
        let in_flight = std::mem::replace(&mut here.earliest_in_flight, SimTime::NEVER);
        let times = self.layout.residents[self.worker].iter().map(|node| self.nodes[node.index()].player.time());
        here.has_marked = true;
        let busiest = here.longest.take().map(|(_, node)| node);
        self.rounds.mark(self.scheduler, self.worker, times.fold(in_flight, SimTime::min), busiest);
        let Some(round @ Outcome { earliest, holder, .. }) = self.rounds.finish(self.scheduler) else { return };
        if self.workers.len() == 1 {
            return self.commit(earliest);
        }
        for worker in 0..self.workers.len() {
            let arrival = round.reaches(worker);
            self.mail.put(self.scheduler, self.worker, worker, arrival, Message::Round(earliest, holder));
        }
    }

    #[inline]
    fn may_run(&self, node: NodeId) -> bool {
        self.nodes[node.index()].may_run(self.workers[self.worker].horizon)
    }

    #[inline]
    fn make_ready(&mut self, node: NodeId) {
        if !self.nodes[node.index()].is_ready && self.may_run(node) {
            self.nodes[node.index()].is_ready = true;
            self.workers[self.worker].ready.push_back(node);
        }
    }

    fn take_turn(&mut self, node: NodeId) {
        let mut cpu = self.scheduler.cpu(self.worker);
        cpu.switch_to(node);
        let start = cpu.now();
        if let Some(write) = self.nodes[node.index()].owed.take() {
            self.withdraw(write);
            self.cancel();
        }
        let length = loop {
            if let Some(write) = self.run(node, start) {
                self.post(write, Message::Write(write));
                self.deliver(write);
            }
            let length = (self.scheduler.cpu(self.worker).now() - start) as u64;
            if !self.may_run(node) {
                self.scheduler.counts.waits += u64::from(self.nodes[node.index()].player.time() < SimTime::NEVER);
                break length;
            }
            if length >= self.options.quantum.0 {
                break length;
            }
        };
        let longest = &mut self.workers[self.worker].longest;
        *longest = (*longest).max(Some((length, node)));
        self.nodes[node.index()].is_ready = false;
        self.make_ready(node);
    }

    /// Runs a node in the turn that began at `start`, until that must end or the node has a write to send.
    #[inline]
    fn run(&mut self, node: NodeId, start: Nanos) -> Option<Write> {
        let (here, mut cpu) = (&mut self.nodes[node.index()], self.scheduler.cpu(self.worker));
        let (horizon, saving) = (self.workers[self.worker].horizon, self.options.saving);
        let quantum = self.options.quantum.0 as Nanos;
        loop {
            if here.is_optimistic && here.save(saving, self.options.state_bytes, &mut cpu) {
                self.saved.add();
            }
            let event = here.player.advance(&mut cpu);
            if event.kind == EventKind::Write && here.sent.is_none_or(|(steps, _)| here.player.steps > steps) {
                let write = Write { from: node, at: event.at, until: event.until };
                if self.options.keeps_messages() {
                    here.sent = Some((here.player.steps, event.until - event.at));
                } else {
                    here.history.note_write(here.player.steps, write);
                }
                return Some(write);
            }
            if !here.may_run(horizon) || cpu.now() - start >= quantum {
                return None;
            }
        }
    }

    fn post(&mut self, write: Write, message: Message) {
        for other in self.layout.audience(write.from, self.worker) {
            self.mail.post(self.scheduler, self.worker, other, message);
            let in_flight = &mut self.workers[self.worker].earliest_in_flight;
            *in_flight = (*in_flight).min(write.at + self.lookahead);
        }
    }

    fn receive(&mut self) {
        let mut arrived = std::mem::take(&mut self.arrived);
        self.mail.poll(self.scheduler, self.worker, &mut arrived);
        let mut round = None;
        for message in arrived.drain(..) {
            match message {
                Message::Write(write) => self.deliver(write),
                Message::Withdraw(write) => {
                    self.withdrawn.push_back(write);
                    self.cancel();
                }
                Message::Round(gvt, holder) => round = Some((gvt, holder)),
            }
        }
        self.arrived = arrived;
        if let Some((gvt, holder)) = round {
            holder.into_iter().for_each(|holder| self.scheduler.cpu(self.worker).blame(holder));
            self.commit(gvt);
        }
    }

    /// Gives a write to the sender's neighbours here, with all the rollbacks that follow from it.
    fn deliver(&mut self, write: Write) {
        self.reach_listeners(write, Overhead::Delivery);
        self.cancel();
    }

    /// Works off the anti-messages, and those that they cause in turn.
    fn cancel(&mut self) {
        while let Some(write) = self.withdrawn.pop_front() {
            self.reach_listeners(write, Overhead::AntiMessageReceive);
        }
    }

    /// The listeners that are not rolled back are paid for together.
    fn reach_listeners(&mut self, write: Write, cost: Overhead) {
        let mut unpaid = 0;
        for node in self.layout.listeners(write.from, self.worker) {
            if let Some((checkpoint, dropped)) = self.nodes[node.index()].history.undo_reads_of(&write, self.lookahead)
            {
                self.saved.free(dropped);
                let mut cpu = self.scheduler.cpu(self.worker);
                cpu.pay(cost, std::mem::take(&mut unpaid));
                cpu.blame_rollback(node, write.from);
                self.roll_back(node, checkpoint);
            }
            unpaid += 1;
        }
        self.scheduler.cpu(self.worker).pay(cost, unpaid);
    }

    /// Takes a node back to a read, and withdraws its later writes.
    fn roll_back(&mut self, node: NodeId, checkpoint: Checkpoint) {
        self.scheduler.counts.rollbacks += 1;
        let (here, mut cpu) = (&mut self.nodes[node.index()], self.scheduler.cpu(self.worker));
        let undone = (here.player.steps - checkpoint.steps) as u64;
        here.undone += undone;
        self.options.saving.restore(&mut cpu, undone, self.options.state_bytes);
        here.player.rewind(checkpoint.saved_steps);
        while here.player.steps < checkpoint.steps {
            here.player.advance(&mut cpu);
        }
        // The thesis's model: with some probability, a node that transmits has sent something wrong a lookahead later.
        if let Some((_, length)) = here.sent
            && self.options.withdraws(node, &mut self.random)
        {
            let at = checkpoint.read + self.lookahead;
            let wrong = Write { from: node, at, until: at + length };
            match self.options.cancellation {
                Cancellation::Aggressive => self.withdraw(wrong),
                Cancellation::Lazy => here.owed = Some(wrong),
            }
        }
        while let Some(write) = self.nodes[node.index()].history.undo_write_after(checkpoint.steps) {
            self.withdraw(write);
        }
        self.make_ready(node);
    }

    fn withdraw(&mut self, write: Write) {
        self.withdrawn.push_back(write);
        self.scheduler.cpu(self.worker).pay(Overhead::AntiMessageSend, 1);
        self.post(write, Message::Withdraw(write));
    }

    /// Takes a new GVT: frees what lies before it, and lets the nodes run on.
    fn commit(&mut self, gvt: SimTime) {
        let here = &mut self.workers[self.worker];
        (here.gvt, here.horizon, here.has_marked) = (gvt, Horizon::past(gvt, self.optimism, self.lookahead), false);
        for &node in &self.layout.residents[self.worker] {
            // Every write still to come is at GVT or later, and so cannot matter to a read up to a lookahead after it.
            self.saved.free(self.nodes[node.index()].history.collect_fossils(gvt + self.lookahead));
            self.make_ready(node);
        }
    }
}
