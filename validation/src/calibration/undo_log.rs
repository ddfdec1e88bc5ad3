//! The costs of incremental state saving. No engine here saves that way, so they are timed on an undo log by itself.

use std::hint::black_box;
use std::time::Instant;

use simval_engine::Pace;
use simval_scenario::Mote;

/// The bytes that one event is taken to change: an interrupt handler's registers on the stack, and some variables.
const CHANGES_PER_EVENT: usize = 32;
const EVENTS: usize = 64;
const TRIALS: usize = 101;

/// What one event costs to log and to undo, in nanoseconds on a core at `pace_ns`.
pub(super) fn measure(pace_ns: f64) -> [f64; 2] {
    let mut random = fastrand::Rng::with_seed(1);
    let mut state = [0u8; size_of::<Mote>()];
    let places: Vec<_> = (0..EVENTS * CHANGES_PER_EVENT).map(|_| random.usize(..state.len())).collect();
    let mut log = Vec::with_capacity(places.len());
    let mut trials = [0; TRIALS].map(|_| {
        let scale = pace_ns / Pace::new().mean_ns() / EVENTS as f64;
        let start = Instant::now();
        places.iter().for_each(|&place| black_box(&mut log).push((place, state[place])));
        let saved = start.elapsed();
        while let Some((place, old)) = log.pop() {
            black_box(&mut state)[place] = old;
        }
        [saved, start.elapsed() - saved].map(|time| time.as_nanos() as f64 * scale)
    });
    [0, 1].map(|part| trials.select_nth_unstable_by(TRIALS / 2, |a, b| a[part].total_cmp(&b[part])).1[part])
}
