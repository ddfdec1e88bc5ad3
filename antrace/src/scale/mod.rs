//! Predicts a model that is too large to trace, from traces of it at smaller sizes.
//!
//! `shape` reads each trace's layout, and `growth` finds by which `law` each count in it grows. `stand_in` then builds a
//! trace that has the large model's counts, and `replays` prices it as any other trace is priced. `check` tries all that
//! on the largest traced size, and its error widens the ranges.

mod check;
mod error;
mod family;
mod growth;
mod law;
mod layout;
mod replays;
mod shape;
mod stand_in;

use std::fmt;

use serde::Serialize;

pub use self::check::SelfCheck;
pub use self::error::ScaleError;
use self::growth::Growth;
use self::law::{Term, last};
use self::replays::StandIns;
use self::shape::Shape;
use crate::explain::gains_by_spreading;
use crate::units::{self, count, duration, percent};
use crate::{Builtin, Machine, Placement, Playback, Prediction, Progress, Skipped, Verdict, cpu_counts_to};

/// The most CPUs that are tried where neither a machine nor a count is given.
const USUAL_CPUS: usize = 1024;
/// The standard deviation of the logarithm of a stand-in's time over that of the real trace, for each doubling of the
/// model and in quadrature. It is for what the check cannot show. docs/scale.md has its source.
const ERROR_PER_DOUBLING: f64 = 0.04;
/// A range holds nine in ten of a normal variable, and so reaches this many standard deviations to each side.
pub(crate) const DEVIATIONS: f64 = 1.645;

/// One trace of a model, with its size: any number that the model takes, such as a fat tree's `k`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Traced<'a> {
    /// The size.
    pub size: f64,
    /// The trace. The options and the costs of the largest size hold for the prediction.
    pub playback: Playback<'a>,
}

impl<'a> Traced<'a> {
    /// The trace of `playback`, at `size`.
    pub fn new(size: f64, playback: Playback<'a>) -> Self {
        Self { size, playback }
    }
}

/// The prediction for a model that was not traced. It shows as a few lines about the model, without the verdict.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LargeModel {
    /// Its size.
    pub size: f64,
    /// How many nodes it has.
    pub nodes: u64,
    /// How many events its run has.
    pub events: u64,
    /// Their work.
    pub work_ns: u64,
    /// The time that it takes before its first event, if the traces record that.
    pub setup_ns: Option<u64>,
    /// The most memory of its sequential run, if the traces record that.
    pub peak_bytes: Option<u64>,
    /// The sizes that were traced, from the smallest up.
    pub traced_sizes: Vec<f64>,
    /// How well the method predicts the largest of them.
    pub check: SelfCheck,
    /// A row for each protocol and CPU count. Their ranges include the error of scaling.
    pub rows: Vec<Prediction>,
    /// The runs that cannot be made.
    #[serde(skip)]
    pub skipped: Vec<Skipped>,
    /// Whether and how to parallelise it.
    pub verdict: Verdict,
}

/// Predicts a model at the size `to`, under each of `protocols` on each of `cpus`. With no `cpus` it tries up to 1,024,
/// or as many as the machine has.
///
/// [`Options::events`](crate::Options::events) is the number of events of the large model's run.
pub fn scale(
    traced: &[Traced<'_>],
    to: f64,
    protocols: &[Builtin],
    cpus: &[usize],
    progress: Progress<'_>,
) -> Result<LargeModel, ScaleError> {
    let mut traced: Vec<_> = traced.iter().collect();
    traced.sort_by(|a, b| a.size.total_cmp(&b.size));
    let tables = family::tables(&traced, to)?;
    let playback = &traced[traced.len() - 1].playback;
    refuse_named_nodes(playback)?;
    let shapes: Vec<_> = traced.iter().zip(tables).map(|(it, table)| Shape::of(&it.playback, table)).collect();
    let sizes = Term { traced: traced.iter().map(|it| it.size).collect(), target: to };
    let check = SelfCheck::of(&shapes, &sizes, playback, protocols, progress)?;
    let growth = Growth::of(&shapes, &sizes);
    if ![growth.nodes, growth.events, growth.work].iter().all(|it| it.value < 1e18) {
        return Err(ScaleError::TooLarge);
    }

    let mut counts = cpus.to_vec();
    if counts.is_empty() {
        let most = playback.options().machine.as_ref().map_or(USUAL_CPUS, Machine::cpus);
        counts = cpu_counts_to((growth.pieces as usize).max(2).min(most).min(replays::MOST_CPUS));
    }
    counts.sort_unstable();
    counts.dedup();
    counts.extend(playback.campaign_count(&counts).filter(|count| !counts.contains(count)));
    counts.sort_unstable();
    let events = playback.options().events;
    let mut sweep = StandIns::new(&growth, playback, events).sweep(protocols, &counts, progress)?;
    let mut playback = playback.clone();
    if let Some(spread) = playback.spread(&sweep.predictions) {
        counts.retain(|&cpus| spread.check("", cpus).is_ok());
        let other = StandIns::new(&growth, &spread, events).sweep(protocols, &counts, progress)?;
        if gains_by_spreading(&sweep.predictions, &other.predictions) {
            (playback, sweep) = (spread, other);
        }
    }
    let (playback, stand_ins) = (&playback, StandIns::new(&growth, &playback, events));
    let doublings = (growth.copies.max(2.0)).log2();
    // An error that shows in one step is taken to come again, independently, with each like step to the target.
    let [before, largest] = [2, 1].map(|back| shapes[shapes.len() - back].table.events() as f64);
    let steps = doublings / (largest / before).log2().max(1.0);
    for row in &mut sweep.predictions {
        let of_shape = (check.error_of(row) * steps.max(1.0).sqrt()).hypot(ERROR_PER_DOUBLING * doublings.sqrt());
        widen(row, if row.cpus > 1 { of_shape } else { 0.0 }, growth.work.error);
    }

    let Some(most) = sweep.predictions.iter().map(|row| row.cpus).max() else {
        let error =
            sweep.skipped.pop().map_or(crate::Error::Cpus { asked: 0, most: replays::MOST_CPUS }, |it| it.error);
        return Err(error.into());
    };
    // The rows are known, so the verdict needs no more of a stand-in than places for its CPUs.
    let extent = stand_in::Extent::within(&growth, replays::FEW_EVENTS, most);
    let stand_in = stand_in::build(&growth, extent)?;
    let large = stand_ins.playback(&stand_in, extent.share).changed(|options| {
        (options.memory_error, options.has_own_length) = (growth.memory_error, playback.options().events.is_none());
        if options.placement.is_searched() {
            options.placement = Placement::Blocks;
        }
    });
    let verdict = large.verdict(&sweep.predictions).expect("there is a row").for_larger_model(to, last(&sizes.traced));
    let length = playback.options().events.map_or(1.0, |events| events as f64 / growth.events.value);
    Ok(LargeModel {
        size: to,
        nodes: growth.nodes.value as u64,
        events: (growth.events.value * length).round() as u64,
        work_ns: (growth.work.value * length).round() as u64,
        setup_ns: growth.setup_ns.map(|ns| ns as u64),
        peak_bytes: growth.peak_bytes.map(|bytes| bytes as u64),
        traced_sizes: sizes.traced,
        check,
        rows: sweep.predictions,
        skipped: sweep.skipped,
        verdict,
    })
}

fn refuse_named_nodes(playback: &Playback<'_>) -> Result<(), ScaleError> {
    let options = playback.options();
    let (what, help) = match () {
        () if matches!(options.placement, Placement::Given(_)) => ("a placement's file", "give a rule, such as blocks"),
        () if options.optimistic_nodes.is_some() => ("--optimistic-nodes", "leave it out"),
        () if options.withdraw.is_some() => ("--withdraw", "leave it out, or give --cancellation"),
        () => return Ok(()),
    };
    Err(ScaleError::NamedNodes { what, help })
}

/// Adds two independent errors to the range of `row`: one of its speedup, and one of the model's total work, which moves
/// the sequential time too. Each is the standard deviation of a logarithm.
fn widen(row: &mut Prediction, of_speedup: f64, of_work: f64) {
    let wall = row.wall_ns.max(1) as f64;
    let reach = |ratio: f64, error: f64| ratio.ln().hypot(DEVIATIONS * error).exp();
    let [faster, slower] = [row.wall_low_ns, row.wall_high_ns].map(|end| end.max(1) as f64 / wall);
    let of_time = of_speedup.hypot(of_work);
    row.wall_low_ns = (row.wall_ns as f64 / reach(faster, of_time)) as u64;
    row.wall_high_ns = (row.wall_ns as f64 * reach(slower, of_time)) as u64;
    if row.speedup > 0.0 {
        let most = row.speedup_high.max(row.cpus as f64);
        row.speedup_low = row.speedup / reach(slower, of_speedup);
        row.speedup_high = (row.speedup * reach(row.speedup_high / row.speedup, of_speedup)).min(most);
    }
    row.estimated = true;
}

impl LargeModel {
    /// Which size it is of, and from which it was predicted.
    #[doc(hidden)]
    pub fn title(&self) -> String {
        let sizes = units::listed(self.traced_sizes.iter().map(f64::to_string), usize::MAX);
        format!("The model at size {}, predicted from sizes {sizes}", self.size)
    }

    /// Its figures as names and values.
    #[doc(hidden)]
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let [median, worst] = [self.check.median_error, self.check.worst_error].map(percent);
        let check = format!(
            "the smaller sizes predict the times of size {} within {median} at the median, and {worst} at worst",
            self.check.size
        );
        let lines = [
            ("Nodes", Some(count(self.nodes))),
            ("Events", Some(count(self.events))),
            ("Work", Some(duration(self.work_ns as f64))),
            ("Set-up", self.setup_ns.map(|ns| duration(ns as f64))),
            ("Memory", self.peak_bytes.map(|bytes| format!("{} in a sequential run", units::bytes(bytes as f64)))),
            ("Self-check", Some(check)),
        ];
        lines.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }
}

impl fmt::Display for LargeModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title())?;
        self.summary().into_iter().try_for_each(|(name, value)| write!(f, "\n  {name:<12} {value}"))
    }
}
