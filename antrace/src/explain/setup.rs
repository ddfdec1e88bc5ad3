//! The time that a model takes before its first event. A replay leaves it out, and a verdict counts it.

use crate::model::engine::Setup;
use crate::{Machine, Playback, Prediction, units};

/// The set-up time of the sequential run, and of a run on `cpus` CPUs, in nanoseconds.
pub(super) fn setup_ns(playback: &Playback<'_>, cpus: usize) -> (f64, f64) {
    let traced = playback.trace().header().setup.map_or(0.0, |time| time.0 as f64);
    let all = playback.options().machine.as_ref().map_or(&[1.0][..], Machine::speeds);
    let (fastest, used) = (all.iter().copied().fold(0.0, f64::max), &all[..cpus.min(all.len())]);
    let slowest = used.iter().copied().fold(fastest, f64::min);
    let parallel = match playback.engine().rules().setup {
        Setup::Repeated => traced / slowest,
        Setup::Once => traced / used[0],
        Setup::Divided => traced / slowest / cpus as f64,
    };
    (traced / fastest, parallel)
}

/// `row` for the whole run. With set-up times `S` and `S'`, a speedup of `T / T'` becomes `(T + S) / (T' + S')`.
pub(super) fn with_setup(playback: &Playback<'_>, row: &Prediction) -> Prediction {
    let ((alone, parallel), mut whole) = (setup_ns(playback, row.inner.cpus_used), row.clone());
    if alone == 0.0 {
        return whole;
    }
    let sequential = row.sequential_ns as f64;
    for speedup in [&mut whole.speedup, &mut whole.speedup_low, &mut whole.speedup_high] {
        let events = if *speedup > 0.0 { sequential / *speedup } else { row.wall_ns as f64 };
        *speedup = (sequential + alone) / (events + parallel);
    }
    for time in [&mut whole.wall_ns, &mut whole.wall_low_ns, &mut whole.wall_high_ns] {
        *time = time.saturating_add(parallel.round() as u64);
    }
    whole.sequential_ns = row.sequential_ns.saturating_add(alone.round() as u64);
    whole.efficiency = whole.speedup / row.cpus as f64;
    whole.cpu_hours = units::hours(whole.wall_ns as f64 * row.cpus as f64);
    whole
}
