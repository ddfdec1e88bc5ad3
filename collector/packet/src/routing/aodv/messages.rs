//! The messages of RFC 3561, section 5.

use serde::{Deserialize, Serialize};
use simval_trace::{NodeId, SimSpan};

use crate::Packet;

/// RREQ.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) id: u32,
    pub(super) origin: NodeId,
    pub(super) origin_sequence: u32,
    pub(super) destination: NodeId,
    pub(super) destination_sequence: Option<u32>,
    pub(super) hops: u16,
    /// How many more links it may cross.
    pub(super) ttl: u16,
}

/// RREP.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Reply {
    pub(super) origin: NodeId,
    pub(super) destination: NodeId,
    pub(super) destination_sequence: u32,
    pub(super) hops: u16,
    pub(super) lifetime: SimSpan,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    Request(Request),
    Reply(Reply),
    /// RERR: the destinations that can no longer be reached, with their sequence numbers.
    Error(Vec<(NodeId, Option<u32>)>),
    /// A node's own sequence number, for its neighbours.
    Hello(u32),
}

impl Message {
    pub(super) fn packet(self, source: NodeId) -> Packet {
        let bytes = match &self {
            Self::Request(_) => 24,
            Self::Reply(_) | Self::Hello(_) => 20,
            Self::Error(unreachable) => 4 + 8 * unreachable.len() as u32,
        };
        Packet::control(source, bytes, self)
    }
}
