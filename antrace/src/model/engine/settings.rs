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
}

/// A value that a prediction assumes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Quantity {
    Cpus,
    Batch,
    /// The events between two rounds of global virtual time.
    GvtInterval,
    /// The same, counted in batches.
    GvtBatches,
    RollbackGroups,
    CheckpointInterval,
    NullEvery,
    /// The bound on optimism, in the unit of the trace's `sim_time`.
    Optimism,
    /// The least lookahead between CPUs, in the same unit.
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

fn positive<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Some(finite(from)?).filter(|&it| it > 0.0).ok_or_else(|| D::Error::custom("`times` must be above 0"))
}
