//! Counts the events on each link, in bounded memory if need be.
//!
//! Where nearly every event has a link of its own, the first so many links stand for the traffic. Of the rest only a
//! minimum spanning forest is kept. That holds the shortest link across any cut, so each cut keeps its lookahead.

use rustc_hash::FxHashMap;
use simval_trace::{Header, NodeId, SimSpan};

use super::links::Crossing;
use crate::Sets;

/// A bounded survey counts this many links, or so many for each node.
const MOST_LINKS: (usize, usize) = (1 << 17, 5);

/// A hasty one then counts one crossing in so many. A prime is least likely to fall in step with the model.
const THINNED: u32 = 5;

pub(super) struct Survey {
    /// The smallest gap on each link, and its number of events.
    counted: FxHashMap<(NodeId, NodeId), (SimSpan, u32)>,
    most: usize,
    /// How many crossings a hasty one has passed since the last that it counts in any case.
    turn: u32,
    /// The forest, and the crossings that may yet belong to it.
    spare: Vec<Crossing>,
    /// The forest's trees, unless one spans all nodes, and its longest link.
    trees: Option<Sets>,
    nodes: usize,
    longest: SimSpan,
}

impl Survey {
    pub(super) fn complete() -> Self {
        Self::of(usize::MAX, 0)
    }

    /// A model that declares its links has few, and an engine must know each.
    pub(super) fn bounded(header: &Header) -> Self {
        let nodes = header.nodes.len();
        if header.link_lookaheads.is_empty() {
            Self::of(MOST_LINKS.0.max(MOST_LINKS.1 * nodes), nodes)
        } else {
            Self::complete()
        }
    }

    fn of(most: usize, nodes: usize) -> Self {
        let (counted, spare, longest) = Default::default();
        Self { counted, most, turn: 0, spare, trees: Some(Sets::new(nodes)), nodes, longest }
    }

    #[inline]
    pub(super) fn add(&mut self, crossing: Crossing) {
        self.add_as(crossing, 1);
    }

    /// For a sample. Once there is no room, each look for a link is a cache miss, so only some crossings are counted.
    #[inline]
    pub(super) fn add_hastily(&mut self, crossing: Crossing) {
        self.turn = if self.turn + 1 == THINNED { 0 } else { self.turn + 1 };
        let thinned = if self.turn == 0 { THINNED } else { 0 };
        self.add_as(crossing, if self.counted.len() < self.most { 1 } else { thinned });
    }

    #[inline(always)]
    fn add_as(&mut self, crossing: Crossing, weight: u32) {
        let (Crossing { from, to, gap }, has_room) = (crossing, self.counted.len() < self.most);
        if weight > 0
            && let Some((smallest_gap, events)) = self.counted.get_mut(&(from, to))
        {
            (*smallest_gap, *events) = (gap.min(*smallest_gap), events.saturating_add(weight));
        } else if has_room {
            self.counted.insert((from, to), (gap, 1));
        } else if gap < self.longest || self.trees.as_mut().is_some_and(|trees| trees.of(from.0) != trees.of(to.0)) {
            self.spare.push(crossing);
            if self.spare.len() >= self.most {
                self.prune();
            }
        }
    }

    /// Kruskal's walk.
    #[cold]
    fn prune(&mut self) {
        let mut trees = Sets::new(self.nodes);
        self.spare.sort_unstable_by_key(|crossing| (crossing.gap, crossing.from, crossing.to));
        self.spare.retain(|crossing| trees.join(crossing.from.0, crossing.to.0));
        self.trees = (self.spare.len() + 1 < self.nodes).then_some(trees);
        self.longest = self.spare.last().map_or(SimSpan::ZERO, |crossing| crossing.gap);
    }

    pub(super) fn finish(mut self) -> impl Iterator<Item = ((NodeId, NodeId), (SimSpan, u32))> {
        self.prune();
        let forest = self.spare.into_iter().map(|Crossing { from, to, gap }| ((from, to), (gap, 1)));
        self.counted.into_iter().chain(forest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cut_keeps_its_shortest_link() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..100 {
            let mut crossing = |_| Crossing {
                from: NodeId(random.u32(..10)),
                to: NodeId(random.u32(..10)),
                gap: SimSpan(random.u64(..1000)),
            };
            let (crossings, mut survey) = (Vec::from_iter((0..300).map(&mut crossing)), Survey::of(12, 10));
            match round % 2 {
                0 => crossings.iter().for_each(|&crossing| survey.add(crossing)),
                _ => crossings.iter().for_each(|&crossing| survey.add_hastily(crossing)),
            }
            let kept: Vec<_> = survey.finish().collect();
            assert!(kept.len() <= 12 + 9);
            for side in 1..1u32 << 9 {
                let is_cut = |from: NodeId, to: NodeId| (side >> from.0 ^ side >> to.0) & 1 == 1;
                let of_kept = kept.iter().filter(|((from, to), _)| is_cut(*from, *to)).map(|(_, (gap, _))| *gap);
                assert_eq!(of_kept.min(), crossings.iter().filter(|it| is_cut(it.from, it.to)).map(|it| it.gap).min());
            }
        }
    }
}
