//! The messages of RFC 3561, section 5.

use serde::{Deserialize, Serialize};
use simval_trace::{NodeId, SimSpan};

use super::{ALLOWED_HELLO_LOSS, HELLO_INTERVAL};
use crate::Packet;
use crate::packet::ip_address;

/// RREQ.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Request {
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
pub(crate) struct Reply {
    pub(super) origin: NodeId,
    pub(super) destination: NodeId,
    pub(super) destination_sequence: u32,
    pub(super) hops: u16,
    pub(super) lifetime: SimSpan,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Message {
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

    /// Its bytes, as `source` sends it.
    pub(crate) fn encode(&self, source: NodeId) -> Vec<u8> {
        const UNKNOWN_SEQUENCE: u8 = 1 << 3;
        let count = |count: usize| count.min(255) as u8;
        let entry = |node, sequence: Option<u32>| [ip_address(node), sequence.unwrap_or(0).to_be_bytes()];
        let words = match *self {
            Self::Request(Request { id, origin, origin_sequence, destination, destination_sequence, hops, .. }) => {
                let flags = if destination_sequence.is_none() { UNKNOWN_SEQUENCE } else { 0 };
                let head = [[1, flags, 0, count(hops.into())], id.to_be_bytes()];
                [head, entry(destination, destination_sequence), entry(origin, Some(origin_sequence))].concat()
            }
            Self::Reply(Reply { origin, destination, destination_sequence, hops, lifetime }) => {
                let [node, sequence] = entry(destination, Some(destination_sequence));
                let milliseconds = ((lifetime.0 / 1_000_000) as u32).to_be_bytes();
                vec![[2, 0, 0, count(hops.into())], node, sequence, ip_address(origin), milliseconds]
            }
            Self::Error(ref unreachable) => {
                let entries = unreachable.iter().take(255).flat_map(|&(node, sequence)| entry(node, sequence));
                [[3, 0, 0, count(unreachable.len())]].into_iter().chain(entries).collect()
            }
            Self::Hello(destination_sequence) => {
                let (origin, destination, lifetime) = (source, source, HELLO_INTERVAL * ALLOWED_HELLO_LOSS);
                return Self::Reply(Reply { origin, destination, destination_sequence, hops: 0, lifetime })
                    .encode(source);
            }
        };
        words.into_flattened()
    }
}
