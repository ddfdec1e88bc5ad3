//! Who hears whom.

use crate::NodeId;

/// The two-way links between the nodes that share a channel.
///
/// A network in which every node hears every other takes no memory, however it was described.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Links {
    nodes: usize,
    /// Each node's neighbours in order of id, or `None` if everyone is everyone's neighbour.
    lists: Option<Vec<Box<[NodeId]>>>,
}

impl Links {
    /// Every one of `nodes` nodes hears every other.
    pub fn all(nodes: usize) -> Self {
        Self { nodes, lists: None }
    }

    /// Only the given pairs hear each other. Repeats and links from a node to itself are ignored.
    ///
    /// # Panics
    ///
    /// If a pair names a node that is not among the first `nodes`.
    pub fn from_pairs(nodes: usize, pairs: impl IntoIterator<Item = (NodeId, NodeId)>) -> Self {
        let mut lists = vec![Vec::new(); nodes];
        for (a, b) in pairs.into_iter().filter(|(a, b)| a != b) {
            lists[a.index()].push(b);
            lists[b.index()].push(a);
        }
        for list in &mut lists {
            list.sort_unstable();
            list.dedup();
        }
        if lists.iter().all(|list| list.len() + 1 == nodes) {
            return Self::all(nodes);
        }
        let lists = Some(lists.into_iter().map(Vec::into_boxed_slice).collect());
        Self { nodes, lists }
    }

    /// How many nodes there are, linked or not.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// Whether every node hears every other.
    #[inline]
    pub fn is_all(&self) -> bool {
        self.lists.is_none()
    }

    /// How many nodes `node` hears.
    #[inline]
    pub fn degree(&self, node: NodeId) -> usize {
        match &self.lists {
            Some(lists) => lists[node.index()].len(),
            None => self.nodes - 1,
        }
    }

    /// The nodes that `node` hears, in order of id.
    #[inline]
    pub fn neighbours(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        let (listed, everyone) = match &self.lists {
            Some(lists) => (&*lists[node.index()], 0),
            None => (&[][..], self.nodes),
        };
        let others = NodeId::all(everyone).filter(move |&other| other != node);
        listed.iter().copied().chain(others)
    }

    /// Each link once, with the lower id first.
    pub fn pairs(&self) -> impl Iterator<Item = (NodeId, NodeId)> + '_ {
        NodeId::all(self.nodes).flat_map(|a| self.neighbours(a).filter(move |&b| a < b).map(move |b| (a, b)))
    }
}
