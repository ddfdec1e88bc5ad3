//! The critical path of an event table.

use simval_trace::WallTime;

use super::EventTable;
use crate::critical_path::{CriticalPath, Walk};

/// The part of it that lies in `table`. `node_free` has the length of each node's longest chain, before and after.
pub(super) fn find(table: &EventTable, node_free: &mut [WallTime]) -> CriticalPath {
    let (nodes, causes) = (table.event_nodes(), table.causes());
    let before = node_free.to_vec();
    for message in table.inherited() {
        node_free[message.to.index()] = node_free[message.to.index()].max(before[message.from.index()]);
    }
    let mut ends: Vec<WallTime> = Vec::with_capacity(table.events());
    let mut waits = table.conflicts();
    if !waits.is_empty() {
        waits.extend(table.further_causes());
        waits.sort_unstable();
    }
    let waits = if waits.is_empty() { table.further_causes() } else { &waits };
    let waits_of = |event: usize| {
        let from_here = &waits[waits.partition_point(|wait| (wait.0 as usize) < event)..];
        from_here.iter().take_while(move |wait| wait.0 as usize == event).map(|wait| wait.1)
    };
    let mut further = waits;
    for (event, (node, &cause)) in nodes.iter().zip(causes).enumerate() {
        let free = &mut node_free[node.index()];
        while let [(waiting, cause), rest @ ..] = further
            && *waiting as usize == event
        {
            (*free, further) = (ends[*cause as usize].max(*free), rest);
        }
        *free = ends.get(cause as usize).map_or(*free, |&caused| caused.max(*free)) + table.work_of(event);
        ends.push(*free);
    }

    let mut walk = Walk::new(table.nodes());
    let mut work_by_kind = vec![WallTime::ZERO; table.kinds().len()];
    let mut next = (0..ends.len()).max_by_key(|&event| ends[event]);
    while let Some(event) = next {
        let (node, cause) = (nodes[event], causes[event] as usize);
        walk.work(node, table.work_of(event));
        if let Some(kind) = table.kind_of(event) {
            work_by_kind[kind] += table.work_of(event);
        }
        let start = ends[event] - table.work_of(event);
        // The path only goes back, so these searches together pass over the table once.
        next = if start == WallTime::ZERO {
            None
        } else if ends.get(cause) == Some(&start) {
            Some(cause)
        } else if let Some(cause) = waits_of(event).find(|&cause| ends[cause as usize] == start) {
            Some(cause as usize)
        } else {
            nodes[..event].iter().rposition(|&other| other == node)
        };
        if let Some(from) = next.map(|before| nodes[before]).filter(|&from| from != node) {
            walk.cross(from, node);
        }
    }
    CriticalPath { work_by_kind, ..walk.finish() }
}
