//! Replays in excerpts: of a sample, for an estimate, or of a table that is too long to hold.
//!
//! The CPUs go on from one excerpt into the next. Messages across such a seam are paid for as the later one begins.

use std::sync::Arc;

use rayon::prelude::*;
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_overhead_profiles::Overhead;

use crate::estimate::prediction::CLEARLY_FASTER;
use crate::playback::Known;
use crate::{Error, Playback, Prediction, Progress, Protocol, Scheduler, Verdict};

/// How many rows of a quick sweep are replayed in full at most, in search of one that stays the best.
const MOST_CONFIRMED: usize = 6;

/// A corrected estimate is often off by a few percent still.
const NEARLY: f64 = 0.97;

/// How much of a large trace a replay plays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Coverage {
    #[default]
    Whole,
    Sample,
    /// Every fourth excerpt of the sample, which is enough to tell a good placement from a bad one. A channel trace
    /// that is too short for a sample may have a short one.
    Glimpse,
}

/// One of the replays that share a pass over a long table.
pub(crate) struct Streamed<'a> {
    pub(crate) playback: &'a Playback<'a>,
    pub(crate) protocol: &'a dyn Protocol,
    pub(crate) scheduler: Result<Scheduler, Error>,
}

impl<'a> Playback<'a> {
    /// The same, but a large trace's predictions are [estimated](Prediction::estimated) from a sample of it. A
    /// [sweep](Self::sweep) then replays in full only the run that its verdict names.
    #[must_use]
    pub fn quick(&self) -> Self {
        self.covering(Coverage::Sample)
    }

    /// The same, with every event replayed, as it is unless [`quick`](Self::quick) was asked for.
    #[must_use]
    pub fn exact(&self) -> Self {
        self.covering(Coverage::Whole)
    }

    /// The playback on which placements are tried. Each pass over a long table takes minutes, so that is never whole.
    pub(crate) fn for_search(&self) -> Self {
        let is_exact = self.coverage == Coverage::Whole && self.streams().is_none();
        if is_exact { self.clone() } else { self.covering(Coverage::Glimpse) }
    }

    /// The excerpts that its replays play, each with its place in the sample; or none if they play every event.
    pub(crate) fn sample(&self) -> impl Iterator<Item = (usize, &'a IdealTrace)> + use<'a> {
        let (all, step) = match (self.coverage, self.trace()) {
            (Coverage::Whole, _) => (&[][..], 1),
            (Coverage::Sample, trace) => (trace.sample(), 1),
            (Coverage::Glimpse, trace @ IdealTrace::Channel(channel)) if trace.sample().is_empty() => {
                (channel.short_sample(), 1)
            }
            (Coverage::Glimpse, trace) => (trace.sample(), trace.sample().len().clamp(1, 4)),
        };
        all.iter().enumerate().skip(step / 2).step_by(step)
    }

    pub(crate) fn is_sampled(&self) -> bool {
        self.sample().next().is_some()
    }

    /// How many times as much work the trace has as what its replays play.
    #[doc(hidden)]
    pub fn magnification(&self) -> f64 {
        let of_sample = |size: fn(&IdealTrace) -> f64| self.sample().map(|(_, excerpt)| size(excerpt)).sum::<f64>();
        let times = |size: fn(&IdealTrace) -> f64| size(self.trace()) / of_sample(size);
        let sizes = [times(|trace| trace.work().0 as f64), times(|trace| trace.events() as f64)];
        sizes.into_iter().find(|times| times.is_normal()).unwrap_or(1.0)
    }

    /// The long table whose every event its replays play.
    pub(crate) fn streams(&self) -> Option<&'a EventTable> {
        match self.trace() {
            IdealTrace::Table(table) if table.is_long() && self.coverage == Coverage::Whole => Some(table),
            _ => None,
        }
    }

    /// The table whose links count: in a sample they are fewer.
    pub(crate) fn linked<'t>(&self, table: &'t EventTable) -> &'t EventTable
    where
        'a: 't,
    {
        match self.sample().next() {
            Some((_, IdealTrace::Table(excerpt))) => excerpt,
            _ => table,
        }
    }

    /// Plays each excerpt of the sample, and notes how far their times leave that of the whole in doubt.
    pub(crate) fn play_sample(&self, protocol: &dyn Protocol, scheduler: &mut Scheduler) -> Result<(), Error> {
        let mut seen = Vec::new();
        for (place, excerpt) in self.sample() {
            let start = scheduler.end();
            if !scheduler.has_lost() {
                self.on(excerpt, &self.known().of_sample.get(place, Arc::default)).play(protocol, scheduler)?;
            }
            seen.push((scheduler.end() - start, excerpt.work().0 as f64));
        }
        let (time, count) = (scheduler.end().max(1.0), seen.len() as f64);
        let rate = time / (scheduler.played.0 as f64).max(1.0);
        let squares: f64 = seen.iter().map(|(time, work)| (time - rate * work).powi(2)).sum();
        scheduler.sampling_error = (squares * count / (count - 1.0).max(1.0)).sqrt() / time;
        Ok(())
    }

    /// Replays in full each estimate on which the verdict rests. What that shows of its error corrects the other
    /// estimates: those of its protocol, and at first all.
    pub(crate) fn confirm(&self, protocols: &[&dyn Protocol], rows: &mut [Prediction], progress: Progress<'_>) {
        // What a full replay builds is as large as the table, and is not needed again.
        let whole = self.on(self.trace(), &Arc::default());
        for round in 0..MOST_CONFIRMED {
            let Some(place) = in_doubt(rows) else { return };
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

/// The estimate that the verdict names. Or else the one that is clearly faster, or on more CPUs nearly as fast, since the
/// verdict's count is the least that comes near the best.
fn in_doubt(rows: &[Prediction]) -> Option<usize> {
    let verdict = Verdict::of(rows)?;
    let is_rival = |row: &Prediction| {
        let is_larger = row.protocol == verdict.protocol && row.cpus > verdict.cpus;
        verdict.parallelise && row.speedup > verdict.speedup * if is_larger { NEARLY } else { CLEARLY_FASTER }
    };
    let rival = (0..rows.len()).filter(|&place| is_rival(&rows[place])).min_by_key(|&place| rows[place].wall_ns);
    rows.iter().position(|row| verdict.names(row)).into_iter().chain(rival).find(|&place| rows[place].estimated)
}

/// Makes `replays` of `table` in one pass over it. `progress` is called once for each, as the pass goes on.
pub(crate) fn stream(table: &EventTable, replays: &mut [Streamed<'_>], progress: Progress<'_>) {
    let (mut events, mut reported) = (0, 0);
    let pass = table.stream(&mut |excerpt| {
        let known = Arc::<Known>::default();
        replays.par_iter_mut().with_max_len(1).for_each(|Streamed { playback, protocol, scheduler }| {
            if let Ok(played) = scheduler
                && let Err(error) = playback.on(excerpt, &known).play(*protocol, played)
            {
                *scheduler = Err(error);
            }
        });
        events += excerpt.events();
        let due = replays.len() * events / table.events();
        (std::mem::replace(&mut reported, due)..due).for_each(|_| progress());
    });
    if let Err(error) = pass {
        replays.iter_mut().for_each(|replay| replay.scheduler = Err(Error::Unreadable { reason: error.to_string() }));
    }
}

/// Pays for the messages that were sent to an excerpt's events before it began.
pub(crate) fn pay_inherited(table: &EventTable, scheduler: &mut Scheduler) {
    let is_placed = |node| table.header().unplaced.binary_search(node).is_err();
    for message in table.inherited().iter().filter(|message| is_placed(&message.from) && is_placed(&message.to)) {
        let [from, to] = [message.from, message.to].map(|node| scheduler.worker_of(node));
        if from != to {
            scheduler.counts.remote_events += 1;
            scheduler.cpu(from).send_bytes(to, message.bytes);
            let mut receiver = scheduler.cpu(to);
            [Overhead::Poll, Overhead::SyncReceive, Overhead::Delivery]
                .into_iter()
                .for_each(|cost| receiver.pay(cost, 1));
        }
    }
}
