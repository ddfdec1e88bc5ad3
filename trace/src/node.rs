//! Which node.

use std::fmt;

use serde::{Deserialize, Serialize};
use simval_files::{Error, Result};

/// The node of the events that belong to no part of the model.
pub(crate) const GLOBAL_NODE: &str = "global";

/// The most nodes in a trace. Their names alone then take gigabytes.
const MOST_NODES: usize = 1 << 24;

/// A node's place in its trace or scenario, counted from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The ids of `count` nodes, in order.
    pub fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        (0..count as u32).map(Self)
    }

    /// This id as an index into a table with an entry per node.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Checks that a trace may have `count` nodes.
#[inline]
pub(crate) fn check_node_count(count: usize) -> Result<()> {
    if count <= MOST_NODES {
        return Ok(());
    }
    let help = "check which column is read as `node`, or trace a part of the model";
    Err(Error::invalid(format!("the trace has over {MOST_NODES} nodes"), help))
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
