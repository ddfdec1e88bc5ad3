//! A few stretches of time, spread evenly over a run, that stand for all of it.
//!
//! The stretches give the pattern of events. Their work is then calibrated to the whole trace's, since a few rare, long
//! steps can hold up every CPU, and a small sample has either none of them or far too many.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::OnceLock;

use simval_trace::{Event, EventKind, SimSpan, SimTime, WallTime};

use super::{ChannelTrace, Step, Timeline};
use crate::IdealTrace;
use crate::sampling::{self, LEAST_SAMPLED};

/// An excerpt has so many events for each node on average, so that its start and its end weigh little.
const EVENTS_A_NODE: usize = 100;
/// It has so many in all at least. That is half of what a table needs, whose work is not calibrated.
const LEAST_EVENTS: usize = sampling::LEAST_IN_AN_EXCERPT / 2;

/// How many excerpts a short sample has, and how many events each has at least.
const SHORT_SAMPLE: (usize, usize) = (8, 2000);

/// The steps of one node in an excerpt.
type Part = Vec<Step>;

/// One step in so many counts as long.
const LONG_STEPS: usize = 100;

impl ChannelTrace {
    /// Each excerpt is a whole trace, whose nodes start as the stretch does and stop at its end.
    pub(crate) fn sample(&self) -> &[IdealTrace] {
        self.sample.get_or_init(|| {
            let length = LEAST_EVENTS.max(EVENTS_A_NODE * self.nodes());
            if self.events() < LEAST_SAMPLED { Vec::new() } else { self.excerpts(sampling::count(length), length) }
        })
    }

    /// Fewer and shorter excerpts than a sample has, which are enough to compare placements. A trace that is too short
    /// for a sample may have these.
    #[doc(hidden)]
    pub fn short_sample(&self) -> &[IdealTrace] {
        let (count, length) = SHORT_SAMPLE;
        self.short_sample.get_or_init(|| self.excerpts(count, length.max(EVENTS_A_NODE * self.nodes())))
    }

    /// So many excerpts of about `length` events, or none if they would be misleading or save little.
    fn excerpts(&self, count: usize, length: usize) -> Vec<IdealTrace> {
        let (events, end) = (self.events(), self.end().0);
        if 2 * count * length > events {
            return Vec::new();
        }
        let span = SimSpan((end as f64 * length as f64 / events as f64) as u64);
        let stretches = sampling::starts(count, span.0, end).map(|start| SimTime(start)..SimTime(start) + span);
        let mut nodes =
            Vec::from_iter(self.timelines.iter().map(|whole| Cutter { whole, passed: 0, radio_delay: None }));
        let excerpt_of = |stretch| Vec::from_iter(nodes.iter_mut().map(|node| node.part(&stretch)));
        let mut excerpts: Vec<_> = stretches.map(excerpt_of).collect();
        // Stretches that have missed the busy times, or met only those, stand for nothing.
        let sampled = excerpts.iter().flatten().map(Vec::len).sum();
        if 2 * sampled < count * length || !sampling::is_worthwhile(sampled, events) {
            return Vec::new();
        }
        self.calibrate(excerpts.iter_mut().flatten().flatten().map(|step| &mut step.work).collect());
        excerpts.iter().map(|parts| self.excerpt(parts).into()).collect()
    }

    /// Gives the sampled steps the whole trace's distribution of work: the long steps by their quantiles, and the rest
    /// by their mean. Steps with no work, such as those that an excerpt begins and ends with, are left out.
    fn calibrate(&self, mut sampled: Vec<&mut WallTime>) {
        sampled.retain(|work| work.0 > 0);
        if sampled.len() < LONG_STEPS {
            return;
        }
        let place = sampled.len() / LONG_STEPS;
        let threshold = **sampled.select_nth_unstable_by_key(place, |work| Reverse(**work)).1;
        let (mut steps, mut long) = (0, Vec::new());
        for work in self.timelines.iter().flat_map(Timeline::iter).map(|step| step.work) {
            steps += usize::from(work.0 > 0);
            long.extend((work > threshold).then_some(work));
        }
        long.sort_unstable_by_key(|&work| Reverse(work));

        // Each long step of the sample stands for so many of the whole trace, and takes their mean.
        let weight = steps as f64 / sampled.len() as f64;
        let count = ((long.len() as f64 / weight).ceil() as usize).min(sampled.len() - 1);
        sampled.select_nth_unstable_by_key(count, |work| Reverse(**work));
        let (longest, rest) = sampled.split_at_mut(count);
        longest.sort_by_key(|work| Reverse(**work));
        let end_of = |rank: usize| ((rank as f64 * weight) as usize).min(long.len());
        for (rank, work) in longest.iter_mut().enumerate() {
            let total: WallTime = long[end_of(rank)..end_of(rank + 1)].iter().copied().sum();
            **work = WallTime((total.0 as f64 / weight).round() as u64);
        }

        let total = |steps: &[&mut WallTime]| steps.iter().map(|work| work.0 as f64).sum::<f64>();
        let factor = (self.work().0 as f64 / weight - total(longest)) / total(rest);
        rest.iter_mut().for_each(|work| work.0 = (work.0 as f64 * factor).round() as u64);
    }

    fn excerpt(&self, parts: &[Part]) -> Self {
        let timeline = |part: &Part| {
            let mut timeline = Timeline::default();
            part.iter().for_each(|step| timeline.push(step.event, step.work));
            timeline
        };
        let timelines = parts.iter().map(timeline).collect();
        let (sample, short_sample) = (Vec::new().into(), Vec::new().into());
        Self { header: self.header.clone(), timelines, critical_path: OnceLock::new(), sample, short_sample }
    }
}

/// Cuts stretches out of one node's timeline, in order of time.
struct Cutter<'a> {
    whole: &'a Timeline,
    /// How many steps come before the last stretch, and the last of those that set the radio's delay.
    passed: usize,
    radio_delay: Option<Event>,
}

impl Cutter<'_> {
    /// The promises that still hold as the stretch begins are made again, and a sleep ends with the stretch.
    fn part(&mut self, &Range { start, end }: &Range<SimTime>) -> Part {
        let whole = self.whole;
        let (mut part, first) = (Part::new(), whole.steps_before(start).max(1));
        let (begins, ends) =
            (whole.get(0).event.at.clamp(start, end), whole.get(whole.len() - 1).event.at.clamp(start, end));
        let mut push = |event: Event, work| {
            let until = if event.kind == EventKind::Sleep { event.until.min(end) } else { event.until };
            part.push(Step { event: Event { until, ..event }, work });
        };
        push(Event::new(EventKind::Start, begins), WallTime::ZERO);
        let mut since = (std::mem::replace(&mut self.passed, first)..first).rev().map(|step| whole.get(step).event);
        self.radio_delay = since.find(|event| event.kind == EventKind::RadioDelay).or(self.radio_delay);
        if let Some(delay) = self.radio_delay {
            push(Event::lasting(delay.kind, begins, begins + (delay.until - delay.at)), WallTime::ZERO);
        }
        let last = whole.get(first - 1).event;
        if last.kind == EventKind::Sleep && last.until > begins {
            push(Event { at: begins, ..last }, WallTime::ZERO);
        }
        for step in (first..whole.steps_before(end).min(whole.len() - 1)).map(|step| whole.get(step)) {
            push(step.event, step.work);
        }
        push(Event::new(EventKind::Stop, ends), WallTime::ZERO);
        part
    }
}
