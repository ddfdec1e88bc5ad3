//! Sets one replay up, and plays it.

use std::ops::Range;

use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Overhead;

use crate::kernel::timeline::Recorder;
use crate::kernel::{Lookahead, Network, Observer, Prices};
use crate::protocols::Lent;
use crate::search::placement::Homes;
use crate::source::Replay;
use crate::{Builtin, Error, MAX_CPUS, Machine, Nanos, Placement, Playback, Prediction, Protocol, Scheduler, Timeline};

impl Playback<'_> {
    /// Replays the trace under `protocol` on `cpus` CPUs.
    pub fn predict(&self, protocol: &(impl Protocol + ?Sized), cpus: usize) -> Result<Prediction, Error> {
        let protocol = &Lent(protocol);
        let homes = self.homes(protocol, cpus)?;
        let limit = self.give_up_ns.map_or(Nanos::INFINITY, |ns| ns as f64 / self.scale() / self.magnification());
        let scheduler = self.replay(protocol, &homes, limit, None)?;
        Prediction::new(self, protocol.name(), cpus, &homes, &scheduler)
    }

    /// Replays the trace, and returns what each CPU does in `window_ns`, which is shortened to fit `max_spans`.
    pub fn timeline(
        &self,
        protocol: &(impl Protocol + ?Sized),
        cpus: usize,
        window_ns: Range<u64>,
        max_spans: usize,
    ) -> Result<Timeline, Error> {
        let protocol = &Lent(protocol);
        let homes = self.homes(protocol, cpus)?;
        let observer = Observer::new(homes.cpus, Some(Recorder::new(homes.cpus, window_ns, max_spans)));
        let scheduler = self.replay(protocol, &homes, Nanos::INFINITY, Some(observer))?;
        let end = scheduler.end();
        let recorder = scheduler.observer.and_then(|observer| observer.recorder);
        Ok(recorder.expect("the replay was given one").finish(self.trace(), end))
    }

    /// Each node's CPU when there are `cpus`, or nothing under dynamic placement. A partition is the one for the engine's
    /// first protocol.
    pub fn placement(&self, cpus: usize) -> Result<Option<Vec<usize>>, Error> {
        let protocol = self.engine().protocols().first().copied().unwrap_or_default();
        Ok(self.homes(&protocol, cpus)?.cpus_of_nodes())
    }

    /// Each node's CPU in the run that `row` predicts, or nothing under dynamic placement.
    pub fn placement_of(&self, row: &Prediction) -> Option<Vec<usize>> {
        match &row.inner.found {
            Some(found) => Some(found.iter().map(|&cpu| cpu as usize).collect()),
            None => self.placing_for(&row.protocol).homes_by(&self.options().placement, row.cpus).ok()?.cpus_of_nodes(),
        }
    }

    /// The same, with nothing left to search for: the nodes are where `row` has them.
    #[must_use]
    pub fn placed_as(&self, row: &Prediction) -> Self {
        match self.placement_of(row).filter(|_| row.inner.found.is_some()) {
            Some(cpus) => self.changed(|options| options.placement = Placement::Given(cpus)),
            None => self.clone(),
        }
    }

    /// A protocol may stop once it has passed `time_to_beat`, and the replay then ends later than that.
    pub(crate) fn replay(
        &self,
        protocol: &dyn Protocol,
        homes: &Homes,
        time_to_beat: Nanos,
        observer: Option<Observer>,
    ) -> Result<Scheduler, Error> {
        let mut scheduler = self.scheduler(homes)?;
        (scheduler.observer, scheduler.time_to_beat) = (observer.map(Box::new), time_to_beat);
        let mut alone = [Replay::new(self, protocol, Ok(scheduler))];
        self.source().play(&mut alone, &|| ());
        let [replay] = alone;
        replay.finish()
    }

    /// CPUs that have yet to do anything.
    pub(crate) fn scheduler(&self, homes: &Homes) -> Result<Scheduler, Error> {
        let (network, speeds, costs) =
            (self.network(homes.cpus), self.speeds(homes.cpus), self.estimate(homes.cpus).costs);
        if homes.is_dynamic && !network.seats.is_empty() {
            return Err(Error::DynamicCluster);
        }
        let network = Network { is_dynamic: homes.is_dynamic, ..network };
        let slowest_pace = speeds.iter().map(|speed| 1.0 / speed).fold(0.0, f64::max);
        let splits = self.splits(homes, &speeds, &network, &costs);
        let counts_peers = !self.is_spared(Overhead::Peer, homes.cpus);
        let mut scheduler = Scheduler::new(
            &homes.of_node,
            homes.workers,
            homes.is_dynamic,
            &speeds,
            splits,
            Prices { costs, network, slowest_pace, fractions: self.fractions.clone(), counts_peers },
        );
        scheduler.lookahead = match self.trace() {
            IdealTrace::Table(table) => self.cut_lookahead(table, &scheduler),
            IdealTrace::Channel(_) => Lookahead { least: self.lookahead(), link: None },
        };
        Ok(scheduler)
    }

    /// Refuses, with no replay, a run that the machine, the engine or a given placement rules out.
    #[doc(hidden)]
    pub fn check_run(&self, protocol: Builtin, cpus: usize) -> Result<(), Error> {
        self.check(protocol.name(), cpus)?;
        self.homes_by(&self.options().placement, cpus).map(drop)
    }

    /// Refuses a run that the machine or the engine cannot make.
    pub(crate) fn check(&self, protocol: &str, cpus: usize) -> Result<(), Error> {
        let (engine, most) = (self.engine(), self.options().machine.as_ref().map_or(MAX_CPUS, Machine::cpus));
        if !(1..=most).contains(&cpus) {
            return Err(Error::Cpus { asked: cpus, most });
        }
        Builtin::ALL
            .iter()
            .filter(|builtin| builtin.name() == protocol)
            .try_for_each(|&builtin| engine.check(builtin))?;
        if self.options().placement == Placement::Dynamic && !engine.moves_nodes() {
            return Err(Error::FixedNodes { engine: engine.title().to_owned() });
        }
        Ok(())
    }
}
