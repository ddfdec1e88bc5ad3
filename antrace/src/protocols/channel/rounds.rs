//! Rounds in which all workers agree on the earliest of their times: a barrier, or global virtual time.
//!
//! Each CPU sends a marker to every other. Their number is the square of the CPUs', so they are paid for and timed in
//! closed form: a CPU takes them in one after another, and is through when the last has arrived and been taken in.

use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimTime};

use crate::{Cpu, Nanos, Scheduler};

#[derive(Default)]
pub(super) struct Rounds {
    markers: Vec<Marker>,
}

#[derive(Clone, Copy)]
struct Marker {
    worker: usize,
    /// When it has reached every CPU.
    arrival: Nanos,
    earliest: SimTime,
    /// The node that kept the worker longest.
    busiest: Option<NodeId>,
}

/// The end of a round.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub(super) earliest: SimTime,
    /// The node that all waited for.
    pub(super) holder: Option<NodeId>,
    /// The worker that marked last.
    pub(super) last_worker: usize,
    /// When a CPU can take in its last marker: the last worker's, and any other.
    ends: [Nanos; 2],
}

impl Outcome {
    /// When the last marker for `worker` is there to be taken in.
    pub(super) fn reaches(&self, worker: usize) -> Nanos {
        self.ends[usize::from(worker != self.last_worker)]
    }
}

impl Rounds {
    /// Gives a worker's time, and pays for all markers that it will take in but the last.
    ///
    /// Where workers share the CPUs, only as many of them exchange markers as there are CPUs.
    pub(super) fn mark(
        &mut self,
        scheduler: &mut Scheduler,
        worker: usize,
        earliest: SimTime,
        busiest: Option<NodeId>,
    ) {
        let (takes_part, others) = (worker < scheduler.cpus(), scheduler.cpus() - 1);
        let mut cpu = scheduler.cpu(worker);
        let mut arrival = cpu.now();
        if takes_part {
            cpu.pay(Overhead::Barrier, 1);
            arrival = if others > 0 { cpu.broadcast(others, 1).far } else { cpu.now() };
            take_in(&mut cpu, others.saturating_sub(1));
        }
        self.markers.push(Marker { worker, arrival, earliest, busiest });
    }

    /// Ends the round if every worker has given its time.
    pub(super) fn finish(&mut self, scheduler: &mut Scheduler) -> Option<Outcome> {
        if self.markers.len() < scheduler.workers() {
            return None;
        }
        scheduler.counts.syncs += 1;
        self.markers.sort_by(|a, b| b.arrival.total_cmp(&a.arrival));
        let (last, cpus) = (self.markers[0], scheduler.cpus());
        let cpu = scheduler.cpu(last.worker);
        let each = cpu.price(Overhead::Poll) + cpu.price(Overhead::SyncReceive);
        // A marker cannot be taken in before it arrives, and those that arrive later queue behind it.
        let end = |latest_first: &[Marker]| {
            let queued = latest_first.iter().take((cpus - 1).max(1)).zip(0..);
            queued.map(|(marker, behind)| marker.arrival + f64::from(behind) * each).fold(0.0, f64::max)
        };
        let ends = [end(&self.markers[1..]), end(&self.markers)];
        let earliest = self.markers.drain(..).map(|marker| marker.earliest).min()?;
        Some(Outcome { earliest, holder: last.busiest, last_worker: last.worker, ends })
    }
}

/// Pays for markers, each from another CPU.
pub(super) fn take_in(cpu: &mut Cpu<'_>, markers: usize) {
    cpu.pay(Overhead::Poll, markers as u64);
    cpu.pay(Overhead::SyncReceive, markers as u64);
}
