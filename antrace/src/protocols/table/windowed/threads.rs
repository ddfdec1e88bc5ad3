//! Windows on two levels, for an engine whose ranks have several threads each.
//!
//! The ranks meet once for each lookahead of the links between ranks. In between, the threads of a rank meet among
//! themselves, once for each lookahead of the links between threads. An event for another thread of the same rank is
//! handed over in memory, and one for another rank is packed and travels in the ranks' exchange.

use std::ops::Range;

use rustc_hash::FxHashSet;
use simval_ideal_trace::EventTable;
use simval_overhead_profiles::Overhead;
use simval_trace::{SimSpan, SimTime};

use crate::kernel::{Topology, UNBOUNDED};
use crate::{Nanos, Piece, Playback, Scheduler};

/// How many barriers the threads of a rank pass when they meet: to stop, to take their events in, and to go on.
const BARRIERS: u64 = 3;

struct Ranks {
    threads: usize,
    /// For each rank, the least lookahead between its threads, and the end of their window.
    windows: Vec<(SimSpan, Option<SimTime>)>,
    /// For each rank, how many others it exchanges a message with, and how many of those are on other hosts.
    neighbours: Vec<[u64; 2]>,
    /// For each CPU, how many events other ranks have sent it in this round.
    unread: Vec<u64>,
    /// When the last of those events has left its host.
    drained: Nanos,
    between_ranks: SimSpan,
    reductions: u64,
}

pub(super) fn play(table: &EventTable, playback: &Playback<'_>, scheduler: &mut Scheduler, threads: usize) {
    let (mut ranks, effects) = (Ranks::new(table, playback, scheduler, threads), playback.effects(table));
    let (times, mut start) = (table.times(), table.times()[0]);
    for (event, (&at, &node)) in times.iter().zip(table.event_nodes()).enumerate() {
        if at - start >= ranks.between_ranks {
            ranks.meet(scheduler);
            start = at;
            if scheduler.has_lost() {
                return;
            }
        }
        let worker = scheduler.worker_of(node);
        let (window, end) = ranks.windows[worker / threads];
        if end.is_none_or(|end| at >= end) {
            if end.is_some() {
                ranks.meet_threads(scheduler, worker / threads);
                // Without other ranks, these are the rounds.
                scheduler.counts.syncs += u64::from(ranks.between_ranks == UNBOUNDED && worker < threads);
            }
            ranks.windows[worker / threads].1 = Some(at + window);
        }
        scheduler.cpu(worker).run(Piece::of_event(table, event));
        for effect in effects.of(event) {
            let (receiver, bytes) = (scheduler.worker_of(effect.node), table.bytes_of(effect.event as usize));
            scheduler.counts.remote_events += u64::from(receiver != worker);
            let mut cpu = scheduler.cpu(worker);
            if receiver / threads != worker / threads {
                cpu.pay(Overhead::RemoteSend, 1);
                cpu.pay(Overhead::RemoteByte, bytes);
                ranks.drained = ranks.drained.max(cpu.occupy_link(receiver, bytes));
                ranks.unread[receiver] += 1;
            } else if receiver != worker {
                cpu.pay(Overhead::SyncSend, 1);
            }
        }
    }
    ranks.meet(scheduler);
}

impl Ranks {
    fn new(table: &EventTable, playback: &Playback<'_>, scheduler: &Scheduler, threads: usize) -> Self {
        let count = scheduler.cpus() / threads;
        let mut ranks = Self {
            threads,
            windows: vec![(UNBOUNDED, None); count],
            neighbours: vec![[0; 2]; count],
            unread: vec![0; scheduler.cpus()],
            drained: 0.0,
            between_ranks: UNBOUNDED,
            reductions: playback.engine().rules().reductions.map_or(1, |count| count.get().into()),
        };
        let mut pairs = FxHashSet::default();
        for (to, senders) in Topology::of(table, playback, scheduler).senders.iter().enumerate() {
            for &(lookahead, from) in senders {
                let ends = [from as usize / threads, to / threads];
                let least = if ends[0] == ends[1] { &mut ranks.windows[ends[0]].0 } else { &mut ranks.between_ranks };
                *least = lookahead.min(*least);
                if ends[0] != ends[1] && pairs.insert((ends[0].min(ends[1]), ends[0].max(ends[1]))) {
                    let is_far = u64::from(!scheduler.share_a_host(from as usize, to));
                    ends.iter().for_each(|&end| {
                        ranks.neighbours[end] = [ranks.neighbours[end][0] + 1, ranks.neighbours[end][1] + is_far]
                    });
                }
            }
        }
        ranks
    }

    fn cpus_of(&self, rank: usize) -> Range<usize> {
        rank * self.threads..(rank + 1) * self.threads
    }

    fn meet_threads(&self, scheduler: &mut Scheduler, rank: usize) {
        let stages = BARRIERS * u64::from(self.threads.next_power_of_two().ilog2());
        let last = latest(scheduler, self.cpus_of(rank))
            + stages as f64 * scheduler.prices.network.within_host(0, self.threads - 1);
        for cpu in self.cpus_of(rank) {
            let mut cpu = scheduler.cpu(cpu);
            cpu.wait_until(last);
            cpu.pay(Overhead::SyncSend, stages);
        }
    }

    /// Only the first thread of each rank calls MPI, so the exchange and the reductions are among the ranks alone.
    fn meet(&mut self, scheduler: &mut Scheduler) {
        let count = self.windows.len();
        let [stages, far_stages] =
            [count, scheduler.prices.network.hosts()].map(|it| u64::from(it.next_power_of_two().ilog2()));
        for rank in 0..count {
            self.meet_threads(scheduler, rank);
            self.windows[rank].1 = None;
            let mut first = scheduler.cpu(rank * self.threads);
            first.pay(Overhead::Exchange, self.neighbours[rank][0]);
            first.pay(Overhead::NetworkSend, self.neighbours[rank][1] + self.reductions * far_stages);
            first.pay(Overhead::Barrier, stages.min(1));
            first.pay(Overhead::Reduction, self.reductions * stages);
        }
        let (network, latency) = (&scheduler.prices.network, scheduler.prices.costs[Overhead::Latency]);
        let near = (latency + network.across_host) * (stages - far_stages.min(stages)) as f64;
        let trips = self.reductions as f64 * (near + far_stages as f64 * scheduler.longest_latency());
        let exchange = if count > 1 { scheduler.longest_latency() } else { 0.0 };
        let released = latest(scheduler, 0..scheduler.cpus()).max(self.drained) + exchange + trips;
        for (cpu, unread) in self.unread.iter_mut().enumerate() {
            let mut cpu = scheduler.cpu(cpu);
            cpu.wait_until(released);
            cpu.pay(Overhead::Delivery, std::mem::take(unread));
        }
        scheduler.counts.syncs += 1;
    }
}

/// When the last of some CPUs is done.
fn latest(scheduler: &Scheduler, cpus: Range<usize>) -> Nanos {
    scheduler.ledgers[cpus].iter().map(|ledger| ledger.now).fold(0.0, f64::max)
}
