//! Checks that some traces are of one model, at sizes that can be told apart.

use std::collections::BTreeSet;

use simval_ideal_trace::{EventTable, IdealTrace};

use super::{ScaleError, Traced};

impl ScaleError {
    /// Refuses `sizes`, which rise, if they cannot predict the size `to` whatever their traces are.
    #[doc(hidden)]
    pub fn check_sizes(sizes: &[f64], to: f64) -> Result<(), Self> {
        if let Some(&size) = sizes.iter().chain([&to]).find(|size| !(size.is_finite() && **size > 0.0)) {
            return Err(Self::NoSize { size });
        }
        if let Some(pair) = sizes.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Self::SizeTwice { size: pair[0] });
        }
        match *sizes {
            [_, _, .., largest] if to > largest => Ok(()),
            [_, _, .., largest] => Err(Self::NotLarger { to, largest }),
            _ => Err(Self::TooFew { given: sizes.len() }),
        }
    }
}

/// The event table of each trace. `traced` are in the order of their sizes.
pub(super) fn tables<'a>(traced: &[&Traced<'a>], to: f64) -> Result<Vec<&'a EventTable>, ScaleError> {
    ScaleError::check_sizes(&Vec::from_iter(traced.iter().map(|it| it.size)), to)?;
    let table = |it: &&Traced<'a>| match it.playback.trace() {
        IdealTrace::Table(table) if table.is_long() => Err(ScaleError::TooLong { size: it.size }),
        IdealTrace::Table(table) => Ok(table),
        IdealTrace::Channel(_) => Err(ScaleError::ChannelTrace { size: it.size }),
    };
    let tables: Vec<_> = traced.iter().map(table).collect::<Result<_, _>>()?;
    for (sizes, pair) in traced.windows(2).zip(tables.windows(2)) {
        let sizes = [sizes[0].size, sizes[1].size];
        if let Some(difference) = difference(pair[0], pair[1]) {
            return Err(ScaleError::OtherModel { sizes, difference });
        }
        if pair[0].nodes() >= pair[1].nodes() && pair[0].events() >= pair[1].events() {
            return Err(ScaleError::NoGrowth { sizes });
        }
    }
    Ok(tables)
}

/// What shows that two traces are of different models, as a clause.
fn difference(one: &EventTable, other: &EventTable) -> Option<String> {
    let simulators = [one, other].map(|table| table.header().origin.simulator.as_deref());
    if simulators[0] != simulators[1] {
        let [one, other] =
            simulators.map(|name| name.map_or("no named simulator".to_owned(), |name| format!("{name:?}")));
        return Some(format!("one is from {one}, and the other from {other}"));
    }
    let kinds = [one, other].map(|table| stems(table.kinds()));
    let names = [one, other].map(|table| stems(&table.header().nodes));
    [("kinds of event", kinds), ("nodes", names)].into_iter().find_map(|(what, [one, other])| {
        let (first, second) = (one.difference(&other).next()?, other.difference(&one).next()?);
        let is_mostly_other = 2 * one.intersection(&other).count() < one.len().min(other.len());
        is_mostly_other.then(|| format!("one has {what} such as {first:?}, and the other such as {second:?}"))
    })
}

/// The names with each number replaced by `#`.
fn stems(names: &[String]) -> BTreeSet<String> {
    let stem = |name: &String| {
        let mut stem: Vec<_> = name.chars().map(|it| if it.is_ascii_digit() { '#' } else { it }).collect();
        stem.dedup_by(|a, b| *a == '#' && *b == '#');
        String::from_iter(stem)
    };
    names.iter().map(stem).collect()
}
