//! How far apart two cores are right now.
//!
//! A cache line crosses between cores that share a cache several times faster than between those that do not. Which of
//! the two a run meets is up to the system, and in a virtual machine to its host, which may decide afresh for each run.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use simval_cluster::Backoff;

use crate::Control;

/// The fastest of so many rallies counts, each of so many hops: some microseconds in all.
const RALLIES: u32 = 4;
const HOPS: u32 = 16;
/// A player that has waited for this many looks may be keeping the other from its core.
const LOOKS_PER_PAUSE: u32 = 1024;
/// No cache line takes this long, so the players are taking turns on one core.
const ON_ONE_CORE_NS: f64 = 1000.0;

/// A cache line that two threads pass to and fro.
#[derive(Default)]
pub(crate) struct Ball(CachePadded<AtomicU32>);

impl Ball {
    /// Plays against a thread in [`answer`](Self::answer), and returns the time of one hop in nanoseconds, unless a worker
    /// is gone.
    pub(crate) fn serve(&self, control: &Control) -> Option<f64> {
        (0..RALLIES).try_fold(f64::INFINITY, |fastest, rally| {
            let start = Instant::now();
            for hop in (rally * HOPS..).step_by(2).take(HOPS as usize / 2) {
                self.0.store(hop + 1, Ordering::Relaxed);
                self.await_hop(hop + 2, control)?;
            }
            let hop_ns = start.elapsed().as_nanos() as f64 / f64::from(HOPS);
            // New threads often start on one core, and stay there for milliseconds. One that wakes gets an idle core.
            if hop_ns > ON_ONE_CORE_NS && rally + 1 < RALLIES {
                std::thread::sleep(Duration::from_micros(1));
            }
            Some(fastest.min(hop_ns))
        })
    }

    pub(crate) fn answer(&self, control: &Control) {
        for hop in (0..RALLIES * HOPS).step_by(2) {
            self.await_hop(hop + 1, control);
            self.0.store(hop + 2, Ordering::Relaxed);
        }
    }

    fn await_hop(&self, hop: u32, control: &Control) -> Option<()> {
        let mut backoff = Backoff::new(false);
        while !(0..LOOKS_PER_PAUSE).any(|_| self.0.load(Ordering::Relaxed) == hop) {
            if control.is_broken() {
                return None;
            }
            backoff.pause();
        }
        Some(())
    }
}
