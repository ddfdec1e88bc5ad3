//! Clocks where every node hears every other.
//!
//! All that a worker needs of another is the earliest of its clocks. So each worker writes one bulletin that all the
//! others read, and an announcement takes no longer to replay for having many receivers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimTime};

use super::bulletin::{Bulletin, News};
use super::conservative::{Clocks, Turn};
use super::network::Network;
use crate::kernel::min_tree::MinTree;
use crate::{Error, Nanos, Scheduler};

/// What all have read is dropped from a bulletin once it has this many posts, or twice what was left the last time.
const TRIM_AT: usize = 64;

/// With more workers than this, waking each idle one for each message would take the cube of their number. It then
/// sleeps until the slowest worker that holds it up has advanced enough, and takes in all that has come meanwhile.
const MOST_WOKEN_BY_ALL: usize = 32;

/// Their cursors then take a gibibyte.
const MOST_WORKERS: usize = 8192;

pub(super) struct OneHop {
    workers: Vec<Worker>,
    bulletins: Vec<Bulletin>,
    /// For each node, its place among its worker's nodes.
    slots: Vec<usize>,
    /// The workers that found nothing when they last looked at their queues.
    idle: Vec<usize>,
}

struct Worker {
    clocks: MinTree<SimTime>,
    /// How far it has read each other worker's bulletin, in order of their ids.
    cursors: Vec<Cursor>,
    /// The earliest clock on any other worker, and their messages and writes, as far as it has read.
    earliest_elsewhere: SimTime,
    messages: u64,
    writes: u32,
    trim_at: usize,
    /// The workers that sleep until its earliest clock has advanced, by the safe time that they need.
    watchers: BinaryHeap<Reverse<(SimTime, usize)>>,
    /// Whether it has posted anything since it last looked at its queues.
    has_posted: bool,
    is_idle: bool,
}

#[derive(Clone, Copy)]
struct Cursor {
    writer: u32,
    is_near: bool,
    read: usize,
}

impl OneHop {
    pub(super) fn new(network: &Network<'_>, scheduler: &Scheduler) -> Result<Self, Error> {
        if scheduler.workers() > MOST_WORKERS {
            return Err(Error::Crowd { workers: scheduler.workers(), most: MOST_WORKERS });
        }
        let residents = &network.layout.residents;
        let first_clock = |nodes: &Vec<NodeId>| if nodes.is_empty() { SimTime::NEVER } else { SimTime::ZERO };
        let mut slots = vec![0; network.players.len()];
        residents.iter().flat_map(|nodes| nodes.iter().enumerate()).for_each(|(slot, node)| slots[node.index()] = slot);
        let worker = |(id, nodes): (usize, &Vec<NodeId>)| {
            let cursor =
                |writer| Cursor { writer: writer as u32, is_near: scheduler.share_a_host(writer, id), read: 0 };
            Worker {
                clocks: MinTree::new(nodes.len(), SimTime::ZERO),
                cursors: (0..residents.len()).filter(|&writer| writer != id).map(cursor).collect(),
                earliest_elsewhere: if nodes.len() == slots.len() { SimTime::NEVER } else { SimTime::ZERO },
                messages: 0,
                writes: 0,
                trim_at: TRIM_AT,
                watchers: BinaryHeap::new(),
                has_posted: false,
                is_idle: false,
            }
        };
        let bulletins = residents.iter().map(first_clock).map(Bulletin::new).collect();
        Ok(Self { workers: residents.iter().enumerate().map(worker).collect(), bulletins, slots, idle: Vec::new() })
    }

    #[inline(always)]
    fn post(&mut self, turn: &mut Turn<'_, '_>, node: NodeId, writes: u32, messages: u64) {
        let here = &mut self.workers[turn.worker];
        if here.cursors.is_empty() {
            return;
        }
        let arrivals = turn.scheduler.cpu(turn.worker).broadcast(here.cursors.len(), messages);
        self.bulletins[turn.worker].post(arrivals, News { earliest: here.clocks.least(), messages, writes, node });
        while let Some(&Reverse((needs, reader))) = here.watchers.peek()
            && needs <= here.clocks.least() + turn.network.lookahead
        {
            here.watchers.pop();
            turn.scheduler.wake(reader, arrivals.at(turn.scheduler.share_a_host(turn.worker, reader)));
        }
        // Only the first post of a step can wake anyone, since the rest arrive after it.
        if !std::mem::replace(&mut here.has_posted, true) {
            for &reader in &self.idle {
                turn.scheduler.wake(reader, arrivals.at(turn.scheduler.share_a_host(turn.worker, reader)));
            }
        }
    }

    #[cold]
    fn trim(&mut self, turn: &Turn<'_, '_>) {
        let (writer, bulletin) = (turn.worker, &mut self.bulletins[turn.worker]);
        let readers = (0..self.workers.len()).filter(|&reader| reader != writer && !turn.scheduler.has_retired(reader));
        let place = |reader: usize| writer - usize::from(reader < writer);
        let read = readers.clone().map(|reader| self.workers[reader].cursors[place(reader)].read).min();
        let read = read.unwrap_or(bulletin.len());
        bulletin.forget(read);
        readers.for_each(|reader| self.workers[reader].cursors[place(reader)].read -= read);
        self.workers[writer].trim_at = TRIM_AT.max(2 * bulletin.len());
    }

    /// Sleeps until the slowest worker that has yet to post a clock for `needs` does so, or until the last such post
    /// arrives.
    fn watch(&mut self, turn: &mut Turn<'_, '_>, needs: SimTime) {
        let (mut last_arrival, mut slowest) = (0.0, None::<(SimTime, usize)>);
        for &Cursor { writer, is_near, read } in &self.workers[turn.worker].cursors {
            let bulletin = &self.bulletins[writer as usize];
            let holds_up = |read| bulletin.after(read).earliest + turn.network.lookahead < needs;
            if holds_up(bulletin.len()) {
                let this = (bulletin.after(bulletin.len()).earliest, writer as usize);
                slowest = Some(slowest.map_or(this, |slowest| slowest.min(this)));
            } else if let Some(last_short) = (read..bulletin.len()).take_while(|&read| holds_up(read)).last() {
                last_arrival = bulletin.next_arrival(last_short, is_near).max(last_arrival);
            }
        }
        if let Some((_, writer)) = slowest {
            self.workers[writer].watchers.push(Reverse((needs, turn.worker)));
        }
        turn.scheduler.sleep_until(turn.worker, slowest.is_none().then_some(last_arrival));
    }

    /// Puts a wait down to the node whose message ends it, if one that has arrived does.
    #[cold]
    fn blame(&self, turn: &mut Turn<'_, '_>, now: Nanos) {
        let Some(needs) = turn.ready.peek().map(|earliest| earliest.0.0) else { return };
        let holds_up = |news: &News| news.earliest + turn.network.lookahead < needs;
        let mut holder = None;
        for &Cursor { writer, is_near, read } in &self.workers[turn.worker].cursors {
            let bulletin = &self.bulletins[writer as usize];
            if holds_up(bulletin.after(read)) {
                let mut arrived = (read..=bulletin.arrived(read, is_near, now)).map(|read| bulletin.after(read));
                let Some(enough) = arrived.find(|news| !holds_up(news)) else { return };
                holder = Some(enough.node);
            }
        }
        holder.into_iter().for_each(|holder| turn.scheduler.cpu(turn.worker).blame(holder));
    }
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
        self.post(turn, node, 0, messages);
    }

    fn write(&mut self, turn: &mut Turn<'_, '_>, node: NodeId) {
        self.post(turn, node, 1, 1);
        let listeners = turn.network.layout.residents[turn.worker].len() - 1;
        turn.scheduler.cpu(turn.worker).pay(Overhead::Delivery, listeners as u64);
    }

    #[inline(always)]
    fn receive(&mut self, turn: &mut Turn<'_, '_>) -> bool {
        let (reader, now) = (turn.worker, turn.scheduler.cpu(turn.worker).now());
        if self.bulletins[reader].len() >= self.workers[reader].trim_at {
            self.trim(turn);
        }
        if turn.scheduler.observer.is_some() {
            self.blame(turn, now);
        }
        let here = &mut self.workers[reader];
        if std::mem::take(&mut here.is_idle) {
            self.idle.retain(|&worker| worker != reader);
        }
        let (mut senders, mut earliest, mut messages, mut writes) = (0u32, SimTime::NEVER, 0u64, 0u32);
        for cursor in &mut here.cursors {
            let bulletin = &self.bulletins[cursor.writer as usize];
            let read = bulletin.arrived(cursor.read, cursor.is_near, now);
            senders += u32::from(std::mem::replace(&mut cursor.read, read) < read);
            let news = bulletin.after(read);
            earliest = earliest.min(news.earliest);
            (messages, writes) = (messages.wrapping_add(news.messages), writes.wrapping_add(news.writes));
        }
        (here.earliest_elsewhere, here.has_posted) = (earliest, false);
        let new_writes = u64::from(writes.wrapping_sub(std::mem::replace(&mut here.writes, writes)));
        let mut cpu = turn.scheduler.cpu(reader);
        cpu.pay(Overhead::Poll, senders.into());
        cpu.pay(Overhead::SyncReceive, messages.wrapping_sub(std::mem::replace(&mut here.messages, messages)));
        cpu.pay(Overhead::Delivery, new_writes * turn.network.layout.residents[reader].len() as u64);
        senders > 0
    }

    /// What holds up the earliest node holds up all the rest.
    #[inline]
    fn set_aside(&mut self, _: &mut Turn<'_, '_>) -> bool {
        false
    }

    #[inline]
    fn idle(&mut self, turn: &mut Turn<'_, '_>) {
        if let Some(&Reverse((needs, _))) = turn.ready.peek().filter(|_| self.workers.len() > MOST_WOKEN_BY_ALL) {
            return self.watch(turn, needs);
        }
        let here = &mut self.workers[turn.worker];
        let next = |cursor: &Cursor| self.bulletins[cursor.writer as usize].next_arrival(cursor.read, cursor.is_near);
        let first = here.cursors.iter().map(next).fold(Nanos::INFINITY, Nanos::min);
        here.is_idle = true;
        self.idle.push(turn.worker);
        turn.scheduler.sleep_until(turn.worker, first.is_finite().then_some(first));
    }
}
