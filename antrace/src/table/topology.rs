//! Which workers send to which, and with what lookahead. A real run knows this from its model.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use simval_ideal_trace::EventTable;
use simval_trace::{NO_CAUSE, NodeId, SimSpan};

use crate::{Playback, Scheduler};

/// How many of the workers upstream of one are followed singly. The rest count as being as near as the last of those.
const FOLLOWED: usize = 32;
/// Up to this many workers, a bit for each pair is the quickest way to find the links.
const MOST_IN_A_MATRIX: usize = 4096;

/// Each link with its lookahead, unless they all have the same.
pub(super) fn own_lookaheads<'a>(
    table: &'a EventTable,
    playback: &Playback<'_>,
) -> Option<impl Iterator<Item = (NodeId, NodeId, SimSpan)> + 'a> {
    let least = playback.lookahead();
    let differ = table.has_link_lookahead() && least >= table.lookahead();
    differ.then(|| table.links().iter().map(move |link| (link.from, link.to, link.lookahead.max(least))))
}

pub(super) struct Topology {
    /// For each worker, those that send to it, the least lookahead first.
    pub(super) senders: Vec<Vec<(SimSpan, u32)>>,
    /// For each worker, how many it sends to.
    pub(super) receivers: Vec<usize>,
}

/// A worker, or all workers, whose events can lead to events of another.
#[derive(Clone, Copy)]
pub(super) struct Upstream {
    pub(super) worker: Option<usize>,
    /// The least sum of lookaheads on a way from there.
    pub(super) distance: SimSpan,
    pub(super) hops: u64,
}

impl Topology {
    pub(super) fn new(table: &EventTable, playback: &Playback<'_>, scheduler: &Scheduler) -> Self {
        let workers = scheduler.workers();
        let mut topology = Self { senders: vec![Vec::new(); workers], receivers: vec![0; workers] };
        let (nodes, lookahead) = (table.event_nodes(), playback.lookahead());
        let caused = table.causes().iter().zip(nodes).filter(|&(&cause, _)| cause != NO_CAUSE);
        let every_cause = caused.map(|(&cause, &to)| (nodes[cause as usize], to, lookahead));
        match own_lookaheads(table, playback) {
            Some(links) => topology.add_least(links, scheduler),
            None if workers > MOST_IN_A_MATRIX => topology.add_least(every_cause, scheduler),
            None => topology.add_first(every_cause, scheduler),
        }
        topology.senders.iter_mut().for_each(|senders| senders.sort_unstable());
        topology
    }

    fn add_least(&mut self, links: impl Iterator<Item = (NodeId, NodeId, SimSpan)>, scheduler: &Scheduler) {
        let mut least = FxHashMap::default();
        for (from, to, lookahead) in links {
            let known = least.entry((scheduler.worker_of(from), scheduler.worker_of(to))).or_insert(lookahead);
            *known = lookahead.min(*known);
        }
        least.into_iter().for_each(|((from, to), lookahead)| self.add(from, to, lookahead));
    }

    /// For links that all have one lookahead.
    fn add_first(&mut self, links: impl Iterator<Item = (NodeId, NodeId, SimSpan)>, scheduler: &Scheduler) {
        let workers = self.senders.len();
        let (mut seen, mut lookahead) = (vec![0u64; (workers * workers).div_ceil(64)], SimSpan::ZERO);
        for link in links.take(if workers > 1 { usize::MAX } else { 0 }) {
            let pair = scheduler.worker_of(link.1) * workers + scheduler.worker_of(link.0);
            seen[pair / 64] |= 1 << (pair % 64);
            lookahead = link.2;
        }
        for to in 0..workers {
            for from in
                (0..workers).filter(|from| seen[(to * workers + from) / 64] >> ((to * workers + from) % 64) & 1 == 1)
            {
                self.add(from, to, lookahead);
            }
        }
    }

    fn add(&mut self, from: usize, to: usize, lookahead: SimSpan) {
        if from != to {
            self.senders[to].push((lookahead, from as u32));
            self.receivers[from] += 1;
        }
    }

    /// Marks the workers on or downstream of a circle of those links whose lookahead is at most `most`.
    pub(super) fn behind_circles(&self, most: SimSpan) -> Vec<bool> {
        let senders = |worker: usize| self.senders[worker].iter().take_while(|link| link.0 <= most);
        let mut unsettled: Vec<_> = (0..self.senders.len()).map(|worker| senders(worker).count()).collect();
        let mut settled: Vec<_> = (0..unsettled.len()).filter(|&worker| unsettled[worker] == 0).collect();
        let mut receivers = vec![Vec::new(); unsettled.len()];
        if !settled.is_empty() {
            (0..unsettled.len()).for_each(|to| senders(to).for_each(|link| receivers[link.1 as usize].push(to)));
        }
        while let Some(worker) = settled.pop() {
            for &receiver in &receivers[worker] {
                unsettled[receiver] -= 1;
                settled.extend((unsettled[receiver] == 0).then_some(receiver));
            }
        }
        unsettled.into_iter().map(|senders| senders > 0).collect()
    }

    /// Those whom `worker` must wait for, the nearest first, and the shortest circle through it if that is among them.
    pub(super) fn upstream_of(&self, worker: usize) -> (Vec<Upstream>, Option<Upstream>) {
        let (mut found, mut circle): (Vec<Upstream>, _) = (Vec::new(), None);
        let mut frontier = BinaryHeap::new();
        // With this many direct senders, nothing further away than they are can be among the nearest.
        let limit = self.senders[worker].get(FOLLOWED).map(|link| link.0);
        let extend = |frontier: &mut BinaryHeap<_>, at: usize, distance: SimSpan, hops: u64| {
            let further = self.senders[at].iter().map(|link| (SimSpan(distance.0.saturating_add(link.0.0)), link.1));
            let near = further.take(FOLLOWED + 1).take_while(|link| limit.is_none_or(|limit| link.0 <= limit));
            frontier.extend(near.map(|(distance, sender)| Reverse((distance, hops + 1, sender as usize))));
        };
        extend(&mut frontier, worker, SimSpan::ZERO, 0);
        while let Some(Reverse((distance, hops, sender))) = frontier.pop() {
            let upstream = Upstream { worker: Some(sender), distance, hops };
            if sender == worker {
                circle = circle.or(Some(upstream));
            } else if found.iter().all(|known| known.worker != upstream.worker) {
                found.push(upstream);
                if found.len() > FOLLOWED || found.len() + 1 == self.senders.len() && found.len() > 1 {
                    found.retain(|nearer| nearer.distance < distance);
                    found.push(Upstream { worker: None, ..upstream });
                    break;
                }
                extend(&mut frontier, sender, distance, hops);
            }
        }
        (found, circle)
    }
}
