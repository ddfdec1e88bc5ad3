//! How fast a core is right now.
//!
//! A core's speed changes with its clock, and with what runs on its sibling thread: in a virtual machine, by half within
//! a second. Work and overheads change with it, so two measurements can be compared only if their pace is known.

use std::hint::black_box;
use std::time::Instant;

/// Rounds of the reference loop: about a microsecond. Profiles and traces store its time, so it must never change.
const ROUNDS: u64 = 600;
/// A sample this many times the fastest was interrupted, and says nothing of the core's speed.
const INTERRUPTED: f64 = 3.0;

/// Times a fixed reference loop now and then.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    fastest_ns: f64,
    total_ns: f64,
    samples: u32,
}

impl Pace {
    /// Takes a first sample, with the loop's code in the cache.
    pub fn new() -> Self {
        let fastest_ns = time_reference_loop().min(time_reference_loop());
        Self { fastest_ns, total_ns: fastest_ns, samples: 1 }
    }

    /// Takes one more sample.
    pub fn sample(&mut self) {
        let time = time_reference_loop();
        self.fastest_ns = self.fastest_ns.min(time);
        if time < self.fastest_ns * INTERRUPTED {
            self.total_ns += time;
            self.samples = self.samples.saturating_add(1);
        }
    }

    /// The loop's mean time in nanoseconds.
    pub fn mean_ns(&self) -> f64 {
        self.total_ns / f64::from(self.samples)
    }
}

impl Default for Pace {
    fn default() -> Self {
        Self::new()
    }
}

/// Six independent chains keep the core's units busy as a simulator does. A single chain would not feel a sibling.
#[inline(never)]
fn time_reference_loop() -> f64 {
    let start = Instant::now();
    let mut chains = [1, 2, 3, 4, 5, 6];
    for round in 0..black_box(ROUNDS) {
        for chain in &mut chains {
            *chain = (*chain ^ round).rotate_left(5).wrapping_add(round);
        }
        chains[0] = black_box(chains[0]);
    }
    black_box(chains.into_iter().fold(0, |all, chain| all ^ chain));
    (start.elapsed().as_nanos() as f64).max(1.0)
}
