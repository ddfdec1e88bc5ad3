//! One thread's intervals.

use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, ThreadId};

use crate::{TimedRun, process};

/// An interval of work is suspicious if it is this many times the recent mean, within the next two limits.
const SUSPICIOUS_FACTOR: u64 = 8;
/// About the least time for which another process runs.
const LEAST_SUSPICIOUS_NS: u64 = 20_000;
/// Below any scheduler's time slice.
const MOST_SUSPICIOUS_NS: u64 = 400_000;
const CHECKPOINT_NS: u64 = 2_000_000;

/// Divides a thread's time into intervals, each of which is work or a gap.
#[derive(Debug)]
pub struct Stopwatch {
    run: TimedRun,
    now_ns: u64,
    checkpoint_ns: u64,
    suspicious_ns: u64,
    laps_since_check: u64,
    last_check: Option<Check>,
}

#[derive(Clone, Copy, Debug)]
struct Check {
    thread: ThreadId,
    wall_ns: u64,
    cpu_ns: u64,
}

/// An interval of work.
#[derive(Clone, Copy, Debug)]
pub struct Lap {
    /// Its time on the CPU, with that of one reading of the clock.
    pub work_ns: u64,
    /// The rest of its wall-clock time.
    pub left_out_ns: u64,
}

impl Stopwatch {
    pub(crate) fn new(run: TimedRun) -> Self {
        Self {
            run,
            now_ns: 0,
            checkpoint_ns: 0,
            suspicious_ns: LEAST_SUSPICIOUS_NS,
            laps_since_check: 0,
            last_check: None,
        }
    }

    /// The wall-clock time at which the present interval began. It never goes back, even if the thread moves to a
    /// core whose counter lags.
    #[inline]
    pub fn now_ns(&self) -> u64 {
        self.now_ns
    }

    /// Ends an interval of work, and starts the next interval.
    #[inline]
    pub fn lap(&mut self) -> Lap {
        let (start_ns, length_ns) = (self.now_ns, self.advance());
        self.laps_since_check += 1;
        if length_ns <= self.suspicious_ns && self.now_ns < self.checkpoint_ns {
            return Lap { work_ns: length_ns, left_out_ns: 0 };
        }
        let lost_ns = self.check(if length_ns > self.suspicious_ns { length_ns } else { 0 }, true);
        let work_ns = length_ns - lost_ns;
        Lap { work_ns, left_out_ns: self.now_ns - start_ns - work_ns }
    }

    /// The same for an interval that is not work, such as waiting or the recorder's own writing.
    #[inline]
    pub fn skip(&mut self) {
        let length_ns = self.advance();
        if length_ns > LEAST_SUSPICIOUS_NS || self.now_ns >= self.checkpoint_ns {
            self.check(length_ns, false);
        }
    }

    #[inline]
    fn advance(&mut self) -> u64 {
        let length_ns = self.run.now_ns().saturating_sub(self.now_ns);
        self.now_ns += length_ns;
        length_ns
    }

    /// Reads the CPU clock. Returns how much of the interval that has just ended was lost, which is at most `most_ns`.
    #[cold]
    fn check(&mut self, most_ns: u64, is_work: bool) -> u64 {
        if self.last_check.is_none() {
            self.run.sums.end_setup();
        }
        let (thread, cpu_now_ns, mut taken_ns) = (thread::current().id(), process::thread_cpu_ns(), 0);
        if let Some((last, cpu_now_ns)) = self.last_check.filter(|last| last.thread == thread).zip(cpu_now_ns) {
            let cpu_ns = cpu_now_ns.saturating_sub(last.cpu_ns);
            let lost_ns = (self.now_ns - last.wall_ns).saturating_sub(cpu_ns);
            taken_ns = lost_ns.min(most_ns);
            if lost_ns > 0 {
                self.run.sums.descheduled_ns.fetch_add(if is_work { taken_ns } else { 0 }, Relaxed);
                self.run.sums.disturbed_ns.fetch_add(lost_ns - taken_ns, Relaxed);
            }
            let mean_ns = cpu_ns / self.laps_since_check.max(1);
            self.suspicious_ns = (SUSPICIOUS_FACTOR * mean_ns).clamp(LEAST_SUSPICIOUS_NS, MOST_SUSPICIOUS_NS);
        }
        // The system call belongs to no interval. It is also where the kernel is likeliest to switch threads.
        let call_ns = self.advance();
        if call_ns > LEAST_SUSPICIOUS_NS && self.last_check.is_some() {
            self.run.sums.descheduled_ns.fetch_add(call_ns, Relaxed);
        }
        self.last_check = Some(Check { thread, wall_ns: self.now_ns, cpu_ns: cpu_now_ns.unwrap_or(0) });
        (self.checkpoint_ns, self.laps_since_check) = (self.now_ns + CHECKPOINT_NS, 0);
        taken_ns
    }
}
