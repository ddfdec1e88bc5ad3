//! What a tick is, and lengths of time as people write them.

use std::fmt;
use std::str::FromStr;

use simval_files::{Error, Result};

use crate::SimSpan;
use crate::decimal::Decimal;

/// How a trace's ticks relate to the `sim_time` that its user wrote, and to seconds.
///
/// Ticks are whole. Where `sim_time` has decimals, a tick is its last decimal place.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TimeScale {
    /// A unit of `sim_time` is `10^decimals` ticks.
    pub(crate) decimals: i16,
    pub(crate) units_per_second: Option<f64>,
}

impl TimeScale {
    /// Whole ticks, so many to a simulated second.
    pub fn per_second(ticks: f64) -> Self {
        Self { decimals: 0, units_per_second: Some(ticks) }
    }

    /// How many ticks make a simulated second, if the trace says.
    pub fn ticks_per_second(self) -> Option<f64> {
        Some(Decimal::from_float(self.units_per_second?).ok()?.shifted(self.decimals).to_f64())
    }

    /// `ticks` in the unit of `sim_time`.
    pub fn units(self, ticks: u64) -> f64 {
        self.exact(ticks).to_f64()
    }

    /// `ticks` in simulated seconds, if the trace says how long a tick is.
    pub fn seconds(self, ticks: u64) -> Option<f64> {
        Some(self.units(ticks) / self.units_per_second?)
    }

    /// `ticks` in the unit of `sim_time`, written exactly, as `--lookahead` takes it.
    pub fn format(self, ticks: u64) -> String {
        self.exact(ticks).to_string()
    }

    pub(crate) fn exact(self, ticks: u64) -> Decimal {
        Decimal::whole(ticks).shifted(-self.decimals)
    }

    /// `time` in ticks, rounded down.
    pub fn span(self, time: TimeValue) -> Result<SimSpan> {
        let ticks = self.in_units(time)?.floor(self.decimals);
        let too_long = || Error::invalid(format!("{time} is too long for this trace's ticks"), "give a shorter time");
        ticks.map(SimSpan).ok_or_else(too_long)
    }

    pub(crate) fn in_units(self, time: TimeValue) -> Result<Decimal> {
        let Some((_, power)) = time.unit else { return Ok(time.number) };
        let seconds = time.number.shifted(power);
        let rate = self.units_per_second.and_then(|rate| Decimal::from_float(rate).ok()).ok_or_else(|| {
            Error::invalid(
                format!("{time} has a unit, but the trace does not say what unit its sim_time has"),
                "give a bare number in the unit of sim_time, or name that unit with --time-unit (such as 1s or 1ns)",
            )
        })?;
        match seconds.digits.checked_mul(rate.digits).filter(|&digits| digits < 10u128.pow(38)) {
            Some(digits) => Ok(Decimal { digits, exponent: seconds.exponent + rate.exponent }),
            None => Err(Error::invalid(format!("{time} has too many digits"), "round it")),
        }
    }
}

/// A length of time as people write it: a bare number, or one with a unit such as `2us`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeValue {
    pub(crate) number: Decimal,
    /// Its name, and its size as a power of ten of a second.
    unit: Option<(&'static str, i16)>,
}

/// `s` is last because the others end with it.
const UNITS: [(&str, i16); 8] =
    [("fs", -15), ("ps", -12), ("ns", -9), ("us", -6), ("µs", -6), ("μs", -6), ("ms", -3), ("s", 0)];

impl TimeValue {
    /// The length in nanoseconds. A bare number counts nanoseconds.
    pub fn nanoseconds(self) -> f64 {
        self.number.shifted(self.unit.map_or(0, |(_, power)| power + 9)).to_f64()
    }

    /// How many of this length make a second. A bare number has no answer, nor has zero.
    pub fn per_second(self) -> Option<f64> {
        let rate = Decimal::whole(1).shifted(-self.unit?.1).to_f64() / self.number.to_f64();
        (rate.is_finite() && rate > 0.0).then_some(rate)
    }
}

/// A bare number.
impl From<u64> for TimeValue {
    fn from(number: u64) -> Self {
        Self { number: Decimal::whole(number), unit: None }
    }
}

impl FromStr for TimeValue {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let unit = UNITS.into_iter().find(|(name, _)| lower.ends_with(name));
        let number = lower[..lower.len() - unit.map_or(0, |(name, _)| name.len())].trim_end();
        match Decimal::parse(number.as_bytes()) {
            Ok(number) => Ok(Self { number, unit }),
            Err(_) => Err(format!("{text:?} is not a length of time, such as 250, 0.5, 2us or 1.5ms")),
        }
    }
}

impl fmt::Display for TimeValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.number, self.unit.map_or("", |(name, _)| name))
    }
}
