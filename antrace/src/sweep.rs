//! Many replays of one trace, on all cores of all ranks.

use rayon::iter::{ParallelBridge, ParallelIterator};

use crate::ranks::{Replayed, shared_among};
use crate::{Error, Playback, Prediction, Protocol};

/// Is called once for each replay that ends, from any thread.
pub type Progress<'a> = &'a (dyn Fn() + Sync);

/// The predictions for several protocols and CPU counts.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// By protocol and then CPU count, each in the order given.
    pub predictions: Vec<Prediction>,
    /// The replays that could not be made.
    pub skipped: Vec<Skipped>,
}

/// A replay that could not be made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// The protocol's name.
    pub protocol: String,
    /// The CPU count.
    pub cpus: usize,
    /// Why not.
    pub error: Error,
}

/// Makes each replay, given as its playback, protocol and CPU count. The results are in the same order.
///
/// The ranks of the first playback share the work.
pub fn sweep<P: Protocol>(
    replays: &[(Playback<'_>, P, usize)],
    progress: Progress<'_>,
) -> Vec<Result<Prediction, Error>> {
    let Some((first, ..)) = replays.first() else { return Vec::new() };
    on_all_ranks(first, replays, progress, |(playback, protocol, cpus)| playback.predict(protocol, *cpus))
}

impl Playback<'_> {
    /// Predicts each protocol on each CPU count.
    pub fn sweep(&self, protocols: &[impl Protocol], cpus: &[usize], progress: Progress<'_>) -> Sweep {
        let pairs: Vec<_> =
            protocols.iter().flat_map(|protocol| cpus.iter().map(move |&cpus| (protocol, cpus))).collect();
        let results = on_all_ranks(self, &pairs, progress, |&(protocol, cpus)| self.predict(protocol, cpus));
        let mut sweep = Sweep::default();
        for (result, (protocol, cpus)) in results.into_iter().zip(pairs) {
            match result {
                Ok(prediction) => sweep.predictions.push(prediction),
                Err(error) => sweep.skipped.push(Skipped { protocol: protocol.name().to_owned(), cpus, error }),
            }
        }
        sweep
    }
}

fn on_all_ranks<T: Sync>(
    playback: &Playback<'_>,
    items: &[T],
    progress: Progress<'_>,
    replay: impl Fn(&T) -> Replayed + Sync,
) -> Vec<Replayed> {
    let replay = |place: usize| {
        let result = replay(&items[place]);
        progress();
        result
    };
    shared_among(playback, items.len(), &|places| on_all_cores(places, &replay))
}

/// Replays differ much in length, so each core takes one at a time.
fn on_all_cores(places: &[usize], replay: &(dyn Fn(usize) -> Replayed + Sync)) -> Vec<Replayed> {
    let mut results: Vec<_> = places.iter().par_bridge().map(|&place| (place, replay(place))).collect();
    results.sort_by_key(|&(place, _)| place);
    results.into_iter().map(|(_, result)| result).collect()
}
