//! The end of a round: the CPUs meet and find the earliest time of all, in as many stages as it takes to halve them.

use simval_overhead_profiles::Overhead;
use simval_trace::NodeId;

use crate::model::engine::Placing;
use crate::{Cpu, Nanos, Playback, Scheduler};

/// A round this long is delayed by all of the system's noise, and a shorter one in proportion. In published runs on
/// 1,024 ranks, rounds with 0.4 ms of work were delayed as much as rounds with 1.3 ms.
const EXPOSED: Nanos = 250_000.0;

/// A CPU pays for the barriers that it has passed when it next has work, so a round costs nothing for an idle one.
pub(super) struct Barrier {
    /// What each CPU pays in a round.
    dues: Vec<(Overhead, u64)>,
    /// How many messages follow each other in a round.
    trips: u64,
    /// How long a barrier takes, from the last arrival to the release.
    length: Nanos,
    rounds: u64,
    /// For each CPU, how many rounds it has paid for.
    paid: Vec<u64>,
    pub(super) released: Nanos,
    holder: Option<NodeId>,
}

impl Barrier {
    pub(super) fn new(playback: &Playback<'_>, scheduler: &Scheduler) -> Self {
        let (costs, network) = (&scheduler.prices.costs, &scheduler.prices.network);
        let [stages, far_stages] = [scheduler.cpus(), network.hosts()].map(|count| count.next_power_of_two().ilog2());
        let (reductions, of_a_stage): (u64, &[Overhead]) = match playback.engine().rules().reductions {
            Some(reductions) => (reductions.get().into(), &[Overhead::Reduction]),
            None => (1, &[Overhead::RemoteSend, Overhead::Poll, Overhead::SyncReceive]),
        };
        let trips = reductions * u64::from(stages);
        let mut dues = vec![(Overhead::Barrier, trips.min(1))];
        dues.extend(of_a_stage.iter().map(|&overhead| (overhead, trips)));
        // Each piece is looked at in each round, whether or not it has work.
        let has_pieces = playback.engine().rules().placement == Placing::Pieces;
        dues.push((Overhead::Scheduling, if has_pieces { scheduler.workers() as u64 } else { 0 }));
        dues.push((Overhead::NetworkSend, reductions * u64::from(far_stages)));
        dues.retain(|&(overhead, times)| times > 0 || overhead == Overhead::Barrier);

        let slowest = scheduler.ledgers.iter().map(|ledger| ledger.pace).fold(0.0, f64::max);
        let busy = |dues: &[(Overhead, u64)]| -> Nanos {
            dues.iter().map(|&(overhead, times)| costs[overhead] * times as f64).sum::<Nanos>() * slowest
        };
        let near = (0..stages - far_stages).map(|stage| costs[Overhead::Latency] + network.within_host(0, 1 << stage));
        let delay = reductions as f64 * (near.sum::<Nanos>() + f64::from(far_stages) * scheduler.longest_latency());
        let length = busy(&dues[..1]) + (busy(&dues[1..]) + delay).max(trips as f64 * network.reduction_stage);
        let released = scheduler.ledgers.iter().map(|ledger| ledger.now).fold(Nanos::INFINITY, Nanos::min);
        Self { dues, trips, length, rounds: 0, paid: vec![0; scheduler.cpus()], released, holder: None }
    }

    /// Ends a round whose last CPU arrives at `arrival`, kept so long by `holder`.
    pub(super) fn meet(&mut self, scheduler: &mut Scheduler, arrival: Nanos, holder: Option<NodeId>) {
        let arrival = self.released.max(arrival);
        let exposed = (scheduler.cpus() - 1) as f64 * ((arrival - self.released) / EXPOSED).min(1.0);
        self.released = arrival + exposed * scheduler.prices.costs[Overhead::Noise] + self.length;
        (self.rounds, self.holder) = (self.rounds + 1, holder);
        scheduler.collective[Overhead::Noise] += exposed;
        for &(overhead, times) in self.dues.iter().chain(&[(Overhead::Latency, self.trips)]) {
            scheduler.collective[overhead] += times as f64;
        }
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
        self.dues.iter().for_each(|&(overhead, times)| cpu.pay(overhead, rounds * times));
        cpu.wait_until(self.released);
        if let Some(holder) = self.holder {
            cpu.blame(holder);
        }
    }
}
