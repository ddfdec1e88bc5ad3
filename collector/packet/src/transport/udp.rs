//! UDP: a packet for each message, sent once.

use super::{Transport, TransportContext};
use crate::{Address, Keys, Packet, Payload, Result};

#[derive(Clone)]
pub(crate) struct Udp {
    header_bytes: u8,
}

impl Udp {
    pub(super) const OVER_IP: Self = Self { header_bytes: Packet::HEADER_BYTES as u8 };

    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        Ok(keys.whole("header_bytes", 0..=255)?.map_or(Self::OVER_IP, |bytes| Self { header_bytes: bytes as u8 }))
    }

    pub(super) fn send(&self, cx: &mut TransportContext<'_>, to: Address, payload: Payload) {
        cx.send(Packet::datagram(cx.node(), to, self.header_bytes.into(), payload));
    }
}

impl Transport for Udp {
    fn send(&mut self, cx: &mut TransportContext<'_>, to: Address, payload: Payload) {
        Self::send(self, cx, to, payload);
    }

    fn receive(&mut self, cx: &mut TransportContext<'_>, packet: &Packet) {
        if let Some(payload) = packet.payload() {
            cx.deliver(packet.source, payload);
        }
    }
}
