//! A few stretches of time, spread evenly over a run, that stand for all of it.

use std::ops::Range;
use std::sync::OnceLock;

use simval_trace::{Event, EventKind, SimSpan, SimTime, WallTime};

use super::{ChannelTrace, Timeline};
use crate::IdealTrace;
use crate::sampling::{self, LEAST_IN_AN_EXCERPT, LEAST_SAMPLED};

/// An excerpt has so many events for each node on average, so that its start and its end weigh little.
const EVENTS_A_NODE: usize = 100;

impl ChannelTrace {
    /// Each excerpt is a whole trace, whose nodes start as the stretch does and stop at its end.
    pub(crate) fn sample(&self) -> &[IdealTrace] {
        self.sample.get_or_init(|| {
            let (events, length) = (self.events(), LEAST_IN_AN_EXCERPT.max(EVENTS_A_NODE * self.nodes()));
            if events < LEAST_SAMPLED {
                return Vec::new();
            }
            let (count, end) = (sampling::count(length), self.end().0);
            let span = SimSpan((end as f64 * length as f64 / events as f64) as u64);
            let stretches = sampling::starts(count, span.0, end).map(|start| SimTime(start)..SimTime(start) + span);
            let excerpts: Vec<_> = stretches.map(|stretch| self.excerpt(&stretch)).collect();
            // Stretches that have missed the busy times, or met only those, stand for nothing.
            let sampled = excerpts.iter().map(Self::events).sum();
            let is_fair = 2 * sampled >= count * length && sampling::is_worthwhile(sampled, events);
            if is_fair { excerpts.into_iter().map(IdealTrace::from).collect() } else { Vec::new() }
        })
    }

    fn excerpt(&self, stretch: &Range<SimTime>) -> Self {
        let timelines = self.timelines.iter().map(|timeline| excerpt(timeline, stretch)).collect();
        Self { header: self.header.clone(), timelines, critical_path: OnceLock::new(), sample: Vec::new().into() }
    }
}

/// The promises that still hold as the stretch begins are made again, and a sleep ends with the stretch.
fn excerpt(whole: &Timeline, &Range { start, end }: &Range<SimTime>) -> Timeline {
    let (mut part, first) = (Timeline::default(), whole.steps_before(start).max(1));
    let (begins, ends) =
        (whole.get(0).event.at.clamp(start, end), whole.get(whole.len() - 1).event.at.clamp(start, end));
    let mut push = |event: Event, work| {
        part.push(
            if event.kind == EventKind::Sleep { Event { until: event.until.min(end), ..event } } else { event },
            work,
        );
    };
    push(Event::new(EventKind::Start, begins), WallTime::ZERO);
    let earlier = || (0..first).rev().map(|step| whole.get(step).event);
    if let Some(delay) = earlier().find(|event| event.kind == EventKind::RadioDelay) {
        push(Event::lasting(delay.kind, begins, begins + (delay.until - delay.at)), WallTime::ZERO);
    }
    if let Some(sleep) = earlier().next().filter(|event| event.kind == EventKind::Sleep && event.until > begins) {
        push(Event { at: begins, ..sleep }, WallTime::ZERO);
    }
    for step in (first..whole.steps_before(end).min(whole.len() - 1)).map(|step| whole.get(step)) {
        push(step.event, step.work);
    }
    push(Event::new(EventKind::Stop, ends), WallTime::ZERO);
    part
}
