//! LazySync: the conservative protocol, with each announcement put off for as long as no CPU would gain by it.

use simval_trace::{SimSpan, SimTime};

use super::conservative::Announcing;
use crate::worker::Shared;

pub(super) struct Lazily {
    threshold: usize,
    workers: usize,
    lookahead: SimSpan,
}

impl Lazily {
    pub(super) fn new(shared: &Shared<'_>) -> Self {
        let workers = shared.layout.workers();
        Self { threshold: shared.settings.lazy_threshold.unwrap_or(workers + 1), workers, lookahead: shared.lookahead }
    }
}

impl Announcing for Lazily {
    #[inline]
    fn announces(&self, clock: SimTime, safe_time: SimTime, ready: usize) -> bool {
        // A shared count of live nodes would cost a cache miss per event, more than it saves. So each worker takes the
        // others to be as busy as itself.
        let live = (ready + 1) * self.workers;
        // The safe time is a lookahead past the slowest neighbour, which in turn cannot use a clock a lookahead behind.
        let is_of_use = clock + self.lookahead * 2 >= safe_time;
        live < self.threshold && is_of_use
    }
}
