//! Holds broadcasts back for a random moment, so that neighbours who heard one packet do not all repeat it at once.

use simval_trace::{SimSpan, SimTime};

use super::RoutingContext;
use crate::{Address, Packet};

#[derive(Clone)]
pub(super) struct Jitter {
    longest: SimSpan,
    held: Vec<(SimTime, Packet)>,
}

impl Jitter {
    /// The token of the timer at which [`Self::release`] must be called.
    pub(super) const TOKEN: u32 = u32::MAX;

    pub(super) fn new(longest: SimSpan) -> Self {
        Self { longest, held: Vec::new() }
    }

    pub(super) fn broadcast(&mut self, cx: &mut RoutingContext<'_>, packet: Packet) {
        if self.longest == SimSpan::ZERO {
            return cx.transmit(Address::Neighbours, packet);
        }
        let delay = cx.random_span(self.longest);
        self.held.push((cx.set_timer_after(delay, Self::TOKEN), packet));
    }

    pub(super) fn release(&mut self, cx: &mut RoutingContext<'_>) {
        let now = cx.now();
        for (_, packet) in self.held.extract_if(.., |(due, _)| *due <= now) {
            cx.transmit(Address::Neighbours, packet);
        }
    }
}
