//! The cost of saving one byte of state, for the models whose size `--state-bytes` gives.

use std::hint::black_box;
use std::time::Instant;

/// Saved states are many, so they lie outside the caches. The live one lies inside.
const STATE_BYTES: usize = 64 << 10;
const SAVED_BYTES: usize = 128 << 20;
const TRIALS: usize = 7;

/// In nanoseconds, to three decimals.
pub(super) fn measure() -> f64 {
    let (state, mut saved) = (vec![1u8; STATE_BYTES], vec![2u8; SAVED_BYTES]);
    let mut trials = [0; TRIALS].map(|_| {
        let start = Instant::now();
        saved.chunks_exact_mut(STATE_BYTES).for_each(|copy| black_box(copy).copy_from_slice(black_box(&state)));
        start.elapsed().as_nanos() as f64 / SAVED_BYTES as f64
    });
    (*trials.select_nth_unstable_by(TRIALS / 2, f64::total_cmp).1 * 1e3).round() / 1e3
}
