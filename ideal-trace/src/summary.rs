//! The figures that describe a trace.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Number;
use simval_trace::{NodeId, Origin, SimSpan, WallTime, WarningKind};

use crate::{EventTable, IdealTrace, SharedState};

/// The size, work, critical path and lookahead of a trace. Simulation times are in the unit of its `sim_time`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// `channel` or `event table`.
    pub form: &'static str,
    /// How many nodes there are.
    pub nodes: usize,
    /// How many events the ideal trace has.
    pub events: usize,
    /// The time of a sequential run with no overhead.
    pub work_ns: WallTime,
    /// The least time of any parallel run.
    pub critical_path_ns: WallTime,
    /// The work over the critical path: the greatest possible speedup. A trace with no work has none.
    pub parallelism: Option<f64>,
    /// The least lookahead of any link. A table whose nodes never meet has none.
    pub lookahead: Option<Number>,
    /// The time of the last event.
    pub end_time: Option<Number>,
    /// The same in seconds, if the trace says how long a tick is.
    pub simulated_s: Option<f64>,
    /// Whether the work is the user's assumption, and not measured.
    pub cost_assumed: bool,
    /// Whether the trace ends before its run was meant to, as after Ctrl-C or a crash.
    pub cut_short: bool,
    /// How many events had more than one possible cause.
    pub ambiguous_causes: u64,
    /// How many events have a cause that is not in the trace.
    pub missing_causes: u64,
    /// The kinds of event, with the most work first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub kinds: Vec<KindSummary>,
    /// The groups of nodes that cannot be parted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub together: Vec<Vec<String>>,
    /// The nodes that stand for events with no place.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unplaced: Vec<String>,
    /// How many runs each event's work is the median of, if they were several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub repeats: Option<usize>,
    /// The standard deviation, over those runs, of the logarithm of the total work.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub work_spread: Option<f64>,
    /// The median of their total work.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub median_work_ns: Option<WallTime>,
    /// The time that the model took before its first event.
    pub setup_ns: Option<WallTime>,
    /// The memory that it had by then.
    pub setup_bytes: Option<u64>,
    /// Its most memory, without the recorder's.
    pub peak_bytes: Option<u64>,
    /// The time that was taken out of the work, because the system ran something else.
    pub descheduled_ns: Option<WallTime>,
    /// The user's name or the role of each node that has one.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
    /// What binds the nodes that cannot be parted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub bindings: Vec<BindingSummary>,
    /// The state that is written and that several nodes use, with the most writes first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shared_state: Vec<StateSummary>,
    /// Where the trace came from.
    #[serde(flatten)]
    pub origin: Origin,
    /// The message of each warning.
    pub warnings: Vec<String>,
}

/// The use of one piece of shared state.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StateSummary {
    /// Its name.
    pub state: String,
    /// How many nodes use it.
    pub nodes: usize,
    /// How many events read it.
    pub reads: usize,
    /// How many events write it.
    pub writes: usize,
}

impl StateSummary {
    fn all(table: &EventTable) -> Vec<Self> {
        let summary = |it: &SharedState| Self {
            state: it.name.clone(),
            nodes: it.nodes.len(),
            reads: it.reads,
            writes: it.writes,
        };
        table.shared_state().iter().map(summary).collect()
    }
}

/// What binds some nodes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BindingSummary {
    /// Their names.
    pub nodes: Vec<String>,
    /// What they share.
    pub by: String,
}

/// What the events of one kind add up to.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct KindSummary {
    /// The handler or the type of message.
    pub kind: String,
    /// How many events there are.
    pub events: usize,
    /// Their work.
    pub work_ns: WallTime,
    /// The part of that which is on the critical path.
    pub critical_path_ns: WallTime,
}

impl KindSummary {
    fn all(table: &EventTable) -> Vec<Self> {
        let totals = table.kind_totals().into_iter().zip(&table.critical_path().work_by_kind);
        let summary = |(kind, ((events, work_ns), &critical_path_ns)): (&String, _)| Self {
            kind: kind.clone(),
            events,
            work_ns,
            critical_path_ns,
        };
        let mut kinds: Vec<_> = table.kinds().iter().zip(totals).map(summary).collect();
        kinds.sort_by_key(|kind| Reverse(kind.work_ns));
        kinds
    }
}

impl Summary {
    pub(crate) fn of(trace: &IdealTrace) -> Self {
        let header = trace.header();
        let (work, critical_path) = (trace.work(), trace.critical_path().length);
        let time = |ticks| header.scale.format(ticks).parse().ok();
        let events_with = |kind| {
            header.warnings.iter().filter(|warning| warning.kind == kind).filter_map(|warning| warning.events).sum()
        };
        let names = |nodes: &[NodeId]| nodes.iter().map(|&node| header.name(node).to_owned()).collect();
        Self {
            form: if matches!(trace, IdealTrace::Channel(_)) { "channel" } else { "event table" },
            nodes: trace.nodes(),
            events: trace.events(),
            work_ns: work,
            critical_path_ns: critical_path,
            parallelism: (critical_path > WallTime::ZERO).then(|| work.0 as f64 / critical_path.0 as f64),
            lookahead: Some(trace.lookahead())
                .filter(|&least| least != SimSpan(u64::MAX))
                .and_then(|least| time(least.0)),
            end_time: time(trace.end().0),
            simulated_s: header.scale.seconds(trace.end().0),
            cost_assumed: header.cost_is_assumed(),
            cut_short: header.warns_of(WarningKind::CutShort),
            ambiguous_causes: events_with(WarningKind::AmbiguousCauses),
            missing_causes: events_with(WarningKind::MissingCauses),
            kinds: if let IdealTrace::Table(table) = trace { KindSummary::all(table) } else { Vec::new() },
            together: header.together.iter().map(|group| names(group)).collect(),
            unplaced: names(&header.unplaced),
            repeats: Some(header.repeats).filter(|&repeats| repeats > 1),
            work_spread: header.work_spread,
            median_work_ns: header.median_work,
            setup_ns: header.setup,
            setup_bytes: header.setup_bytes,
            peak_bytes: header.peak_bytes,
            descheduled_ns: header.descheduled,
            labels: header.labels.iter().map(|(node, label)| (header.name(*node).to_owned(), label.clone())).collect(),
            bindings: (header.bindings.iter())
                .map(|binding| BindingSummary { nodes: names(&binding.nodes), by: binding.by.clone() })
                .collect(),
            shared_state: if let IdealTrace::Table(table) = trace { StateSummary::all(table) } else { Vec::new() },
            origin: header.origin.clone(),
            warnings: header.warnings.iter().map(|warning| warning.message.clone()).collect(),
        }
    }
}
