//! Sets one replay up, and plays it.

use std::ops::Range;

use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Costs, Profile};
use simval_trace::{NodeId, WallTime};

use crate::kernel::timeline::Recorder;
use crate::kernel::{Network, Observer, Prices};
use crate::model::split::{Part, Split};
use crate::protocols::Lent;
use crate::protocols::table::Lookahead;
use crate::search::placement::Homes;
use crate::source::{self, Streamed};
use crate::{Builtin, Error, MAX_CPUS, Machine, Nanos, Placement, Playback, Prediction, Protocol, Scheduler, Timeline};

impl Playback<'_> {
    /// Replays the trace under `protocol` on `cpus` CPUs.
    pub fn predict(&self, protocol: &(impl Protocol + ?Sized), cpus: usize) -> Result<Prediction, Error> {
        let protocol = &Lent(protocol);
        let homes = self.homes(protocol, cpus)?;
        let scheduler = self.replay(protocol, &homes, Nanos::INFINITY, None)?;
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
            None => self.homes_by(&self.options().placement, row.cpus).ok()?.cpus_of_nodes(),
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
        if let Some(table) = self.streams() {
            let mut alone = [Streamed { playback: self, protocol, scheduler: Ok(scheduler) }];
            source::stream(table, &mut alone, &|| ());
            let [Streamed { scheduler, .. }] = alone;
            return scheduler;
        }
        if self.is_sampled() {
            self.play_sample(protocol, &mut scheduler)
        } else {
            self.play(protocol, &mut scheduler)
        }?;
        Ok(scheduler)
    }

    /// Plays the trace, after whatever `scheduler` has played.
    pub(crate) fn play(&self, protocol: &dyn Protocol, scheduler: &mut Scheduler) -> Result<(), Error> {
        if let IdealTrace::Table(table) = self.trace() {
            source::pay_inherited(table, scheduler);
        }
        protocol.play(self, scheduler)?;
        if let Some(recorder) = scheduler.observer.as_mut().and_then(|observer| observer.recorder.as_mut()) {
            recorder.pass(self.trace());
        }
        scheduler.played += self.trace().work();
        let executed: WallTime = scheduler.ledgers.iter().map(|ledger| ledger.executed).sum();
        if executed < scheduler.played && !scheduler.has_lost() {
            return Err(Error::Unfinished { protocol: protocol.name().to_owned() });
        }
        Ok(())
    }

    /// CPUs that have yet to do anything.
    pub(crate) fn scheduler(&self, homes: &Homes) -> Result<Scheduler, Error> {
        let (network, speeds, costs) =
            (self.network(homes.cpus), self.speeds(homes.cpus), self.estimate(homes.cpus).costs);
        if homes.is_dynamic && !network.seats.is_empty() {
            return Err(Error::DynamicCluster);
        }
        let splits = self.splits(homes, &speeds, &network, &costs);
        let mut scheduler =
            Scheduler::new(homes, &speeds, splits, Prices { costs, network, fractions: self.fractions.clone() });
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

    pub(crate) fn speeds(&self, cpus: usize) -> Vec<f64> {
        self.options().machine.as_ref().map_or_else(|| vec![1.0; cpus], |machine| machine.speeds()[..cpus].to_vec())
    }

    pub(crate) fn network(&self, cpus: usize) -> Network {
        let ranks = self.profile().and_then(Profile::bandwidth_gbps).map(|gbps| Machine::of_ranks(cpus, gbps));
        let machine = self.options().machine.as_ref().or(ranks.as_ref());
        machine.map(|machine| machine.network(cpus, self.overhead_factor)).unwrap_or_default()
    }

    /// What traced work is multiplied by to give that of a run with no recorder. A profile that knows this was fitted
    /// to typical runs, so a trace of medians is first brought back to its runs' median.
    pub(crate) fn work_factor(&self) -> f64 {
        let header = self.trace().header();
        let is_same_recorder =
            |simulator: &String| header.origin.simulator.as_ref() == Some(simulator) && !header.cost_is_assumed();
        let evidence = self.evidence().filter(|evidence| evidence.traced_by.as_ref().is_none_or(is_same_recorder));
        let of_medians = header.median_work.map(|median| median.0 as f64 / self.trace().work().0 as f64);
        let of_medians = of_medians.filter(|factor| factor.is_normal()).unwrap_or(1.0);
        evidence.and_then(|evidence| evidence.work_factor).map_or(1.0, |factor| factor * of_medians)
    }

    /// How many times as long the predicted run is as the trace.
    pub(crate) fn scale(&self) -> f64 {
        self.options().events.map_or(1.0, |events| events as f64 / self.trace().events().max(1) as f64)
    }

    /// The time of a sequential run on the fastest CPU of the machine.
    #[doc(hidden)]
    pub fn sequential_ns(&self) -> Nanos {
        let speeds = self.options().machine.as_ref().map_or(&[1.0][..], Machine::speeds);
        self.trace().work().0 as f64 * self.scale() * self.work_factor() / speeds.iter().copied().fold(0.0, f64::max)
    }

    fn splits(&self, homes: &Homes, speeds: &[f64], network: &Network, costs: &Costs) -> Vec<Split> {
        let (trace, work_factor) = (self.trace(), self.work_factor());
        if homes.cpus == 1 {
            return vec![Split::none(work_factor / speeds[0])];
        }
        let all = (trace.events() as f64, trace.work().0 as f64);
        let share = if homes.is_dynamic { (all.0 / homes.cpus as f64, all.1 / homes.cpus as f64) } else { (0.0, 0.0) };
        let mut shares = vec![share; homes.cpus];
        for (node, &cpu) in NodeId::all(trace.nodes()).zip(&*homes.of_node).filter(|_| !homes.is_dynamic) {
            shares[cpu as usize].0 += self.events_of(node) as f64;
            shares[cpu as usize].1 += trace.node_work(node).0 as f64;
        }
        let split = |(cpu, (events, work)): (usize, (f64, f64))| {
            let sharers = homes.cpus - network.seats.get(cpu).map_or(0, |seat| seat.strangers);
            let part = Part { halvings: (all.0 / events.max(1.0)).log2(), mean_work: work / events.max(1.0), sharers };
            Split::of(&part, costs, 1.0 / speeds[cpu], work_factor)
        };
        shares.into_iter().enumerate().map(split).collect()
    }
}
