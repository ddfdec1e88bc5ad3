//! What each virtual CPU does over a stretch of the predicted run.

use std::ops::Range;

use rustc_hash::FxHashMap;
use serde::Serialize;
use simval_ideal_trace::IdealTrace;
use simval_trace::{NO_CAUSE, NodeId, SimTime};

use crate::kernel::{Nanos, Piece};

/// A window of a replay. Where a CPU has no span, it is idle.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Timeline {
    /// Where the window begins.
    pub from_ns: Nanos,
    /// Where it ends, which is sooner than was asked for if the run or the room for spans ends first.
    pub to_ns: Nanos,
    /// How many CPUs are in use.
    pub cpus: usize,
    /// In order of start, and cut to the window.
    pub spans: Vec<Span>,
    /// Causes and their effects, where both are in the window.
    pub arrows: Vec<Arrow>,
}

/// One CPU doing one thing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Span {
    /// Which CPU.
    pub cpu: usize,
    /// When it began.
    pub start_ns: Nanos,
    /// When it ended.
    pub end_ns: Nanos,
    /// What it did.
    pub activity: Activity,
    /// Whose work it is, or whom it waited for.
    pub node: Option<NodeId>,
    /// The time of the event that the work leads to.
    pub sim_time: Option<SimTime>,
}

/// What a CPU can be doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Activity {
    /// Work that stands.
    Work,
    /// Work that is done again later.
    Wasted,
    /// Any overhead but a context switch.
    Sync,
    /// A context switch.
    Switching,
    /// Nothing, because of another node.
    Waiting,
}

/// From the work of one node to the work of another that it caused, freed or rolled back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Arrow {
    /// The cause, as an index into [`Timeline::spans`].
    pub from: usize,
    /// The effect, likewise.
    pub to: usize,
}

/// Gathers a timeline. Spans come in order of time for each CPU, but not from one CPU to the next.
#[derive(Clone, Debug)]
pub(crate) struct Recorder {
    window: Range<Nanos>,
    limit: usize,
    records: Vec<Record>,
    /// For each CPU, its latest record, and its records of waiting that have no node yet.
    latest: Vec<Option<usize>>,
    unblamed: Vec<Vec<usize>>,
    /// The latest run of each piece of work in the window.
    runs: FxHashMap<(NodeId, usize), usize>,
    /// The node that the next work of a CPU, or of a node, follows from.
    freed_by: Vec<Option<NodeId>>,
    rolled_back_by: FxHashMap<NodeId, NodeId>,
    /// The window is cut to the limit when there are this many records.
    next_cut: usize,
    /// How many records and events the excerpts before this one had.
    passed: (usize, usize),
}

#[derive(Clone, Copy, Debug)]
struct Record {
    span: Span,
    piece: usize,
    cause: Option<usize>,
    follows: Option<NodeId>,
}

impl Recorder {
    pub(crate) fn new(cpus: usize, window: Range<u64>, limit: usize) -> Self {
        Self {
            window: window.start as Nanos..window.end as Nanos,
            limit,
            records: Vec::new(),
            latest: vec![None; cpus],
            unblamed: vec![Vec::new(); cpus],
            runs: FxHashMap::default(),
            freed_by: vec![None; cpus],
            rolled_back_by: FxHashMap::default(),
            next_cut: limit.saturating_mul(2),
            passed: (0, 0),
        }
    }

    pub(crate) fn work(&mut self, cpu: usize, start_ns: Nanos, end_ns: Nanos, piece: Piece) {
        if let Some(earlier) = self.runs.remove(&(piece.node, piece.index)) {
            self.records[earlier].span.activity = Activity::Wasted;
        }
        self.unblamed[cpu].clear();
        let follows = self.rolled_back_by.remove(&piece.node).or(self.freed_by[cpu].take());
        let (node, sim_time) = (Some(piece.node), Some(piece.at));
        let span = Span { cpu, start_ns, end_ns, activity: Activity::Work, node, sim_time };
        if let Some(place) = self.keep(Record { span, piece: piece.index, cause: None, follows }) {
            self.runs.insert((piece.node, piece.index), place);
        }
    }

    pub(crate) fn other(&mut self, cpu: usize, start_ns: Nanos, end_ns: Nanos, activity: Activity) {
        if let Some(latest) = self.latest[cpu].map(|place| &mut self.records[place].span)
            && (latest.activity, latest.end_ns, latest.node) == (activity, start_ns, None)
        {
            latest.end_ns = end_ns;
            return;
        }
        let span = Span { cpu, start_ns, end_ns, activity, node: None, sim_time: None };
        let place = self.keep(Record { span, piece: 0, cause: None, follows: None });
        self.unblamed[cpu].extend(place.filter(|_| activity == Activity::Waiting));
    }

    pub(crate) fn blame(&mut self, cpu: usize, holder: NodeId) {
        self.freed_by[cpu] = Some(holder);
        for place in self.unblamed[cpu].drain(..) {
            self.records[place].span.node = Some(holder);
        }
    }

    pub(crate) fn link(&mut self, culprit: NodeId, victim: NodeId) {
        self.rolled_back_by.insert(victim, culprit);
    }

    /// Ends a trace or an excerpt. It notes the causes of a table's events, and numbers them on from earlier excerpts.
    pub(crate) fn pass(&mut self, played: &IdealTrace) {
        self.runs.clear();
        let IdealTrace::Table(table) = played else { return };
        let (records, events) = self.passed;
        for record in self.records[records..].iter_mut().filter(|record| record.span.sim_time.is_some()) {
            let cause = Some(table.causes()[record.piece]).filter(|&cause| cause != NO_CAUSE);
            (record.piece, record.cause) = (events + record.piece, cause.map(|cause| events + cause as usize));
        }
        self.passed = (self.records.len(), events + table.events());
    }

    fn keep(&mut self, record: Record) -> Option<usize> {
        let span = record.span;
        if span.end_ns <= span.start_ns.max(self.window.start) || span.start_ns >= self.window.end {
            return None;
        }
        self.latest[span.cpu] = Some(self.records.len());
        self.records.push(record);
        if self.records.len() > self.next_cut {
            self.cut();
            self.next_cut = self.records.len() + self.limit;
        }
        self.latest[span.cpu]
    }

    /// Ends the window where the first span past the limit starts.
    fn cut(&mut self) {
        let mut starts: Vec<_> = self.records.iter().map(|record| record.span.start_ns).collect();
        if starts.len() > self.limit {
            let (_, &mut first_left_out, _) = starts.select_nth_unstable_by(self.limit, f64::total_cmp);
            self.window.end = self.window.end.min(first_left_out);
        }
    }

    pub(crate) fn finish(mut self, trace: &IdealTrace, end_of_run: Nanos) -> Timeline {
        self.cut();
        let from_ns = self.window.start;
        let to_ns = self.window.end.min(end_of_run).max(from_ns);
        self.records.retain(|record| record.span.start_ns.max(from_ns) < to_ns);
        self.records.sort_by(|a, b| a.span.start_ns.total_cmp(&b.span.start_ns).then(a.span.cpu.cmp(&b.span.cpu)));
        let clipped = |&Record { span, .. }: &Record| Span {
            start_ns: span.start_ns.max(from_ns),
            end_ns: span.end_ns.min(to_ns),
            ..span
        };
        let spans = self.records.iter().map(clipped).collect();
        Timeline { from_ns, to_ns, cpus: self.latest.len(), spans, arrows: self.arrows(trace) }
    }

    /// An event table has its causes. In a channel trace, work follows from the last work of the node that freed it.
    fn arrows(&self, trace: &IdealTrace) -> Vec<Arrow> {
        let mut by_row = FxHashMap::default();
        let mut by_node: FxHashMap<NodeId, Vec<usize>> = FxHashMap::default();
        let mut arrows = Vec::new();
        for (to, &Record { span, piece, cause, follows }) in self.records.iter().enumerate() {
            let (Some(node), Some(_)) = (span.node, span.sim_time) else { continue };
            let has_ended = |&from: &usize| self.records[from].span.end_ns <= span.start_ns;
            let from = match trace {
                IdealTrace::Table(_) => cause.and_then(|cause| by_row.get(&cause)).copied().filter(has_ended),
                IdealTrace::Channel(_) => {
                    follows.and_then(|other| by_node.get(&other)?.iter().copied().rfind(has_ended))
                }
            };
            arrows
                .extend(from.filter(|&from| self.records[from].span.node != Some(node)).map(|from| Arrow { from, to }));
            by_row.insert(piece, to);
            by_node.entry(node).or_default().push(to);
        }
        arrows
    }
}
