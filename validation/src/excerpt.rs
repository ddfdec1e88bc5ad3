//! A stretch out of the middle of a simulation, as a simulation of its own.

use simval_engine::Node;
use simval_trace::{Event, EventKind, NodeId, SimTime};

/// A node that stops at `end`, and can be started again from there. Writes that are on their way at the cut are lost.
#[derive(Clone)]
pub(crate) struct Excerpt<N> {
    node: N,
    /// The time of the `Start` that is still to be given.
    start: Option<SimTime>,
    end: SimTime,
    /// The first event after the cut.
    kept: Option<Event>,
}

impl<N> Excerpt<N> {
    /// The beginning of `node`, up to `end`.
    pub(crate) fn until(node: N, end: SimTime) -> Self {
        Self { node, start: Some(SimTime::ZERO), end, kept: None }
    }

    /// Lets a node that has stopped go on up to `end`.
    pub(crate) fn extend(&mut self, end: SimTime) {
        self.start = Some(std::mem::replace(&mut self.end, end));
    }
}

impl<N: Node> Node for Excerpt<N> {
    type Message = N::Message;
    type Output = N::Output;
    type Fault = N::Fault;

    fn advance(&mut self, log: &mut Vec<Self::Output>) -> Event {
        if let Some(start) = self.start.take() {
            return Event::new(EventKind::Start, start);
        }
        let event = self.kept.take().unwrap_or_else(|| self.node.advance(log));
        match event.kind {
            _ if event.kind == EventKind::Stop || event.at > self.end => {
                self.kept = Some(event);
                Event::new(EventKind::Stop, self.end)
            }
            EventKind::Start => Event::new(EventKind::Clock, event.at),
            EventKind::Sleep => Event::lasting(EventKind::Sleep, event.at, event.until.min(self.end)),
            _ => event,
        }
    }

    fn written(&self) -> Self::Message {
        self.node.written()
    }

    fn hear(&mut self, from: NodeId, at: SimTime, message: Self::Message) {
        self.node.hear(from, at, message);
    }

    fn fault(&self) -> Option<Self::Fault> {
        self.node.fault()
    }

    fn digest(&self) -> u64 {
        self.node.digest()
    }
}
