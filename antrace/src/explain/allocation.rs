//! What one who asks for CPUs needs to know: how many meet a deadline, and which run would make that surer.

use serde::Serialize;
use simval_trace::WallTime;

use super::text::duration;
use crate::units::{self, number};
use crate::{Playback, Prediction};

/// Of two runs that narrow a range within this factor of each other, the smaller is named.
const AS_NARROW: f64 = 1.1;

/// The cheapest run that ends in time.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Deadline {
    /// The time within which the run must end.
    pub deadline_ns: u64,
    /// The CPU count that does so in the fewest CPU-hours, if any that was tried does.
    pub cpus: Option<usize>,
    /// Its protocol, unless the run is sequential.
    pub protocol: Option<String>,
    /// Its time.
    pub wall_ns: Option<u64>,
    /// Its CPUs times its time.
    pub cpu_hours: Option<f64>,
    /// Whether the high end of its range is in time too.
    pub certain: bool,
    /// All that in a sentence.
    pub sentence: String,
}

/// The one further real run that would narrow the ranges most.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NextRun {
    /// Its protocol.
    pub protocol: String,
    /// Its CPU count.
    pub cpus: usize,
    /// That in a sentence.
    pub sentence: String,
}

impl Deadline {
    /// `row` is the run that the verdict chose from `rows`: the cheapest parallel one that is in time, if any is.
    /// A sequential run counts only if it `fits` in memory.
    pub(super) fn of(WallTime(deadline_ns): WallTime, row: &Prediction, rows: &[Prediction], fits: bool) -> Self {
        let within = format!("the deadline of {}", duration(deadline_ns));
        let (cpus, protocol, wall_ns, cpu_hours, certain, sentence) = Default::default();
        let unmet = Self { deadline_ns, cpus, protocol, wall_ns, cpu_hours, certain, sentence };
        let is_possible = |row: &Prediction| row.fits_in_memory != Some(false);
        let cheapest =
            Some(row).filter(|row| row.inner.cpus_used > 1 && row.wall_ns <= deadline_ns && is_possible(row));
        let (alone, alone_hours) = (row.sequential_ns, units::hours(row.sequential_ns as f64));
        match cheapest {
            _ if fits && alone <= deadline_ns && cheapest.is_none_or(|row| row.cpu_hours >= alone_hours) => Self {
                cpus: Some(1),
                wall_ns: Some(alone),
                cpu_hours: Some(alone_hours),
                certain: true,
                sentence: format!("A sequential run meets {within}, in {}.", duration(alone)),
                ..unmet
            },
            Some(row) => {
                let certain = row.wall_high_ns <= deadline_ns;
                let but =
                    if certain { String::new() } else { format!(", but may take {}", duration(row.wall_high_ns)) };
                let (count, time, hours) = (units::cpus(row.cpus), duration(row.wall_ns), number(row.cpu_hours));
                Self {
                    cpus: Some(row.cpus),
                    protocol: Some(row.protocol.clone()),
                    wall_ns: Some(row.wall_ns),
                    cpu_hours: Some(row.cpu_hours),
                    certain,
                    sentence: format!(
                        "The cheapest run to meet {within} is {} on {count}: it takes {time} and {hours} CPU-hours{but}.",
                        row.protocol
                    ),
                    ..unmet
                }
            }
            None => {
                let fastest = rows.iter().filter(|row| is_possible(row)).map(|row| row.wall_ns);
                let fastest = fastest.chain(fits.then_some(alone)).min().unwrap_or(alone);
                Self {
                    sentence: format!("No run that was tried meets {within}: the fastest takes {}.", duration(fastest)),
                    ..unmet
                }
            }
        }
    }
}

impl Playback<'_> {
    /// Nothing where a fit covers all of `rows`, which are of one protocol, or there is no fit to add a run to.
    ///
    /// A run tells about another as far as the same doubts move both, beside its own error.
    pub(super) fn next_run(&self, rows: &[&Prediction]) -> Option<NextRun> {
        let open: Vec<_> =
            rows.iter().filter(|row| row.cpus > 1 && (row.extrapolated || row.assumed_overheads)).collect();
        let doubts: Vec<_> = open.iter().map(|row| self.cost_doubts(row.wall_ns as f64, row.slopes())).collect();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let narrowing = |own: &Vec<f64>| {
            let variance = dot(own, own) + self.error().powi(2);
            doubts.iter().map(|other| dot(own, other).powi(2) / variance).sum::<f64>()
        };
        let most = doubts.iter().map(narrowing).filter(|gain| *gain > 0.0).reduce(f64::max)?;
        let enough = open.iter().zip(&doubts).filter(|(_, own)| narrowing(own) * AS_NARROW >= most);
        let Prediction { protocol, cpus, .. } = enough.map(|(row, _)| **row).min_by_key(|row| row.cpus)?;
        let sentence = format!(
            "To narrow the range, time a real parallel run on {} with the {protocol} protocol, and give that time to \
             `simval calibrate --from`.",
            units::cpus(*cpus)
        );
        Some(NextRun { protocol: protocol.clone(), cpus: *cpus, sentence })
    }
}
