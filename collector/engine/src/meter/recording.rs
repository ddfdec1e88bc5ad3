//! Records a normal trace. One stamp ends an interval and starts the next, so the only logging time that passes for
//! work is that of one stamp an event; the rest falls into the pauses. Time in which the system ran something else
//! in the middle of a node's work is added to the wait before that work.

use std::collections::VecDeque;

use simval_stopwatch::Stopwatch;
use simval_trace::{ChannelRows, Event, NodeId, Pauses, WallTime};

use super::Meter;
use crate::Timer;
use crate::quarters::with_gap;

#[derive(Clone, Copy)]
struct Row {
    node: NodeId,
    event: Event,
    wall: WallTime,
    pauses: Pauses,
}

/// The rows of one node that are not yet in the buffer.
#[derive(Default)]
#[repr(align(64))]
struct Pending {
    /// The last event, whose pauses are not over.
    open: Option<Row>,
    /// The events before it that may yet be rolled back.
    held: VecDeque<Row>,
    /// How many events came before those.
    released: u64,
}

pub(crate) struct Recording<'a> {
    stopwatch: Stopwatch,
    is_stale: bool,
    has_met_others: bool,
    may_roll_back: bool,
    pending: Vec<Pending>,
    rows: ChannelRows,
    sink: &'a (dyn Fn(&mut ChannelRows) + Sync),
}

impl<'a> Recording<'a> {
    pub(crate) fn new(
        timer: &Timer,
        slots: usize,
        may_roll_back: bool,
        sink: &'a (dyn Fn(&mut ChannelRows) + Sync),
    ) -> Self {
        let pending = with_gap((0..slots).map(|_| Pending::default()));
        Self {
            stopwatch: timer.stopwatch(),
            is_stale: true,
            has_met_others: false,
            may_roll_back,
            pending,
            rows: ChannelRows::new(),
            sink,
        }
    }

    #[inline]
    fn settle(&mut self) {
        if std::mem::take(&mut self.has_met_others) {
            finish_stores();
        }
    }

    /// Ends a pause.
    #[inline]
    fn stamp(&mut self) -> WallTime {
        self.settle();
        self.stopwatch.skip();
        WallTime(self.stopwatch.now_ns())
    }

    #[inline]
    fn release(&mut self, row: Row) {
        self.rows.push(row.node, row.event, row.wall, row.pauses);
        if self.rows.is_full() {
            self.flush();
        }
    }

    fn flush(&mut self) {
        (self.sink)(&mut self.rows);
        self.rows.clear();
    }
}

/// Waits for this thread's stores. One to a line that another core holds completes in the background, and would stall the
/// work that follows.
#[inline]
fn finish_stores() {
    // The portable fence is a locked instruction here, which orders later stores but does not hold back the next stamp.
    #[cfg(target_arch = "x86_64")]
    // SAFETY: both instructions are part of SSE2, which every x86-64 processor has, and neither touches memory.
    unsafe {
        std::arch::x86_64::_mm_mfence();
        std::arch::x86_64::_mm_lfence();
    }
    #[cfg(not(target_arch = "x86_64"))]
    std::sync::atomic::fence(std::sync::atomic::Ordering::SeqCst);
}

impl Meter for Recording<'_> {
    #[inline]
    fn meets_others(&mut self) {
        self.has_met_others = true;
    }

    #[inline]
    fn waited(&mut self) {
        self.is_stale = true;
    }

    #[inline]
    fn resumes(&mut self, slot: usize) {
        if std::mem::take(&mut self.is_stale) {
            let now = self.stamp();
            if let Some(Row { wall, pauses, .. }) = &mut self.pending[slot].open {
                pauses.wait = now - *wall - pauses.sync - pauses.safe_time;
            }
        }
    }

    #[inline]
    fn reached(&mut self, slot: usize, node: NodeId, event: Event) {
        self.settle();
        let left_out = WallTime(self.stopwatch.lap().left_out_ns);
        if let Some(last) = &mut self.pending[slot].open {
            last.pauses.wait += left_out;
        }
        let row = Row { node, event, wall: WallTime(self.stopwatch.now_ns()), pauses: Pauses::NONE };
        match self.pending[slot].open.replace(row) {
            Some(last) if self.may_roll_back => self.pending[slot].held.push_back(last),
            Some(last) => self.release(last),
            None => {}
        }
    }

    #[inline]
    fn synced(&mut self, slot: usize) {
        let now = self.stamp();
        if let Some(row) = &mut self.pending[slot].open {
            row.pauses.sync = now - row.wall;
        }
    }

    #[inline]
    fn updated_safe_time(&mut self, slot: usize) {
        let now = self.stamp();
        if let Some(row) = &mut self.pending[slot].open {
            row.pauses.safe_time = now - row.wall - row.pauses.sync;
        }
    }

    /// The read that the node goes back to is open again, so the work thrown away becomes part of its wait.
    fn rolled_back(&mut self, slot: usize, events: u64) {
        let pending = &mut self.pending[slot];
        pending.held.truncate((events - pending.released) as usize);
        pending.open = pending.held.pop_back();
    }

    fn committed(&mut self, slot: usize, events: u64) {
        // The last event that stands may be opened again.
        while self.pending[slot].released + 1 < events
            && let Some(row) = self.pending[slot].held.pop_front()
        {
            self.pending[slot].released += 1;
            self.release(row);
        }
    }

    fn ends(&mut self) {
        for Pending { open, held, .. } in std::mem::take(&mut self.pending) {
            held.into_iter().for_each(|row| self.release(row));
            open.into_iter().for_each(|stop| self.release(Row { pauses: Pauses::NONE, ..stop }));
        }
        self.flush();
    }
}
