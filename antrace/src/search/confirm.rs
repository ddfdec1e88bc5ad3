//! Checks a sweep that was estimated from a sample, by replaying in full the runs that its verdict rests on.

use std::sync::Arc;

use crate::estimate::prediction::{CLEARLY_FASTER, WORTH_PARALLELISING};
use crate::{Playback, Prediction, Progress, Protocol};

/// How many rows of a quick sweep are replayed in full at most, in search of one that stays the best.
const MOST_CONFIRMED: usize = 6;

/// A corrected estimate is often off by a few percent still.
const NEARLY: f64 = 0.97;

impl Playback<'_> {
    /// Replays in full each estimate on which the verdict rests. What that shows of its error corrects the other
    /// estimates: those of its protocol, and at first all.
    pub(crate) fn confirm(&self, protocols: &[&dyn Protocol], rows: &mut [Prediction], progress: Progress<'_>) {
        // What a full replay builds is as large as the table, and is not needed again.
        let whole = self.on(self.trace(), &Arc::default());
        for round in 0..MOST_CONFIRMED {
            let Some(place) = in_doubt(rows, self.chosen(rows)) else { return };
            let (name, cpus) = (rows[place].protocol.clone(), rows[place].cpus);
            let Some(protocol) = protocols.iter().find(|protocol| protocol.name() == name) else { return };
            let Some(exact) = whole.sweep_once(std::slice::from_ref(protocol), &[cpus], progress).predictions.pop()
            else {
                return;
            };
            let factor = exact.wall_ns.max(1) as f64 / rows[place].wall_ns.max(1) as f64;
            rows[place] = exact;
            let is_alike = |row: &&mut Prediction| round == 0 || row.protocol == name;
            rows.iter_mut().filter(|row| row.estimated).filter(is_alike).for_each(|row| row.stretch(factor));
        }
    }
}

/// The `chosen` row, if it is an estimate. Or else the estimate that is clearly faster, or on more CPUs nearly as fast,
/// since the verdict's count is the least that comes near the best.
fn in_doubt(rows: &[Prediction], chosen: Option<usize>) -> Option<usize> {
    let best = &rows[chosen?];
    let is_rival = |row: &Prediction| {
        let is_larger = row.protocol == best.protocol && row.cpus > best.cpus;
        best.speedup >= WORTH_PARALLELISING
            && row.speedup > best.speedup * if is_larger { NEARLY } else { CLEARLY_FASTER }
    };
    let rival = (0..rows.len()).filter(|&place| is_rival(&rows[place])).min_by_key(|&place| rows[place].wall_ns);
    chosen.into_iter().chain(rival).find(|&place| rows[place].estimated)
}
