//! What work, overheads and messages cost in one replay. It combines the profile, the machine and the trace.

use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Costs, Estimate, Evidence, Overhead, Profile, Scaling};
use simval_trace::NodeId;

use super::split::{Part, Split};
use crate::kernel::Network;
use crate::search::placement::Homes;
use crate::{Machine, Nanos, Placement, Playback};

/// Where the costs come from.
#[derive(Debug)]
pub(crate) enum Pricing {
    Profile(Box<Profile>),
    Costs(Box<Costs>),
}

impl Playback<'_> {
    /// The costs when `cpus` CPUs are in use.
    pub(crate) fn estimate(&self, cpus: usize) -> Estimate {
        let mut estimate = Estimate::default();
        match &*self.pricing {
            Pricing::Profile(profile) => estimate = profile.at(cpus),
            Pricing::Costs(costs) => [estimate.costs, estimate.low, estimate.high] = [**costs; 3],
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
        let is_dynamic = self.options().placement == Placement::Dynamic;
        match overhead {
            // Nodes that move between CPUs share their memory, and so have no queues between them.
            Overhead::RemoteSend | Overhead::Poll | Overhead::RemoteByte => is_dynamic,
            Overhead::Latency => cpus == 1,
            Overhead::Peer => !self.engine().lists_cost(overhead),
            // An event that was timed in a simulator's own loop has paid for the turn from one node to the next.
            Overhead::ContextSwitch => {
                let is_timed =
                    matches!(self.trace(), IdealTrace::Table(table) if table.header().origin.simulator.is_some());
                is_timed && !is_dynamic
            }
            _ => false,
        }
    }

    pub(crate) fn evidence(&self) -> Option<&Evidence> {
        self.profile().map(Profile::evidence)
    }

    pub(crate) fn scaling(&self) -> Scaling {
        self.profile().map(Profile::scaling).unwrap_or_default()
    }

    pub(crate) fn profile_name(&self) -> &str {
        self.profile().map_or("custom", Profile::name)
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
        let of_medians = header.median_work.map(|median| median.0 as f64 / self.trace().work().0 as f64);
        let of_medians = of_medians.filter(|factor| factor.is_normal()).unwrap_or(1.0);
        self.fitted_work_factor().map_or(1.0, |factor| factor * of_medians)
    }

    /// The profile's work factor, if it is for this trace's recorder.
    pub(crate) fn fitted_work_factor(&self) -> Option<f64> {
        let header = self.trace().header();
        let is_same_recorder =
            |simulator: &String| header.origin.simulator.as_ref() == Some(simulator) && !header.cost_is_assumed();
        self.evidence().filter(|evidence| evidence.traced_by.as_ref().is_none_or(is_same_recorder))?.work_factor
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

    pub(crate) fn splits(&self, homes: &Homes, speeds: &[f64], network: &Network, costs: &Costs) -> Vec<Split> {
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
            Split::of(&part, costs, self.scaling(), 1.0 / speeds[cpu], work_factor)
        };
        shares.into_iter().enumerate().map(split).collect()
    }
}
