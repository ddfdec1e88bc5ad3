//! Distributed Bellman-Ford routing, in the manner of RIP: periodic and triggered updates, and poisoned reverse.
//!
//! It learns of a broken link only when a route times out, so it suits networks that stand still.

use serde::{Deserialize, Serialize};
use simval_trace::{NodeId, SimSpan, SimTime};

use super::vectors::{self, UNREACHABLE, Updates};
use super::{Routing, RoutingContext};
use crate::{Keys, Packet, Result};

/// A route times out after this many intervals, unless the scenario says otherwise.
const TIMEOUT_INTERVALS: u64 = 12;

#[derive(Clone, Copy)]
struct Route {
    next_hop: NodeId,
    hops: u16,
    has_changed: bool,
    heard: SimTime,
}

#[derive(Clone, Serialize, Deserialize)]
struct Advert {
    destination: NodeId,
    next_hop: NodeId,
    hops: u16,
}

#[derive(Clone)]
pub(crate) struct BellmanFord {
    /// Counting to infinity stops past this.
    most_hops: u16,
    timeout: SimSpan,
    updates: Updates,
    /// By destination.
    routes: Vec<Route>,
}

impl BellmanFord {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        let updates = Updates::read(keys, 10.0)?;
        Ok(Self {
            most_hops: keys.whole("max_hops", 1..=63)?.unwrap_or(15) as u16,
            timeout: keys.span("timeout_s", 1e-3..=1e9)?.unwrap_or(updates.interval * TIMEOUT_INTERVALS),
            updates,
            routes: Vec::new(),
        })
    }

    fn next_hop(&self, destination: NodeId) -> Option<NodeId> {
        self.routes.get(destination.index()).filter(|route| route.hops != UNREACHABLE).map(|route| route.next_hop)
    }

    fn take_adverts(&mut self, cx: &mut RoutingContext<'_>, from: NodeId, adverts: &[Advert]) {
        for advert in adverts {
            let is_usable = advert.next_hop != cx.node() && advert.hops < self.most_hops;
            let hops = if is_usable { advert.hops + 1 } else { UNREACHABLE };
            let route = &mut self.routes[advert.destination.index()];
            if hops < route.hops || route.next_hop == from {
                if hops != route.hops {
                    route.has_changed = true;
                    self.updates.trigger(cx);
                }
                (route.next_hop, route.hops, route.heard) = (from, hops, cx.now());
            }
        }
    }
}

impl Routing for BellmanFord {
    fn start(&mut self, cx: &mut RoutingContext<'_>) {
        let unknown = Route { next_hop: cx.node(), hops: UNREACHABLE, has_changed: false, heard: SimTime::NEVER };
        self.routes = vec![unknown; cx.nodes()];
        self.routes[cx.node().index()] = Route { hops: 0, has_changed: true, ..unknown };
        self.updates.start(cx);
    }

    fn send(&mut self, cx: &mut RoutingContext<'_>, packet: Packet) {
        vectors::send(cx, packet, |destination| self.next_hop(destination));
    }

    fn receive(&mut self, cx: &mut RoutingContext<'_>, from: NodeId, packet: &Packet) {
        match packet.content::<Vec<Advert>>() {
            Some(adverts) => self.take_adverts(cx, from, adverts),
            None => vectors::relay(cx, packet, |destination| self.next_hop(destination)),
        }
    }

    fn timer(&mut self, cx: &mut RoutingContext<'_>, token: u32) {
        let is_periodic = self.updates.is_periodic(cx, token);
        let mut adverts = Vec::with_capacity(if is_periodic { self.routes.len() } else { 0 });
        for (destination, route) in NodeId::all(self.routes.len()).zip(&mut self.routes) {
            if route.hops != UNREACHABLE && route.heard + self.timeout <= cx.now() {
                (route.hops, route.has_changed) = (UNREACHABLE, true);
            }
            if std::mem::take(&mut route.has_changed) || (is_periodic && route.hops != UNREACHABLE) {
                adverts.push(Advert { destination, next_hop: route.next_hop, hops: route.hops });
            }
        }
        vectors::advertise(cx, &adverts);
    }

    fn table_bytes(&self, nodes: usize) -> usize {
        nodes * size_of::<Route>()
    }
}
