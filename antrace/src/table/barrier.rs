//! A barrier that also finds the earliest time of all: a reduction in as many stages as it takes to halve the CPUs.

use simval_overhead_profiles::Overhead;
use simval_trace::NodeId;

use crate::{Cpu, Nanos, Scheduler};

/// A CPU pays for the barriers that it has passed when it next has work, so a round costs nothing for an idle one.
pub(super) struct Barrier {
    stages: u64,
    /// How long a barrier takes, from the last arrival to the release.
    length: Nanos,
    rounds: u64,
    /// For each CPU, how many rounds it has paid for.
    paid: Vec<u64>,
    pub(super) released: Nanos,
    holder: Option<NodeId>,
}

impl Barrier {
    const STAGE: [Overhead; 3] = [Overhead::RemoteSend, Overhead::Poll, Overhead::SyncReceive];

    pub(super) fn new(scheduler: &Scheduler) -> Self {
        let (costs, stages) = (&scheduler.prices.costs, scheduler.cpus().next_power_of_two().ilog2());
        let hosts = scheduler.prices.hosts.last().map_or(1, |seat| seat.host + 1);
        let far_stages = hosts.next_power_of_two().ilog2();
        let slowest = scheduler.ledgers.iter().map(|ledger| ledger.pace).fold(0.0, f64::max);
        let stage: Nanos = Self::STAGE.iter().map(|&overhead| costs[overhead]).sum();
        let busy = if stages > 0 { costs[Overhead::Barrier] + f64::from(stages) * stage } else { 0.0 };
        let delay = f64::from(stages - far_stages) * costs[Overhead::Latency]
            + f64::from(far_stages) * scheduler.longest_latency();
        let paid = vec![0; scheduler.cpus()];
        Self { stages: stages.into(), length: busy * slowest + delay, rounds: 0, paid, released: 0.0, holder: None }
    }

    /// Ends a round whose last CPU arrives at `arrival`, kept so long by `holder`.
    pub(super) fn meet(&mut self, scheduler: &mut Scheduler, arrival: Nanos, holder: Option<NodeId>) {
        self.rounds += 1;
        (self.released, self.holder) = (self.released.max(arrival) + self.length, holder);
        scheduler.counts.syncs += 1;
    }

    /// Takes a CPU past every round that has ended.
    #[inline(always)]
    pub(super) fn pass(&mut self, scheduler: &mut Scheduler, cpu: usize) {
        if self.paid[cpu] < self.rounds {
            let rounds = self.rounds - std::mem::replace(&mut self.paid[cpu], self.rounds);
            self.pay(&mut scheduler.cpu_numbered(cpu), rounds);
        }
    }

    pub(super) fn pass_all(&mut self, scheduler: &mut Scheduler) {
        (0..scheduler.cpus()).for_each(|cpu| self.pass(scheduler, cpu));
    }

    fn pay(&self, cpu: &mut Cpu<'_>, rounds: u64) {
        cpu.pay(Overhead::Barrier, rounds * self.stages.min(1));
        Self::STAGE.iter().for_each(|&overhead| cpu.pay(overhead, rounds * self.stages));
        cpu.wait_until(self.released);
        if let Some(holder) = self.holder {
            cpu.blame(holder);
        }
    }
}
