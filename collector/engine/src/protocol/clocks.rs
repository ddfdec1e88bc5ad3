//! What one worker knows of every node's clock.

use simval_trace::{Links, NodeId, SimTime};

pub(super) struct Clocks<'a> {
    links: &'a Links,
    /// Node `i`'s clock is at `leaves + i`. Where all hear all, entry `j` below that is the earlier of `2j` and
    /// `2j + 1`, so that a safe time costs the logarithm of the node count and not a look at every node.
    tree: Vec<SimTime>,
    leaves: usize,
}

impl<'a> Clocks<'a> {
    pub(super) fn new(links: &'a Links) -> Self {
        let leaves = if links.is_all() { links.nodes() } else { 0 };
        Self { links, tree: vec![SimTime::ZERO; leaves + links.nodes()], leaves }
    }

    #[inline]
    pub(super) fn of(&self, node: NodeId) -> SimTime {
        self.tree[self.leaves + node.index()]
    }

    #[inline]
    pub(super) fn set(&mut self, node: NodeId, mut clock: SimTime) {
        let mut place = self.leaves + node.index();
        self.tree[place] = clock;
        while self.leaves > 0 && place > 1 {
            clock = clock.min(self.tree[place ^ 1]);
            place /= 2;
            self.tree[place] = clock;
        }
    }

    /// The earliest clock among the neighbours of `node`.
    #[inline]
    pub(super) fn earliest_around(&self, node: NodeId) -> SimTime {
        let mut earliest = SimTime::NEVER;
        if self.links.is_all() {
            let mut place = self.leaves + node.index();
            while place > 1 {
                earliest = earliest.min(self.tree[place ^ 1]);
                place /= 2;
            }
        } else {
            self.links.neighbours(node).for_each(|neighbour| earliest = earliest.min(self.of(neighbour)));
        }
        earliest
    }

    /// The neighbour with the earliest clock, and of those the lowest id.
    pub(super) fn slowest_around(&self, node: NodeId) -> Option<NodeId> {
        self.links.neighbours(node).min_by_key(|&neighbour| self.of(neighbour))
    }
}
