//! Measures the time that a thread spends on the CPU, at the cost of one read of the cycle counter per interval.
//! Only SimVal's own crates use it, and it promises nothing to others.
//!
//! The thread's CPU clock leaves out the time in which the system ran something else, but reading it is a system call.
//! So intervals are timed by the wall clock, and the CPU clock is read only
//!
//! - after a suspiciously long interval. What the CPU clock has fallen behind since its last reading is taken out of
//!   that interval. An interval that really computed leaves the two clocks level, and stays long;
//! - at a checkpoint every few milliseconds, so that small losses in short intervals are not charged to a later long
//!   one. These losses stay in the work, and are counted as [`Totals::disturbed_ns`].
//!
//! `adapters/common/simval-stopwatch.h` does the same for C and C++.
#![doc(hidden)]

mod process;
mod run;
mod stopwatch;

pub use run::{TimedRun, Totals};
pub use stopwatch::{Lap, Stopwatch};
