//! The cheap clock that stamps a trace, and what a stamp costs.

use simval_stopwatch::{Stopwatch, TimedRun};
use simval_trace::{Ending, WallTime};

/// Stamps per trial, and trials, when the timer measures itself.
const STAMPS: usize = 1000;
const TRIALS: usize = 31;

/// The processor's cycle counter where that is steady, and else the system's clock.
#[derive(Clone, Debug)]
pub struct Timer {
    run: TimedRun,
    stamp_ns: f64,
    resolution_ns: f64,
}

impl Timer {
    /// Starts a timer at zero, and measures it.
    pub fn new() -> Self {
        let (run, (stamp_ns, resolution_ns)) = TimedRun::start(|run| {
            let (mut stamps, mut step) = ([0; STAMPS], u64::MAX);
            let mut trials = [0; TRIALS].map(|_| {
                stamps.fill_with(|| run.now_ns());
                let steps = stamps.windows(2).map(|pair| pair[1].saturating_sub(pair[0]));
                step = steps.filter(|&step| step > 0).fold(step, u64::min);
                stamps[STAMPS - 1].saturating_sub(stamps[0])
            });
            trials.sort_unstable();
            (trials[TRIALS / 2] as f64 / (STAMPS - 1) as f64, step as f64)
        });
        Self { run, stamp_ns, resolution_ns }
    }

    /// What one stamp adds to the interval that it ends, in nanoseconds.
    pub fn stamp_ns(&self) -> f64 {
        self.stamp_ns
    }

    /// The shortest interval that the timer was seen to tell from none, in nanoseconds.
    pub fn resolution_ns(&self) -> f64 {
        self.resolution_ns
    }

    /// The time since the timer was started.
    #[inline]
    pub fn now(&self) -> WallTime {
        WallTime(self.run.now_ns())
    }

    /// A stopwatch on this timer's clock, which tells one thread's work from the time in which it did not run.
    #[doc(hidden)]
    pub fn stopwatch(&self) -> Stopwatch {
        self.run.stopwatch()
    }

    /// Leaves so much of a recorder's memory out of the run's peak.
    #[doc(hidden)]
    pub fn holds(&self, bytes: usize) {
        self.run.holds(bytes);
    }

    /// What was measured besides the work, once the run that was recorded with this timer is over: its set-up, its
    /// memory, and the time that was taken out of the work because the system ran something else.
    pub fn ending(&self) -> Ending {
        let (totals, mut ending) = (self.run.finish(), Ending::default());
        ending.setup = totals.setup_ns.map(WallTime);
        (ending.setup_bytes, ending.peak_bytes) = (totals.setup_bytes, totals.peak_bytes);
        ending.descheduled = totals.descheduled_ns.map(WallTime);
        ending.disturbed = totals.disturbed_ns.map(WallTime);
        ending
    }
}

impl Default for Timer {
    fn default() -> Self {
        Self::new()
    }
}
