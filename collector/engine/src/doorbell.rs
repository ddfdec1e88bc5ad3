//! How an idle worker waits: it spins while its core has nothing better to do, and then parks.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

/// How often a spinning worker looks for a message before it offers its core to other threads: some microseconds.
const LOOKS_PER_YIELD: u32 = 256;
/// Well over the time that a parked thread takes to wake, which in a virtual machine can be a millisecond. Were it less,
/// two workers would park by turns for ever, at a tenth of their speed.
const LONGEST_SPIN: Duration = Duration::from_millis(4);
/// If offering the core takes longer than this, another thread wanted it.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// The most waits in a row that park at once for that reason.
const MOST_PARKS: u32 = 4096;
/// A sender has no fence between its message and its look at the bell, because that would stall it for a cache miss on
/// every message. So a ring can be lost, rarely, and then costs this long.
const LONGEST_PARK: Duration = Duration::from_millis(5);

/// Wakes one worker.
#[derive(Default)]
pub(crate) struct Doorbell {
    parked: CachePadded<AtomicBool>,
    thread: OnceLock<Thread>,
}

/// Whether spinning pays for one worker.
///
/// On a core that it shares with a busy thread, a worker that yields loses a whole time slice, while one that parks is
/// woken at once. So each slow yield is followed by a run of parks, which doubles while the yields stay slow.
pub(crate) struct Patience {
    has_core: bool,
    parks_left: u32,
    next_parks: u32,
}

impl Patience {
    pub(crate) fn new(has_core: bool) -> Self {
        Self { has_core, parks_left: 0, next_parks: 1 }
    }

    /// Returns whether something arrived in time.
    fn spin(&mut self, has_arrived: impl Fn() -> bool) -> bool {
        let mut since = None;
        while self.has_core {
            for _ in 0..LOOKS_PER_YIELD {
                if has_arrived() {
                    return true;
                }
                std::hint::spin_loop();
            }
            if self.parks_left > 0 {
                self.parks_left -= 1;
                break;
            }
            let now = Instant::now();
            thread::yield_now();
            if now.elapsed() > SLOW_YIELD {
                self.parks_left = self.next_parks;
                self.next_parks = (self.next_parks * 2).min(MOST_PARKS);
            } else {
                self.next_parks -= u32::from(self.next_parks > 1);
            }
            if now - *since.get_or_insert(now) > LONGEST_SPIN {
                break;
            }
        }
        false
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
        if patience.spin(&has_arrived) {
            return;
        }
        self.thread.get_or_init(thread::current);
        self.parked.swap(true, Ordering::SeqCst);
        if !has_arrived() {
            thread::park_timeout(LONGEST_PARK);
        }
        self.parked.store(false, Ordering::Relaxed);
    }
}
