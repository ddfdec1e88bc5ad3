//! The signs, in a trace itself, that its work may be mismeasured.

use std::time::Duration;

use simval_trace::{Header, WallTime, Warning, WarningKind};

/// With fewer events, the shape of their distribution says little.
const ENOUGH_EVENTS: u64 = 1000;

/// About the shortest time for which a scheduler takes a CPU away. A run that is shorter than this is mostly its own
/// start-up, too.
const TIME_SLICE_NS: u64 = 1_000_000;

/// An interval is out of place if it is this many times as long as 99% of all are.
const OUT_OF_PLACE: u64 = 100;

/// The error that predictions aim for. What shifts the work by less is not worth a warning.
const NOTABLE_SHARE: f64 = 0.05;

/// The distribution of the work before each event.
#[derive(Clone, Debug)]
pub(crate) struct Health {
    /// By the number of bits of the work in nanoseconds.
    buckets: [Bucket; 65],
}

#[derive(Clone, Copy, Debug, Default)]
struct Bucket {
    events: u64,
    work: u64,
}

impl Default for Health {
    fn default() -> Self {
        Self { buckets: [Bucket::default(); 65] }
    }
}

impl Health {
    #[inline]
    pub(crate) fn note(&mut self, work: WallTime) {
        let bucket = &mut self.buckets[(u64::BITS - work.0.leading_zeros()) as usize];
        bucket.events += 1;
        bucket.work = bucket.work.wrapping_add(work.0);
    }

    /// Adds to `header` the warnings that it does not have yet.
    pub(crate) fn diagnose(&self, header: &mut Header) {
        if header.cost_is_assumed() {
            return;
        }
        let all = total(&self.buckets);
        let found =
            [oversubscribed(header), too_short(header, all), self.coarse_timer(header, all), self.descheduled(all)];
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
                && total(&self.buckets[1..10]).events == 0 =>
            {
                "most events show no work at all, so the timer's resolution is too coarse for them".to_owned()
            }
            _ => return None,
        };
        let help = "time them with a finer clock; until then trust the total work more than how it is shared out";
        Some(Warning::new(WarningKind::CoarseTimer, message, help))
    }

    fn descheduled(&self, all: Bucket) -> Option<Warning> {
        let usual_bits =
            (0..self.buckets.len()).find(|&bits| total(&self.buckets[..=bits]).events * 100 >= all.events * 99)?;
        let limit = TIME_SLICE_NS.max(OUT_OF_PLACE.saturating_mul(1 << usual_bits.min(63)));
        let long = total(self.buckets.get(limit.ilog2() as usize + 2..)?);
        let share = long.work as f64 / all.work as f64;
        (all.events >= ENOUGH_EVENTS && share >= NOTABLE_SHARE).then(|| {
            Warning::new(
                WarningKind::Descheduled,
                format!(
                    "{:.0}% of the work is in {} of {} intervals, each over {:.0?} where 99% are under {:.0?}; \
                     the run was probably descheduled, and that time counts as work",
                    100.0 * share,
                    long.events,
                    all.events,
                    Duration::from_nanos(limit),
                    Duration::from_nanos(1 << usual_bits),
                ),
                "collect again on an idle machine; if the same events are long again, they are real",
            )
        })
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
            format!("the collection was oversubscribed, with {workers} workers on {cpus} CPUs, so waiting for a CPU counts as work"),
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
