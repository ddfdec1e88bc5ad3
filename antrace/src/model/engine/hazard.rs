//! The `[[hazards]]` of an engine's file: what each kind of fact about a model means for a plan.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::file::OnlyUnder;

/// The kinds that playback finds by itself, from the events and the plan. Recorders report all others.
pub(crate) const LARGE_MESSAGE: &str = "large-message";
pub(crate) const SHORT_SEND: &str = "short-send";
pub(crate) const ONE_WAY_CUT: &str = "one-way-cut";

/// What a [`Hazard`](crate::Hazard) does to a parallel run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Effect {
    /// The run stops with an error, or hangs.
    Fails,
    /// The run ends normally, with other results than the sequential run.
    ChangesResults,
    /// None, because the plan takes care of it. A verdict lists these among its notes, and not among its hazards.
    Handled,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct HazardRule {
    pub(crate) kind: String,
    pub(crate) effect: Effect,
    #[serde(default)]
    pub(crate) protocols: OnlyUnder,
    pub(crate) what: String,
    #[serde(default)]
    pub(crate) remedy: String,
    /// What to list as not checked when the recorder did not look for this kind.
    pub(crate) unchecked: Option<String>,
    pub(crate) max_bytes: Option<u64>,
    /// Whether a fact's value is a count, which does no harm if the number of CPUs divides it.
    #[serde(default)]
    pub(crate) unless_cpus_divide: bool,
    /// A line that the plan's file gets for each fact that the plan meets.
    pub(crate) plan_line: Option<String>,
}

impl HazardRule {
    fn fault(&self) -> Option<String> {
        let kind = &self.kind;
        if self.effect != Effect::Handled && self.remedy.trim().is_empty() {
            return Some(format!("the hazard {kind:?} needs a `remedy`"));
        }
        match (kind == LARGE_MESSAGE, self.max_bytes) {
            (true, None) => Some(format!("the hazard {kind:?} needs `max_bytes`")),
            (false, Some(_)) => Some(format!("`max_bytes` is for the hazard {LARGE_MESSAGE:?}, and not for {kind:?}")),
            _ => None,
        }
    }

    pub(super) fn checked<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Self>, D::Error> {
        let rules = Vec::<Self>::deserialize(from)?;
        rules.iter().find_map(Self::fault).map_or(Ok(rules), |fault| Err(D::Error::custom(fault)))
    }
}
