//! Which workers send to which, and with what lookahead. A real run knows this from its model.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use simval_ideal_trace::EventTable;
use simval_trace::SimSpan;

use super::cut::UNBOUNDED;
use crate::warning::links_without_lookahead;
use crate::{Builtin, Error, Playback, Scheduler};

/// Up to this many workers, an entry for each pair is the quickest way to find the links.
const MOST_IN_A_MATRIX: usize = 1024;

#[derive(Debug)]
pub(crate) struct Topology {
    /// For each worker, those that send to it, the least lookahead first.
    pub(super) senders: Vec<Vec<(SimSpan, u32)>>,
    /// For each worker, how many it sends to.
    pub(super) receivers: Vec<usize>,
}

impl Topology {
    /// It is the same for every excerpt that `scheduler` plays.
    pub(super) fn of(table: &EventTable, playback: &Playback<'_>, scheduler: &Scheduler) -> Arc<Self> {
        Arc::clone(scheduler.topology.get_or_init(|| Arc::new(Self::find(table, playback, scheduler))))
    }

    fn find(table: &EventTable, playback: &Playback<'_>, scheduler: &Scheduler) -> Self {
        let workers = scheduler.workers();
        let mut matrix = vec![None; if workers <= MOST_IN_A_MATRIX { workers * workers } else { 0 }];
        let (mut sparse, mut unlinked) = (FxHashMap::default(), workers * workers.saturating_sub(1));
        playback.each_cut_link(
            table,
            scheduler,
            #[inline(always)]
            |from, to, lookahead| {
                let pair = scheduler.worker_of(to) * workers + scheduler.worker_of(from);
                let least = matrix.get_mut(pair).unwrap_or_else(|| sparse.entry(pair).or_default());
                unlinked -= usize::from(least.is_none());
                *least = Some(lookahead.min(least.unwrap_or(UNBOUNDED)));
                unlinked == 0
            },
        );
        let mut topology = Self { senders: vec![Vec::new(); workers], receivers: vec![0; workers] };
        for (pair, least) in matrix.into_iter().enumerate().chain(sparse) {
            if let Some(lookahead) = least {
                topology.senders[pair / workers].push((lookahead, (pair % workers) as u32));
                topology.receivers[pair % workers] += 1;
            }
        }
        topology.senders.iter_mut().for_each(|senders| senders.sort_unstable());
        topology
    }

    /// The same, or why null messages cannot move its clocks.
    pub(super) fn for_null_messages(
        table: &EventTable,
        playback: &Playback<'_>,
        scheduler: &Scheduler,
        protocol: Builtin,
    ) -> Result<Arc<Self>, Error> {
        let topology = Self::of(table, playback, scheduler);
        let is_stuck = topology.behind_circles(SimSpan::ZERO);
        if !is_stuck.contains(&true) {
            return Ok(topology);
        }
        let matters = |from, to| scheduler.parts(from, to) && is_stuck[scheduler.worker_of(from)];
        Err(Error::ZeroLookahead { protocol: protocol.name(), reason: links_without_lookahead(table, matters) })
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

    /// No shortest way between two workers, and no shortest circle, is longer than this.
    pub(super) fn longest_way(&self) -> SimSpan {
        let longest_in = self.senders.iter().filter_map(|senders| senders.last()).map(|link| link.0.0);
        if self.senders.iter().all(|senders| senders.len() + 1 == self.senders.len()) {
            return SimSpan(longest_in.max().unwrap_or(0).saturating_mul(2));
        }
        SimSpan(longest_in.fold(0, u64::saturating_add))
    }
}
