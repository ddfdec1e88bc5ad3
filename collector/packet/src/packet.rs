//! What travels: an application's payload, in a packet, in a frame.
//!
//! Each is a few words of header. Whatever is larger is behind an [`Arc`], and is shared by every copy.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simval_trace::{NodeId, SimSpan, SimTime};

use crate::content::{Content, Parcel};

pub(crate) fn ip_address(node: NodeId) -> [u8; 4] {
    ((10 << 24) + node.0 + 1).to_be_bytes()
}

/// Whom something is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Address {
    /// One node.
    Node(NodeId),
    /// Whoever is in range. Routing plays no part.
    Neighbours,
    /// Every other node of the network. Of the routing protocols here, only flooding carries it.
    Everyone,
}

impl Address {
    /// The node, if it is for one.
    #[inline]
    pub fn node(self) -> Option<NodeId> {
        match self {
            Self::Node(node) => Some(node),
            Self::Neighbours | Self::Everyone => None,
        }
    }
}

impl From<NodeId> for Address {
    fn from(node: NodeId) -> Self {
        Self::Node(node)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node(node) => node.fmt(f),
            Self::Neighbours => f.write_str("neighbours"),
            Self::Everyone => f.write_str("everyone"),
        }
    }
}

/// One message of an application.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Payload {
    pub(crate) sent: SimTime,
    bytes: u32,
    port: u16,
    audience: Audience,
    data: Option<Data>,
}

/// An [`Address`] without its node, which keeps a payload small.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Audience {
    One,
    Neighbours,
    Everyone,
}

/// A thin pointer, which keeps a payload small.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Vec<u8>", into = "Vec<u8>")]
struct Data(Arc<Vec<u8>>);

impl From<Vec<u8>> for Data {
    fn from(bytes: Vec<u8>) -> Self {
        Self(Arc::new(bytes))
    }
}

impl From<Data> for Vec<u8> {
    fn from(data: Data) -> Self {
        Arc::unwrap_or_clone(data.0)
    }
}

impl Payload {
    /// A message that has a size and no content, and so takes no memory.
    pub fn of_size(bytes: u32) -> Self {
        Self { sent: SimTime::ZERO, bytes, port: 0, audience: Audience::One, data: None }
    }

    /// A message that carries `data`.
    pub fn new(data: impl Into<Vec<u8>>) -> Self {
        let data = data.into();
        Self { bytes: data.len().try_into().unwrap_or(u32::MAX), data: Some(data.into()), ..Self::of_size(0) }
    }

    /// The same message, for another port than 0.
    #[must_use]
    pub fn for_port(self, port: u16) -> Self {
        Self { port, ..self }
    }

    /// Its size.
    pub fn bytes(&self) -> u32 {
        self.bytes
    }

    /// The port that it is for.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Its content, if it has any.
    pub fn data(&self) -> &[u8] {
        self.data.as_ref().map_or(&[], |data| &data.0)
    }

    /// When the application sent it.
    pub fn sent(&self) -> SimTime {
        self.sent
    }

    #[inline]
    pub(crate) fn stamp(&mut self, now: SimTime, to: Address) {
        self.sent = now;
        self.audience = match to {
            Address::Node(_) => Audience::One,
            Address::Neighbours => Audience::Neighbours,
            Address::Everyone => Audience::Everyone,
        };
    }

    /// Whom it was sent to, given a node that has received it.
    #[inline]
    pub(crate) fn address(&self, receiver: NodeId) -> Address {
        match self.audience {
            Audience::One => receiver.into(),
            Audience::Neighbours => Address::Neighbours,
            Audience::Everyone => Address::Everyone,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Body {
    Datagram(Payload),
    Segment(Parcel),
    Control(Parcel),
}

/// What routing carries.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Packet {
    /// Where it began.
    pub source: NodeId,
    /// Where it ends.
    pub destination: Address,
    /// Its size, with all headers above the MAC's.
    pub bytes: u32,
    /// How many more links it may cross.
    pub hop_limit: u16,
    /// For the routing protocol's own use.
    pub sequence: u32,
    /// Not 0 while a MAC abstraction watches what becomes of it on one link.
    pub(crate) ticket: u32,
    body: Body,
}

impl Packet {
    /// The size of an IP header and a UDP header.
    pub const HEADER_BYTES: u32 = 28;

    fn new(source: NodeId, destination: Address, bytes: u32, body: Body) -> Self {
        Self { source, destination, bytes, hop_limit: 64, sequence: 0, ticket: 0, body }
    }

    /// One message, under headers of `header_bytes`.
    pub fn datagram(source: NodeId, destination: Address, header_bytes: u32, payload: Payload) -> Self {
        Self::new(source, destination, header_bytes.saturating_add(payload.bytes), Body::Datagram(payload))
    }

    /// A transport protocol's own kind of packet, of `bytes` in all.
    pub fn segment(source: NodeId, destination: NodeId, bytes: u32, content: impl Content) -> Self {
        Self::new(source, destination.into(), bytes, Body::Segment(Parcel::new(content)))
    }

    /// A routing protocol's message of `bytes`, besides [`Self::HEADER_BYTES`]. It goes before data in a MAC's queue.
    pub fn control(source: NodeId, bytes: u32, content: impl Content) -> Self {
        Self::new(source, Address::Neighbours, Self::HEADER_BYTES + bytes, Body::Control(Parcel::new(content)))
    }

    /// The message, if this is a datagram.
    #[inline]
    pub fn payload(&self) -> Option<&Payload> {
        match &self.body {
            Body::Datagram(payload) => Some(payload),
            Body::Segment(_) | Body::Control(_) => None,
        }
    }

    /// The content, if this is a segment or control message that holds a `T`.
    #[inline]
    pub fn content<T: Content>(&self) -> Option<&T> {
        match &self.body {
            Body::Segment(content) | Body::Control(content) => content.get(),
            Body::Datagram(_) => None,
        }
    }

    /// Whether a routing protocol made it.
    #[inline]
    pub fn is_control(&self) -> bool {
        matches!(self.body, Body::Control(_))
    }

    /// A copy for the next link, unless the hop limit is used up.
    #[inline]
    pub fn forwarded(&self) -> Option<Self> {
        (self.hop_limit > 1).then(|| Self { hop_limit: self.hop_limit - 1, ..self.clone() })
    }

    /// Whether it is an application's own, for whoever is in range.
    #[inline]
    pub(crate) fn bypasses_routing(&self) -> bool {
        self.destination == Address::Neighbours && !self.is_control()
    }
}

/// What a frame is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FrameKind {
    /// It carries a packet.
    Data,
    /// A packet has arrived.
    Ack,
    /// Request to send.
    Rts,
    /// Clear to send.
    Cts,
}

/// What a MAC puts on the air. All its receivers see the one copy.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Frame {
    /// What it is for.
    pub kind: FrameKind,
    /// Its sender. The radio fills this in.
    pub from: NodeId,
    /// Whom it is for. Everyone in range receives it all the same.
    pub to: Address,
    /// Its size, with the MAC's header.
    pub bytes: u32,
    /// How long it is on the air.
    pub airtime: SimSpan,
    /// How far into it a radio may wake and still receive it.
    pub preamble: SimSpan,
    /// How long after its end the channel is claimed.
    pub reserves: SimSpan,
    /// Tells a repeat from a new frame.
    pub sequence: u32,
    /// What it carries.
    pub packet: Option<Packet>,
}

impl Frame {
    /// A frame that carries no packet.
    pub fn new(kind: FrameKind, to: Address, bytes: u32, airtime: SimSpan) -> Self {
        let (preamble, reserves) = (SimSpan::ZERO, SimSpan::ZERO);
        Self { kind, from: NodeId(0), to, bytes, airtime, preamble, reserves, sequence: 0, packet: None }
    }

    /// A frame of `bytes` in all that carries `packet`.
    pub fn data(to: Address, packet: Packet, bytes: u32, airtime: SimSpan) -> Self {
        Self { packet: Some(packet), ..Self::new(FrameKind::Data, to, bytes, airtime) }
    }

    /// Whether it is addressed to `node`, alone or among others.
    #[inline]
    pub fn is_for(&self, node: NodeId) -> bool {
        self.to.node().is_none_or(|to| to == node)
    }
}
