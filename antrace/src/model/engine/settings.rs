//! The `[plan.settings]` of an engine's file: its own options, each given by a value that playback assumes.

use std::fmt;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::file::OnlyUnder;

/// The value of one of an engine's options, in the engine's unit. A whole number is written without a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting(f64);

/// The option is `value * times + plus`.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SettingRule {
    pub(crate) value: Quantity,
    #[serde(default)]
    pub(crate) protocols: OnlyUnder,
    #[serde(default = "one", deserialize_with = "positive")]
    pub(crate) times: f64,
    #[serde(default, deserialize_with = "finite")]
    pub(crate) plus: f64,
    /// Whether the engine takes only whole numbers.
    #[serde(default)]
    pub(crate) whole: bool,
    /// What the option counts, for a reader of the verdict.
    pub(crate) unit: Option<String>,
    /// The values of the quantity that a verdict tries. A bound on optimism is in mean delays from a cause to its effect.
    #[serde(default, deserialize_with = "all_positive")]
    tries: Option<Vec<f64>>,
}

/// A value that a prediction assumes. A verdict tunes them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Quantity {
    Cpus,
    /// Of each rank.
    Threads,
    Batch,
    /// The bound on optimism, in the unit of the trace's `sim_time`.
    Optimism,
    /// The events between two rounds of global virtual time.
    GvtInterval,
    /// The same, counted in batches.
    GvtBatches,
    RollbackGroups,
    CheckpointInterval,
    NullEvery,
    /// The least lookahead between CPUs, in the unit of the trace's `sim_time`.
    Lookahead,
    /// How many events the fullest CPU holds at once: those pending, and those executed but not yet committed.
    LiveEvents,
}

impl Setting {
    /// The number.
    pub fn value(self) -> f64 {
        self.0
    }
}

impl SettingRule {
    /// The values that a verdict tries. Where the file lists none, only those that stop rollbacks from thrashing are.
    pub(crate) fn choices(&self) -> &[f64] {
        self.tries.as_deref().unwrap_or(match self.value {
            Quantity::Batch => &[1.0, 4.0, 16.0],
            Quantity::GvtInterval => &[16.0, 64.0, 256.0],
            Quantity::GvtBatches => &[1.0, 4.0, 16.0],
            Quantity::Optimism => &[0.5, 2.0, 8.0],
            _ => &[],
        })
    }

    pub(crate) fn apply(&self, value: f64) -> Setting {
        let value = value * self.times + self.plus;
        Setting(if self.whole { value.round() } else { value })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for Setting {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let whole = self.0 as i64;
        if whole as f64 == self.0 { to.serialize_i64(whole) } else { to.serialize_f64(self.0) }
    }
}

fn one() -> f64 {
    1.0
}

fn finite<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Some(f64::deserialize(from)?).filter(|it| it.is_finite()).ok_or_else(|| D::Error::custom("this must be a number"))
}

fn all_positive<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Vec<f64>>, D::Error> {
    let values = Vec::<f64>::deserialize(from)?;
    let are_usable = values.iter().all(|&value| value > 0.0 && value <= f64::from(u32::MAX));
    are_usable
        .then_some(Some(values))
        .ok_or_else(|| D::Error::custom("each value to try must be above 0 and below 2^32"))
}

fn positive<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Some(finite(from)?).filter(|&it| it > 0.0).ok_or_else(|| D::Error::custom("`times` must be above 0"))
}
