//! The memory of each rank.
//!
//! A trace has the memory of its sequential run before the first event, `S`, and at its peak, `P`. A rank needs
//!
//! ```text
//! rank_bytes + E + (S - E) × (its share of the set-up) + (P - S) × (its share of the events) + buffers + saved states
//! ```
//!
//! where `E` is the memory of the simulator with an empty model. A rank's share of the set-up is 1 unless the engine
//! divides the model. Then it is its share of the nodes, and a placeholder for each other node.

use serde::{Deserialize, Serialize};
use simval_ideal_trace::IdealTrace;
use simval_trace::NodeId;

use super::engine::Setup;
use super::engine::settings::Quantity;
use crate::search::placement::Homes;
use crate::{Builtin, Playback};

/// The standard deviation of the logarithm of a rank's real memory over the predicted one. docs/scale.md has its source.
pub(crate) const ERROR: f64 = 0.12;

/// The memory of one run, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub(crate) fullest_rank: f64,
    pub(crate) total: f64,
    /// What the ranks of the fullest host need, over what it has. It is 0 if the machine does not say.
    pub(crate) load: f64,
}

impl Playback<'_> {
    /// The memory of a run whose nodes are at `homes`, if the trace records that of its own run.
    pub(crate) fn memory(&self, protocol: &str, homes: &Homes, saved_states: u64) -> Option<Memory> {
        let (trace, rules, machine) = (self.trace(), self.engine().rules(), self.options().machine.as_ref());
        let peak = trace.header().peak_bytes.or(trace.header().setup_bytes)? as f64;
        let setup = trace.header().setup_bytes.map_or(peak, |bytes| peak.min(bytes as f64));
        let host_of = |cpu| machine.map_or(0, |machine| machine.host_of(cpu));
        let threads = self.threads_per_rank(homes.cpus);
        // Threads that share one copy of the model are one process on each host.
        let rank_of = |cpu: usize| if rules.setup == Setup::Once { host_of(cpu) } else { cpu / threads };

        // For each rank: its host, and its shares of the nodes and of the events.
        let mut ranks = vec![(0, 0.0, 0.0); rank_of(homes.cpus - 1) + 1];
        (0..homes.cpus).for_each(|cpu| ranks[rank_of(cpu)].0 = host_of(cpu));
        for (node, &worker) in NodeId::all(trace.nodes()).zip(&*homes.of_node) {
            let rank = &mut ranks[rank_of(worker as usize % homes.cpus)];
            rank.1 += 1.0 / trace.nodes() as f64;
            rank.2 += self.events_of(node) as f64 / trace.events().max(1) as f64;
        }

        let (empty, is_alone) = (setup.min(rules.memory.empty_bytes), homes.cpus == 1);
        let saved = saved_states as f64 * self.options().weight * self.options().state_bytes.unwrap_or(0) as f64;
        let buffers = self.buffer_bytes(protocol, saved_states, ranks.iter().map(|rank| rank.2).fold(0.0, f64::max));
        let of_protocol = if is_optimistic(protocol) { rules.memory.optimistic_bytes } else { 0.0 };
        let placeholders = rules.memory.placeholder_bytes * trace.nodes() as f64 * self.options().weight;
        let kept = (placeholders / (setup - empty).max(1.0)).min(1.0);
        let bytes = |&(_, nodes, events): &(usize, f64, f64)| {
            let built = match rules.setup {
                Setup::Divided => nodes + (1.0 - nodes) * kept,
                Setup::Repeated | Setup::Once => 1.0,
            };
            let parallel = if is_alone { 0.0 } else { rules.memory.rank_bytes + of_protocol + buffers };
            parallel + empty + (setup - empty) * built + (peak - setup + saved) * events
        };
        let load = |of_host: &[(usize, f64, f64)]| {
            let has = machine.and_then(|machine| machine.memory_of(of_host[0].0));
            has.map_or(0.0, |has| of_host.iter().map(bytes).sum::<f64>() / has)
        };
        Some(Memory {
            fullest_rank: ranks.iter().map(bytes).fold(0.0, f64::max),
            total: ranks.iter().map(bytes).sum(),
            load: ranks.chunk_by(|a, b| a.0 == b.0).map(load).fold(0.0, f64::max),
        })
    }

    /// The event buffers that the plan's command has each rank allocate, where the fullest has `share` of the events.
    fn buffer_bytes(&self, protocol: &str, saved_states: u64, share: f64) -> f64 {
        let mut rules = self.engine().setting_rules().map(|(_, rule)| rule);
        let rule = rules.find(|rule| rule.value == Quantity::LiveEvents && rule.protocols.has(protocol));
        let (Some(rule), IdealTrace::Table(table)) = (rule, self.trace()) else { return 0.0 };
        // A pass over a table on disk takes minutes, and the excerpts of its sample know what is pending as they begin.
        let held = self.trace().sample().iter().filter(|_| table.is_long()).filter_map(|excerpt| match excerpt {
            IdealTrace::Table(part) => Some(part),
            IdealTrace::Channel(_) => None,
        });
        let held: Vec<_> = held.collect();
        let pending = held.iter().map(|part| part.inherited().len() as u64).max();
        let pending = pending.unwrap_or_else(|| self.most_pending(&vec![0; table.nodes()]));
        let part = held.first().copied().unwrap_or(table);
        let message = (0..part.times().len().min(1 << 12)).map(|event| part.bytes_of(event)).max().unwrap_or(0);
        let buffers = rule.apply(self.live_events(protocol, pending as f64 * share, saved_states)).value();
        buffers * (self.engine().rules().memory.event_bytes + message as f64)
    }

    /// How many events a CPU holds at once, where so many are `pending` on it.
    pub(crate) fn live_events(&self, protocol: &str, pending: f64, saved_states: u64) -> f64 {
        let of_round = u64::from(self.options().gvt_interval);
        (pending * self.options().weight).ceil()
            + if is_optimistic(protocol) { saved_states.max(of_round) } else { of_round } as f64
    }

    /// Whether the sequential run needs more memory than any host has.
    pub(crate) fn outgrows_a_host(&self) -> bool {
        let (header, most) = (self.trace().header(), self.options().machine.as_ref().and_then(|it| it.most_memory()));
        header.peak_bytes.or(header.setup_bytes).zip(most).is_some_and(|(peak, most)| peak as f64 > most)
    }

    /// How many of `cpus` CPUs are threads of one rank: the most that is allowed, leaves no rank short, and keeps each
    /// rank on one host.
    pub(crate) fn threads_per_rank(&self, cpus: usize) -> usize {
        let wanted = self.options().threads.filter(|_| self.engine().rules().threads).map_or(1, |it| it.get() as usize);
        let is_on_one_host = |threads: usize| {
            let Some(machine) = &self.options().machine else { return true };
            (0..cpus).step_by(threads).all(|first| machine.host_of(first) == machine.host_of(first + threads - 1))
        };
        (2..=wanted.min(cpus)).rev().find(|&it| cpus.is_multiple_of(it) && is_on_one_host(it)).unwrap_or(1)
    }
}

fn is_optimistic(protocol: &str) -> bool {
    [Builtin::Optimistic, Builtin::Hybrid].iter().any(|it| it.name() == protocol)
}
