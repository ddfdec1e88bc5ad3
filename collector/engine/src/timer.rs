//! The cheap clock that stamps a trace, and what a stamp costs.

use simval_trace::WallTime;

/// Stamps per trial, and trials, when the timer measures itself.
const STAMPS: usize = 1000;
const TRIALS: usize = 31;

/// The processor's cycle counter where that is steady, and else the system's clock.
#[derive(Clone, Debug)]
pub struct Timer {
    clock: quanta::Clock,
    zero: u64,
    stamp_ns: f64,
    resolution_ns: f64,
}

impl Timer {
    /// Starts a timer at zero, and measures it.
    pub fn new() -> Self {
        let clock = quanta::Clock::new();
        let mut timer = Self { zero: clock.raw(), clock, stamp_ns: 0.0, resolution_ns: 0.0 };
        let mut stamps = [WallTime::ZERO; STAMPS];
        let mut step = u64::MAX;
        let mut trials = [0; TRIALS].map(|_| {
            stamps.fill_with(|| timer.now());
            let steps = stamps.windows(2).map(|pair| (pair[1] - pair[0]).0);
            step = steps.filter(|&step| step > 0).fold(step, u64::min);
            (stamps[STAMPS - 1] - stamps[0]).0
        });
        trials.sort_unstable();
        timer.stamp_ns = trials[TRIALS / 2] as f64 / (STAMPS - 1) as f64;
        timer.resolution_ns = step as f64;
        timer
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
        WallTime(self.clock.delta_as_nanos(self.zero, self.clock.raw()))
    }
}

impl Default for Timer {
    fn default() -> Self {
        Self::new()
    }
}
