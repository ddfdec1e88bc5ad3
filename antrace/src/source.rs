//! A trace as a sequence of excerpts. One that is held in memory is a single excerpt, a sample is a few of them, and a
//! table that is too long to hold is read from disk one excerpt at a time.
//!
//! The CPUs carry on from one excerpt into the next. Messages between two excerpts are paid for when the later one begins.

use std::sync::Arc;

use rayon::prelude::*;
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_overhead_profiles::Overhead;
use simval_trace::WallTime;

use crate::playback::Known;
use crate::{Error, Nanos, Playback, Progress, Protocol, Scheduler};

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

/// Where the events of a replay come from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Held(&'a Playback<'a>),
    Sampled(&'a Playback<'a>),
    Streamed(&'a EventTable),
}

/// A replay in progress. Several can share one pass over a source.
pub(crate) struct Replay<'a> {
    playback: &'a Playback<'a>,
    protocol: &'a dyn Protocol,
    scheduler: Result<Scheduler, Error>,
    /// The time and the traced work of each excerpt of a sample.
    sampled: Vec<(Nanos, f64)>,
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

    pub(crate) fn is_quick(&self) -> bool {
        self.coverage != Coverage::Whole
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

    pub(crate) fn source(&self) -> Source<'_> {
        match self.streams() {
            Some(table) => Source::Streamed(table),
            None if self.is_sampled() => Source::Sampled(self),
            None => Source::Held(self),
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
}

impl Source<'_> {
    /// Makes `replays` in one pass. A pass over a long table calls `progress` once for each replay, as it goes on.
    pub(crate) fn play(self, replays: &mut [Replay<'_>], progress: Progress<'_>) {
        match self {
            Self::Held(playback) => {
                replays.iter_mut().for_each(|replay| replay.play(playback.trace(), playback.known()))
            }
            Self::Sampled(playback) => {
                for (place, excerpt) in playback.sample() {
                    let known = playback.known().of_sample.get(place, Arc::default);
                    replays.iter_mut().for_each(|replay| replay.play_sample(excerpt, &known));
                }
            }
            Self::Streamed(table) => stream(table, replays, progress),
        }
    }
}

fn stream(table: &EventTable, replays: &mut [Replay<'_>], progress: Progress<'_>) {
    let (mut events, mut reported) = (0, 0);
    let pass = table.stream(&mut |excerpt| {
        let known = Arc::<Known>::default();
        replays.par_iter_mut().with_max_len(1).for_each(|replay| replay.play(excerpt, &known));
        events += excerpt.events();
        let due = replays.len() * events / table.events();
        (std::mem::replace(&mut reported, due)..due).for_each(|_| progress());
    });
    if let Err(error) = pass {
        replays.iter_mut().for_each(|replay| replay.scheduler = Err(Error::Unreadable { reason: error.to_string() }));
    }
}

impl<'a> Replay<'a> {
    pub(crate) fn new(
        playback: &'a Playback<'a>,
        protocol: &'a dyn Protocol,
        scheduler: Result<Scheduler, Error>,
    ) -> Self {
        Self { playback, protocol, scheduler, sampled: Vec::new() }
    }

    /// Plays one excerpt after those that have been played, unless the replay has failed.
    fn play(&mut self, excerpt: &IdealTrace, known: &Arc<Known>) {
        if let Ok(scheduler) = &mut self.scheduler
            && let Err(error) = play(&self.playback.on(excerpt, known), self.protocol, scheduler)
        {
            self.scheduler = Err(error);
        }
    }

    fn play_sample(&mut self, excerpt: &IdealTrace, known: &Arc<Known>) {
        let start = self.end();
        if !self.scheduler.as_ref().is_ok_and(Scheduler::has_lost) {
            self.play(excerpt, known);
        }
        self.sampled.push((self.end() - start, excerpt.work().0 as f64));
    }

    fn end(&self) -> Nanos {
        self.scheduler.as_ref().map_or(0.0, Scheduler::end)
    }

    /// The CPUs at the end of the run. For a sample, they have the standard error of its time per unit of work.
    pub(crate) fn finish(self) -> Result<Scheduler, Error> {
        let mut scheduler = self.scheduler?;
        let (time, count) = (scheduler.end().max(1.0), self.sampled.len() as f64);
        let rate = time / (scheduler.played.0 as f64).max(1.0);
        let squares = self.sampled.iter().fold(0.0, |sum, (time, work)| sum + (time - rate * work).powi(2));
        scheduler.sampling_error = (squares * count / (count - 1.0).max(1.0)).sqrt() / time;
        Ok(scheduler)
    }
}

/// Plays the whole of a playback's trace, after whatever `scheduler` has played.
fn play(playback: &Playback<'_>, protocol: &dyn Protocol, scheduler: &mut Scheduler) -> Result<(), Error> {
    let trace = playback.trace();
    if let IdealTrace::Table(table) = trace {
        pay_inherited(table, scheduler);
    }
    protocol.play(playback, scheduler)?;
    if let Some(recorder) = scheduler.observer.as_mut().and_then(|observer| observer.recorder.as_mut()) {
        recorder.pass(trace);
    }
    scheduler.played += trace.work();
    let executed: WallTime = scheduler.ledgers.iter().map(|ledger| ledger.executed).sum();
    if executed < scheduler.played && !scheduler.has_lost() {
        return Err(Error::Unfinished { protocol: protocol.name().to_owned() });
    }
    Ok(())
}

/// Pays for the messages that were sent to an excerpt's events before it began.
fn pay_inherited(table: &EventTable, scheduler: &mut Scheduler) {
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
