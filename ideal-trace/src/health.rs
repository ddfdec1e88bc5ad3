//! The signs, in a trace itself, that its work may be mismeasured.

use std::time::Duration;

use simval_trace::{Header, TableRows, WallTime, Warning, WarningKind};

/// With fewer events, the shape of their distribution says little.
const ENOUGH_EVENTS: u64 = 1000;

/// About the shortest time for which a scheduler takes a CPU away. A run that is shorter than this is mostly its own
/// start-up, too.
const TIME_SLICE_NS: u64 = 1_000_000;

/// An interval is out of place if it is this many times as long as 99% of all are.
const OUT_OF_PLACE: u64 = 30;

/// The median of this many runs is rid of what the system did to one of them.
const ENOUGH_REPEATS: usize = 3;

/// A bucket holds the intervals that agree in this many bits after the first, so it spans an eighth at most.
const FINE_BITS: u32 = 3;
const BUCKETS: usize = bucket_of(u64::MAX) + 1;

#[inline]
const fn bucket_of(ns: u64) -> usize {
    let shift = (ns | 1 << FINE_BITS).ilog2() - FINE_BITS;
    (shift << FINE_BITS) as usize + (ns >> shift) as usize
}

/// The least interval in `bucket`.
fn start_of(bucket: usize) -> u64 {
    let shift = (bucket >> FINE_BITS).saturating_sub(1);
    ((bucket - (shift << FINE_BITS)) as u64).saturating_mul(1 << shift)
}

/// The error that predictions aim for. What shifts the work by less is not worth a warning.
const NOTABLE_SHARE: f64 = 0.05;

/// Lost time that is spread over many events only stretches them all, so more of it can be borne.
const DISTURBED_SHARE: f64 = 0.15;

/// The distribution of the work before each event.
#[derive(Clone, Debug)]
pub(crate) struct Health {
    buckets: Box<[Bucket; BUCKETS]>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Bucket {
    events: u64,
    work: u64,
}

impl Default for Health {
    fn default() -> Self {
        Self { buckets: Box::new([Bucket::default(); BUCKETS]) }
    }
}

impl Health {
    #[inline]
    pub(crate) fn note(&mut self, work: WallTime) {
        let bucket = &mut self.buckets[bucket_of(work.0)];
        bucket.events += 1;
        bucket.work = bucket.work.wrapping_add(work.0);
    }

    /// Adds to `header` the warnings that it does not have yet.
    pub(crate) fn diagnose(&self, header: &mut Header) {
        if header.cost_is_assumed() {
            return;
        }
        let all = total(&self.buckets[..]);
        // A file of medians may state a total with its runs' lost time in it. Interrupts and cache misses add far less.
        let is_credible = |total: &WallTime| total.0.saturating_sub(all.work) <= (all.work / 2).max(TIME_SLICE_NS);
        header.median_work = header.median_work.filter(is_credible);
        let found = [
            oversubscribed(header),
            too_short(header, all),
            self.coarse_timer(header, all),
            match header.descheduled {
                // The recorder has read the CPU clock, so a long event is a real one.
                Some(_) => header.disturbed.and_then(|lost| still_disturbed(lost, WallTime(all.work))),
                None => self.descheduled(all).filter(|_| header.repeats < ENOUGH_REPEATS),
            },
        ];
        for warning in found.into_iter().flatten() {
            if !header.warns_of(warning.kind) {
                header.warnings.push(warning);
            }
        }
    }

    fn coarse_timer(&self, header: &Header, all: Bucket) -> Option<Warning> {
        let mean = all.work as f64 / all.events as f64;
        let message = match header.timer_resolution_ns {
            Some(step) if mean < 2.0 * step => {
                format!(
                    "an event works for {mean:.0} ns on average, which is close to the timer's resolution of {step:.0} ns"
                )
            }
            // Most intervals are zero and none is under half a microsecond: the timer ticks less often than events come.
            None if all.events >= ENOUGH_EVENTS
                && self.buckets[0].events > all.events / 2
                && total(&self.buckets[1..bucket_of(512)]).events == 0 =>
            {
                "most events show no work at all, so the timer's resolution is too coarse for them".to_owned()
            }
            _ => return None,
        };
        let help = "time them with a finer clock; until then trust the total work more than how it is shared out";
        Some(Warning::new(WarningKind::CoarseTimer, message, help))
    }

    fn descheduled(&self, all: Bucket) -> Option<Warning> {
        let mut below = 0;
        let last_usual = self.buckets.iter().position(|bucket| {
            below += bucket.events;
            below * 100 >= all.events * 99
        })?;
        let usual = start_of(last_usual + 1);
        let first_long = bucket_of(TIME_SLICE_NS.max(usual.saturating_mul(OUT_OF_PLACE))) + 1;
        let long = total(&self.buckets[first_long..]);
        let share = long.work as f64 / all.work as f64;
        (all.events >= ENOUGH_EVENTS && share >= NOTABLE_SHARE).then(|| {
            Warning::new(
                WarningKind::Descheduled,
                format!(
                    "{:.0}% of the work is in {} of {} intervals, each over {:.1?} where 99% are under {:.1?}; \
                     the run was probably descheduled, and that time counts as work",
                    100.0 * share,
                    long.events,
                    all.events,
                    Duration::from_nanos(start_of(first_long)),
                    Duration::from_nanos(usual),
                ),
                "record it with `simval trace`, which takes that time out; or three times, and take the medians with `simval ideal A B C`",
            )
        })
    }
}

/// The warning for a trace whose `work` still holds too much `lost` time.
pub(crate) fn still_disturbed(lost: WallTime, work: WallTime) -> Option<Warning> {
    let share = (lost.0 as f64 / work.0 as f64).min(1.0);
    (share >= DISTURBED_SHARE && lost.0 >= TIME_SLICE_NS).then(|| {
        Warning::new(
            WarningKind::Descheduled,
            format!(
                "about {:.0}% of the work is time in which the run was descheduled, and which could not be taken out",
                100.0 * share
            ),
            "record it again with `simval trace` when the machine is less busy, or on a core of its own with `taskset`",
        )
    })
}

/// Whether a cause of any event is on another node.
pub(crate) fn joins_nodes(rows: &TableRows) -> bool {
    let nodes = rows.nodes();
    let crosses = |event: usize, cause: u32| nodes.get(cause as usize).is_some_and(|&from| from != nodes[event]);
    rows.causes().iter().enumerate().any(|(event, &cause)| crosses(event, cause))
        || rows.further_causes().iter().any(|&(event, cause)| crosses(event as usize, cause))
}

/// Nodes that nothing ties together gain from every CPU, which may say more of the trace than of the model.
pub(crate) fn warn_of_no_causes(header: &mut Header, has_any: bool) {
    let (seen, help) = match has_any {
        false => {
            ("no event has a cause", "give each event, in the column `cause`, the `id` of the event that scheduled it")
        }
        true => (
            "no event has a cause on another node",
            "if the nodes do affect each other, record how: as causes, or as the state that events read and write",
        ),
    };
    if !header.warns_of(WarningKind::NoCauses) {
        let message = format!("{seen}, so the nodes look independent, and any speedup is only an upper bound");
        header.warnings.push(Warning::new(WarningKind::NoCauses, message, help));
    }
}

fn total(buckets: &[Bucket]) -> Bucket {
    let add = |sum: Bucket, next: &Bucket| Bucket {
        events: sum.events + next.events,
        work: sum.work.saturating_add(next.work),
    };
    buckets.iter().fold(Bucket::default(), add)
}

fn oversubscribed(header: &Header) -> Option<Warning> {
    let (workers, cpus) = (header.origin.cpus?, header.origin.machine_cpus?);
    (workers > cpus).then(|| {
        Warning::new(
            WarningKind::Oversubscribed,
            format!("the collection was oversubscribed, with {workers} workers on {cpus} CPUs, so they disturbed each other's work"),
            "collect with --cpus 1; a prediction for many CPUs does not need a trace from many",
        )
    })
}

/// A trace that does not say how it was timed may be a model written by hand, and is then as long as it needs to be.
fn too_short(header: &Header, all: Bucket) -> Option<Warning> {
    let is_measured = header.timer_resolution_ns.is_some() || header.origin.machine.is_some();
    (is_measured && (all.events < ENOUGH_EVENTS || all.work < TIME_SLICE_NS) && all.work < 100 * TIME_SLICE_NS).then(|| {
        let (events, work) = (all.events, Duration::from_nanos(all.work));
        Warning::new(
            WarningKind::TooShort,
            format!("the trace is too short to predict from: in {events} events and {work:.1?} of work, start-up and cold caches weigh heavily"),
            "simulate for longer, so that the trace shows the steady state",
        )
    })
}
