//! Partitions that are worth a replay.
//!
//! Each level of the graph keeps the links below some lookahead uncut. Its clusters are placed by plain balance and by
//! METIS, and a rough estimate of each result's time puts them in order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Overhead;
use simval_trace::SimSpan;

use super::bisect::{self, Slot};
use super::graph::{Graph, Level};
use crate::kernel::Network;
use crate::kernel::UNBOUNDED;
use crate::{Nanos, Playback};

/// How many levels are partitioned besides the finest, which suits a protocol that needs no lookahead.
const LEVELS_TRIED: usize = 4;

/// On a graph with more edges, METIS takes longer than the replays of a sample.
const MANY_EDGES: usize = 50_000;

impl Playback<'_> {
    pub(super) fn graph(&self) -> &Graph {
        self.placed().graph.get_or_init(|| Graph::of(self))
    }

    /// Each unit's CPU in some partitions for `cpus` CPUs, the likeliest first. The best of the finest level is second.
    pub(super) fn candidates(&self, cpus: usize) -> Arc<[Vec<u32>]> {
        self.placed().candidates.get(cpus, || {
            let (graph, guess) = (self.graph(), Guess::new(self, cpus));
            let mut coarser: Vec<_> = graph.levels[1..].iter().map(|level| (guess.at_best(level), level)).collect();
            coarser.sort_by(|a, b| a.0.total_cmp(&b.0));
            let levels = graph.levels.iter().take(1).chain(coarser.iter().take(LEVELS_TRIED).map(|&(_, level)| level));
            let mut found = Vec::new();
            for (place, level) in levels.enumerate() {
                found.extend(guess.partitions(level).map(|homes| (guess.of(&homes), place == 0, homes)));
            }
            found.sort_by(|a, b| a.0.total_cmp(&b.0));
            if let Some(finest) = found.iter().position(|&(_, is_finest, _)| is_finest).filter(|&place| place > 1) {
                found[1..=finest].rotate_right(1);
            }
            found.into_iter().map(|(.., homes)| homes).collect()
        })
    }
}

/// A run's time with no replay: the fullest CPU, its messages, and the rounds with their unevenness.
struct Guess<'a> {
    trace: &'a IdealTrace,
    /// What a replay plays of it, and how many times as long it is.
    played: Vec<&'a IdealTrace>,
    magnification: f64,
    /// Whether METIS must be spared work.
    is_hasty: bool,
    graph: &'a Graph,
    slots: Vec<Slot>,
    network: Network,
    /// What a message costs each of its ends, and what a round costs on one host.
    message: Nanos,
    round: Nanos,
    network_send: Nanos,
}

impl<'a> Guess<'a> {
    fn new(playback: &'a Playback<'_>, cpus: usize) -> Self {
        use Overhead::{Barrier, Delivery, Latency, NetworkSend, Poll, Reduction, RemoteSend, SyncReceive};
        let (costs, network) = (playback.estimate(cpus).costs, playback.network(cpus));
        let sum = |overheads: &[Overhead]| overheads.iter().map(|&overhead| costs[overhead]).sum::<Nanos>();
        let host = |cpu| network.seats.get(cpu).map_or(0, |seat: &crate::kernel::Seat| seat.host);
        let slot = |(cpu, speed)| Slot { speed, host: host(cpu) };
        let stage =
            sum(&[RemoteSend, Poll, SyncReceive]).min(if costs[Reduction] > 0.0 { costs[Reduction] } else { f64::MAX });
        Self {
            trace: playback.trace(),
            played: match playback.is_sampled() {
                true => playback.sample().map(|(_, excerpt)| excerpt).collect(),
                false => vec![playback.trace()],
            },
            is_hasty: playback.is_sampled() && playback.graph().edges.len() > MANY_EDGES,
            magnification: playback.magnification(),
            graph: playback.graph(),
            slots: playback.speeds(cpus).into_iter().enumerate().map(slot).collect(),
            message: sum(&[RemoteSend, Poll, SyncReceive, Delivery]) / 2.0,
            round: costs[Barrier] + (cpus as f64).log2() * (stage + costs[Latency]),
            network_send: costs[NetworkSend],
            network,
        }
    }

    /// By balance and by METIS, on all the CPUs, and on a cluster on those of its first host too.
    fn partitions(&self, level: &'a Level) -> impl Iterator<Item = Vec<u32>> {
        let first_host = self.slots.iter().take_while(|slot| slot.host == 0).count();
        let counts =
            [self.slots.len()].into_iter().chain((2..self.slots.len()).contains(&first_host).then_some(first_host));
        let of_clusters = counts.flat_map(move |count| {
            let slots = &self.slots[..count];
            let by_traffic = match level.lookahead {
                UNBOUNDED => None,
                _ if self.is_hasty => bisect::hasty_cut(level, &self.graph.edges, slots),
                _ => Some(bisect::cut(level, &self.graph.edges, slots)),
            };
            by_traffic.into_iter().chain([balance(&level.work, slots)])
        });
        of_clusters.map(|homes| level.cluster_of.iter().map(|&cluster| homes[cluster as usize]).collect())
    }

    fn of(&self, homes: &[u32]) -> Nanos {
        let mut loads = vec![0.0; self.slots.len()];
        homes.iter().zip(&self.graph.work).for_each(|(&cpu, work)| loads[cpu as usize] += work);
        let (mut lookahead, mut delay) = (UNBOUNDED, 0.0);
        for edge in &self.graph.edges {
            let [one, other] = edge.ends.map(|unit| homes[unit as usize] as usize);
            if one != other {
                let is_far = !self.network.share_a_host(one, other);
                let transfer = || self.network_send + self.network.seats[one].per_byte * self.network.message_bytes;
                loads[one] += f64::from(edge.events) * (self.message + if is_far { transfer() } else { 0.0 });
                loads[other] += f64::from(edge.events) * self.message;
                (lookahead, delay) = (lookahead.min(edge.lookahead), if is_far { self.network.latency } else { delay });
            }
        }
        let fullest = loads.iter().zip(&self.slots).map(|(load, slot)| load / slot.speed).fold(0.0, f64::max);
        self.with_rounds(fullest, lookahead, self.round + delay)
    }

    /// With no traffic, and the work as even as a level's clusters allow.
    fn at_best(&self, level: &Level) -> Nanos {
        let even = level.work.iter().sum::<f64>() / self.slots.len() as f64;
        self.with_rounds(
            level.work.iter().copied().fold(even, f64::max),
            level.lookahead,
            self.round + self.network.latency,
        )
    }

    /// A round of `n` events a CPU is uneven by about the square root of `n` events.
    fn with_rounds(&self, fullest: Nanos, lookahead: SimSpan, round: Nanos) -> Nanos {
        let (events, work) = (self.trace.events() as f64, self.trace.work().0 as f64);
        let rounds = self.played.iter().map(|part| Self::rounds(part, lookahead)).sum::<f64>() * self.magnification;
        let unevenness = (rounds * events / self.slots.len() as f64).sqrt() * work / events.max(1.0);
        fullest + unevenness.min((work - fullest).max(0.0)) + rounds * round
    }

    fn rounds(trace: &IdealTrace, window: SimSpan) -> f64 {
        let IdealTrace::Table(table) = trace else { return 0.0 };
        let (mut earliest, mut rounds) = (table.times()[0], 1);
        for &at in table.times() {
            if at - earliest >= window {
                (earliest, rounds) = (at, rounds + 1);
            }
        }
        f64::from(rounds)
    }
}

/// The heaviest first, each to the CPU that has least so far, and of those the fastest.
fn balance(work: &[f64], slots: &[Slot]) -> Vec<u32> {
    let mut heaviest_first: Vec<_> = (0..work.len()).collect();
    heaviest_first.sort_by(|&a, &b| work[b].total_cmp(&work[a]));
    // A CPU's key is its load with a mean node more, so that a slow CPU is passed over while a fast one is sooner done.
    let mean = work.iter().sum::<f64>() / work.len().max(1) as f64;
    let entry = |cpu: usize, load: f64| Reverse((((load + mean) / slots[cpu].speed).to_bits(), cpu));
    let mut emptiest: BinaryHeap<_> = (0..slots.len()).map(|cpu| entry(cpu, 0.0)).collect();
    let (mut loads, mut homes) = (vec![0.0; slots.len()], vec![0; work.len()]);
    for node in heaviest_first {
        let Some(Reverse((_, cpu))) = emptiest.pop() else { break };
        homes[node] = cpu as u32;
        loads[cpu] += work[node];
        emptiest.push(entry(cpu, loads[cpu]));
    }
    homes
}
