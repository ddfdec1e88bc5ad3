//! The figures that describe a trace.

use serde::Serialize;
use serde_json::Number;
use simval_trace::{Origin, SimSpan, WallTime, WarningKind};

use crate::IdealTrace;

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
    /// Where the trace came from.
    #[serde(flatten)]
    pub origin: Origin,
    /// The message of each warning.
    pub warnings: Vec<String>,
}

impl Summary {
    pub(crate) fn of(trace: &IdealTrace) -> Self {
        let header = trace.header();
        let (work, critical_path) = (trace.work(), trace.critical_path().length);
        let time = |ticks| header.scale.format(ticks).parse().ok();
        let events_with = |kind| {
            header.warnings.iter().filter(|warning| warning.kind == kind).filter_map(|warning| warning.events).sum()
        };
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
            origin: header.origin.clone(),
            warnings: header.warnings.iter().map(|warning| warning.message.clone()).collect(),
        }
    }
}
