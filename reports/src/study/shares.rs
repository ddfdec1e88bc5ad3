//! The nodes with most of the work, and with most of the critical path.

use std::cmp::Reverse;

use simval_ideal_trace::IdealTrace;
use simval_trace::{NodeId, WallTime};

const LISTED: usize = 10;

/// A node's fractions of its trace.
pub(crate) struct NodeShare {
    pub(crate) name: String,
    pub(crate) work: f64,
    pub(crate) critical_path: f64,
}

/// The nodes that have most of `time`, the largest first. None that has none is listed.
pub(super) fn top_nodes(trace: &IdealTrace, time: impl Fn(NodeId) -> WallTime) -> Vec<NodeShare> {
    let path = trace.critical_path();
    let fraction = |part: WallTime, whole: WallTime| part.0 as f64 / whole.0.max(1) as f64;
    let share = |node: NodeId| NodeShare {
        name: trace.header().shown(node),
        work: fraction(trace.node_work(node), trace.work()),
        critical_path: fraction(path.work_by_node[node.index()], path.length),
    };
    let mut nodes: Vec<_> = NodeId::all(trace.nodes()).filter(|&node| time(node) > WallTime::ZERO).collect();
    nodes.sort_by_key(|&node| Reverse(time(node)));
    nodes.into_iter().take(LISTED).map(share).collect()
}
