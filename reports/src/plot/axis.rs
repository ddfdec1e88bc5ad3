//! Axes: their ranges, and ticks at round values that never collide.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

use crate::units;

/// How the values on an axis are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Plain,
    /// Ticks fall on whole numbers.
    Whole,
    /// Whole, in thousands and millions.
    Count,
    Factor,
    /// A fraction, written as a percentage.
    Percent,
}

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub(super) label: String,
    /// The values at the left and right, or at the bottom and top.
    ends: (f64, f64),
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Linear(Unit),
    Logarithmic(Unit),
    /// A name for each whole number from 0.
    Named(Vec<String>),
}

impl Axis {
    pub(crate) fn linear(label: impl Into<String>, low: f64, high: f64, unit: Unit) -> Self {
        let high = if high > low && high.is_finite() { high } else { low + 1.0 };
        Self { label: label.into(), ends: (low, high), kind: Kind::Linear(unit) }
    }

    /// An axis of positive values, with a little room past each end.
    pub(crate) fn logarithmic(label: impl Into<String>, low: f64, high: f64, unit: Unit) -> Self {
        let room = (high / low).max(2.0).powf(0.03);
        Self { label: label.into(), ends: (low / room, high * room), kind: Kind::Logarithmic(unit) }
    }

    /// A horizontal axis with a name at each whole number.
    pub(crate) fn columns(label: impl Into<String>, names: Vec<String>) -> Self {
        Self { label: label.into(), ends: (-0.5, names.len().max(1) as f64 - 0.5), kind: Kind::Named(names) }
    }

    /// A vertical axis with a name at each whole number, counted from the top.
    pub(crate) fn rows(label: impl Into<String>, names: Vec<String>) -> Self {
        let columns = Self::columns(label, names);
        Self { ends: (columns.ends.1, columns.ends.0), ..columns }
    }

    pub(crate) fn start(&self) -> f64 {
        self.ends.0
    }

    pub(crate) fn end(&self) -> f64 {
        self.ends.1
    }

    pub(crate) fn is_logarithmic(&self) -> bool {
        matches!(self.kind, Kind::Logarithmic(_))
    }

    pub(super) fn is_named(&self) -> bool {
        matches!(self.kind, Kind::Named(_))
    }

    /// How far along the axis `value` is, from 0 to 1. What is off the axis is put at its end.
    pub(crate) fn fraction(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.is_logarithmic() { value.max(f64::MIN_POSITIVE).ln() } else { value };
        let fraction = (scale(value) - scale(self.start())) / (scale(self.end()) - scale(self.start()));
        if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) }
    }

    /// The value that is `fraction` of the way along the axis.
    pub(crate) fn value(&self, fraction: f64) -> f64 {
        let (start, end) = self.ends;
        if self.is_logarithmic() { start * (end / start).powf(fraction) } else { start + (end - start) * fraction }
    }

    /// The axis with as many ticks as fit in `length`, when each label needs `room`.
    pub(super) fn ticked(&self, length: f64, room: impl Fn(&str) -> f64) -> Ticked {
        let fits = |ticks: &Vec<Tick>| {
            ticks.windows(2).all(|pair| {
                let distance = (self.fraction(pair[0].0) - self.fraction(pair[1].0)).abs() * length;
                distance >= (room(&pair[0].1) + room(&pair[1].1)) / 2.0
            })
        };
        let ticks = match &self.kind {
            Kind::Named(names) => {
                let every =
                    |stride| names.iter().zip(0..).step_by(stride).map(|(name, at)| (f64::from(at), name.clone()));
                (1..=names.len()).map(|stride| every(stride).collect()).find(fits)
            }
            &Kind::Linear(unit) => self.round_steps(unit).map(|step| self.multiples(step, unit)).find(fits),
            &Kind::Logarithmic(unit) => self.ratios(unit).map(|ratio| self.powers(ratio, unit)).find(fits),
        };
        Ticked { axis: self.clone(), ticks: ticks.unwrap_or_default() }
    }

    /// Steps of 1, 2 or 5 times a power of ten, from the finest that gives at most a dozen ticks.
    fn round_steps(&self, unit: Unit) -> impl Iterator<Item = f64> {
        let least = if matches!(unit, Unit::Whole | Unit::Count) { 1.0 } else { 0.0 };
        let finest = ((self.end() - self.start()) / 12.5).max(least);
        let exponent = finest.log10().floor() as i32;
        let steps =
            (exponent..exponent + 4).flat_map(|exponent| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(exponent)));
        steps.filter(move |&step| step >= finest)
    }

    fn multiples(&self, step: f64, unit: Unit) -> Vec<Tick> {
        let (first, last) = ((self.start() / step - 1e-9).ceil() as i64, (self.end() / step + 1e-9).floor() as i64);
        (first..=last).map(|times| times as f64 * step).map(|value| (value, unit.write(value, step))).collect()
    }

    /// The ratios between ticks, finest first. Halves of halves make ugly numbers, so they serve only down to 1/4.
    fn ratios(&self, unit: Unit) -> impl Iterator<Item = f64> {
        let is_binary = unit != Unit::Count && self.start() > 0.125 && self.end() < 1e5;
        let (base, finest) = if is_binary {
            (2_f64, 1)
        } else if self.end() / self.start() < 1e3 {
            (10.0, 0)
        } else {
            (10.0, 1)
        };
        (finest..20).map(move |power| base.powi(power))
    }

    /// The powers of `ratio` on the axis. A ratio of 1 stands for 1, 2 and 5 times each power of ten.
    fn powers(&self, ratio: f64, unit: Unit) -> Vec<Tick> {
        let (ratio, digits): (f64, &[f64]) = if ratio == 1.0 { (10.0, &[1.0, 2.0, 5.0]) } else { (ratio, &[1.0]) };
        let exponents = self.start().log(ratio).floor() as i32..=self.end().log(ratio).ceil() as i32;
        let values = exponents.flat_map(|exponent| digits.iter().map(move |digit| digit * ratio.powi(exponent)));
        let shown = values.filter(|value| (self.start()..=self.end()).contains(value));
        shown.map(|value| (value, unit.write(value, value / 100.0))).collect()
    }
}

impl Unit {
    /// `value` with as many decimals as tell it from a neighbour `step` away.
    fn write(self, value: f64, step: f64) -> String {
        let scaled = |size: f64, suffix: &str| {
            let decimals = (-(step / size).log10() - 1e-9).ceil().max(0.0) as usize;
            let digits = format!("{:.decimals$}", value / size + 0.0);
            let digits = if decimals > 0 { digits.trim_end_matches('0').trim_end_matches('.') } else { &digits };
            digits.parse::<i128>().map_or_else(|_| digits.to_owned(), units::count) + suffix
        };
        match self {
            Self::Count if value >= 1e9 => scaled(1e9, "G"),
            Self::Count if value >= 1e6 => scaled(1e6, "M"),
            Self::Count if value >= 1e3 => scaled(1e3, "k"),
            Self::Plain | Self::Whole | Self::Count => scaled(1.0, ""),
            Self::Factor => scaled(1.0, "×"),
            Self::Percent => scaled(0.01, "%"),
        }
    }
}

/// A value and its label.
type Tick = (f64, String);

/// An axis whose ticks are chosen, in the form that plotters draws.
#[derive(Clone)]
pub(super) struct Ticked {
    pub(super) axis: Axis,
    pub(super) ticks: Vec<Tick>,
}

impl Ranged for Ticked {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.axis.fraction(value) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let is_wanted = !hint.weight().allow_light_points();
        self.ticks.iter().filter(|_| is_wanted).map(|&(value, _)| value).collect()
    }

    fn range(&self) -> Range<f64> {
        self.axis.start()..self.axis.end()
    }
}

impl Ticked {
    pub(super) fn label(&self, value: f64) -> String {
        self.ticks.iter().find(|&&(at, _)| at == value).map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn labels(axis: &Axis, length: f64) -> Vec<String> {
        axis.ticked(length, |_| 40.0).ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_and_thin_out_where_room_is_short() {
        let share = Axis::linear("", 0.0, 1.0, Unit::Percent);
        assert_eq!(labels(&share, 200.0 + 1e-6), ["0%", "20%", "40%", "60%", "80%", "100%"]);
        assert_eq!(labels(&share, 100.0), ["0%", "50%", "100%"]);
        assert_eq!(labels(&Axis::linear("", 0.0, 1.6e6, Unit::Count), 150.0), ["0", "500k", "1M", "1.5M"]);
        assert_eq!(
            labels(&Axis::logarithmic("", 1.0, 1024.0, Unit::Whole), 300.0),
            ["1", "4", "16", "64", "256", "1,024"]
        );
        assert_eq!(labels(&Axis::logarithmic("", 0.25, 2.0, Unit::Factor), 300.0), ["0.25×", "0.5×", "1×", "2×"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_label_reads_as_the_value_at_its_tick(low in 0.0..1e3, magnitude in -4.0..9.0_f64) {
            let ticks = Axis::linear("", low, low + 10_f64.powf(magnitude), Unit::Plain).ticked(600.0, |_| 40.0).ticks;
            prop_assert!(ticks.len() >= 2);
            for (value, label) in ticks {
                let read: f64 = label.replace(',', "").parse().unwrap();
                prop_assert!((read - value).abs() <= 1e-9 * value.max(1.0), "{label} at {value}");
            }
        }
    }
}
