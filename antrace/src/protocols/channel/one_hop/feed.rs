//! All workers' posts, in the order in which they reach one group of readers.

use std::collections::VecDeque;
use std::ops::{Add, Sub};

use simval_trace::{NodeId, SimTime};

use crate::Nanos;
use crate::kernel::min_tree::MinTree;

/// What a worker sends to all the others at once: a write, a clock, or a batch of null messages.
#[derive(Clone, Copy)]
pub(super) struct Post {
    pub(super) node: NodeId,
    /// The earliest clock on the writer's worker.
    pub(super) earliest: SimTime,
    pub(super) traffic: Traffic,
}

/// The messages in some posts, and how many of them are writes. Only differences of sums are used, so they may wrap.
#[derive(Clone, Copy, Default)]
pub(super) struct Traffic {
    pub(super) messages: u64,
    pub(super) writes: u64,
}

impl Add for Traffic {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { messages: self.messages.wrapping_add(other.messages), writes: self.writes.wrapping_add(other.writes) }
    }
}

impl Sub for Traffic {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { messages: self.messages.wrapping_sub(other.messages), writes: self.writes.wrapping_sub(other.writes) }
    }
}

/// A post in a feed.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) arrival: Nanos,
    /// The sum of all posts before it.
    pub(super) traffic_before: Traffic,
    /// The place after the writer's previous post. Among the posts from there on, this is the writer's first.
    pub(super) first_from: usize,
    /// The writer's earliest clock before this post.
    earliest_before: SimTime,
    writer: u32,
    pub(super) node: NodeId,
}

/// A log with many readers. A post keeps its place, which counts from the start of the replay.
pub(super) struct Feed {
    /// The posts that some reader has yet to read, and then one that never arrives.
    entries: Vec<Entry>,
    /// How many posts came before these.
    forgotten: usize,
    /// For each writer, the place after its last post, and its earliest clock.
    ends: Vec<usize>,
    earliest: MinTree<SimTime>,
}

/// How far a worker has read its feed.
pub(super) struct Reader {
    /// The place of the next post.
    pub(super) next: usize,
    /// The places of its own posts from there on, which it skips.
    pub(super) own: VecDeque<usize>,
}

impl Feed {
    /// `first_clocks` has each writer's earliest clock before any post.
    pub(super) fn new(first_clocks: &[SimTime]) -> Self {
        let mut earliest = MinTree::new(first_clocks.len(), SimTime::ZERO);
        first_clocks.iter().enumerate().for_each(|(writer, &clock)| earliest.set(writer, clock));
        Self {
            entries: vec![Self::never(Traffic::default())],
            forgotten: 0,
            ends: vec![0; first_clocks.len()],
            earliest,
        }
    }

    #[inline]
    fn never(traffic_before: Traffic) -> Entry {
        let (arrival, earliest_before) = (Nanos::INFINITY, SimTime::NEVER);
        Entry { arrival, traffic_before, first_from: usize::MAX, earliest_before, writer: 0, node: NodeId(0) }
    }

    /// The place of the next post to come.
    #[inline]
    pub(super) fn end(&self) -> usize {
        self.forgotten + self.kept()
    }

    /// How many posts are in memory.
    #[inline]
    pub(super) fn kept(&self) -> usize {
        self.entries.len() - 1
    }

    #[inline]
    pub(super) fn at(&self, place: usize) -> &Entry {
        &self.entries[place - self.forgotten]
    }

    #[inline]
    pub(super) fn since(&self, place: usize) -> &[Entry] {
        &self.entries[place - self.forgotten..self.kept()]
    }

    /// Adds a post that arrives no sooner than the last.
    #[inline(always)]
    pub(super) fn push(&mut self, writer: usize, arrival: Nanos, post: Post) {
        let (end, kept) = (self.end(), self.kept());
        let first_from = std::mem::replace(&mut self.ends[writer], end + 1);
        let (traffic_before, earliest_before) = (self.entries[kept].traffic_before, self.earliest.get(writer));
        self.entries[kept] =
            Entry { arrival, traffic_before, first_from, earliest_before, writer: writer as u32, node: post.node };
        self.entries.push(Self::never(traffic_before + post.traffic));
        self.earliest.set(writer, post.earliest);
    }

    /// Drops the posts before `place`.
    pub(super) fn forget(&mut self, place: usize) {
        self.entries.drain(..place - self.forgotten);
        self.forgotten = place;
    }

    /// The earliest clock of all, by the posts so far.
    #[inline]
    pub(super) fn earliest(&self) -> SimTime {
        self.earliest.least()
    }

    #[inline]
    pub(super) fn earliest_of(&self, writer: usize) -> SimTime {
        self.earliest.get(writer)
    }

    /// The earliest clock on any worker but `worker`, by the posts before `place`.
    #[inline]
    pub(super) fn earliest_but(&self, worker: usize, place: usize) -> SimTime {
        let later = self.since(place).iter().filter(|entry| entry.writer as usize != worker);
        later.map(|entry| entry.earliest_before).fold(self.earliest.least_but(worker, SimTime::NEVER), SimTime::min)
    }

    /// The place of the last post of another than `worker` that arrives after `time` and leaves behind a clock that
    /// `holds_up`.
    #[inline]
    pub(super) fn last_needed(&self, worker: usize, time: Nanos, holds_up: impl Fn(SimTime) -> bool) -> Option<usize> {
        let is_needed = |entry: &Entry| entry.writer as usize != worker && holds_up(entry.earliest_before);
        let mut late = self.since(self.forgotten).iter().rev().take_while(|entry| entry.arrival > time);
        late.position(is_needed).map(|behind| self.end() - 1 - behind)
    }
}

impl Reader {
    /// Reads what has arrived by `now`. Returns how many other workers have sent something, and what.
    #[inline(always)]
    pub(super) fn look(&mut self, feed: &Feed, now: Nanos) -> (u64, Traffic) {
        let (first, mut senders) = (self.next, 0);
        let unread = &feed.entries[first - feed.forgotten..];
        let is_to_come = |entry: &Entry| {
            if entry.arrival > now {
                return true;
            }
            senders += u64::from(entry.first_from <= first);
            false
        };
        let found = unread.iter().position(is_to_come).unwrap_or(unread.len() - 1);
        let (next, mut traffic) = (first + found, unread[found].traffic_before - unread[0].traffic_before);
        self.next = next;
        if self.own.front().is_some_and(|&own| own < next) {
            senders -= 1;
            while let Some(own) = self.own.pop_front_if(|&mut own| own < next) {
                traffic = traffic - (unread[own + 1 - first].traffic_before - unread[own - first].traffic_before);
            }
        }
        (senders, traffic)
    }

    /// When the next post of another worker arrives.
    #[inline]
    pub(super) fn next_arrival(&mut self, feed: &Feed) -> Nanos {
        while self.own.pop_front_if(|&mut own| own == self.next).is_some() {
            self.next += 1;
        }
        feed.at(self.next).arrival
    }
}
