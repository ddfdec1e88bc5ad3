//! Frames as the bytes that they would be on an 802.11 network with IPv4, for a packet trace.

use serde::{Deserialize, Serialize};
use simval_trace::{NodeId, SimTime};

use crate::packet::ip_address;
use crate::routing::aodv::Message;
use crate::transport::tcp::Segment;
use crate::{Address, Frame, FrameKind, Packet};

const LLC_FOR_IP: [u8; 8] = [0xaa, 0xaa, 3, 0, 0, 0, 8, 0];
const BSSID: [u8; 6] = [2, 0xff, 0, 0, 0, 0];
const IP_HEADER_BYTES: usize = 20;
const UDP_HEADER_BYTES: usize = 8;
/// A longer message is shown cut to this, which IP's length field can hold.
const LONGEST_PAYLOAD: usize = 65_000;

// IP's protocol numbers.
const TCP: u8 = 6;
const UDP: u8 = 17;
const EXPERIMENTAL: u8 = 253;

const AODV_PORT: u16 = 654;
/// The first port that is no service's. It stands for port 0, which cannot be used.
const FREE_PORT: u16 = 49_152;

/// One frame in 802.11's form, without its checksum. Node `i` has the addresses 02:00:00:00:00:`i` and 10.0.0.`i + 1`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Captured {
    /// When it goes on the air.
    pub at: SimTime,
    /// Its sender.
    pub node: NodeId,
    /// Its headers, and any content that it has.
    pub head: Vec<u8>,
    /// How many bytes follow, whose content is not simulated.
    pub blank_bytes: usize,
}

impl Captured {
    #[cold]
    pub(crate) fn new(at: SimTime, frame: &Frame) -> Self {
        let (from, to) = (mac_address(frame.from.into()), mac_address(frame.to));
        let duration = (frame.reserves.0.div_ceil(1000).min(0x7fff) as u16).to_le_bytes();
        let sequence = ((frame.sequence << 4) as u16).to_le_bytes();
        let mut head = match frame.kind {
            FrameKind::Data => [&[0x08, 0][..], &duration, &to, &from, &BSSID, &sequence].concat(),
            FrameKind::Rts => [&[0xb4, 0][..], &duration, &to, &from].concat(),
            FrameKind::Cts => [&[0xc4, 0][..], &duration, &to].concat(),
            FrameKind::Ack => [&[0xd4, 0][..], &duration, &to].concat(),
        };
        let mut blank_bytes = 0;
        if let Some(packet) = frame.packet.as_ref().filter(|_| frame.kind == FrameKind::Data) {
            let (protocol, body, blank) = transport(packet);
            let to = if packet.is_control() { frame.to } else { packet.destination };
            head.extend(LLC_FOR_IP.into_iter().chain(ip_header(packet, to, protocol, body.len() + blank)).chain(body));
            blank_bytes = blank;
        }
        Self { at, node: frame.from, head, blank_bytes }
    }
}

fn mac_address(address: Address) -> [u8; 6] {
    address.node().map(|node| node.0.to_be_bytes()).map_or([0xff; 6], |[a, b, c, d]| [2, 0, a, b, c, d])
}

/// The protocol above IP, its bytes, and how many blank ones follow.
fn transport(packet: &Packet) -> (u8, Vec<u8>, usize) {
    let datagram = |port: u16, content: &[u8], bytes: usize| {
        let (port, length) = (port.to_be_bytes(), ((UDP_HEADER_BYTES + bytes) as u16).to_be_bytes());
        let content = &content[..content.len().min(bytes)];
        (UDP, [&port[..], &port, &length, &[0, 0], content].concat(), bytes - content.len())
    };
    let size = |bytes: u32| (bytes as usize).min(LONGEST_PAYLOAD);
    if let Some(payload) = packet.payload() {
        let port = if payload.port() == 0 { FREE_PORT } else { payload.port() };
        datagram(port, payload.data(), size(payload.bytes()))
    } else if let Some(message) = packet.content::<Message>().map(|message| message.encode(packet.source)) {
        datagram(AODV_PORT, &message, size(message.len() as u32))
    } else if let Some(segment) = packet.content::<Segment>() {
        let (ports, sequence, acknowledged, bytes) = match *segment {
            Segment::Data { start, end, .. } => ([FREE_PORT, FREE_PORT + 1], start, 0, end - start),
            Segment::Ack(next) => ([FREE_PORT + 1, FREE_PORT], 0, next, 0),
        };
        let numbers = [sequence, acknowledged].map(|place| (place as u32).wrapping_add(1).to_be_bytes());
        let with_ack_and_a_full_window = [0x50, 0x10, 0xff, 0xff, 0, 0, 0, 0];
        let header =
            [ports.map(u16::to_be_bytes).as_flattened(), numbers.as_flattened(), &with_ack_and_a_full_window].concat();
        (TCP, header, size(bytes as u32))
    } else {
        (EXPERIMENTAL, Vec::new(), size(packet.bytes).saturating_sub(IP_HEADER_BYTES))
    }
}

fn ip_header(packet: &Packet, to: Address, protocol: u8, body_bytes: usize) -> Vec<u8> {
    let [length, id] = [(IP_HEADER_BYTES + body_bytes) as u16, packet.sequence as u16].map(u16::to_be_bytes);
    let (from, to) = (ip_address(packet.source), to.node().map_or([0xff; 4], ip_address));
    let hop_limit = packet.hop_limit.min(255) as u8;
    let mut header = [&[0x45, 0][..], &length, &id, &[0, 0, hop_limit, protocol, 0, 0], &from, &to].concat();
    let sum: u32 = header.as_chunks().0.iter().map(|&word| u32::from(u16::from_be_bytes(word))).sum();
    let ones_complement_sum = ((sum - 1) % 0xffff + 1) as u16;
    header[10..12].copy_from_slice(&(!ones_complement_sum).to_be_bytes());
    header
}
