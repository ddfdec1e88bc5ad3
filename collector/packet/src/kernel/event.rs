//! An event, and the total order on events.

use simval_trace::{NodeId, SimTime};

/// What happens. Of events at one instant, those of an earlier kind come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A node's layers start, from the bottom up.
    Boot,
    /// A frame leaves the air at its sender and at all its receivers.
    SignalEnd,
    /// All of a frame's receivers detect it.
    SignalStart,
    /// A packet has crossed a link whose MAC is abstracted.
    Handover,
    MacTimer,
    RoutingTimer,
    TransportTimer,
    ApplicationTimer,
}

const NODE_BITS: u32 = 29;

/// The most nodes that an event can name.
pub(crate) const MOST_NODES: usize = 1 << NODE_BITS;

/// Events are ordered by time, then kind, then node, then detail. As one number they compare without a branch.
///
/// A timer's detail is its token. A signal's is its frame's place in the pool, which differs from run to run but never
/// decides: a node has one frame in the air at a time. So the order is the same however the nodes are partitioned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Event(u128);

impl Event {
    /// In place of an event. Its time never comes.
    pub(crate) const NONE: Self = Self(u128::MAX);

    #[inline]
    pub(crate) fn is_none(self) -> bool {
        self.at() == SimTime::NEVER
    }

    #[inline]
    pub(crate) fn new(at: SimTime, kind: Kind, node: NodeId, detail: u32) -> Self {
        let subject = (kind as u32) << NODE_BITS | node.0;
        Self(u128::from(at.0) << 64 | u128::from(subject) << 32 | u128::from(detail))
    }

    #[inline]
    pub(crate) fn at(self) -> SimTime {
        SimTime((self.0 >> 64) as u64)
    }

    #[inline]
    pub(crate) fn kind(self) -> Kind {
        match (self.0 >> 32) as u32 >> NODE_BITS {
            0 => Kind::Boot,
            1 => Kind::SignalEnd,
            2 => Kind::SignalStart,
            3 => Kind::Handover,
            4 => Kind::MacTimer,
            5 => Kind::RoutingTimer,
            6 => Kind::TransportTimer,
            _ => Kind::ApplicationTimer,
        }
    }

    /// The node that it happens to; for a signal, the sender.
    #[inline]
    pub(crate) fn node(self) -> NodeId {
        NodeId((self.0 >> 32) as u32 % MOST_NODES as u32)
    }

    #[inline]
    pub(crate) fn detail(self) -> u32 {
        self.0 as u32
    }
}
