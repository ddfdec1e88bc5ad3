//! No routing: a packet crosses one link, straight to its destination.

use simval_trace::NodeId;

use super::{Routing, RoutingContext};
use crate::Packet;

#[derive(Clone)]
pub(crate) struct Direct;

impl Routing for Direct {
    fn send(&mut self, cx: &mut RoutingContext<'_>, packet: Packet) {
        cx.transmit(packet.destination, packet);
    }

    fn receive(&mut self, cx: &mut RoutingContext<'_>, _: NodeId, packet: &Packet) {
        cx.deliver(packet);
    }
}
