//! How an idle worker waits: it spins briefly, then parks.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

/// Well over the time that a parked thread takes to wake. Were it less, two workers would park by turns for ever.
const FULL_SPIN: Duration = Duration::from_micros(200);
/// After this many parks in a row, a worker tries the full spin again.
const PARKS_BEFORE_RETRY: u32 = 64;
/// A sender has no fence between its message and its look at the bell, because that would stall it for a cache miss on
/// every message. So a ring can be lost, rarely, and then costs this long.
const LONGEST_PARK: Duration = Duration::from_millis(5);

/// Wakes one worker.
#[derive(Default)]
pub(crate) struct Doorbell {
    parked: CachePadded<AtomicBool>,
    thread: OnceLock<Thread>,
}

/// How long one worker spins. It halves each time that spinning fails, since the other side then has no core.
pub(crate) struct Patience {
    spins: bool,
    parks_in_a_row: u32,
}

impl Patience {
    pub(crate) fn new(spins: bool) -> Self {
        Self { spins, parks_in_a_row: 0 }
    }

    fn spin(&self) -> Option<Duration> {
        self.spins.then(|| FULL_SPIN / (1 << (self.parks_in_a_row % PARKS_BEFORE_RETRY).min(8)))
    }
}

impl Doorbell {
    #[inline]
    pub(crate) fn ring(&self) {
        if self.parked.load(Ordering::Relaxed)
            && self.parked.swap(false, Ordering::AcqRel)
            && let Some(thread) = self.thread.get()
        {
            thread.unpark();
        }
    }

    /// Returns when `has_arrived`, and now and then without it.
    pub(crate) fn wait(&self, patience: &mut Patience, has_arrived: impl Fn() -> bool) {
        if patience.spin().is_some_and(|spin| spin_until(spin, &has_arrived)) {
            patience.parks_in_a_row = 0;
            return;
        }
        patience.parks_in_a_row = patience.parks_in_a_row.wrapping_add(1);
        self.thread.get_or_init(thread::current);
        self.parked.swap(true, Ordering::SeqCst);
        if !has_arrived() {
            thread::park_timeout(LONGEST_PARK);
        }
        self.parked.store(false, Ordering::Relaxed);
    }
}

/// Most waits are shorter than two looks at the clock, so the clock starts only after the first burst.
fn spin_until(limit: Duration, has_arrived: impl Fn() -> bool) -> bool {
    let mut since = None;
    loop {
        for _ in 0..128 {
            if has_arrived() {
                return true;
            }
            std::hint::spin_loop();
        }
        if since.get_or_insert_with(Instant::now).elapsed() >= limit {
            return false;
        }
    }
}
