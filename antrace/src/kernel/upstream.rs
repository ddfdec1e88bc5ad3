//! The workers whose events can lead to one worker's, the nearest first. They are found only as far as they are asked for.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;
use simval_trace::SimSpan;

use super::topology::Topology;

/// Lookaheads that differ by less than one part in this many count as the least of them, where all workers are linked.
const ALIKE: u64 = 50;

/// A worker with links both ways to most others follows this many of them singly. The rest are hardly further away, and
/// count as being as near as the next.
const NEAREST_OF_A_CROWD: usize = 16;

/// A worker upstream. It is the worker itself where a circle of links leads back to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    /// In place of all workers, where they are equally near, it is their number.
    pub(crate) worker: usize,
    /// The least sum of lookaheads on a way from there.
    pub(crate) distance: SimSpan,
    pub(crate) hops: u64,
    /// How far its horizon has been read.
    pub(crate) cursor: usize,
}

/// Dijkstra's search, paused. As in Spira's form of it, a worker offers one link at a time, its shortest first.
#[derive(Clone, Debug)]
pub(crate) struct Upstream {
    /// In a crowd, the place of the source that stands for all the rest.
    pub(crate) rest: Option<usize>,
    found: Vec<Source>,
    seen: FxHashSet<u32>,
    frontier: BinaryHeap<Reverse<Offer>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    distance: SimSpan,
    hops: u64,
    /// The link's far end, its near end, and its place among the links there.
    sender: u32,
    receiver: u32,
    link: usize,
}

impl Upstream {
    pub(crate) fn of(worker: usize, topology: &Topology) -> Self {
        let (senders, workers) = (&topology.senders[worker], topology.senders.len());
        let is_in_a_crowd = senders.len().min(topology.receivers[worker]) > (workers / 2).max(4 * NEAREST_OF_A_CROWD);
        let (rest, (found, seen, frontier)) = (is_in_a_crowd.then_some(NEAREST_OF_A_CROWD), Default::default());
        let mut upstream = Self { rest, found, seen, frontier };
        match senders[..rest.map_or(senders.len(), |rest| rest + 1)] {
            [(nearest, _), .., (furthest, _)]
                if (is_in_a_crowd || senders.len() + 1 == workers) && (furthest.0 - nearest.0) <= nearest.0 / ALIKE =>
            {
                upstream.found.push(Source { worker: workers, distance: nearest, hops: 1, cursor: 0 });
            }
            _ => upstream.offer(topology, worker as u32, 0, SimSpan::ZERO, 1),
        }
        upstream
    }

    /// The same, for horizons that have not been read yet.
    pub(crate) fn rewound(mut self) -> Self {
        self.found.iter_mut().for_each(|source| source.cursor = 0);
        self
    }

    /// The source that has so many nearer than it.
    #[inline]
    pub(crate) fn get(&mut self, place: usize, topology: &Topology) -> Option<&mut Source> {
        if place >= self.found.len() && !self.frontier.is_empty() {
            self.find_up_to(place, topology);
        }
        self.found.get_mut(place)
    }

    #[cold]
    fn find_up_to(&mut self, place: usize, topology: &Topology) {
        while place >= self.found.len()
            && let Some(Reverse(Offer { distance, hops, sender, receiver, link })) = self.frontier.pop()
        {
            let to_receiver = SimSpan(distance.0 - topology.senders[receiver as usize][link].0.0);
            self.offer(topology, receiver, link + 1, to_receiver, hops);
            if self.seen.insert(sender) {
                self.found.push(Source { worker: sender as usize, distance, hops, cursor: 0 });
                self.offer(topology, sender, 0, distance, hops + 1);
            }
            if self.found.len() == topology.senders.len() {
                self.frontier.clear();
            }
        }
    }

    /// Offers the first of a worker's links, from `first` on, that comes from one not yet found.
    fn offer(&mut self, topology: &Topology, receiver: u32, first: usize, behind: SimSpan, hops: u64) {
        let mut links = topology.senders[receiver as usize].iter().enumerate().skip(first);
        if let Some((link, &(lookahead, sender))) = links.find(|(_, link)| !self.seen.contains(&link.1)) {
            let distance = SimSpan(behind.0.saturating_add(lookahead.0));
            self.frontier.push(Reverse(Offer { distance, hops, sender, receiver, link }));
        }
    }
}
