//! Routing: which link a packet takes next.

pub(crate) mod aodv;
pub(crate) mod bellman_ford;
pub(crate) mod direct;
pub(crate) mod dsdv;
pub(crate) mod flooding;
mod jitter;
mod vectors;

use simval_trace::NodeId;

use crate::kernel::Descent;
use crate::{Address, Context, Packet};

/// What a [`Routing`] protocol can see and do.
pub type RoutingContext<'a> = Context<'a, dyn Routing>;

/// One node's routing protocol. Each node starts as a clone of the value that the scenario made.
#[expect(unused_variables, reason = "the names document the methods that do nothing by default")]
pub trait Routing: Send + 'static {
    /// The node boots.
    fn start(&mut self, cx: &mut RoutingContext<'_>) {}

    /// This node's transport has a packet for another node.
    fn send(&mut self, cx: &mut RoutingContext<'_>, packet: Packet);

    /// A packet has come over the link from the neighbour `from`.
    fn receive(&mut self, cx: &mut RoutingContext<'_>, from: NodeId, packet: &Packet);

    /// The MAC has given up on sending `packet` to the neighbour `to`.
    fn link_failed(&mut self, cx: &mut RoutingContext<'_>, to: NodeId, packet: Packet) {}

    /// A timer is due.
    fn timer(&mut self, cx: &mut RoutingContext<'_>, token: u32) {}

    /// The memory that one node is sure to allocate in a network of `nodes`, so that too large a one is refused.
    fn table_bytes(&self, nodes: usize) -> usize {
        0
    }
}

impl RoutingContext<'_> {
    /// Has the MAC send `packet` over one link.
    #[inline]
    pub fn transmit(&mut self, to: impl Into<Address>, packet: Packet) {
        if packet.is_control() {
            self.count("routing_messages");
        }
        self.kernel.descending.push_back(Descent::Mac(to.into(), packet));
    }

    /// Sends a copy of another node's packet on to a neighbour, unless its hop limit is used up.
    #[inline]
    pub fn forward(&mut self, to: NodeId, packet: &Packet) {
        match packet.forwarded() {
            Some(packet) => self.transmit(to, packet),
            None => self.count("dropped_hop_limit"),
        }
    }

    /// Passes a packet up to this node's transport.
    #[inline]
    pub fn deliver(&mut self, packet: &Packet) {
        self.above.enter(self.kernel, self.node, |transport, cx| transport.receive(cx, packet));
    }
}
