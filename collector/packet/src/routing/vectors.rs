//! What the distance-vector protocols share: when to advertise, and forwarding by a table.

use simval_trace::{NodeId, SimSpan};

use super::RoutingContext;
use crate::time::seconds;
use crate::{Address, Content, Keys, Packet, Result};

/// The hop count of a destination that cannot be reached.
pub(super) const UNREACHABLE: u16 = u16::MAX;

/// A change is advertised after a random wait of up to this long, which gathers several into one message.
const LONGEST_TRIGGER_DELAY: SimSpan = seconds(1.0);
/// The size of one route in a message, and how many fit into one.
const ROUTE_BYTES: u32 = 12;
const ROUTES_PER_MESSAGE: usize = 120;

const PERIODIC: u32 = 0;
const TRIGGERED: u32 = 1;

/// The timers of a node's advertisements.
#[derive(Clone)]
pub(super) struct Updates {
    pub(super) interval: SimSpan,
    is_triggered: bool,
}

impl Updates {
    pub(super) fn read(keys: &mut Keys<'_>, usual_interval_s: f64) -> Result<Self> {
        let interval = keys.span("interval_s", 1e-3..=1e6)?.unwrap_or(seconds(usual_interval_s));
        Ok(Self { interval, is_triggered: false })
    }

    /// A node that boots makes itself known soon, and sends its whole table at a phase of its own.
    pub(super) fn start(&mut self, cx: &mut RoutingContext<'_>) {
        self.trigger(cx);
        let phase = cx.random_span(self.interval);
        cx.set_timer_after(phase, PERIODIC);
    }

    pub(super) fn trigger(&mut self, cx: &mut RoutingContext<'_>) {
        if !std::mem::replace(&mut self.is_triggered, true) {
            let wait = cx.random_span(self.interval.min(LONGEST_TRIGGER_DELAY));
            cx.set_timer_after(wait, TRIGGERED);
        }
    }

    /// Takes a timer, and returns whether it is for the whole table. Intervals vary, so that nodes do not fall in step.
    pub(super) fn is_periodic(&mut self, cx: &mut RoutingContext<'_>, token: u32) -> bool {
        if token == PERIODIC {
            let wait = SimSpan(self.interval.0 * 3 / 4 + cx.random_span(self.interval).0 / 2);
            cx.set_timer_after(wait, PERIODIC);
        } else {
            self.is_triggered = false;
        }
        token == PERIODIC
    }
}

/// Broadcasts routes, in messages that each hold a `Vec<A>`.
pub(super) fn advertise<A: Clone + Content>(cx: &mut RoutingContext<'_>, routes: &[A]) {
    for routes in routes.chunks(ROUTES_PER_MESSAGE) {
        cx.transmit(
            Address::Neighbours,
            Packet::control(cx.node(), 4 + ROUTE_BYTES * routes.len() as u32, routes.to_vec()),
        );
    }
}

/// Sends one of this node's own packets on its way.
#[inline]
pub(super) fn send(cx: &mut RoutingContext<'_>, packet: Packet, next_hop: impl FnOnce(NodeId) -> Option<NodeId>) {
    match packet.destination.node().map(next_hop) {
        Some(Some(next_hop)) => cx.transmit(next_hop, packet),
        Some(None) => cx.count("dropped_no_route"),
        None => cx.transmit(Address::Neighbours, packet),
    }
}

/// Delivers or forwards another node's packet.
#[inline]
pub(super) fn relay(cx: &mut RoutingContext<'_>, packet: &Packet, next_hop: impl FnOnce(NodeId) -> Option<NodeId>) {
    match packet.destination.node().filter(|&node| node != cx.node()).map(next_hop) {
        Some(Some(next_hop)) => cx.forward(next_hop, packet),
        Some(None) => cx.count("dropped_no_route"),
        None => cx.deliver(packet),
    }
}
