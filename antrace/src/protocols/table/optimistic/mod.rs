//! Time Warp: a worker runs its earliest event at once, and a node rolls back when an earlier event of its own turns up
//! or one that it has run is withdrawn.
//!
//! The workers meet to find global virtual time (GVT) when each has run so many events or has none to run. Until then
//! they all go on acting on messages, so none is in flight at the meeting, unless the engine is [`blocking`].
//!
//! A table holds only the right path, so that stands in for each wrong one: an event that runs too early takes as long,
//! and causes the same events.

mod blocking;
mod conflicts;
mod messages;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use simval_ideal_trace::EventTable;
use simval_overhead_profiles::Overhead;
use simval_trace::{NO_CAUSE, NodeId, SimSpan, SimTime, WallTime};

use self::blocking::Phase;
use super::Effects;
use super::barrier::Barrier;
use super::pending::{NONE, Pending};
use crate::kernel::prefetch::{prefetch, prefetch_address};
use crate::model::engine;
use crate::protocols::saving::SavedStates;
use crate::{Mail, Options, Piece, Playback, Scheduler};

/// The event has reached its worker, and has not been withdrawn.
const ARRIVED: u8 = 1;
/// It has run, and has not been undone.
const DONE: u8 = 2;
/// A state was saved before it ran.
const SAVED: u8 = 4;
/// Its effects have been sent, and have not been withdrawn.
const SENT: u8 = 8;
/// Under lazy cancellation: its effects are withdrawn when it runs again.
const REFUTED: u8 = 16;
/// Its node is conservative.
const CAUTIOUS: u8 = 32;
/// It has further causes, and arrives with the last of their messages.
const JOIN: u8 = 64;
/// The flags that never change.
const LASTING: u8 = CAUTIOUS | JOIN;

/// Returns how many of each node's events were undone.
pub(crate) fn play(
    table: &EventTable,
    playback: &Playback<'_>,
    scheduler: &mut Scheduler,
    is_optimistic: &[bool],
) -> Vec<u64> {
    let (options, events) = (playback.options(), table.times().len());
    let (rules, barrier) = (&playback.engine().rules().optimistic, Barrier::new(playback, scheduler));
    let mut protocol = Optimistic {
        table,
        effects: playback.effects(table),
        options,
        rules,
        batch: playback.batch(),
        lookahead: scheduler.lookahead.least,
        lacking: FxHashMap::default(),
        conflicts: if playback.resolves_conflicts() { conflicts::by_earlier_event(table) } else { Vec::new() },
        groups: rollback_groups(table, scheduler, options),
        flags: table.event_nodes().iter().map(|node| if is_optimistic[node.index()] { 0 } else { CAUTIOUS }).collect(),
        links: vec![0; events],
        nodes: vec![Node { last: NONE, done: 0 }; table.nodes()],
        undone: vec![0; table.nodes()],
        workers: (0..scheduler.workers()).map(|_| Worker::new()).collect(),
        worker: 0,
        stirred: Vec::new(),
        held: BinaryHeap::new(),
        barrier,
        committed: 0,
        gvt: SimTime::ZERO,
        mail: Mail::new(scheduler),
        local: Vec::new(),
        saved: SavedStates::default(),
        random: fastrand::Rng::with_seed(options.seed),
        scheduler,
    };
    protocol.run();
    let optimists = is_optimistic.iter().filter(|&&is_optimistic| is_optimistic).count();
    let peak = &mut protocol.scheduler.counts.peak_saved_states;
    *peak = protocol.saved.peak(options.saving, optimists).max(*peak);
    protocol.undone
}

/// For each node, the first node of its group. Each worker's nodes fall into equal groups in the order of their ids.
fn rollback_groups(table: &EventTable, scheduler: &Scheduler, options: &Options) -> Vec<NodeId> {
    let Some(groups) = options.rollback_groups() else { return Vec::new() };
    let mut nodes: Vec<_> = NodeId::all(table.nodes()).collect();
    nodes.sort_by_key(|&node| scheduler.worker_of(node));
    let mut firsts = nodes.clone();
    for own in nodes.chunk_by(|&a, &b| !scheduler.parts(a, b)) {
        for group in own.chunks(own.len().div_ceil(groups.get() as usize)) {
            group.iter().for_each(|node| firsts[node.index()] = group[0]);
        }
    }
    firsts
}

/// Events are known by their rows, whose order is that of execution.
struct Optimistic<'a> {
    scheduler: &'a mut Scheduler,
    table: &'a EventTable,
    effects: &'a Effects,
    options: &'a Options,
    rules: &'a engine::Optimistic,
    batch: u32,
    lookahead: SimSpan,
    /// For each event with further causes, how many messages it still waits for.
    lacking: FxHashMap<u32, u32>,
    /// Over shared state. Empty if there is none.
    conflicts: Vec<(u32, u32)>,
    /// Empty where each node rolls back by itself. Else a group's history is kept as that of its first node.
    groups: Vec<NodeId>,
    flags: Vec<u8>,
    /// For an event that is done, the one that its node ran before it. For one that its worker has not come to, that
    /// worker's next row. No event is both, and one array spares a tenth of the memory.
    links: Vec<u32>,
    nodes: Vec<Node>,
    undone: Vec<u64>,
    workers: Vec<Worker>,
    /// The worker whose step it is.
    worker: usize,
    /// The workers that have had a step in this round. With little lookahead most have none, and cost nothing.
    stirred: Vec<usize>,
    /// The events of conservative nodes that wait for GVT.
    held: BinaryHeap<Reverse<u32>>,
    barrier: Barrier,
    /// The events before this one can no longer be undone. Its time is GVT.
    committed: usize,
    gvt: SimTime,
    mail: Mail<Message>,
    /// The messages that this worker has yet to act on.
    local: Vec<Message>,
    saved: SavedStates,
    random: fastrand::Rng,
}

#[derive(Clone, Copy)]
struct Node {
    /// The last event that it has done, and how many that makes.
    last: u32,
    done: u32,
}

struct Worker {
    pending: Pending,
    is_stirred: bool,
    /// How many more events it may run in this round.
    quota: u32,
    /// Its longest event of the round.
    longest: Option<(WallTime, NodeId)>,
    /// In a blocking engine: where in its loop it is, the messages that have reached it, and those of them that it has read
    /// but not acted on.
    phase: Phase,
    unread: Vec<Message>,
    put_off: Vec<Message>,
}

impl Worker {
    fn new() -> Self {
        let (phase, unread, put_off) = (Phase::InReduction, Vec::new(), Vec::new());
        Self { pending: Pending::new(), is_stirred: false, quota: 0, longest: None, phase, unread, put_off }
    }
}

#[derive(Clone, Copy)]
struct Message {
    event: u32,
    node: NodeId,
    from: NodeId,
    is_anti: bool,
    /// It is no event, but says that one has a [conflict](conflicts).
    is_notice: bool,
}

impl Optimistic<'_> {
    fn run(&mut self) {
        for &(event, _) in self.table.further_causes() {
            self.flags[event as usize] |= JOIN;
            *self.lacking.entry(event).or_insert(u32::from(self.table.causes()[event as usize] != NO_CAUSE)) += 1;
        }
        for (event, (&node, &cause)) in self.table.event_nodes().iter().zip(self.table.causes()).enumerate().rev() {
            let pending = &mut self.workers[self.scheduler.worker_of(node)].pending;
            self.links[event] = pending.prepend(event as u32);
            if cause == NO_CAUSE && self.flags[event] & JOIN == 0 {
                self.flags[event] |= ARRIVED;
                pending.add(event as u32);
            }
        }
        self.stirred.extend(0..self.workers.len());
        while let Some(&gvt) = self.table.times().get(self.committed)
            && self.barrier.released <= self.scheduler.time_to_beat
        {
            self.gvt = gvt;
            self.start_round();
            let (mut holder, mut end) = (None, self.barrier.released);
            while let Some(worker) = self.scheduler.next_worker() {
                self.worker = worker;
                self.step();
                (holder, end) = (self.workers[worker].longest.or(holder), end.max(self.scheduler.cpu(worker).now()));
            }
            if self.rules.blocks_in_gvt {
                end = self.read_in_reduction(end);
            }
            self.barrier.meet(self.scheduler, end, holder.map(|(_, node)| node));
            // Which CPU a worker will take is not known.
            if self.scheduler.is_dynamic() {
                self.barrier.pass_all(self.scheduler);
            }
            self.commit();
        }
        self.barrier.pass_all(self.scheduler);
    }

    /// Wakes the workers that have events left from the last round, or whose held events are now certain.
    fn start_round(&mut self) {
        while let Some(&Reverse(event)) = self.held.peek()
            && self.is_certain(event as usize)
        {
            self.held.pop();
            let worker = self.scheduler.worker_of(self.table.event_nodes()[event as usize]);
            self.workers[worker].pending.add(event);
            self.stirred.push(worker);
        }
        while let Some(worker) = self.stirred.pop() {
            self.workers[worker].is_stirred = false;
            let put_off = self.workers[worker].put_off.first().map(|message| message.event);
            if let Some(first) = self.first_pending(worker).or(put_off) {
                self.workers[worker].phase = Phase::Released;
                self.barrier.pass(self.scheduler, self.scheduler.cpu_of(worker));
                self.scheduler.hasten(worker, first);
                self.scheduler.wake(worker, self.barrier.released);
            }
        }
    }

    /// Moves GVT up to the first event that is not done, and frees the states before it.
    fn commit(&mut self) {
        let certain = self.flags.len().min(self.first_put_off() as usize);
        for &flags in self.flags[self.committed..certain].iter().take_while(|&&flags| flags & DONE != 0) {
            self.saved.free(u64::from(flags & SAVED != 0));
            self.committed += 1;
        }
    }

    #[inline(always)]
    fn group_of(&self, node: NodeId) -> usize {
        self.groups.get(node.index()).unwrap_or(&node).index()
    }

    #[inline]
    fn is_certain(&self, event: usize) -> bool {
        event == self.committed || self.table.times()[event] - self.gvt < self.lookahead
    }

    #[inline(always)]
    fn step(&mut self) {
        let here = &mut self.workers[self.worker];
        if !std::mem::replace(&mut here.is_stirred, true) {
            (here.quota, here.longest) = (self.options.gvt_interval.max(1), None);
            self.stirred.push(self.worker);
        }
        if self.rules.blocks_in_gvt {
            return self.blocking_step();
        }
        self.mail.poll(self.scheduler, self.worker, &mut self.local);
        let events = self.local.iter().filter(|message| !message.is_anti && !message.is_notice).count();
        self.scheduler.cpu(self.worker).pay(Overhead::Delivery, events as u64);
        self.act_on_messages();
        let (batch, quota) = (self.batch, self.workers[self.worker].quota);
        let mut ran = 0;
        while ran < batch.min(quota)
            && let Some(event) = self.take_next(true)
        {
            self.look_ahead();
            self.execute(event);
            self.act_on_messages();
            ran += 1;
        }
        // A batch counts as a whole one however few events it had, and empty ones soon use up the round.
        let is_idle = ran == 0;
        self.workers[self.worker].quota = match self.options.batch() {
            Some(_) if is_idle => 0,
            _ => quota.saturating_sub(if is_idle { 0 } else { batch }),
        };
        if is_idle {
            self.scheduler.counts.waits += 1;
            return self.mail.wait(self.scheduler, self.worker);
        }
        self.give_way();
    }

    /// Ends the step of a worker that has more to do.
    #[inline(always)]
    fn give_way(&mut self) {
        let rank = if self.scheduler.is_dynamic() { self.first_pending(self.worker) } else { None };
        self.scheduler.give_way(self.worker, rank.unwrap_or(NONE));
    }

    /// A replay of many nodes spends most of its time on cache misses. So the worker's next row, which it most likely
    /// runs next, has its node and its effects fetched now, and the row after that its own columns.
    #[inline(always)]
    fn look_ahead(&self) {
        let next = self.workers[self.worker].pending.next_row();
        let Some(node) = self.table.event_nodes().get(next) else { return };
        prefetch(&self.nodes, node.index());
        if let Some(effect) = self.effects.of(next).first() {
            prefetch(&self.flags, effect.event as usize);
            self.scheduler.prefetch_worker_of(effect.node);
        }
        let later = self.links[next] as usize;
        prefetch(self.table.event_nodes(), later);
        prefetch(self.table.times(), later);
        prefetch_address(self.table.address_of_work(later));
        prefetch(&self.links, later);
        prefetch(&self.flags, later);
        self.effects.prefetch(later, next);
    }

    #[inline]
    fn first_pending(&mut self, worker: usize) -> Option<u32> {
        self.workers[worker].pending.first(&self.links, |event| self.flags[event as usize] & ARRIVED != 0)
    }

    /// The earliest event that this worker may run, which if `is_bounded` must lie within the bound on optimism.
    #[inline]
    fn next_event(&mut self, is_bounded: bool) -> Option<usize> {
        loop {
            let event = self.first_pending(self.worker)? as usize;
            let is_beyond = |bound| match self.table.times()[event] - self.gvt {
                ahead if ahead == bound => self.rules.excludes_bound && ahead > SimSpan::ZERO,
                ahead => ahead > bound,
            };
            if is_bounded && self.options.optimism.is_some_and(is_beyond) {
                return None;
            }
            if self.flags[event] & (ARRIVED | DONE) == ARRIVED {
                if self.flags[event] & CAUTIOUS == 0 || self.is_certain(event) {
                    return Some(event);
                }
                self.held.push(Reverse(event as u32));
            }
            self.workers[self.worker].pending.pop(&self.links);
        }
    }

    /// The same, taken out of the queue.
    #[inline]
    fn take_next(&mut self, is_bounded: bool) -> Option<usize> {
        self.next_event(is_bounded).inspect(|_| self.workers[self.worker].pending.pop(&self.links))
    }

    #[inline]
    fn execute(&mut self, event: usize) {
        let (piece, flags) = (Piece::of_event(self.table, event), self.flags[event]);
        let group = self.group_of(piece.node);
        let (node, mut cpu) = (&mut self.nodes[group], self.scheduler.cpu(self.worker));
        let is_saved = flags & CAUTIOUS == 0 && self.options.saving.since_saved(node.done) == 0;
        if is_saved {
            self.options.saving.save(&mut cpu, self.options.state_bytes);
            self.saved.add();
        }
        cpu.run(piece);
        self.links[event] = node.last;
        *node = Node { last: event as u32, done: node.done + 1 };
        self.flags[event] = (flags & LASTING) | ARRIVED | DONE | SENT | if is_saved { SAVED } else { 0 };
        let here = &mut self.workers[self.worker];
        here.longest = here.longest.max(Some((piece.work, piece.node)));
        if flags & REFUTED != 0 {
            self.send_effects(event, piece.node, true);
        }
        if flags & (SENT | REFUTED) != SENT {
            self.send_effects(event, piece.node, false);
        }
        if !self.conflicts.is_empty() {
            self.send_notices(event as u32, piece.node);
        }
    }
}
