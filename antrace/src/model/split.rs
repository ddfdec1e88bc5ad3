//! How work changes when a model is split: each event has more to do, a shorter queue is cheaper, and the CPUs of a host
//! share its memory.

use simval_overhead_profiles::{Costs, Overhead, Scaling};
use simval_trace::WallTime;

use crate::Nanos;

/// What becomes of traced work on one CPU.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Split {
    /// The time of a nanosecond of traced work, and what each event takes on top.
    stretch: f64,
    extra: Nanos,
    /// What a nanosecond more of each cost would add: for each event, or for each nanosecond of traced work.
    event_slope: f64,
    saving_slope: f64,
    memory_slope: f64,
}

/// One CPU's part of a parallel run.
pub(crate) struct Part {
    /// How often all events must be halved to leave those of this CPU.
    pub(crate) halvings: f64,
    /// The traced work of one of its events, on average.
    pub(crate) mean_work: Nanos,
    /// How many CPUs of its host are in use.
    pub(crate) sharers: usize,
}

impl Split {
    /// On a CPU that has the whole model, and takes `pace` for each nanosecond of traced work.
    pub(crate) fn none(pace: f64) -> Self {
        Self { stretch: pace, ..Self::default() }
    }

    /// `work_factor` turns traced work into that of a run with no recorder.
    pub(crate) fn of(part: &Part, costs: &Costs, scaling: Scaling, pace: f64, work_factor: f64) -> Self {
        // The saving is spread over the work, since a single event may be shorter than it.
        let saving_slope = -part.halvings / part.mean_work.max(1.0);
        let kept = work_factor + costs[Overhead::QueueSaving] * saving_slope;
        let (kept, saving_slope) = match work_factor * scaling.least_work {
            least if kept < least => (least, 0.0),
            _ => (kept, saving_slope),
        };
        let memory_slope = work_factor * (part.sharers as f64).log2() / 1e3;
        Self {
            stretch: pace * (kept + costs[Overhead::SharedMemory] * memory_slope),
            extra: pace * costs[Overhead::Event],
            event_slope: pace,
            saving_slope: pace * saving_slope,
            memory_slope: pace * memory_slope,
        }
    }

    /// How many times as fast work can get at most, by being split.
    pub(crate) fn most_gain(costs: &Costs, scaling: Scaling) -> f64 {
        if costs[Overhead::QueueSaving] > 0.0 { 1.0 / scaling.least_work } else { 1.0 }
    }

    #[inline(always)]
    pub(crate) fn time_of(&self, work: WallTime) -> Nanos {
        self.time_of_several(work, 1)
    }

    #[inline(always)]
    pub(crate) fn time_of_several(&self, work: WallTime, events: u32) -> Nanos {
        work.0 as f64 * self.stretch + self.extra * f64::from(events)
    }

    /// How much longer `events` with so much `work` take for each nanosecond of the three costs.
    pub(crate) fn slopes(&self, events: u64, work: WallTime) -> [(Overhead, f64); 3] {
        [
            (Overhead::Event, self.event_slope * events as f64),
            (Overhead::QueueSaving, self.saving_slope * work.0 as f64),
            (Overhead::SharedMemory, self.memory_slope * work.0 as f64),
        ]
    }
}
