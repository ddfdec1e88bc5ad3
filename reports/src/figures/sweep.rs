//! The results of a simulation against a key of its scenario.

use super::curves::{Curve, Curves, SHORT, Sample};
use crate::plot::{Axis, Look, Panel, Plot, Unit};
use crate::units;

/// One line of [`Plot::sweep`].
#[derive(Clone, Debug)]
pub struct SweptCurve {
    /// What sets it apart from the other lines, if there are any.
    pub label: String,
    /// At each value of the key: the mean, and how far its confidence interval reaches to either side.
    pub means: Vec<Option<(f64, f64)>>,
}

impl Plot {
    /// A panel for each quantity, given as its name and its curves, against the `values` of `key`.
    /// It serves the `simval` command, and is no part of the promised interface.
    #[doc(hidden)]
    pub fn sweep(title: &str, key: &str, values: &[&str], quantities: &[(&str, Vec<SweptCurve>)]) -> Self {
        let (x, places) = axis(key, values);
        let curve = |(index, SweptCurve { label, means }): (usize, &SweptCurve)| {
            // Only a quantity that is negative somewhere may have an interval that reaches below zero.
            let floor = if means.iter().flatten().any(|mean| mean.0 < 0.0) { f64::MIN } else { 0.0 };
            let sample = |(&x, mean): (&f64, &Option<(f64, f64)>)| {
                mean.map(|(y, margin)| Sample { low: (y - margin).max(floor), high: y + margin, ..Sample::new(x, y) })
            };
            let name = if label.is_empty() { "mean" } else { label };
            Curve::new(name, Look::nth(index), places.iter().zip(means).filter_map(sample))
        };
        let value_at = |x: f64| places.iter().position(|&place| place == x).map_or("", |index| values[index]);
        let mut legend = Vec::new();
        let panels = quantities.iter().map(|(name, curves)| {
            let below_zero = curves.iter().flat_map(|curve| curve.means.iter().flatten()).filter(|mean| mean.0 < 0.0);
            let bottom = below_zero.map(|(y, margin)| y - margin).fold(0.0, f64::min);
            let curves = Curves(curves.iter().enumerate().map(curve).collect());
            let mut panel =
                Panel::new(x.clone(), Axis::linear(*name, bottom * 1.08, curves.top() * 1.08, Unit::Plain), SHORT);
            curves.draw(&mut panel, |x| format!("{key} = {}", value_at(x)), units::number);
            legend = std::cmp::max_by_key(std::mem::take(&mut legend), curves.legend(), Vec::len);
            panel
        });
        let panels = panels.collect();
        legend.iter_mut().filter(|key| key.label == "range").for_each(|key| key.label = "95% confidence".to_owned());
        Self::new(title, legend, panels).in_columns(2)
    }
}

/// The axis, and each value's place on it. Values that are not all numbers stand in columns.
fn axis(key: &str, values: &[&str]) -> (Axis, Vec<f64>) {
    let numbers = values.iter().map(|value| value.parse().ok().filter(|number: &f64| number.is_finite()));
    let Some(numbers) = numbers.collect::<Option<Vec<_>>>().filter(|numbers| numbers.len() > 1) else {
        let names = values.iter().map(|&value| value.to_owned()).collect();
        return (Axis::columns(key, names), (0..values.len()).map(|place| place as f64).collect());
    };
    let [least, most] = [f64::min, f64::max].map(|pick| numbers.iter().copied().fold(numbers[0], pick));
    let room = (most - least) * 0.03;
    let axis = if least > 0.0 && most > 32.0 * least {
        Axis::logarithmic(key, least, most, Unit::Plain)
    } else {
        Axis::linear(key, least - room, most + room, Unit::Plain)
    };
    (axis, numbers)
}
