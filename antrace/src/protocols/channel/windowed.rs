//! The windowed protocol: each round runs every node to a lookahead past the earliest clock, and ends in a barrier.

use simval_ideal_trace::ChannelTrace;
use simval_overhead_profiles::Overhead;
use simval_trace::{EventKind, NodeId, SimTime};

use super::network::Network;
use super::rounds::{self, Outcome, Rounds};
use crate::{Nanos, Playback, Scheduler};

pub(crate) fn play(trace: &ChannelTrace, playback: &Playback<'_>, scheduler: &mut Scheduler) {
    let mut network = Network::new(trace, playback, scheduler);
    let mut rounds = Rounds::default();
    let mut unread = vec![Unread::default(); scheduler.workers()];
    let (mut earliest, mut last_round) = (SimTime::ZERO, None);
    while earliest < SimTime::NEVER {
        let end = (earliest + network.lookahead).min(SimTime(SimTime::NEVER.0 - 1));
        for worker in 0..scheduler.workers() {
            leave_barrier(scheduler, worker, last_round);
            let (earliest_here, busiest) = run_window(&mut network, scheduler, worker, end, &mut unread);
            rounds.mark(scheduler, worker, earliest_here, busiest);
        }
        for (worker, unread) in unread.iter_mut().enumerate() {
            let Unread { writes, deliveries } = std::mem::take(unread);
            let mut cpu = scheduler.cpu(worker);
            cpu.pay(Overhead::SyncReceive, writes);
            cpu.pay(Overhead::Delivery, deliveries);
        }
        last_round = rounds.finish(scheduler);
        earliest = last_round.map_or(SimTime::NEVER, |round| round.earliest);
    }
    (0..scheduler.workers()).for_each(|worker| leave_barrier(scheduler, worker, last_round));
}

/// The writes that other workers have sent one in this round, which it takes in at the barrier.
#[derive(Clone, Copy, Default)]
struct Unread {
    writes: u64,
    deliveries: u64,
}

fn leave_barrier(scheduler: &mut Scheduler, worker: usize, round: Option<Outcome>) {
    let release = round.map_or(0.0, |round| round.reaches(worker));
    let has_marker = round.is_some() && scheduler.cpus() > 1 && worker < scheduler.cpus();
    let mut cpu = scheduler.seat(worker, release);
    cpu.wait_until(release);
    if let Some(holder) = round.and_then(|round| round.holder) {
        cpu.blame(holder);
    }
    rounds::take_in(&mut cpu, usize::from(has_marker));
}

/// Runs each of a worker's nodes until it stands at an event after `end`. Returns the earliest of their clocks, and
/// the node that took longest.
fn run_window(
    network: &mut Network<'_>,
    scheduler: &mut Scheduler,
    worker: usize,
    end: SimTime,
    unread: &mut [Unread],
) -> (SimTime, Option<NodeId>) {
    let Network { players, layout, .. } = network;
    let (mut cpu, mut waits) = (scheduler.cpu(worker), 0);
    let mut earliest = SimTime::NEVER;
    let mut longest: Option<(Nanos, NodeId)> = None;
    for &node in &layout.residents[worker] {
        let player = &mut players[node.index()];
        if player.time() <= end {
            let start = cpu.now();
            while player.time() <= end {
                let event = player.advance(&mut cpu);
                player.announcer.reach(event);
                if event.kind == EventKind::Write {
                    for other in layout.audience(node, worker) {
                        cpu.send(other);
                        unread[other].writes += 1;
                        unread[other].deliveries += layout.listeners(node, other).count() as u64;
                    }
                    cpu.pay(Overhead::Delivery, layout.listeners(node, worker).count() as u64);
                }
            }
            waits += u64::from(player.time() < SimTime::NEVER);
            if longest.is_none_or(|(time, _)| cpu.now() - start > time) {
                longest = Some((cpu.now() - start, node));
            }
        }
        earliest = earliest.min(player.announcer.clock());
    }
    scheduler.counts.waits += waits;
    (earliest, longest.map(|(_, node)| node))
}
