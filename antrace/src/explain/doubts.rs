//! The reasons to doubt a verdict, which go wherever it goes.

use serde::Serialize;
use simval_trace::WarningKind;

use crate::{Playback, Prediction, Warning, units};

/// A reason to take a verdict with care.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Doubt {
    /// What sort of doubt it is, in `snake_case`: a kind of the trace's warnings, or `assumed_overheads`,
    /// `other_machine`, `other_engine`, `unchecked_engine`, `undeclared_links`, `free_saving`, `extrapolated`,
    /// `scaled` or `estimated`.
    pub kind: String,
    /// What was seen.
    pub message: String,
    /// What to do.
    pub help: String,
    /// The doubt in a few words, if it is grave enough for the verdict's own sentence.
    #[serde(skip)]
    pub(super) brief: Option<&'static str>,
}

impl Doubt {
    pub(super) fn is_debug_build(&self) -> bool {
        self.brief == Some(DEBUG_BUILD)
    }
}

const DEBUG_BUILD: &str = "the trace is from a debug build, so use an optimised one first";

impl Playback<'_> {
    /// The doubts about `row`, the grave ones first.
    pub(super) fn doubts(&self, row: &Prediction) -> Vec<Doubt> {
        let of_trace = self.trace().header().warnings.iter().filter_map(of_trace);
        let mut doubts: Vec<_> = of_trace.chain(self.warnings().iter().filter_map(of_playback)).collect();
        if row.extrapolated && !row.assumed_overheads {
            doubts.push(Doubt {
                kind: "extrapolated".to_owned(),
                message: format!("the profile {:?} was not measured on {}", row.profile, units::cpus(row.cpus)),
                help: "calibrate on the machine that you plan to use".to_owned(),
                brief: None,
            });
        }
        if self.options().events.is_some() && self.scale() != 1.0 {
            let (traced, factor) = (units::count(self.trace().events() as u64), units::number(self.scale()));
            doubts.push(Doubt {
                kind: "scaled".to_owned(),
                message: format!("the run is scaled to {factor} times the trace's {traced} events"),
                help: "trace a part of the run that is typical of the whole".to_owned(),
                brief: None,
            });
        }
        if row.estimated {
            doubts.push(Doubt {
                kind: "estimated".to_owned(),
                message: "the run's time was estimated from a sample of the trace".to_owned(),
                help: "replay everything in full with --exact".to_owned(),
                brief: Some("the time is estimated from a sample"),
            });
        }
        doubts.sort_by_key(|doubt| doubt.brief.is_none());
        doubts
    }
}

fn of_trace(warning: &simval_trace::Warning) -> Option<Doubt> {
    let brief = match warning.kind {
        // A plan has dealt with these, or they are about the options and not the result.
        WarningKind::ZeroLookahead | WarningKind::UnusedOption | WarningKind::NoParallelEngine => return None,
        WarningKind::NoCauses => Some("no cause joins two nodes, so this is only a bound"),
        WarningKind::MissingCauses => Some("some causes are missing, so this is only a bound"),
        WarningKind::AssumedCost => Some("the work of each event is assumed, not measured"),
        WarningKind::DebugBuild => Some(DEBUG_BUILD),
        WarningKind::CutShort => Some("the trace was cut short, and ends early"),
        WarningKind::Descheduled => Some("the traced run was probably descheduled"),
        WarningKind::Oversubscribed => Some("the traced run had too few CPUs"),
        WarningKind::DirectCalls => Some("some nodes call each other directly, and cannot be separated"),
        WarningKind::LookaheadTooLong => Some("the model does not offer the lookahead that was given"),
        _ => None,
    };
    let kind = toml::Value::try_from(warning.kind).ok()?.as_str()?.to_owned();
    Some(Doubt { kind, message: warning.message.clone(), help: warning.help.clone(), brief })
}

fn of_playback(warning: &Warning) -> Option<Doubt> {
    let (kind, brief) = match warning {
        Warning::ZeroLookahead | Warning::NoExploits | Warning::IdleKey { .. } => return None,
        Warning::AssumedOverheads { .. } | Warning::UnfittedMachine { .. } => {
            ("assumed_overheads", Some("the overheads are assumed, not measured"))
        }
        Warning::UncheckedEngine { .. } => ("unchecked_engine", Some("the engine's rules are unchecked")),
        Warning::UndeclaredLinks { .. } => {
            ("undeclared_links", Some("the trace does not say where the model may be cut"))
        }
        Warning::OtherEngine { .. } => ("other_engine", Some("the costs are another engine's")),
        Warning::OtherMachine { .. } => ("other_machine", None),
        Warning::FreeIncrementalSaving | Warning::FreeStateBytes => ("free_saving", None),
    };
    let text = warning.to_string();
    let (message, help) = text.split_once("\nhelp: ")?;
    Some(Doubt { kind: kind.to_owned(), message: message.to_owned(), help: help.to_owned(), brief })
}
