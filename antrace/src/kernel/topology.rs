//! Which workers send to which, and with what lookahead. A real run knows this from its model.

use simval_trace::{NodeId, SimSpan};

/// The lookahead where no link bounds it.
pub(crate) const UNBOUNDED: SimSpan = SimSpan(u64::MAX);

/// What a run may count on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lookahead {
    pub(crate) least: SimSpan,
    /// The link between workers that has it, unless it is given for all.
    pub(crate) link: Option<(NodeId, NodeId)>,
}

#[derive(Debug)]
pub(crate) struct Topology {
    /// For each worker, those that send to it, the least lookahead first.
    pub(crate) senders: Vec<Vec<(SimSpan, u32)>>,
    /// For each worker, how many it sends to.
    pub(crate) receivers: Vec<usize>,
}

impl Topology {
    /// The pairs of workers that a link joins in either direction, each once.
    pub(crate) fn pairs(&self) -> Vec<(usize, usize)> {
        let links = self
            .senders
            .iter()
            .enumerate()
            .flat_map(|(to, senders)| senders.iter().map(move |link| (link.1 as usize, to)));
        let mut pairs: Vec<_> = links.map(|(from, to)| (from.min(to), from.max(to))).collect();
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }

    /// Marks the workers on or downstream of a circle of those links whose lookahead is at most `most`.
    pub(crate) fn behind_circles(&self, most: SimSpan) -> Vec<bool> {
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
    pub(crate) fn longest_way(&self) -> SimSpan {
        let longest_in = self.senders.iter().filter_map(|senders| senders.last()).map(|link| link.0.0);
        if self.senders.iter().all(|senders| senders.len() + 1 == self.senders.len()) {
            return SimSpan(longest_in.max().unwrap_or(0).saturating_mul(2));
        }
        SimSpan(longest_in.fold(0, u64::saturating_add))
    }
}
