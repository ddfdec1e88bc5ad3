//! How a table's work adds up along its simulation time.

use simval_trace::{SimSpan, SimTime, WallTime};

use super::{EventTable, Extent};

const MOST_MARKS: usize = 1 << 16;

/// What a table on disk keeps in place of its rows: the times of evenly spaced events, and the work before each.
#[derive(Debug)]
pub(super) struct Marks {
    marks: Vec<(SimTime, WallTime)>,
    stride: usize,
    until_next: usize,
    /// Just after the last event that has passed, and all the work so far.
    last: (SimTime, WallTime),
}

impl Marks {
    pub(super) fn new(events: usize) -> Self {
        Self { marks: Vec::new(), stride: events.div_ceil(MOST_MARKS).max(1), until_next: 0, last: Default::default() }
    }

    pub(super) fn pass(&mut self, excerpt: &EventTable) {
        for (event, &time) in excerpt.times().iter().enumerate() {
            if self.until_next == 0 {
                self.marks.push((time, self.last.1));
                self.until_next = self.stride;
            }
            self.until_next -= 1;
            self.last.1 += excerpt.work_of(event);
        }
        self.last.0 = excerpt.end() + SimSpan(1);
    }

    /// Takes the work between two marks to be even in time.
    fn work_before(&self, time: SimTime) -> WallTime {
        let reached = self.marks.partition_point(|&(at, _)| at < time);
        let Some(&(from, before)) = self.marks[..reached].last() else { return WallTime::ZERO };
        let &(to, after) = self.marks.get(reached).unwrap_or(&self.last);
        if time >= to {
            return after;
        }
        let share = u128::from((after - before).0) * u128::from((time - from).0) / u128::from((to - from).0);
        before + WallTime(share as u64)
    }
}

impl EventTable {
    /// The time of the first event.
    #[doc(hidden)]
    pub fn start(&self) -> Option<SimTime> {
        match &self.extent {
            Extent::Long(long) => long.marks.marks.first().map(|&(time, _)| time),
            _ => self.times().first().copied(),
        }
    }

    /// The work before each of `times`, which are in order. On disk it may be off by that of one event in 65,536.
    #[doc(hidden)]
    pub fn work_before(&self, times: impl Iterator<Item = SimTime>) -> impl Iterator<Item = WallTime> {
        let (mut events, mut work) = (0, WallTime::ZERO);
        times.map(move |time| {
            if let Extent::Long(long) = &self.extent {
                return long.marks.work_before(time);
            }
            let reached = self.times().partition_point(|&at| at < time);
            work += (std::mem::replace(&mut events, reached)..reached).map(|event| self.work_of(event)).sum();
            work
        })
    }
}
