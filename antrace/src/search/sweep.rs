//! Many replays of one trace, on all cores of all ranks.

use rayon::iter::{ParallelBridge, ParallelIterator};
use simval_ideal_trace::EventTable;

use crate::estimate::prediction::{CLEARLY_FASTER, ENOUGH};
use crate::model::split::Split;
use crate::protocols::as_dyn;
use crate::search::ranks::{Replayed, shared_among};
use crate::source::{self, Source};
use crate::{Builtin, Error, Machine, Placement, Playback, Prediction, Protocol};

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
    on_all_ranks(
        &Vec::from_iter(replays.iter().map(|(playback, protocol, cpus)| (playback, protocol as _, *cpus))),
        progress,
    )
}

/// A trace of more events than this is replayed on fewer CPUs by default, since a replay on hundreds is slow.
const LARGE: usize = 500_000;

/// 1, 2, 4 and so on up to `most`, with the counts in between too where they are few.
#[doc(hidden)]
pub fn cpu_counts_to(most: usize) -> Vec<usize> {
    let doubling = std::iter::successors(Some(1), |cpus| Some(cpus * 2));
    let steps: Vec<_> = match most {
        ..=8 => (1..most).collect(),
        9..=32 => vec![1, 2, 3, 4, 6, 8, 12, 16, 24],
        _ => doubling.take_while(|&cpus| cpus < most).collect(),
    };
    steps.into_iter().filter(|&cpus| cpus < most).chain([most]).collect()
}

impl Playback<'_> {
    /// The CPU counts that a verdict is drawn from when none are given. They go up to a CPU for each piece of the
    /// model, as far as the machine has them. Two are tried even for one piece, to show that they gain nothing.
    pub fn usual_cpus(&self) -> Vec<usize> {
        let unless_described = if self.trace().events() > LARGE { 64 } else { 256 };
        let most = self.options().machine.as_ref().map_or(unless_described, Machine::cpus);
        match &self.options().placement {
            Placement::Given(cpus) => vec![cpus.iter().max().map_or(1, |last| last + 1)],
            _ => cpu_counts_to(self.pieces().max(2).min(most)),
        }
    }

    /// The protocols that a verdict is drawn from when none are given: the engine's, but for `hybrid`, whose search is
    /// slow, unless the options say which nodes are optimistic.
    pub fn usual_protocols(&self) -> Vec<Builtin> {
        let (all, is_mixed) = (self.engine().protocols(), self.options().optimistic_nodes.is_some());
        all.iter().copied().filter(|&protocol| protocol != Builtin::Hybrid || is_mixed || all.len() == 1).collect()
    }

    /// Predicts each protocol on each CPU count.
    pub fn sweep(&self, protocols: &[impl Protocol], cpus: &[usize], progress: Progress<'_>) -> Sweep {
        let protocols = &as_dyn(protocols);
        let mut sweep = self.sweep_once(protocols, cpus, progress);
        self.confirm(protocols, &mut sweep.predictions, progress);
        sweep
    }

    /// The same where only the verdict is wanted, and the rows for `kept` CPUs. A quick one leaves out each count that
    /// would lose even with no overhead. `cpus` rise.
    #[doc(hidden)]
    pub fn sweep_for_verdict(
        &self,
        protocols: &[Builtin],
        cpus: &[usize],
        kept: usize,
        progress: Progress<'_>,
    ) -> Sweep {
        let options = self.options();
        let has_memory = options.machine.as_ref().is_some_and(|machine| machine.most_memory().is_some());
        if !self.is_sampled() || options.deadline.is_some() || options.runs.is_some() || has_memory {
            return self.sweep(protocols, cpus, progress);
        }
        let (all, mut sweep, mut waiting) = (&as_dyn(protocols), Sweep::default(), cpus.to_vec());
        let order = |protocol: &str, cpus| (all.iter().position(|it| it.name() == protocol), cpus);
        let contenders = |waiting: &mut Vec<usize>, rows: &[Prediction]| {
            let bar = ENOUGH / CLEARLY_FASTER * rows.iter().map(|row| row.speedup).fold(0.0, f64::max);
            let may_win = |cpus| cpus as f64 * Split::most_gain(&self.estimate(cpus).costs, self.scaling()) >= bar;
            Vec::from_iter(waiting.extract_if(.., |&mut cpus| cpus == kept || may_win(cpus)))
        };
        let mut due = Vec::from_iter(waiting.pop());
        while !due.is_empty() {
            let Sweep { predictions, skipped } = self.sweep_once(all, &due, progress);
            sweep.predictions.extend(predictions);
            sweep.predictions.sort_by_key(|row| order(&row.protocol, row.cpus));
            sweep.skipped.extend(skipped);
            due = contenders(&mut waiting, &sweep.predictions);
            if due.is_empty() {
                // An estimate that proves too good lets more counts in.
                self.confirm(all, &mut sweep.predictions, progress);
                due = contenders(&mut waiting, &sweep.predictions);
            }
        }
        sweep.skipped.sort_by_key(|skipped| order(&skipped.protocol, skipped.cpus));
        sweep
    }

    /// Like a [quick](Self::quick) sweep, but with no run replayed in full. Every row of a large trace is then
    /// [estimated](Prediction::estimated).
    pub fn sweep_sample(&self, protocols: &[impl Protocol], cpus: &[usize], progress: Progress<'_>) -> Sweep {
        self.quick().sweep_once(&as_dyn(protocols), cpus, progress)
    }

    /// The same as [`sweep`](Self::sweep), with each estimate left as it is.
    pub(crate) fn sweep_once(&self, protocols: &[&dyn Protocol], cpus: &[usize], progress: Progress<'_>) -> Sweep {
        let replays: Vec<_> =
            protocols.iter().flat_map(|&protocol| cpus.iter().map(move |&cpus| (self, protocol, cpus))).collect();
        let results = on_all_ranks(&replays, progress);
        let mut sweep = Sweep::default();
        for (result, (_, protocol, cpus)) in results.into_iter().zip(replays) {
            match result {
                Ok(prediction) => sweep.predictions.push(prediction),
                Err(error) => sweep.skipped.push(Skipped { protocol: protocol.name().to_owned(), cpus, error }),
            }
        }
        sweep
    }
}

/// A playback, a protocol and a CPU count.
type Replay<'a> = (&'a Playback<'a>, &'a dyn Protocol, usize);

fn on_all_ranks(replays: &[Replay<'_>], progress: Progress<'_>) -> Vec<Replayed> {
    let Some(&(first, ..)) = replays.first() else { return Vec::new() };
    let is_shared = |&table: &&EventTable| {
        replays.iter().all(|replay| replay.0.streams().is_some_and(|own| std::ptr::eq(own, table)))
    };
    shared_among(first, replays.len(), &|places| {
        let own: Vec<_> = places.iter().map(|&place| replays[place]).collect();
        if let Some(table) = first.streams().filter(is_shared) {
            return in_one_pass(table, &own, progress);
        }
        on_all_cores(&own, |&(playback, protocol, cpus)| {
            let result = playback.predict(protocol, cpus);
            progress();
            result
        })
    })
}

fn in_one_pass(table: &EventTable, replays: &[Replay<'_>], progress: Progress<'_>) -> Vec<Replayed> {
    let homes = on_all_cores(replays, |&(playback, protocol, cpus)| playback.homes(protocol, cpus));
    let mut streamed = Vec::new();
    for (&(playback, protocol, _), homes) in replays.iter().zip(&homes) {
        let scheduler = homes.clone().and_then(|homes| playback.scheduler(&homes));
        streamed.push(source::Replay::new(playback, protocol, scheduler));
    }
    Source::Streamed(table).play(&mut streamed, progress);
    let results = streamed.into_iter().zip(homes).zip(replays).map(|((done, homes), &(playback, protocol, cpus))| {
        Prediction::new(playback, protocol.name(), cpus, &homes?, &done.finish()?)
    });
    results.collect()
}

/// Replays differ much in length, so each core takes one at a time.
fn on_all_cores<T: Sync, R: Send>(items: &[T], replay: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let mut results: Vec<_> =
        items.iter().enumerate().par_bridge().map(|(place, item)| (place, replay(item))).collect();
    results.sort_by_key(|&(place, _)| place);
    results.into_iter().map(|(_, result)| result).collect()
}
