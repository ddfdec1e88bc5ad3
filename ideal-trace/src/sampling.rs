//! How large a sample is, and where its excerpts lie, in either kind of trace.

/// About how many events a sample has, and in how few and how many excerpts.
const EVENTS: usize = 200_000;
const EXCERPTS: (usize, usize) = (2, 16);

/// A sample is worth taking if the run is this many times as long.
const WORTHWHILE: usize = 4;

/// The fewest events in an excerpt, and in a trace that has a sample.
pub(crate) const LEAST_IN_AN_EXCERPT: usize = EVENTS / EXCERPTS.1;
pub(crate) const LEAST_SAMPLED: usize = WORTHWHILE * EVENTS;

/// How many excerpts of so many events make a sample.
pub(crate) fn count(length: usize) -> usize {
    (EVENTS / length).clamp(EXCERPTS.0, EXCERPTS.1)
}

pub(crate) fn is_worthwhile(sampled: usize, events: usize) -> bool {
    WORTHWHILE * sampled <= events
}

/// Where `count` excerpts of `length` start in a run of `whole`. Each starts at another place in its share of the run, so
/// that no period of the model lines up with them.
pub(crate) fn starts(count: usize, length: u64, whole: u64) -> impl DoubleEndedIterator<Item = u64> {
    let (share, golden) = (whole / count as u64, (5f64.sqrt() - 1.0) / 2.0);
    let offset = move |place: u64| share.saturating_sub(length) as f64 * (0.5 + place as f64 * golden).fract();
    (0..count as u64).map(move |place| place * share + offset(place) as u64)
}
