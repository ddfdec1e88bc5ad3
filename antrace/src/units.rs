//! Numbers as people read them, for explanations, reports and the command. It is no part of the promised interface.

use simval_trace::TimeScale;

/// `value` to three significant digits, or whole where it has more digits than that.
///
/// ```
/// use simval_antrace::units::number;
///
/// assert_eq!([0.012345, 9.996, 12345.6].map(number), ["0.0123", "10.0", "12,346"]);
/// ```
pub fn number(value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    // The exponent is taken after rounding, which may carry into another digit.
    let scientific = format!("{value:.2e}");
    match scientific.rsplit('e').next().and_then(|exponent| exponent.parse().ok()).unwrap_or(0_i32) {
        exponent @ -5..=2 => format!("{value:.*}", (2 - exponent) as usize),
        3..=17 => count(value.round() as i128),
        _ => scientific,
    }
}

/// A whole number with its thousands apart: `1,234,567`.
pub fn count(value: impl Into<i128>) -> String {
    let value = value.into();
    let digits = value.unsigned_abs().to_string();
    let mut grouped = String::from(if value < 0 { "-" } else { "" });
    for (place, digit) in digits.chars().enumerate() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    grouped
}

/// Nanoseconds in the unit that suits them.
///
/// ```
/// use simval_antrace::units::duration;
///
/// assert_eq!([20.0, 999_700.0, 9e10, 7.2e13].map(duration), ["20 ns", "1.00 ms", "90.0 s", "20.0 h"]);
/// ```
pub fn duration(ns: f64) -> String {
    scaled(ns, &[(1.0, "ns"), (1e3, "µs"), (1e6, "ms"), (1e9, "s"), (6e10, "min"), (3.6e12, "h")])
}

/// Nanoseconds in hours.
pub fn hours(ns: f64) -> f64 {
    ns / 3.6e12
}

/// Bytes in decimal units: `1.50 MB`.
pub fn bytes(bytes: f64) -> String {
    scaled(bytes, &[(1.0, "B"), (1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB")])
}

/// A fraction as a percentage: `12.5%`, or `0.012%` where one decimal would show nothing.
pub fn percent(fraction: f64) -> String {
    let percent = fraction * 100.0;
    if percent != 0.0 && percent.abs() < 0.1 { format!("{percent:.3}%") } else { format!("{percent:.1}%") }
}

/// A speedup or another factor: `3.42×`.
pub fn factor(times: f64) -> String {
    format!("{}×", number(times))
}

/// `value` in the smallest of `units` in which it has at most three digits before the point.
fn scaled(value: f64, units: &[(f64, &str)]) -> String {
    let fitting = units.iter().find(|(size, _)| value.abs() / size < 999.5);
    let &(size, name) = fitting.unwrap_or(&units[units.len() - 1]);
    let is_whole = size == 1.0 && value.fract() == 0.0;
    format!("{} {name}", if is_whole { count(value as i128) } else { number(value / size) })
}

/// `1 node`, or `1,024 nodes`.
pub fn counted(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(number as u64), if number == 1 { "" } else { "s" })
}

/// `1 CPU`, or `8 CPUs`.
pub fn cpus(cpus: usize) -> String {
    counted(cpus, "CPU")
}

/// The size in nanoseconds and the name of the unit for an axis that reaches `ns`.
///
/// ```
/// use simval_antrace::units::time_unit;
///
/// assert_eq!([9e10, 6e11, 3.6e13].map(|ns| time_unit(ns).1), ["s", "min", "h"]);
/// ```
pub fn time_unit(ns: f64) -> (f64, &'static str) {
    // An axis of up to two minutes reads better in seconds, and likewise for hours.
    let units = [(3.6e12, "h", 2.0), (6e10, "min", 2.0), (1e9, "s", 1.0), (1e6, "ms", 1.0), (1e3, "µs", 1.0)];
    units.into_iter().find(|&(size, _, least)| ns >= least * size).map_or((1.0, "ns"), |(size, name, _)| (size, name))
}

/// A length of simulation time: in seconds if the trace says how long a tick is, and else as its user wrote it.
pub fn span(scale: TimeScale, ticks: u64) -> String {
    match (scale.seconds(ticks), scale.units(ticks)) {
        (Some(seconds), _) => duration((seconds * 1e12).round() / 1e3),
        (None, units) if units.fract() == 0.0 => count(units as i128),
        (None, _) if scale.format(ticks).len() <= 4 => scale.format(ticks),
        (None, units) => number(units),
    }
}

/// `a, b and c`, or with more than `most` words `a, b and 5 more`.
pub fn listed(words: impl IntoIterator<Item = String>, most: usize) -> String {
    let mut words: Vec<_> = words.into_iter().collect();
    if words.len() > most {
        let rest = words.split_off(most - 1).len();
        words.push(format!("{} more", count(rest as u64)));
    }
    let last = words.pop().unwrap_or_default();
    if words.is_empty() { last } else { format!("{} and {last}", words.join(", ")) }
}
