//! Stretches work and overheads into sleeps, so that many workers really advance together on few cores.

use std::thread;
use std::time::{Duration, Instant};

use simval_overhead_profiles::{Costs, Overhead};
use simval_trace::{Event, NodeId, WallTime};

use super::Meter;

/// How to stretch a run.
#[derive(Clone, Copy)]
pub struct Dilation<'a> {
    factor: f64,
    costs: Costs,
    work: &'a (dyn Fn(NodeId, Event) -> WallTime + Sync),
}

impl<'a> Dilation<'a> {
    /// Each overhead takes `factor` times its cost, and each event `factor` times the `work` that leads to it.
    ///
    /// Work cannot be timed on the spot, because a thread that wakes has cold caches.
    pub fn new(factor: f64, costs: Costs, work: &'a (dyn Fn(NodeId, Event) -> WallTime + Sync)) -> Self {
        Self { factor, costs, work }
    }

    pub(crate) fn stretch(&self, nanoseconds: f64) -> Duration {
        Duration::from_secs_f64(nanoseconds * self.factor * 1e-9)
    }
}

/// Short sleeps are uneven, so a worker runs up a debt and sleeps it off only when others could tell. Since the debt
/// ends at a fixed time, a sleep that lasts too long shortens the next.
pub(crate) struct Dilated<'a> {
    dilation: Dilation<'a>,
    busy_until: Instant,
    /// The worker has been idle, and has not done anything since.
    is_fresh: bool,
}

impl<'a> Dilated<'a> {
    pub(crate) fn new(dilation: Dilation<'a>) -> Self {
        Self { dilation, busy_until: Instant::now(), is_fresh: false }
    }

    fn spend(&mut self, nanoseconds: f64) {
        self.busy_until += self.dilation.stretch(nanoseconds);
    }
}

impl Meter for Dilated<'_> {
    fn starts(&mut self) {
        self.busy_until = Instant::now();
    }

    fn reached(&mut self, _: usize, node: NodeId, event: Event) {
        self.spend((self.dilation.work)(node, event).0 as f64);
    }

    fn pay(&mut self, overhead: Overhead, times: u64) {
        // Only a worker that waits for a message feels its latency.
        if times > 0 && std::mem::take(&mut self.is_fresh) {
            self.spend(self.dilation.costs[Overhead::Latency]);
        }
        self.spend(self.dilation.costs[overhead] * times as f64);
    }

    fn meets_others(&mut self) {
        thread::sleep(self.busy_until.saturating_duration_since(Instant::now()));
    }

    fn woke(&mut self) {
        self.busy_until = Instant::now();
        self.is_fresh = true;
    }

    fn ends(&mut self) {
        self.meets_others();
    }
}
