//! What each plot shows, and what a reader should take from it.

mod approximation;
mod comparison;
mod counts;
mod cpu_time;
mod curves;
mod holdups;
mod large;
mod nodes;
mod parallelism;
mod scaling;
mod sensitivity;
mod speedup;
mod sweep;
mod timeline;
mod validation;

use simval_antrace::{Builtin, Prediction};

pub(crate) use comparison::{compared_cpu_time, compared_protocols, compared_speedup, compared_time};
pub(crate) use counts::counts;
pub(crate) use cpu_time::cpu_time;
pub use curves::Series;
pub(crate) use holdups::holdups;
pub(crate) use large::large_model;
pub(crate) use nodes::nodes;
pub(crate) use parallelism::parallelism;
pub(crate) use scaling::scaling;
pub(crate) use sensitivity::{against_lookahead, against_overhead};
pub(crate) use speedup::{speed, speedup};
pub use sweep::SweptCurve;
pub(crate) use timeline::timeline;
pub(crate) use validation::measured;

use crate::plot::{Ink, Key, Look, Plot, Swatch};
use crate::study::{Activity, Study};
use crate::units;
use curves::{Curve, Curves, Sample};

/// A plot with its words.
pub(crate) struct Figure {
    /// The stem of its files.
    pub(crate) name: &'static str,
    pub(crate) plot: Plot,
    /// What it shows for this trace.
    pub(crate) finding: String,
    /// How to read it.
    pub(crate) guide: &'static str,
}

/// A protocol looks the same in every plot of every report.
fn protocol_look(name: &str) -> Look {
    Look::nth(Builtin::ALL.iter().position(|protocol| protocol.name() == name).unwrap_or(Builtin::ALL.len()))
}

/// A curve for each protocol, of those rows that give a sample.
fn protocol_curves(study: &Study, sample: impl Fn(&Prediction) -> Option<Sample>) -> Curves {
    let curve = |(name, rows): (&str, Vec<&Prediction>)| {
        Curve::new(name, protocol_look(name), rows.into_iter().filter_map(&sample))
    };
    Curves(study.by_protocol().into_iter().map(curve).filter(|curve| !curve.samples.is_empty()).collect())
}

/// A row's speedup at `x`, with its range.
fn speedup_sample(x: f64, row: &Prediction) -> Sample {
    Sample { x, y: row.speedup, low: row.speedup_low, high: row.speedup_high, is_extrapolated: row.extrapolated }
}

/// Which run a row is of: `lazysync on 8 CPUs`.
pub(crate) fn run_name(row: &Prediction) -> String {
    format!("{} on {}", row.protocol, units::cpus(row.cpus))
}

fn activity_ink(activity: Activity) -> Ink {
    match activity {
        Activity::Work => Ink::Blue,
        Activity::Wasted => Ink::Vermilion,
        Activity::Sync => Ink::Sky,
        Activity::Switching => Ink::Purple,
        Activity::Waiting => Ink::Orange,
        Activity::Idle => Ink::Faint,
    }
}

/// A key for each activity that occurs.
fn activity_legend(occurs: impl Fn(Activity) -> bool) -> Vec<Key> {
    let key = |activity: Activity| Key::new(activity.name(), Swatch::Block(activity_ink(activity), 1.0));
    Activity::ALL.into_iter().filter(|&activity| occurs(activity)).map(key).collect()
}
