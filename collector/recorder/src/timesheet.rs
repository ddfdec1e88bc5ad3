//! Times events, and holds them as they will be written.

use simval_stopwatch::{Stopwatch, TimedRun};

/// In the file an event is its time (u64), cause (u64), node (u32) and work in nanoseconds (f32).
const EVENT_BYTES: usize = 24;
const WORK_AT: usize = 20;

/// Few enough to stay in the cache beside the simulator's own data.
pub(crate) const BLOCK_EVENTS: usize = 2048;

/// What is lost in a crash is no older than this.
pub(crate) const BLOCK_NS: u64 = 100_000_000;

/// What the recorder itself adds to an event's work.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OwnCost {
    /// The work that an empty event would show, if it were ended by `end`.
    ended_ns: f32,
    /// Likewise, if it were ended by the next `begin`.
    chained_ns: f32,
}

impl OwnCost {
    pub(crate) fn measure(run: &TimedRun) -> Self {
        Self { ended_ns: empty_event_ns(run, Timesheet::end), chained_ns: empty_event_ns(run, |_| {}) }
    }
}

/// The median of several means, since an interrupt spoils a batch.
fn empty_event_ns(run: &TimedRun, after_each: impl Fn(&mut Timesheet)) -> f32 {
    const BATCH_EVENTS: u32 = 256;
    let mut sheet = Timesheet::new(run, OwnCost::default());
    let mut means = [0.0f32; 15].map(|_| {
        sheet.hand_over(|_| {});
        for event in 0..BATCH_EVENTS {
            sheet.begin(event, event.into(), 0, |_| {});
            after_each(&mut sheet);
        }
        sheet.end();
        let work = sheet.events.iter().filter_map(|event| event.last_chunk().copied()).map(f32::from_le_bytes);
        work.sum::<f32>() / BATCH_EVENTS as f32
    });
    means.sort_by(f32::total_cmp);
    means[means.len() / 2]
}

/// One block of events, of which the last may be running.
#[derive(Debug)]
pub(crate) struct Timesheet {
    stopwatch: Stopwatch,
    own_cost: OwnCost,
    events: Vec<[u8; EVENT_BYTES]>,
    is_running: bool,
    /// The time at which the block is old enough to be written.
    due_ns: u64,
}

impl Timesheet {
    pub(crate) fn new(run: &TimedRun, own_cost: OwnCost) -> Self {
        let (events, due_ns) = (Vec::with_capacity(BLOCK_EVENTS), run.now_ns() + BLOCK_NS);
        Self { stopwatch: run.stopwatch(), own_cost, events, is_running: false, due_ns }
    }

    /// Starts an event and returns its place in the block. If the block is full or old, it goes to `write` first.
    #[inline]
    pub(crate) fn begin(&mut self, node: u32, time: u64, cause: u64, write: impl FnOnce(&[u8])) -> usize {
        // One reading ends the last event and starts this one, unless a write comes between.
        let mut has_started = self.stop(self.own_cost.chained_ns);
        if self.events.len() == BLOCK_EVENTS || self.stopwatch.now_ns() > self.due_ns {
            self.hand_over(write);
            has_started = false;
        }
        let mut event = [0; EVENT_BYTES];
        event[..8].copy_from_slice(&time.to_le_bytes());
        event[8..16].copy_from_slice(&cause.to_le_bytes());
        event[16..WORK_AT].copy_from_slice(&node.to_le_bytes());
        self.events.push(event);
        if !has_started {
            self.stopwatch.skip();
        }
        self.is_running = true;
        self.events.len() - 1
    }

    /// The place of the event that began last, unless it has been handed over.
    #[inline]
    pub(crate) fn last_place(&self) -> Option<usize> {
        self.events.len().checked_sub(1)
    }

    #[inline]
    pub(crate) fn end(&mut self) {
        self.stop(self.own_cost.ended_ns);
    }

    /// Gives the block to `write` and starts another. No event may be running.
    #[cold]
    pub(crate) fn hand_over(&mut self, write: impl FnOnce(&[u8])) {
        write(self.events.as_flattened());
        self.events.clear();
        self.due_ns = self.stopwatch.now_ns() + BLOCK_NS;
    }

    /// Ends the running event, and says whether there was one.
    #[inline]
    fn stop(&mut self, own_cost_ns: f32) -> bool {
        let was_running = std::mem::take(&mut self.is_running);
        if was_running && let Some(event) = self.events.last_mut() {
            let work_ns = (self.stopwatch.lap().work_ns as i64 as f32 - own_cost_ns).max(0.0);
            event[WORK_AT..].copy_from_slice(&work_ns.to_le_bytes());
        }
        was_running
    }
}
