//! How fast a core is right now.
//!
//! A core's speed changes with its clock, and with what runs on its sibling thread: in a virtual machine, by half within
//! a second. Work and overheads change with it, so two measurements can be compared only if their pace is known.

use std::time::Instant;

/// The two parts of the reference loop, a microsecond in all. Profiles and traces store its time, so it must never change.
const QUICK_ROUNDS: u64 = 2400;
const CHAINED_ROUNDS: u64 = 200;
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

fn time_reference_loop() -> f64 {
    let start = Instant::now();
    reference_loop();
    (start.elapsed().as_nanos() as f64).max(1.0)
}

/// A simulator is held up mostly by how fast the core takes in instructions, which a busy sibling thread halves, and
/// partly by waiting for results, which it does not change. So the loop has a part of each kind.
///
/// It is in assembly because where a compiler happens to place so short a loop can halve its speed.
#[cfg(target_arch = "x86_64")]
fn reference_loop() {
    // SAFETY: both loops end, since the counts are above zero, and they touch only the registers that they are given.
    unsafe {
        std::arch::asm!(
            ".p2align 6",
            "2: dec {quick}",
            "jnz 2b",
            "3: imul {product}, {product}",
            "dec {chained}",
            "jnz 3b",
            quick = inout(reg) QUICK_ROUNDS => _,
            chained = inout(reg) CHAINED_ROUNDS => _,
            product = inout(reg) 3u64 => _,
            options(nomem, nostack),
        );
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(never)]
fn reference_loop() {
    use std::hint::black_box;

    let sum = (0..black_box(QUICK_ROUNDS)).fold(0, |sum, round| sum ^ black_box(round));
    black_box((0..black_box(CHAINED_ROUNDS)).fold(sum, |product, _| product.wrapping_mul(product) | 3));
}
