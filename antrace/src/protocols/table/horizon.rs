//! When, in wall-clock time, a worker's clock passed each simulation time.

use simval_trace::{NodeId, SimSpan, SimTime};

use crate::Nanos;

/// Old marks are dropped once there are this many, or twice what was left the last time.
const TRIM_AT: usize = 64;

/// The end of an event.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub(super) at: SimTime,
    pub(super) done: Nanos,
    pub(super) node: NodeId,
    /// Whether the worker told others at once.
    pub(super) is_announced: bool,
}

/// The events of one worker, or of all, that ended later than each before them. Both their times rise.
#[derive(Clone, Default)]
pub(super) struct Horizon {
    marks: Vec<Mark>,
    dropped: usize,
    trim_at: usize,
    latest: Nanos,
    /// The furthest that any worker looks back here, if one does.
    depth: Option<SimSpan>,
}

impl Horizon {
    pub(super) fn new(depth: Option<SimSpan>) -> Self {
        Self { depth, ..Self::default() }
    }

    #[inline(always)]
    pub(super) fn note(&mut self, mark: Mark) {
        if let Some(depth) = self.depth
            && mark.done > self.latest
        {
            self.latest = mark.done;
            self.marks.push(mark);
            if self.marks.len() > self.trim_at {
                self.trim(mark.at, depth);
            }
        }
    }

    #[cold]
    fn trim(&mut self, now: SimTime, depth: SimSpan) {
        let superseded = self.marks.partition_point(|mark| now - mark.at >= depth).saturating_sub(1);
        self.marks.drain(..superseded);
        self.dropped += superseded;
        self.trim_at = TRIM_AT.max(2 * self.marks.len());
    }

    /// The last event to end of those at least `distance` before `at`. `cursor` counts the marks known to be so.
    #[inline]
    pub(super) fn last_before(&self, at: SimTime, distance: SimSpan, cursor: &mut usize) -> Option<Mark> {
        let passed = self.seek(*cursor, |mark| at - mark.at >= distance);
        *cursor = self.dropped + passed;
        passed.checked_sub(1).map(|last| self.marks[last])
    }

    /// The time of the first event from `cursor` on that has not ended by `wall`.
    #[inline]
    pub(super) fn first_unfinished(&self, wall: Nanos, cursor: usize) -> Option<SimTime> {
        self.marks.get(self.seek(cursor, |mark| mark.done <= wall)).map(|mark| mark.at)
    }

    /// The first mark from `cursor` on that has not `passed`. It is most often near, so the steps start short.
    #[inline(always)]
    fn seek(&self, cursor: usize, passed: impl Fn(&Mark) -> bool) -> usize {
        let (mut from, mut step) = (cursor.saturating_sub(self.dropped), 1);
        while self.marks.get(from + step - 1).is_some_and(&passed) {
            from += step;
            step *= 2;
        }
        from + self.marks[from..(from + step - 1).min(self.marks.len())].partition_point(passed)
    }
}
