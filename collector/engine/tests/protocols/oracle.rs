//! The definition of a run, in the slowest and plainest way: always step the earliest node of all.

use simval_engine::Node;
use simval_trace::{Event, EventKind, Links, NodeId, SimSpan, SimTime};

/// Each node's output and last event.
pub(crate) fn simulate<N: Node>(nodes: &mut [N], links: &Links, lookahead: SimSpan) -> Vec<(Vec<N::Output>, Event)> {
    let mut states: Vec<_> = nodes.iter().map(|_| (Vec::new(), Event::new(EventKind::Start, SimTime::ZERO))).collect();
    let mut unseen: Vec<Vec<(Event, NodeId, N::Message)>> = nodes.iter().map(|_| Vec::new()).collect();
    loop {
        let running = NodeId::all(nodes.len()).filter(|id| states[id.index()].1.kind != EventKind::Stop);
        let Some(id) = running.min_by_key(|id| states[id.index()].1.at) else { return states };
        let (node, (log, event)) = (&mut nodes[id.index()], &mut states[id.index()]);
        if event.kind == EventKind::Read {
            unseen[id.index()].sort_by_key(|&(write, from, _)| (write.at, from));
            for (write, from, message) in
                unseen[id.index()].extract_if(.., |(write, ..)| write.at + lookahead < event.at)
            {
                if event.at <= write.until + lookahead {
                    node.hear(from, write.at, message);
                }
            }
        }
        *event = node.advance(log);
        if event.kind == EventKind::Write {
            links.neighbours(id).for_each(|neighbour| unseen[neighbour.index()].push((*event, id, node.written())));
        }
    }
}
