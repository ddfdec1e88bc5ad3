//! How to wait for another rank, which has no way to wake this one.

use std::thread;
use std::time::{Duration, Instant};

/// How often a waiter with a core of its own looks before it offers the core to others: some microseconds.
const LOOKS_PER_YIELD: u32 = 128;
/// Well over a nap and the time to wake from it, or two ranks would nap by turns for ever.
const LONGEST_SPIN: Duration = Duration::from_millis(4);
const NAP: Duration = Duration::from_micros(200);

/// The state of one wait. It is for SimVal's engine, and is no promise.
#[derive(Debug)]
pub struct Backoff {
    has_core: bool,
    looks: u32,
    since: Option<Instant>,
    is_napping: bool,
}

impl Backoff {
    /// A waiter that shares its core yields after every look.
    pub fn new(has_core: bool) -> Self {
        Self { has_core, looks: 0, since: None, is_napping: false }
    }

    /// Whether the wait has become a long one.
    pub fn is_napping(&self) -> bool {
        self.is_napping
    }

    /// Starts a new wait.
    pub fn reset(&mut self) {
        *self = Self::new(self.has_core);
    }

    /// Lets time pass after a look that found nothing.
    pub fn pause(&mut self) {
        self.looks = self.looks.wrapping_add(1);
        if self.is_napping {
            thread::sleep(NAP);
        } else if !self.has_core || self.looks.is_multiple_of(LOOKS_PER_YIELD) {
            thread::yield_now();
            self.is_napping = self.since.get_or_insert_with(Instant::now).elapsed() > LONGEST_SPIN;
        }
    }
}
