//! A network whose caller chooses which node runs, and how far. A debugger needs that, to stop inside a node's work.

use std::time::Instant;

use simval_trace::{Announcer, Event, EventKind, Exploits, Links, NodeId, SimSpan, SimTime, WallTime};

use crate::inbox::Inbox;
use crate::outcome::Remains;
use crate::worker::Slot;
use crate::{Counts, Effort, Error, Node, Outcome, Pace};

/// Carries the nodes' writes to their neighbours' reads, and leaves the synchronisation to its caller.
///
/// The outcome is that of every protocol, if no node completes a read until each of its neighbours has come within a
/// lookahead of it.
pub struct Stepper<'a, N: Node> {
    slots: Vec<Slot<'a, N>>,
    links: &'a Links,
    start: Instant,
}

impl<'a, N: Node> Stepper<'a, N> {
    /// The arguments are those of [`Network::new`](crate::Network::new).
    pub fn new(nodes: &'a mut [N], links: &'a Links, lookahead: SimSpan) -> Self {
        let slot = |(id, node)| Slot {
            id,
            node,
            event: Event::new(EventKind::Start, SimTime::ZERO),
            announcer: Announcer::new(lookahead, Exploits::NONE),
            inbox: Inbox::new(lookahead),
            log: Vec::new(),
            broke_promise: None,
        };
        Self { slots: NodeId::all(nodes.len()).zip(nodes).map(slot).collect(), links, start: Instant::now() }
    }

    /// The node with this index.
    pub fn node(&self, index: usize) -> &N {
        self.slots[index].node
    }

    /// The same, to be changed.
    pub fn node_mut(&mut self, index: usize) -> &mut N {
        self.slots[index].node
    }

    /// Whether that node has reached its `Stop`.
    pub fn has_stopped(&self, index: usize) -> bool {
        self.slots[index].event.kind == EventKind::Stop
    }

    /// Completes the read that a node stands at, and calls `run` in place of [`Node::advance`]. That may pause the node
    /// before its next event, and return none.
    pub fn advance(&mut self, index: usize, run: impl FnOnce(&mut N, &mut Vec<N::Output>) -> Option<Event>) {
        let Slot { id, node, event, inbox, log, .. } = &mut self.slots[index];
        if event.kind == EventKind::Read {
            inbox.read(event.at, |write| node.hear(write.from, write.at, write.message));
        }
        *event = run(node, log).unwrap_or(Event::new(EventKind::Clock, event.at));
        if event.kind == EventKind::Write {
            let (neighbours, write) = (self.links.neighbours(*id), self.slots[index].write());
            for neighbour in neighbours {
                let listener = &mut self.slots[neighbour.index()];
                listener.inbox.forget(listener.inbox.last_read(), listener.time());
                listener.inbox.insert(write);
            }
        }
    }

    /// What the nodes have come to. A fault is no error, as in a network that
    /// [survives faults](crate::Network::surviving_faults).
    pub fn outcome(self) -> Result<Outcome<N::Output>, Error<N::Fault>> {
        let wall = WallTime(self.start.elapsed().as_nanos() as u64);
        Remains::of(self.slots.into_iter()).outcome(Effort::of_worker(wall, Counts::default(), &Pace::new()), true)
    }
}
