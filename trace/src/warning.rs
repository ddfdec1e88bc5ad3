//! The reasons why a prediction from a trace may mislead.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A doubt or an assumption that travels with a trace, so that every result can show it.
///
/// It shows as the message, and then a line `help: what to try`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// What sort of doubt it is.
    pub kind: WarningKind,
    /// What was seen, and its likely cause.
    pub message: String,
    /// What to try.
    pub help: String,
    /// How many events it concerns, for the kinds that count them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub events: Option<u64>,
}

/// The kinds of [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// The work of each event was given by the user, not measured.
    AssumedCost,
    /// A channel trace states no lookahead, and zero stands in.
    AssumedLookahead,
    /// More than one event could be the cause of some.
    AmbiguousCauses,
    /// The causes of some events are not in the trace.
    MissingCauses,
    /// The trace may hold events that were cancelled or rolled back.
    UnexecutedEvents,
    /// The run or its file ends early, and what came before is used.
    CutShort,
    /// Some events have no delay after their cause on another node.
    ZeroLookahead,
    /// Some events come sooner after their cause than the stated lookahead allows.
    LookaheadTooLong,
    /// The work between events is close to what the timer can tell apart.
    CoarseTimer,
    /// The trace is too short to stand for a longer run.
    TooShort,
    /// The host took the CPU away, and that time looks like work.
    Descheduled,
    /// The collection ran more workers than the machine has CPUs.
    Oversubscribed,
    /// An option does not apply to this trace.
    UnusedOption,
    /// A comment in the file looks like a row or a setting.
    DoubtfulComment,
    /// Two nodes have names so alike that they may be one.
    SimilarNames,
    /// No event has a cause on another node, so nothing in the trace holds its nodes back.
    NoCauses = 16,
    /// Some nodes call each other directly, so they cannot be parted.
    DirectCalls,
    /// A column has the name of one of ours, and other content.
    UnusedColumn,
    /// The file has rounded its simulation times so much that delays are wrong.
    CoarseTimes,
    /// The file was set to leave out some of the run.
    Filtered,
    /// The simulator runs on one CPU only, so a speedup needs the model to be ported.
    NoParallelEngine,
    /// The simulator or the model was built without optimisation.
    #[serde(alias = "debug-build")]
    DebugBuild,
    /// Anything else, and the kinds that later versions add.
    #[serde(other)]
    Other = 15,
}

impl Warning {
    /// A warning with what was seen and what to try.
    pub fn new(kind: WarningKind, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { kind, message: message.into(), help: help.into(), events: None }
    }

    /// That `missing` of `all` events name a cause which is not there. `first` says where the first of them is.
    #[doc(hidden)]
    pub fn missing_causes(missing: u64, all: usize, first: impl fmt::Display) -> Self {
        let message = format!(
            "the cause of {missing} of {all} events is missing from the trace (first {first}); \
             they are replayed as if they had none, which overstates the speedup"
        );
        let help = "trace the whole run, from its start and with no filter";
        Self { events: Some(missing), ..Self::new(WarningKind::MissingCauses, message, help) }
    }
}

impl WarningKind {
    /// Whether the warning still holds for a copy of the trace. The others are found afresh at each reading.
    pub(crate) fn travels(self) -> bool {
        !matches!(
            self,
            Self::AssumedLookahead
                | Self::ZeroLookahead
                | Self::LookaheadTooLong
                | Self::UnusedOption
                | Self::SimilarNames
                | Self::UnusedColumn
                | Self::NoCauses
        )
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\nhelp: {}", self.message, self.help)
    }
}
