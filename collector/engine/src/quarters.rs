//! Keeps each worker's nodes apart in memory.
//!
//! A worker visits its nodes at a steady stride, so the processor's prefetcher runs on past the last and takes the next
//! worker's first nodes out of that core's cache. Between distant cores this triples those nodes' work.

use std::ops::Range;

use simval_trace::NodeId;

use crate::layout::Layout;

/// The room left unused after each worker's share of anything, in elements. Prefetchers reach about a dozen ahead.
const GAP: usize = 32;
/// In a larger network few nodes are near an edge, and copies would double its memory.
const MOST_NODES_COPIED: usize = 4096;

/// Calls `run` with the nodes of each of `workers`, and leaves `nodes` as that leaves them.
pub(crate) fn with_nodes_apart<N: Clone, T>(
    nodes: &mut [N],
    layout: &Layout,
    workers: Range<usize>,
    run: impl FnOnce(Vec<Vec<(NodeId, &mut N)>>) -> T,
) -> T {
    let is_copied = workers.len() > 1 && nodes.len() <= MOST_NODES_COPIED;
    let mut shares: Vec<Vec<_>> = (0..layout.workers()).map(|_| Vec::new()).collect();
    for (id, node) in NodeId::all(nodes.len()).zip(nodes) {
        shares[layout.worker_of(id)].push((id, node));
    }
    let shares: Vec<_> = shares.drain(workers).collect();
    if !is_copied {
        return run(shares);
    }
    let mut copies: Vec<_> =
        shares.iter().map(|share| with_gap(share.iter().map(|(_, node)| N::clone(node)))).collect();
    let ids = shares.iter().map(|share| share.iter().map(|&(id, _)| id));
    let result = run(ids.zip(&mut copies).map(|(ids, copies)| ids.zip(copies).collect()).collect());
    for ((_, node), copy) in shares.into_iter().flatten().zip(copies.into_iter().flatten()) {
        *node = copy;
    }
    result
}

/// Collects one worker's share of something, with a gap after it.
pub(crate) fn with_gap<T>(share: impl ExactSizeIterator<Item = T>) -> Vec<T> {
    let mut collected = Vec::with_capacity(share.len() + GAP);
    collected.extend(share);
    collected
}
