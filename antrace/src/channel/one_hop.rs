//! Clocks where every node hears every other.
//!
//! All that a worker needs of another is the earliest of its clocks. So each worker writes one log that all the others
//! read, and an announcement takes no longer to replay for having many receivers.

use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimTime};

use super::conservative::{Clocks, Turn};
use super::network::Network;
use crate::Nanos;
use crate::min_tree::MinTree;
use crate::scheduler::Arrivals;

/// What all have read is dropped from a log once it has this many entries, or twice what was left the last time.
const TRIM_AT: usize = 256;

pub(super) struct OneHop {
    workers: Vec<Worker>,
    /// For each node, its place among its worker's nodes.
    slots: Vec<usize>,
    /// At `reader * workers + writer`, how far the one has read the other's log.
    cursors: Vec<Cursor>,
    /// The workers that found nothing when they last looked at their queues.
    idle: Vec<usize>,
}

struct Worker {
    clocks: MinTree<SimTime>,
    /// The earliest clock on any other worker, as far as this one has heard.
    earliest_elsewhere: SimTime,
    log: Vec<Post>,
    trim_at: usize,
    /// Whether it has posted anything since it last looked at its queues.
    has_posted: bool,
}

#[derive(Clone, Copy)]
struct Post {
    arrivals: Arrivals,
    node: NodeId,
    is_write: bool,
    messages: u64,
    /// The earliest clock on the sender's worker.
    earliest: SimTime,
}

#[derive(Clone, Copy)]
struct Cursor {
    read: usize,
    earliest: SimTime,
}

impl OneHop {
    pub(super) fn new(network: &Network<'_>) -> Self {
        let residents = &network.layout.residents;
        let first_clock = |nodes: &Vec<NodeId>| if nodes.is_empty() { SimTime::NEVER } else { SimTime::ZERO };
        let mut slots = vec![0; network.players.len()];
        residents.iter().flat_map(|nodes| nodes.iter().enumerate()).for_each(|(slot, node)| slots[node.index()] = slot);
        let worker = |nodes: &Vec<NodeId>| Worker {
            clocks: MinTree::new(nodes.len(), SimTime::ZERO),
            earliest_elsewhere: if nodes.len() == slots.len() { SimTime::NEVER } else { SimTime::ZERO },
            log: Vec::new(),
            trim_at: TRIM_AT,
            has_posted: false,
        };
        let cursors = residents.iter().map(|nodes| Cursor { read: 0, earliest: first_clock(nodes) });
        let cursors = cursors.cycle().take(residents.len().pow(2)).collect();
        Self { workers: residents.iter().map(worker).collect(), cursors, slots, idle: Vec::new() }
    }

    #[inline(always)]
    fn post(&mut self, turn: &mut Turn<'_, '_>, node: NodeId, is_write: bool, messages: u64) {
        let others = self.workers.len() - 1;
        if others == 0 {
            return;
        }
        let arrivals = turn.scheduler.cpu(turn.worker).broadcast(others, messages);
        let here = &mut self.workers[turn.worker];
        here.log.push(Post { arrivals, node, is_write, messages, earliest: here.clocks.least() });
        // Only the first post of a step can wake anyone, since the rest arrive after it.
        if !std::mem::replace(&mut here.has_posted, true) {
            for &reader in &self.idle {
                turn.scheduler.wake(reader, arrival(turn, turn.worker, reader, arrivals));
            }
        }
    }

    #[cold]
    fn trim(&mut self, turn: &Turn<'_, '_>) {
        let (writer, workers) = (turn.worker, self.workers.len());
        let readers = || (0..workers).filter(|&reader| reader != writer && !turn.scheduler.has_retired(reader));
        let here = &mut self.workers[writer];
        let read = readers().map(|reader| self.cursors[reader * workers + writer].read).min();
        here.log.drain(..read.unwrap_or(here.log.len()));
        here.trim_at = TRIM_AT.max(2 * here.log.len());
        readers().for_each(|reader| self.cursors[reader * workers + writer].read -= read.unwrap_or(0));
    }
}

#[inline]
fn arrival(turn: &Turn<'_, '_>, writer: usize, reader: usize, arrivals: Arrivals) -> Nanos {
    if turn.scheduler.share_a_host(writer, reader) { arrivals.near } else { arrivals.far }
}

impl Clocks for OneHop {
    #[inline]
    fn earliest_around(&self, worker: usize, node: NodeId) -> SimTime {
        let here = &self.workers[worker];
        here.clocks.least_but(self.slots[node.index()], here.earliest_elsewhere)
    }

    #[inline(always)]
    fn announce(&mut self, turn: &mut Turn<'_, '_>, node: NodeId, clock: SimTime, messages: u64) {
        self.workers[turn.worker].clocks.set(self.slots[node.index()], clock);
        self.post(turn, node, false, messages);
    }

    fn write(&mut self, turn: &mut Turn<'_, '_>, node: NodeId) {
        self.post(turn, node, true, 1);
        let listeners = turn.network.layout.residents[turn.worker].len() - 1;
        turn.scheduler.cpu(turn.worker).pay(Overhead::Delivery, listeners as u64);
    }

    #[inline]
    fn receive(&mut self, turn: &mut Turn<'_, '_>) -> bool {
        let (reader, workers) = (turn.worker, self.workers.len());
        self.idle.retain(|&worker| worker != reader);
        if self.workers[reader].log.len() >= self.workers[reader].trim_at {
            self.trim(turn);
        }
        let now = turn.scheduler.cpu(reader).now();
        let needs = turn.ready.peek().map_or(SimTime::ZERO, |earliest| earliest.0.0);
        let (mut senders, mut messages, mut writes) = (0, 0u64, 0);
        let (mut earliest, mut holder) = (SimTime::NEVER, None);
        let cursors = &mut self.cursors[reader * workers..][..workers];
        for (writer, (cursor, there)) in cursors.iter_mut().zip(&self.workers).enumerate() {
            if writer == reader {
                continue;
            }
            let before = *cursor;
            while let Some(post) = there.log.get(cursor.read)
                && arrival(turn, writer, reader, post.arrivals) <= now
            {
                *cursor = Cursor { read: cursor.read + 1, earliest: post.earliest };
                messages = messages.saturating_add(post.messages);
                writes += u64::from(post.is_write);
            }
            senders += u64::from(cursor.read > before.read);
            earliest = earliest.min(cursor.earliest);
            if cursor.read > before.read && before.earliest + turn.network.lookahead < needs {
                holder = Some(there.log[cursor.read - 1].node);
            }
        }
        let here = &mut self.workers[reader];
        (here.earliest_elsewhere, here.has_posted) = (earliest, false);
        let mut cpu = turn.scheduler.cpu(reader);
        // The wait is put down to the node whose message ends it.
        if let Some(holder) = holder.filter(|_| needs <= earliest + turn.network.lookahead) {
            cpu.blame(holder);
        }
        cpu.pay(Overhead::Poll, senders);
        cpu.pay(Overhead::SyncReceive, messages);
        cpu.pay(Overhead::Delivery, writes * turn.network.layout.residents[reader].len() as u64);
        senders > 0
    }

    /// What holds up the earliest node holds up all the rest.
    #[inline]
    fn set_aside(&mut self, _: &mut Turn<'_, '_>) -> bool {
        false
    }

    #[inline]
    fn idle(&mut self, turn: &mut Turn<'_, '_>) {
        let (reader, workers) = (turn.worker, self.workers.len());
        let next = |writer: usize| {
            let post = self.workers[writer].log.get(self.cursors[reader * workers + writer].read)?;
            Some(arrival(turn, writer, reader, post.arrivals))
        };
        let first = (0..workers).filter(|&writer| writer != reader).filter_map(next).reduce(f64::min);
        turn.scheduler.sleep(reader);
        self.idle.push(reader);
        if let Some(first) = first {
            turn.scheduler.wake(reader, first);
        }
    }
}
