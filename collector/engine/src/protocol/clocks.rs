//! What one worker knows of every node's clock.

use simval_trace::{Links, NodeId, SimTime};

pub(super) struct Clocks<'a> {
    links: &'a Links,
    /// Node `i`'s clock is at `leaves + i`. Where all hear all, entry `j` below that is the earlier of `2j` and
    /// `2j + 1`, so that a safe time costs the logarithm of the node count and not a look at every node.
    tree: Vec<SimTime>,
    leaves: usize,
    /// The leaf that was used last, and the earliest of all other clocks. The entries above that leaf are out of date:
    /// a node sets its clock several times in a turn, and needs only those of the others.
    focus: usize,
    earliest_of_others: SimTime,
}

impl<'a> Clocks<'a> {
    pub(super) fn new(links: &'a Links) -> Self {
        let leaves = if links.is_all() { links.nodes().next_power_of_two() } else { 0 };
        let mut tree = vec![SimTime::ZERO; leaves + links.nodes()];
        tree.resize(tree.len().max(2 * leaves), SimTime::NEVER);
        (1..leaves).rev().for_each(|place| tree[place] = tree[2 * place].min(tree[2 * place + 1]));
        let earliest_of_others = if leaves > 1 { SimTime::ZERO } else { SimTime::NEVER };
        Self { links, tree, leaves, focus: leaves, earliest_of_others }
    }

    #[inline]
    pub(super) fn of(&self, node: NodeId) -> SimTime {
        self.tree[self.leaves + node.index()]
    }

    #[inline]
    pub(super) fn set(&mut self, node: NodeId, clock: SimTime) {
        self.focus_on(node);
        self.tree[self.leaves + node.index()] = clock;
    }

    /// The earliest clock among the neighbours of `node`.
    #[inline]
    pub(super) fn earliest_around(&mut self, node: NodeId) -> SimTime {
        if self.leaves > 0 {
            self.focus_on(node);
            return self.earliest_of_others;
        }
        let mut earliest = SimTime::NEVER;
        self.links.neighbours(node).for_each(|neighbour| earliest = earliest.min(self.of(neighbour)));
        earliest
    }

    #[inline]
    fn focus_on(&mut self, node: NodeId) {
        if self.leaves > 0 && self.focus != self.leaves + node.index() {
            self.move_focus(self.leaves + node.index());
        }
    }

    /// Climbs from the old leaf and from the new together, mending the one way and reading beside the other.
    fn move_focus(&mut self, mut new: usize) {
        let (tree, mut old) = (&mut self.tree[..], std::mem::replace(&mut self.focus, new));
        let (mut clock, mut earliest) = (tree[old].0, SimTime::NEVER.0);
        while old > 1 {
            (clock, earliest) = (clock.min(tree[old ^ 1].0), earliest.min(tree[new ^ 1].0));
            (old, new) = (old / 2, new / 2);
            tree[old].0 = clock;
        }
        self.earliest_of_others = SimTime(earliest);
    }

    /// The neighbour with the earliest clock, and of those the lowest id.
    pub(super) fn slowest_around(&self, node: NodeId) -> Option<NodeId> {
        self.links.neighbours(node).min_by_key(|&neighbour| self.of(neighbour))
    }
}
