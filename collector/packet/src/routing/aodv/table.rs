//! The route table of RFC 3561, sections 6.1 and 6.2.

use rustc_hash::FxHashMap;
use simval_trace::{NodeId, SimTime};

use super::{ACTIVE_ROUTE_TIMEOUT, DELETE_PERIOD};

#[derive(Clone)]
pub(super) struct Route {
    pub(super) sequence: Option<u32>,
    pub(super) hops: u16,
    pub(super) next_hop: NodeId,
    /// It is valid before this, and is remembered for a while after.
    pub(super) expires: SimTime,
    /// The neighbours that may be using it, and must hear if it breaks.
    pub(super) precursors: Vec<NodeId>,
}

impl Route {
    pub(super) fn add_precursor(&mut self, neighbour: NodeId) {
        if !self.precursors.contains(&neighbour) {
            self.precursors.push(neighbour);
        }
    }

    pub(super) fn keep_until(&mut self, time: SimTime) {
        self.expires = self.expires.max(time);
    }
}

/// Sequence numbers wrap around.
pub(super) fn is_newer(sequence: u32, than: u32) -> bool {
    sequence.wrapping_sub(than).cast_signed() > 0
}

#[derive(Clone, Default)]
pub(super) struct Table(FxHashMap<NodeId, Route>);

impl Table {
    /// The route to `destination`, valid or not.
    pub(super) fn known(&mut self, destination: NodeId, now: SimTime) -> Option<&mut Route> {
        self.0.get_mut(&destination).filter(|route| now < route.expires + DELETE_PERIOD)
    }

    pub(super) fn valid(&mut self, destination: NodeId, now: SimTime) -> Option<&mut Route> {
        self.0.get_mut(&destination).filter(|route| now < route.expires)
    }

    pub(super) fn has_any_valid(&self, now: SimTime) -> bool {
        self.0.values().any(|route| now < route.expires)
    }

    /// Keeps a valid route alive because it is in use, and returns its next hop.
    pub(super) fn refresh(&mut self, destination: NodeId, now: SimTime) -> Option<NodeId> {
        let route = self.valid(destination, now)?;
        route.keep_until(now + ACTIVE_ROUTE_TIMEOUT);
        Some(route.next_hop)
    }

    /// Takes a route if it is fresher than the one held, or as fresh and shorter. Its lifetime is the caller's to set.
    pub(super) fn offer(
        &mut self,
        destination: NodeId,
        (sequence, hops, next_hop): (u32, u16, NodeId),
        now: SimTime,
    ) -> Option<&mut Route> {
        let route = self.entry(destination, now);
        let is_better = route.sequence.is_none_or(|held| {
            is_newer(sequence, held) || (sequence == held && (route.expires <= now || hops < route.hops))
        });
        is_better.then(|| {
            (route.sequence, route.hops, route.next_hop) = (Some(sequence), hops, next_hop);
            route
        })
    }

    /// Notes the one-hop route to a node that has just been heard.
    pub(super) fn heard(&mut self, neighbour: NodeId, now: SimTime) -> &mut Route {
        let route = self.entry(neighbour, now);
        (route.hops, route.next_hop) = (1, neighbour);
        route.keep_until(now + ACTIVE_ROUTE_TIMEOUT);
        route
    }

    fn entry(&mut self, destination: NodeId, now: SimTime) -> &mut Route {
        let blank = || Route { sequence: None, hops: 0, next_hop: destination, expires: now, precursors: Vec::new() };
        if self.0.len() == self.0.capacity() {
            self.0.retain(|_, route| now < route.expires + DELETE_PERIOD);
            self.0.reserve(self.0.len());
        }
        let route = self.0.entry(destination).or_insert_with(blank);
        if route.expires + DELETE_PERIOD <= now {
            *route = blank();
        }
        route
    }

    /// The destinations of the valid routes through `neighbour`, in order.
    pub(super) fn through(&self, neighbour: NodeId, now: SimTime) -> Vec<NodeId> {
        let routes = self.0.iter().filter(|(_, route)| route.next_hop == neighbour && now < route.expires);
        let mut destinations: Vec<_> = routes.map(|(&destination, _)| destination).collect();
        destinations.sort_unstable();
        destinations
    }
}
