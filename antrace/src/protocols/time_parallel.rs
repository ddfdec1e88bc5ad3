//! Predicts a time-parallel run, in which each CPU simulates all nodes for a stretch of simulation time.
//!
//! A stretch costs the work that the trace has in it, warm-up included, and goes to the CPU that is free first.
//! Stretches never meet, so no overhead applies. Such a run is approximate, and a trace cannot tell its error.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::Serialize;
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_trace::{Segments, SimSpan, SimTime, WallTime};

use crate::Engine;

/// The share of a run that Bölöni and others needed as warm-up under AODV: two segments of twenty.
const USUAL_WARMUP: f64 = 0.1;
/// With fewer events than this in a segment, there is no steady state to speak of.
const FEWEST_EVENTS_PER_SEGMENT: usize = 100;

/// An event table's work along its simulation time.
#[derive(Clone, Debug)]
pub struct TimeParallel<'a> {
    table: &'a EventTable,
    start: SimTime,
    length: SimSpan,
}

/// How long a time-parallel run would take.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TimeParallelPrediction {
    /// Always `time-parallel`.
    pub protocol: &'static str,
    /// How many CPUs run.
    pub cpus: usize,
    /// The predicted time.
    pub wall_ns: u64,
    /// The trace's work over that.
    pub speedup: f64,
    /// Zero, as are the next two. They are here so that a row has the fields of any other prediction.
    pub syncs: u64,
    /// Zero.
    pub context_switches: u64,
    /// Zero.
    pub rollbacks: u64,
    /// How many segments the time is cut into.
    pub segments: usize,
    /// How long each is warmed up, in segments.
    pub warmup: f64,
    /// The share of all work that goes into warm-ups.
    pub warmup_share: f64,
    /// Whether the run's results would be approximate, as they are unless each warm-up reaches back to the start.
    pub approximate: bool,
    /// Whether the work of each event is the user's assumption.
    pub assumed_cost: bool,
}

impl<'a> TimeParallel<'a> {
    /// None for a channel trace: firmware cannot start in the middle of a run.
    pub fn of(trace: &'a IdealTrace) -> Option<Self> {
        let IdealTrace::Table(table) = trace else { return None };
        let first = table.start()?;
        let (start, length) = match table.header().length {
            Some(length) if table.end() < SimTime::ZERO + length => (SimTime::ZERO, length),
            _ => (first, table.end() + SimSpan(1) - first),
        };
        Some(Self { table, start, length })
    }

    /// The same, for a trace of a simulator that can make such a run. Only SimVal's packet level can.
    pub(crate) fn offered_for(trace: &'a IdealTrace) -> Option<Self> {
        let is_own = |name: &str| name.to_lowercase().starts_with(Engine::OWN);
        Self::of(trace).filter(|_| trace.header().origin.simulator.as_deref().is_some_and(is_own))
    }

    /// The simulation time that is to be cut into [`Segments`].
    pub fn length(&self) -> SimSpan {
        self.length
    }

    /// Predicts a run in `segments`, each after a warm-up of `warmup`, for each of `cpus`.
    pub fn predict(&self, segments: Segments, warmup: SimSpan, cpus: &[usize]) -> Vec<TimeParallelPrediction> {
        let stretches = segments.stretches(warmup);
        let up_to_starts = self.work_before(stretches.iter().map(|stretch| stretch.start));
        let up_to_ends = self.work_before(stretches.iter().map(|stretch| stretch.end));
        let works: Vec<_> = up_to_ends.zip(up_to_starts).map(|(end, start)| end - start).collect();
        let (useful, all) = (self.table.work().0, works.iter().copied().sum::<WallTime>().0);
        let prediction = |&cpus: &usize| {
            let wall_ns = longest_share(&works, cpus).0;
            TimeParallelPrediction {
                protocol: "time-parallel",
                cpus,
                wall_ns,
                speedup: useful.max(1) as f64 / wall_ns.max(1) as f64,
                syncs: 0,
                context_switches: 0,
                rollbacks: 0,
                segments: segments.count(),
                warmup: (warmup.0 as f64 / segments.length().0.max(1) as f64 * 1e3).round() / 1e3,
                warmup_share: all.saturating_sub(useful) as f64 / all.max(1) as f64,
                approximate: stretches.len() > 1,
                assumed_cost: self.table.header().cost_is_assumed(),
            }
        };
        cpus.iter().map(prediction).collect()
    }

    /// The run that gives each of `cpus` CPUs one stretch, with a tenth of the time as warm-up.
    pub(crate) fn usual(&self, cpus: usize) -> Option<TimeParallelPrediction> {
        let most = (self.table.events() / FEWEST_EVENTS_PER_SEGMENT).min(Segments::MAX);
        // The first stretch takes in the segments that are no further from the start than the warm-up.
        let fits = |count: &usize| count - (*count as f64 * USUAL_WARMUP) as usize <= cpus;
        let count = (2..=most).take_while(fits).last()?;
        let segments = Segments::new(self.length, count).ok()?;
        self.predict(segments, segments.span_of(count as f64 * USUAL_WARMUP), &[cpus]).pop()
    }

    /// The work before each of `times`, which are in order.
    fn work_before(&self, times: impl Iterator<Item = SimTime>) -> impl Iterator<Item = WallTime> {
        self.table.work_before(times.map(|time| self.start + (time - SimTime::ZERO)))
    }
}

/// When the last CPU is done, if each piece of work in turn goes to the first that is free.
fn longest_share(works: &[WallTime], cpus: usize) -> WallTime {
    let mut free_at = BinaryHeap::from(vec![Reverse(WallTime::ZERO); cpus.min(works.len()).max(1)]);
    for &work in works {
        free_at.peek_mut().expect("there is a CPU").0 += work;
    }
    free_at.into_iter().map(|Reverse(time)| time).max().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use simval_trace::{Header, NodeId, TableRows};

    use super::*;

    /// One node with an event at each of 6,000 ticks.
    fn chain(work_ns: impl Fn(u64) -> u64) -> IdealTrace {
        let mut rows = TableRows::new(Header::numbered(1));
        (0..6000).for_each(|tick| _ = rows.push(NodeId(0), SimTime(500 + tick), WallTime(work_ns(tick)), None));
        EventTable::new(rows).unwrap().into()
    }

    fn speedup(trace: &IdealTrace, count: usize, warmup: f64, cpus: usize) -> f64 {
        let model = TimeParallel::of(trace).unwrap();
        let segments = Segments::new(model.length(), count).unwrap();
        model.predict(segments, segments.span_of(warmup), &[cpus])[0].speedup
    }

    #[test]
    fn even_work_gives_the_speedups_of_the_paper() {
        let trace = chain(|_| 10);
        assert_eq!(speedup(&trace, 20, 2.0, 20), 20.0 / 3.0);
        assert_eq!(speedup(&trace, 20, 3.0, 20), 5.0);
        assert_eq!(speedup(&trace, 20, 2.0, 2), 20.0 / 27.0);
        assert_eq!(speedup(&trace, 20, 19.0, 20), 1.0);
    }

    #[test]
    fn the_busiest_stretch_decides() {
        assert_eq!(speedup(&chain(|tick| if tick < 1500 { 70 } else { 10 }), 4, 0.0, 64), 100.0 / 70.0);
    }

    #[test]
    fn the_usual_run_has_a_stretch_for_each_cpu() {
        let trace = chain(|_| 10);
        let usual = |cpus| TimeParallel::of(&trace).unwrap().usual(cpus).map(|row| (row.segments, row.warmup));
        assert_eq!([usual(1), usual(2), usual(18)], [None, Some((2, 0.2)), Some((20, 2.0))]);
    }
}
