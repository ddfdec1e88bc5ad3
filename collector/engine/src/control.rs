//! Watching and ending a run from another thread.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use simval_trace::{SimSpan, SimTime};

/// The part of one run that other threads may see and touch.
#[derive(Debug)]
pub struct Control {
    simulated: CachePadded<AtomicU64>,
    end: CachePadded<AtomicU64>,
    broken: AtomicBool,
}

impl Default for Control {
    fn default() -> Self {
        Self { simulated: CachePadded::default(), end: AtomicU64::new(u64::MAX).into(), broken: AtomicBool::new(false) }
    }
}

impl Control {
    /// The simulation time covered so far, summed over the nodes of this rank.
    pub fn simulated(&self) -> SimSpan {
        SimSpan(self.simulated.load(Relaxed))
    }

    /// Stops each node at its next event.
    pub fn cancel(&self) {
        self.end_at(SimTime::ZERO);
    }

    /// Whether the run has been [cancelled](Self::cancel).
    pub fn is_cancelled(&self) -> bool {
        self.end() == SimTime::ZERO
    }

    pub(crate) fn add_simulated(&self, ticks: u64) {
        self.simulated.fetch_add(ticks, Relaxed);
    }

    /// Stops each node at its first event after `time`.
    pub(crate) fn end_at(&self, time: SimTime) {
        self.end.fetch_min(time.0, Relaxed);
    }

    #[inline]
    pub(crate) fn end(&self) -> SimTime {
        SimTime(self.end.load(Relaxed))
    }

    /// Notes that a worker is gone, so that none waits for it.
    pub(crate) fn mark_broken(&self) {
        self.broken.store(true, Relaxed);
    }

    pub(crate) fn is_broken(&self) -> bool {
        self.broken.load(Relaxed)
    }
}
