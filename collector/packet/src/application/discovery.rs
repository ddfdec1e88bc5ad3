//! Neighbour discovery, as in SWANS's benchmark: each node beacons at random intervals, and lists whom it hears.

use std::sync::Arc;

use simval_trace::{NodeId, SimSpan, SimTime};
use smallvec::SmallVec;

use super::{Application, ApplicationContext, INTERVALS, read_bytes};
use crate::time::{in_seconds, seconds};
use crate::{Address, Keys, Payload, Result};

struct Settings {
    shortest: SimSpan,
    longest: SimSpan,
    bytes: u32,
    /// A neighbour is forgotten after this many of the node's own beacons without one from it.
    patience: u32,
}

#[derive(Clone)]
pub(crate) struct Discovery {
    settings: Arc<Settings>,
    beacons: u32,
    /// Each neighbour, and how many beacons this node had sent when it was last heard.
    neighbours: SmallVec<[(NodeId, u32); 10]>,
}

impl Discovery {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        let shortest = keys.span("min_interval_s", INTERVALS)?.unwrap_or(seconds(2.0));
        let longest = keys.span("max_interval_s", in_seconds(shortest)..=1e9)?.unwrap_or(shortest.max(seconds(5.0)));
        let patience = keys.whole("forget_after", 1..=1_000_000)?.unwrap_or(5) as u32;
        let settings = Settings { shortest, longest, bytes: read_bytes(keys, 16)?, patience };
        Ok(Self { settings: Arc::new(settings), beacons: 0, neighbours: SmallVec::new() })
    }

    /// The time before the next beacon. The first is cut short at random, as if the node had long been running.
    fn interval(&self, cx: &ApplicationContext<'_>) -> SimSpan {
        let mut random = cx.fixed_random(self.beacons.into());
        let interval = random.u64(self.settings.shortest.0..=self.settings.longest.0);
        SimSpan(if self.beacons == 0 { random.u64(..interval) } else { interval })
    }
}

impl Application for Discovery {
    fn start(&mut self, cx: &mut ApplicationContext<'_>) {
        let mut next = SimTime::ZERO + self.interval(cx);
        while next < cx.now() {
            self.beacons += 1;
            next = next + self.interval(cx);
        }
        cx.set_timer(next, 0);
    }

    fn timer(&mut self, cx: &mut ApplicationContext<'_>, _: u32) {
        cx.send(Address::Neighbours, Payload::of_size(self.settings.bytes));
        self.beacons = self.beacons.wrapping_add(1);
        self.neighbours.retain(|(_, heard)| {
            let stays = self.beacons.wrapping_sub(*heard) <= self.settings.patience;
            if !stays {
                cx.count("neighbours_lost");
            }
            stays
        });
        cx.set_timer_after(self.interval(cx), 0);
    }

    fn receive(&mut self, cx: &mut ApplicationContext<'_>, from: NodeId, _: &Payload) {
        match self.neighbours.iter_mut().find(|(neighbour, _)| *neighbour == from) {
            Some((_, heard)) => *heard = self.beacons,
            None => {
                cx.count("neighbours_found");
                self.neighbours.push((from, self.beacons));
            }
        }
    }

    fn can_start_late(&self) -> bool {
        true
    }
}
