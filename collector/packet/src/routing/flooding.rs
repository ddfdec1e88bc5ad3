//! Flooding: every node but the destination repeats each packet once.

use rustc_hash::FxHashMap;
use simval_trace::NodeId;

use super::jitter::Jitter;
use super::{Routing, RoutingContext};
use crate::time::seconds;
use crate::{Address, Keys, Packet, Result};

#[derive(Clone)]
pub(crate) struct Flooding {
    hop_limit: u16,
    sent: u32,
    seen: FxHashMap<NodeId, Window>,
    jitter: Jitter,
}

/// Which of one source's latest packets have been seen. An older one counts as seen, so memory stays bounded.
#[derive(Clone, Default)]
struct Window {
    newest: u32,
    /// Bit `i` is for packet `newest - i`.
    seen: u128,
}

impl Window {
    fn is_new(&mut self, sequence: u32) -> bool {
        if sequence > self.newest {
            self.seen = self.seen.checked_shl(sequence - self.newest).unwrap_or(0);
            self.newest = sequence;
        }
        let bit = 1_u128.checked_shl(self.newest - sequence).unwrap_or(0) & !self.seen;
        self.seen |= bit;
        bit != 0
    }
}

impl Flooding {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        let hop_limit = keys.whole("hop_limit", 1..=u16::MAX.into())?.map_or(u16::MAX, |limit| limit as u16);
        let jitter = Jitter::new(keys.span("jitter_s", 0.0..=1e3)?.unwrap_or(seconds(0.01)));
        Ok(Self { hop_limit, sent: 0, seen: FxHashMap::default(), jitter })
    }
}

impl Routing for Flooding {
    fn send(&mut self, cx: &mut RoutingContext<'_>, mut packet: Packet) {
        self.sent = self.sent.wrapping_add(1);
        (packet.sequence, packet.hop_limit) = (self.sent, self.hop_limit);
        cx.transmit(Address::Neighbours, packet);
    }

    fn receive(&mut self, cx: &mut RoutingContext<'_>, _: NodeId, packet: &Packet) {
        if packet.source == cx.node() || !self.seen.entry(packet.source).or_default().is_new(packet.sequence) {
            return;
        }
        if packet.destination == Address::Node(cx.node()) {
            return cx.deliver(packet);
        }
        if packet.destination == Address::Everyone {
            cx.deliver(packet);
        }
        if let Some(packet) = packet.forwarded() {
            self.jitter.broadcast(cx, packet);
        }
    }

    fn timer(&mut self, cx: &mut RoutingContext<'_>, _: u32) {
        self.jitter.release(cx);
    }
}
