//! A few excerpts, spread evenly over a run's events, that stand for all of it.

use std::ops::Range;
use std::sync::Arc;

use simval_trace::{Excerpt, SimSpan, TableRows};

use super::survey::Survey;
use super::{EventTable, Extent};
use crate::IdealTrace;
use crate::sampling::{self, LEAST_IN_AN_EXCERPT, LEAST_SAMPLED};

/// An excerpt spans this many instants. It also spans so many lookaheads, unless each node has had so many events by then.
const INSTANTS: usize = 4;
const LOOKAHEADS: u64 = 3;
const EVENTS_A_NODE: usize = 2;

/// Takes the excerpts from a run's events as they go by.
pub(super) struct Sampler {
    events: usize,
    passed: usize,
    /// Where the excerpts start, the last first.
    starts: Option<Vec<usize>>,
    pub(super) excerpts: Vec<Excerpt>,
}

impl Sampler {
    pub(super) fn new(events: usize) -> Self {
        Self { events, passed: 0, starts: None, excerpts: Vec::new() }
    }

    /// `table` has the run's next events.
    pub(super) fn pass(&mut self, table: &EventTable, lookahead: SimSpan) {
        let (rows, first) = (table.events(), self.passed);
        let starts = self.starts.get_or_insert_with(|| {
            let length = table.excerpt_from(rows / 3, lookahead).len();
            let count = sampling::count(length).min(self.events.div_ceil(2 * length));
            sampling::starts(count, length as u64, self.events as u64).rev().map(|start| start as usize).collect()
        });
        self.passed += rows;
        while let Some(start) = starts.pop_if(|start| *start < first + rows) {
            let mut range = table.excerpt_from(start - first, lookahead);
            if range.end == rows {
                range.start = table.instant_of(rows.saturating_sub(table.excerpt_from(0, lookahead).len())).start;
            }
            self.excerpts.push(table.rows.excerpt(range));
        }
    }
}

impl EventTable {
    /// The excerpts share the links of the whole run, or where those are very many, enough of them to give any cut its
    /// lookahead.
    pub(crate) fn sample(&self) -> &[IdealTrace] {
        self.sample.get_or_init(|| {
            if self.events() < LEAST_SAMPLED || !matches!(self.extent, Extent::All) {
                return Vec::new();
            }
            let mut sampler = Sampler::new(self.events());
            sampler.pass(self, self.lookahead);
            if !sampling::is_worthwhile(sampler.excerpts.iter().map(|excerpt| excerpt.rows.len()).sum(), self.events())
            {
                return Vec::new();
            }
            let links = self.links.get().cloned().unwrap_or_else(|| {
                let mut survey = Survey::bounded(self.header());
                self.each_crossing(|crossing| survey.add_hastily(crossing));
                self.with_silent(self.links_of(survey))
            });
            let mut outline = Self::bare(TableRows::new(self.header().clone()), Extent::All);
            (outline.lookahead, outline.zero_lookahead_links) = (self.lookahead, self.zero_lookahead_links());
            (outline.links, outline.least_gap) = (links.into(), self.least_gap().into());
            outline.shared_state = self.shared_state.clone();
            tables_of(sampler.excerpts, &Arc::new(outline))
        })
    }

    /// The rows of whole instants, from that of `event` on, that make an excerpt.
    fn excerpt_from(&self, event: usize, lookahead: SimSpan) -> Range<usize> {
        let (times, start) = (self.times(), self.instant_of(event).start);
        let after = |end: usize| if end < times.len() { self.instant_of(end).end } else { times.len() };
        let of_instants = (0..INSTANTS).fold(start, |end, _| after(end));
        let span = SimSpan(lookahead.0.saturating_mul(LOOKAHEADS));
        let of_lookaheads = times[start..].partition_point(|&at| at - times[start] < span);
        let length = of_lookaheads.min(EVENTS_A_NODE * self.nodes()).max(LEAST_IN_AN_EXCERPT);
        start..after(start + length - 1).max(of_instants)
    }

    fn instant_of(&self, event: usize) -> Range<usize> {
        let times = self.times();
        times.partition_point(|&at| at < times[event])..times.partition_point(|&at| at <= times[event])
    }
}

pub(super) fn tables_of(excerpts: Vec<Excerpt>, whole: &Arc<EventTable>) -> Vec<IdealTrace> {
    excerpts.into_iter().map(|excerpt| EventTable::of_excerpt(excerpt, whole, |_| ()).into()).collect()
}
