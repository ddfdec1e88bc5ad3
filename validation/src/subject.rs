//! What can be validated: anything that can be both traced and really run.

use std::fmt::Display;
use std::sync::Mutex;

use simval_engine::{Cluster, Effort, Network, Node, Outcome, Protocol, Settings, Timer, trace_header};
use simval_ideal_trace::{ChannelBuilder, IdealTrace};
use simval_scenario::{Logging, Mote, Scenario, Simulation};
use simval_trace::{ChannelRows, Links, SimSpan, TimeScale, WallTime};

use crate::Error;
use crate::dilated::{self, DilatedTrial};

/// A simulation that can be run any number of times, always with the same result.
pub trait Subject {
    /// The protocols that it has real engines for.
    fn protocols(&self) -> &[Protocol];

    /// Runs it on one CPU, and returns its ideal trace and its digest.
    fn trace(&self, timer: &Timer) -> Result<(IdealTrace, u64), Error>;

    /// Runs it. Collective.
    fn run(&self, settings: &Settings, cluster: &Cluster) -> Result<Run, Error>;

    /// Prepares a part of it to be run with time stretched, if it can be. `predicted` is for the whole of `trace`.
    fn dilate(
        &self,
        _trace: &IdealTrace,
        _predicted: WallTime,
        _timer: &Timer,
    ) -> Result<Option<DilatedTrial<'_>>, Error> {
        Ok(None)
    }
}

/// What one real run measured.
#[derive(Clone, Debug)]
pub struct Run {
    pub(crate) effort: Effort,
    pub(crate) digest: u64,
}

impl<O> From<Outcome<O>> for Run {
    fn from(Outcome { effort, digest, .. }: Outcome<O>) -> Self {
        Self { effort, digest }
    }
}

/// A channel, without the nodes on it.
#[derive(Clone, Copy)]
pub(crate) struct Channel<'a> {
    pub(crate) links: &'a Links,
    pub(crate) lookahead: SimSpan,
    pub(crate) scale: TimeScale,
}

impl<'a> Channel<'a> {
    fn of(scenario: &'a Scenario) -> Self {
        Self { links: scenario.links(), lookahead: scenario.lookahead(), scale: scenario.scale() }
    }

    pub(crate) fn network<N: Node>(self, nodes: &'a mut [N]) -> Network<'a, N> {
        Network::new(nodes, self.links, self.lookahead)
    }

    /// Has `record` run the nodes as `simval collect` does by default, and builds their trace in memory.
    pub(crate) fn trace<O, F: Display>(
        self,
        timer: &Timer,
        record: impl FnOnce(&Settings, &(dyn Fn(&mut ChannelRows) + Sync)) -> Result<Outcome<O>, simval_engine::Error<F>>,
    ) -> Result<(IdealTrace, u64), Error> {
        let settings = Settings::new(Protocol::default(), 1);
        let mut header = trace_header(self.links, self.lookahead, &settings, timer);
        header.scale = self.scale;
        let builder = Mutex::new(Ok(ChannelBuilder::new(header)));
        let take = |rows: &mut ChannelRows| {
            let mut builder = builder.lock().expect("there is one worker");
            if let Ok(open) = &mut *builder
                && let Err(error) = open.push_rows(rows)
            {
                *builder = Err(error);
            }
        };
        let outcome = record(&settings, &take).map_err(failed)?;
        let mut trace = builder.into_inner().expect("there is one worker")?.finish()?;
        trace.set_pace_ns(Some(outcome.effort.pace_ns()));
        Ok((trace.into(), outcome.digest))
    }
}

pub(crate) fn failed<F: Display>(error: simval_engine::Error<F>) -> Error {
    Error::Run(error.to_string())
}

impl Subject for Scenario {
    fn protocols(&self) -> &[Protocol] {
        Protocol::ALL
    }

    fn trace(&self, timer: &Timer) -> Result<(IdealTrace, u64), Error> {
        Channel::of(self).trace(timer, |settings, sink| Simulation::new(self).record(settings, timer, sink))
    }

    fn run(&self, settings: &Settings, cluster: &Cluster) -> Result<Run, Error> {
        Ok(Simulation::new(self).across(cluster).run(settings).map_err(failed)?.into())
    }

    fn dilate(
        &self,
        trace: &IdealTrace,
        predicted: WallTime,
        timer: &Timer,
    ) -> Result<Option<DilatedTrial<'_>>, Error> {
        let IdealTrace::Channel(trace) = trace else { return Ok(None) };
        dilated::prepare::<Mote>(Channel::of(self), self.motes(Logging::Off), trace, predicted, timer).map(Some)
    }
}
