//! A trace with all that a replay of it needs.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use simval_cluster::Cluster;
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_overhead_profiles::{Costs, Estimate, Overhead, Profile};
use simval_trace::{NodeId, SimSpan, WallTime};

use crate::placement::{Homes, Partitions};
use crate::scheduler::{Observer, Prices};
use crate::table::Effects;
use crate::timeline::Recorder;
use crate::{Error, MAX_CPUS, Machine, Options, Placement, Prediction, Protocol, Scheduler, Timeline};

/// A trace, with the costs and the options to replay it by. Clones share what has been worked out from the trace.
#[derive(Clone, Debug)]
pub struct Playback<'a> {
    trace: &'a IdealTrace,
    source: Arc<Source>,
    options: Arc<Options>,
    overhead_factor: f64,
    faster: Option<(NodeId, f64)>,
    known: Arc<Known>,
    pub(crate) cluster: Cluster,
}

/// Where the costs come from.
#[derive(Debug)]
enum Source {
    Profile(Box<Profile>),
    Costs(Box<Costs>),
}

#[derive(Debug, Default)]
struct Known {
    effects: OnceLock<Effects>,
    partitions: Partitions,
}

impl<'a> Playback<'a> {
    /// Replays `trace` at the costs of `profile`, with the default options.
    ///
    /// Where both say how fast their core ran, the costs are scaled to the pace of the trace.
    pub fn new(trace: &'a IdealTrace, profile: Profile) -> Self {
        Self::priced_by(trace, Source::Profile(Box::new(profile.at_pace(trace.header().pace_ns))))
    }

    /// Replays `trace` at the same costs on any number of CPUs.
    pub fn from_costs(trace: &'a IdealTrace, costs: Costs) -> Self {
        Self::priced_by(trace, Source::Costs(Box::new(costs)))
    }

    fn priced_by(trace: &'a IdealTrace, source: Source) -> Self {
        let (options, known) = Default::default();
        Self {
            trace,
            source: Arc::new(source),
            options,
            overhead_factor: 1.0,
            faster: None,
            known,
            cluster: Cluster::ALONE,
        }
    }

    /// The same, with each sweep shared among the ranks of `cluster`. Sweeps and explanations are then collective, and give
    /// every rank what one process would get.
    #[must_use]
    pub fn across(&self, cluster: &Cluster) -> Self {
        Self { cluster: cluster.clone(), ..self.clone() }
    }

    /// The same with other options.
    #[must_use]
    pub fn with_options(&self, options: Options) -> Self {
        Self { options: Arc::new(options), ..self.clone() }
    }

    /// The same with another lookahead.
    #[must_use]
    pub fn with_lookahead(&self, lookahead: SimSpan) -> Self {
        self.changed(|options| options.lookahead = Some(lookahead))
    }

    /// The same with every overhead, and the network's delays, multiplied by `factor`.
    #[must_use]
    pub fn with_overhead_factor(&self, factor: f64) -> Self {
        Self { overhead_factor: self.overhead_factor * factor.max(0.0), ..self.clone() }
    }

    /// The same with one node's work taking only `fraction` of its time.
    pub(crate) fn with_faster(&self, node: NodeId, fraction: f64) -> Self {
        Self { faster: Some((node, fraction)), ..self.clone() }
    }

    pub(crate) fn changed(&self, change: impl FnOnce(&mut Options)) -> Self {
        let mut options = self.options().clone();
        change(&mut options);
        self.with_options(options)
    }

    /// The trace.
    pub fn trace(&self) -> &'a IdealTrace {
        self.trace
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The profile, unless plain costs were given.
    pub fn profile(&self) -> Option<&Profile> {
        match &*self.source {
            Source::Profile(profile) => Some(profile),
            Source::Costs(_) => None,
        }
    }

    /// The lookahead in force. Where each link has its own, this is the least.
    pub fn lookahead(&self) -> SimSpan {
        self.options.lookahead.unwrap_or_else(|| self.trace.lookahead())
    }

    /// Replays the trace under `protocol` on `cpus` CPUs.
    pub fn predict(&self, protocol: &(impl Protocol + ?Sized), cpus: usize) -> Result<Prediction, Error> {
        let scheduler = self.replay(protocol, cpus, |_| None)?;
        Ok(Prediction::new(self, protocol.name(), cpus, &scheduler))
    }

    /// Replays the trace, and returns what each CPU does in `window_ns`, which is shortened to fit `max_spans`.
    pub fn timeline(
        &self,
        protocol: &(impl Protocol + ?Sized),
        cpus: usize,
        window_ns: Range<u64>,
        max_spans: usize,
    ) -> Result<Timeline, Error> {
        let recording = |used| Some(Observer::new(used, Some(Recorder::new(used, window_ns, max_spans))));
        let scheduler = self.replay(protocol, cpus, recording)?;
        let end = scheduler.end();
        let recorder = scheduler.observer.and_then(|observer| observer.recorder);
        Ok(recorder.expect("the replay was given one").finish(self.trace, end))
    }

    /// Each node's CPU when there are `cpus`, or nothing under dynamic placement.
    pub fn placement(&self, cpus: usize) -> Result<Option<Vec<usize>>, Error> {
        let homes = self.homes(cpus)?;
        Ok((!homes.is_dynamic).then(|| homes.of_node.iter().map(|&cpu| cpu as usize).collect()))
    }

    /// `observer` is told how many CPUs are in use.
    pub(crate) fn replay(
        &self,
        protocol: &(impl Protocol + ?Sized),
        cpus: usize,
        observer: impl FnOnce(usize) -> Option<Observer>,
    ) -> Result<Scheduler, Error> {
        let homes = self.homes(cpus)?;
        let used = homes.cpus;
        let ranks = self.profile().and_then(Profile::bandwidth_gbps).map(|gbps| Machine::of_ranks(used, gbps));
        let machine = self.options.machine.as_ref().or(ranks.as_ref());
        let mut hosts = machine.map_or(Vec::new(), |machine| machine.seats(used));
        if homes.is_dynamic && !hosts.is_empty() {
            return Err(Error::DynamicCluster);
        }
        hosts.iter_mut().for_each(|seat| seat.transfer *= self.overhead_factor);
        let network_latency = machine.map_or(0.0, Machine::latency) * self.overhead_factor;
        let prices = Prices { costs: self.estimate(used).costs, hosts, network_latency, faster: self.faster };
        let mut scheduler = Scheduler::new(homes, &self.speeds(used), prices);
        scheduler.observer = observer(used).map(Box::new);
        protocol.play(self, &mut scheduler)?;
        if scheduler.ledgers.iter().map(|ledger| ledger.executed).sum::<WallTime>() < self.trace.work() {
            return Err(Error::Unfinished { protocol: protocol.name().to_owned() });
        }
        Ok(scheduler)
    }

    fn homes(&self, cpus: usize) -> Result<Homes, Error> {
        let most = self.options.machine.as_ref().map_or(MAX_CPUS, Machine::cpus);
        if !(1..=most).contains(&cpus) {
            return Err(Error::Cpus { asked: cpus, most });
        }
        let partition = |used| self.known.partitions.get(self.trace, &self.speeds(used));
        self.options.placement.homes(self.trace.nodes(), cpus, partition)
    }

    fn speeds(&self, cpus: usize) -> Vec<f64> {
        self.options.machine.as_ref().map_or_else(|| vec![1.0; cpus], |machine| machine.speeds()[..cpus].to_vec())
    }

    /// The costs when `cpus` CPUs are in use.
    pub(crate) fn estimate(&self, cpus: usize) -> Estimate {
        let mut estimate = Estimate::default();
        match &*self.source {
            Source::Profile(profile) => estimate = profile.at(cpus),
            Source::Costs(costs) => [estimate.costs, estimate.low, estimate.high] = [**costs; 3],
        }
        for costs in [&mut estimate.costs, &mut estimate.low, &mut estimate.high] {
            // Time never goes back, whatever plain costs a caller gives.
            let due = |overhead| (costs[overhead] * self.overhead_factor).max(0.0);
            *costs = Costs::from_fn(|overhead| if self.is_spared(overhead, cpus) { 0.0 } else { due(overhead) });
        }
        estimate
    }

    /// Whether an overhead costs nothing here, whatever the profile says.
    pub(crate) fn is_spared(&self, overhead: Overhead, cpus: usize) -> bool {
        let is_dynamic = self.options.placement == Placement::Dynamic;
        match overhead {
            // Nodes that move between CPUs share their memory, and so have no queues between them.
            Overhead::RemoteSend | Overhead::Poll => is_dynamic,
            Overhead::Latency => cpus == 1,
            // An event that was timed in a simulator's own loop has paid for the turn from one node to the next.
            Overhead::ContextSwitch => {
                let is_timed =
                    matches!(self.trace, IdealTrace::Table(table) if table.header().origin.simulator.is_some());
                is_timed && !is_dynamic
            }
            _ => false,
        }
    }

    pub(crate) fn profile_name(&self) -> &str {
        self.profile().map_or("custom", Profile::name)
    }

    pub(crate) fn effects(&self, table: &EventTable) -> &Effects {
        self.known.effects.get_or_init(|| Effects::new(table))
    }
}
