//! What the stopwatches of one run have in common.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::{Stopwatch, process};

/// The CPU time of the process when its last run was over. The set-up of the next one counts from there.
static LAST_END_NS: AtomicU64 = AtomicU64::new(0);

/// The wall clock of a run, and the sums of its threads' stopwatches. A clone is of the same run.
#[derive(Clone, Debug)]
pub struct TimedRun {
    clock: quanta::Clock,
    zero: u64,
    pub(crate) sums: Arc<Sums>,
}

#[derive(Debug, Default)]
pub(crate) struct Sums {
    pub(crate) descheduled_ns: AtomicU64,
    pub(crate) disturbed_ns: AtomicU64,
    own_setup_ns: AtomicU64,
    own_bytes: AtomicU64,
    /// The time and the memory.
    setup: OnceLock<(Option<u64>, Option<u64>)>,
}

/// What a run has measured besides its work. A figure is `None` where the system does not give it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// The CPU time of the process before the first event.
    pub setup_ns: Option<u64>,
    /// Its resident memory at the first event.
    pub setup_bytes: Option<u64>,
    /// Its most memory, without the recorder's.
    pub peak_bytes: Option<u64>,
    /// The time that was taken out of the work, because the thread did not run.
    pub descheduled_ns: Option<u64>,
    /// Such time that was spread too thinly to be taken out.
    pub disturbed_ns: Option<u64>,
}

impl TimedRun {
    /// Starts the wall clock at zero, and has the recorder `calibrate` itself. Neither counts as set-up.
    pub fn start<T>(calibrate: impl FnOnce(&Self) -> T) -> (Self, T) {
        let before = process::thread_cpu_ns();
        let clock = quanta::Clock::new();
        let trial = Self { zero: clock.raw(), clock, sums: Arc::default() };
        trial.sums.setup.get_or_init(Default::default);
        let calibrated = calibrate(&trial);
        let own_ns = process::thread_cpu_ns().zip(before).map_or(0, |(now, before)| now - before);
        let sums = Arc::new(Sums { own_setup_ns: own_ns.into(), ..Sums::default() });
        (Self { sums, ..trial }, calibrated)
    }

    /// The wall-clock time since the start.
    #[inline]
    pub fn now_ns(&self) -> u64 {
        self.clock.delta_as_nanos(self.zero, self.clock.raw())
    }

    /// A stopwatch for one thread at a time. The first reading of any of them ends the set-up.
    pub fn stopwatch(&self) -> Stopwatch {
        Stopwatch::new(self.clone())
    }

    /// Leaves so much of the recorder's memory out of the peak.
    pub fn holds(&self, bytes: usize) {
        self.sums.own_bytes.fetch_add(bytes as u64, Relaxed);
    }

    /// The figures so far.
    pub fn totals(&self) -> Totals {
        let (setup_ns, setup_bytes) = self.sums.setup.get().copied().unwrap_or_default();
        let peak_bytes = process::peak_bytes().map(|peak| peak.saturating_sub(self.sums.own_bytes.load(Relaxed)));
        let has_cpu_clock = process::thread_cpu_ns().is_some();
        Totals {
            setup_ns,
            setup_bytes,
            peak_bytes: peak_bytes.max(setup_bytes),
            descheduled_ns: has_cpu_clock.then(|| self.sums.descheduled_ns.load(Relaxed)),
            disturbed_ns: has_cpu_clock.then(|| self.sums.disturbed_ns.load(Relaxed)),
        }
    }

    /// The figures of a run that is over.
    pub fn finish(&self) -> Totals {
        LAST_END_NS.store(process::process_cpu_ns().unwrap_or(0), Relaxed);
        self.totals()
    }
}

impl Sums {
    pub(crate) fn end_setup(&self) {
        self.setup.get_or_init(|| {
            let not_setup = LAST_END_NS.load(Relaxed) + self.own_setup_ns.load(Relaxed);
            (process::process_cpu_ns().map(|now| now.saturating_sub(not_setup)), process::resident_bytes())
        });
    }
}
