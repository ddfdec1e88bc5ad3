//! The method's check on itself: it predicts the largest traced size from the others, and compares that with a replay.

use serde::Serialize;

use super::ScaleError;
use super::growth::Growth;
use super::law::{Term, last, mean};
use super::replays::StandIns;
use super::shape::Shape;
use crate::{Builtin, Playback, Prediction, Progress, units};

/// There is no steady law if the nodes or the events are missed by this factor, or the work or the times by the next.
const COUNTS_MISSED: f64 = 1.5;
const TIMES_MISSED: f64 = 2.0;

/// How well the other sizes predict the largest traced one. Each error is the prediction over the truth, minus 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SelfCheck {
    /// The size that was predicted.
    pub size: f64,
    /// The error of its number of nodes.
    pub nodes_error: f64,
    /// The error of its number of events.
    pub events_error: f64,
    /// The error of its work.
    pub work_error: f64,
    /// The median size of the errors of its parallel runs' times.
    pub median_error: f64,
    /// The largest of them.
    pub worst_error: f64,
    /// For each run, the logarithm of the predicted speedup over the replayed one.
    #[serde(skip)]
    misses: Vec<(String, usize, f64)>,
}

impl SelfCheck {
    /// `playback` is that of the last of `shapes`.
    pub(super) fn of(
        shapes: &[Shape<'_>],
        sizes: &Term,
        playback: &Playback<'_>,
        protocols: &[Builtin],
        progress: Progress<'_>,
    ) -> Result<Self, ScaleError> {
        let (count, size) = (shapes.len() - 1, last(&sizes.traced));
        let growth = Growth::of(&shapes[..count], &Term { traced: sizes.traced[..count].to_vec(), target: size });
        let (shape, table) = (&shapes[count], shapes[count].table);
        let missed = |what: &str, predicted: f64, real: f64, most: f64| match predicted.max(1.0) / real.max(1.0) {
            ratio if (1.0 / most..=most).contains(&ratio) => Ok(ratio - 1.0),
            ratio => {
                let reason =
                    format!("the smaller sizes predict {} times the {what} that size {size} has", units::number(ratio));
                Err(ScaleError::Unsteady { reason })
            }
        };
        let nodes_error = missed("nodes", growth.nodes.value, table.nodes() as f64, COUNTS_MISSED)?;
        let events_error = missed("events", growth.events.value, table.events() as f64, COUNTS_MISSED)?;
        let work_error = missed("work", growth.work.value, table.work().0 as f64, TIMES_MISSED)?;

        let most = playback.options().machine.as_ref().map_or(usize::MAX, crate::Machine::cpus);
        let counts = [4, 16, 64].map(|cpus| (shape.pieces / 4).clamp(2, cpus).min(most));
        let counts = Vec::from_iter(counts.chunk_by(|a, b| a == b).map(|same| same[0]));
        let playback = playback.changed(|options| options.events = None);
        let real = playback.exact().sweep(protocols, &counts, progress).predictions;
        let predicted = StandIns::new(&growth, &playback, None).sweep(protocols, &counts, progress)?.predictions;
        let (mut misses, mut errors, mut of_speedups) = (Vec::new(), Vec::new(), Vec::new());
        for row in &real {
            if let Some(guess) = predicted.iter().find(|it| (&it.protocol, it.cpus) == (&row.protocol, row.cpus)) {
                misses.push((row.protocol.clone(), row.cpus, (guess.speedup / row.speedup).ln()));
                errors.push((guess.wall_ns.max(1) as f64 / row.wall_ns.max(1) as f64 - 1.0).abs());
                of_speedups.push((guess.speedup / row.speedup).ln().abs());
            }
        }
        misses.retain(|miss| miss.2.is_finite());
        [&mut errors, &mut of_speedups].into_iter().for_each(|all| all.sort_by(f64::total_cmp));
        let median = |all: &[f64]| all.get(all.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
        if median(&of_speedups) > TIMES_MISSED.ln() && !playback.options().placement.is_searched() {
            let factor = units::number(median(&of_speedups).exp());
            let reason = format!("the smaller sizes miss the speedups of size {size} by a factor of {factor}");
            return Err(ScaleError::Unsteady { reason });
        }
        let (median_error, worst_error) = (median(&errors), errors.last().copied().unwrap_or(0.0));
        Ok(Self { size, nodes_error, events_error, work_error, median_error, worst_error, misses })
    }

    /// The root mean square of the misses of `row`'s protocol, as logarithms.
    pub(super) fn error_of(&self, row: &Prediction) -> f64 {
        let own = self.misses.iter().filter(|miss| miss.0 == row.protocol);
        mean(&Vec::from_iter(own.map(|miss| miss.2.powi(2)))).sqrt()
    }
}
