//! The end of a round: the CPUs meet and find the earliest time of all, in as many stages as it takes to halve them.

use simval_overhead_profiles::Overhead;
use simval_trace::NodeId;

use crate::kernel::Topology;
use crate::model::engine::Placing;
use crate::{Cpu, Nanos, Playback, Scheduler};

/// A CPU pays for the barriers that it has passed when it next has work, so a round costs nothing for an idle one.
pub(super) struct Barrier {
    /// What each CPU pays in a round.
    dues: Vec<(Overhead, u64)>,
    /// For each CPU, how many others it exchanges a message with in a round, and how many of those are on other hosts.
    /// Empty if the engine has no such exchange.
    neighbours: Vec<[u64; 2]>,
    /// How often each cost adds to the length of a barrier.
    amounts: Vec<(Overhead, u64)>,
    /// How long a barrier takes, from the last arrival to the release.
    length: Nanos,
    noise_round: Nanos,
    /// How often the hosts have doubled, over the nanoseconds in a microsecond.
    jitter_slope: f64,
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

        let near = (0..stages - far_stages).map(|stage| costs[Overhead::Latency] + network.within_host(0, 1 << stage));
        let delay = reductions as f64 * (near.sum::<Nanos>() + f64::from(far_stages) * scheduler.longest_latency());
        let of_stages = (time_of(&dues[1..], scheduler) + delay).max(trips as f64 * network.reduction_stage);
        Self {
            length: time_of(&dues[..1], scheduler) + of_stages,
            amounts: dues.iter().copied().chain([(Overhead::Latency, trips)]).collect(),
            dues,
            neighbours: Vec::new(),
            noise_round: playback.scaling().noise_round_ns,
            jitter_slope: (network.hosts() as f64).log2() / 1e3,
            rounds: 0,
            paid: vec![0; scheduler.cpus()],
            released: scheduler.ledgers.iter().map(|ledger| ledger.now).fold(Nanos::INFINITY, Nanos::min),
            holder: None,
        }
    }

    /// Has every CPU pay for an overhead so many more times in each round.
    pub(super) fn add_dues(&mut self, scheduler: &Scheduler, overhead: Overhead, times: u64) {
        self.length += time_of(&[(overhead, times)], scheduler);
        self.dues.push((overhead, times));
        self.amounts.push((overhead, times));
    }

    /// Has each CPU exchange a message with each of its neighbours. The one with the most keeps the others waiting.
    pub(super) fn add_exchange(&mut self, scheduler: &Scheduler, topology: &Topology) {
        self.neighbours = vec![[0; 2]; scheduler.cpus()];
        for (one, other) in topology.pairs() {
            let [one, other] = [one, other].map(|worker| scheduler.cpu_of(worker));
            let is_far = u64::from(!scheduler.share_a_host(one, other));
            for cpu in [one, other] {
                self.neighbours[cpu] = [self.neighbours[cpu][0] + 1, self.neighbours[cpu][1] + is_far];
            }
        }
        let time = |counts: &[u64; 2]| time_of(&exchange(*counts), scheduler);
        let busiest = self.neighbours.iter().filter(|counts| counts[0] > 0).max_by(|a, b| time(a).total_cmp(&time(b)));
        if let Some(counts) = busiest {
            self.length += time(counts) + scheduler.longest_latency();
            self.amounts.extend(exchange(*counts).into_iter().chain([(Overhead::Latency, 1)]));
        }
    }

    /// Ends a round whose last CPU arrives at `arrival`, kept so long by `holder`.
    pub(super) fn meet(&mut self, scheduler: &mut Scheduler, arrival: Nanos, holder: Option<NodeId>) {
        let (arrival, costs) = (self.released.max(arrival), &scheduler.prices.costs);
        let noise = (scheduler.cpus() - 1) as f64 * ((arrival - self.released) / self.noise_round).min(1.0);
        let jitter = (arrival - self.released) * self.jitter_slope;
        self.released = arrival + noise * costs[Overhead::Noise] + jitter * costs[Overhead::Jitter] + self.length;
        (self.rounds, self.holder) = (self.rounds + 1, holder);
        scheduler.collective[Overhead::Noise] += noise;
        scheduler.collective[Overhead::Jitter] += jitter;
        for &(overhead, times) in &self.amounts {
            scheduler.collective[overhead] += times as f64;
        }
        scheduler.counts.syncs += 1;
    }

    /// Takes a CPU past every round that has ended.
    #[inline(always)]
    pub(super) fn pass(&mut self, scheduler: &mut Scheduler, cpu: usize) {
        if self.paid[cpu] < self.rounds {
            let rounds = self.rounds - std::mem::replace(&mut self.paid[cpu], self.rounds);
            self.pay(&mut scheduler.cpu_numbered(cpu), self.neighbours.get(cpu), rounds);
        }
    }

    pub(super) fn pass_all(&mut self, scheduler: &mut Scheduler) {
        (0..scheduler.cpus()).for_each(|cpu| self.pass(scheduler, cpu));
    }

    fn pay(&self, cpu: &mut Cpu<'_>, neighbours: Option<&[u64; 2]>, rounds: u64) {
        let dues = self.dues.iter().copied().chain(neighbours.copied().into_iter().flat_map(exchange));
        dues.for_each(|(overhead, times)| cpu.pay(overhead, rounds.saturating_mul(times)));
        cpu.wait_until(self.released);
        if let Some(holder) = self.holder {
            cpu.blame(holder);
        }
    }
}

fn exchange([neighbours, far]: [u64; 2]) -> [(Overhead, u64); 2] {
    [(Overhead::Exchange, neighbours), (Overhead::NetworkSend, far)]
}

/// How long `dues` take on the slowest CPU.
fn time_of(dues: &[(Overhead, u64)], scheduler: &Scheduler) -> Nanos {
    let slowest = scheduler.prices.slowest_pace;
    dues.iter().map(|&(overhead, times)| scheduler.prices.costs[overhead] * times as f64).sum::<Nanos>() * slowest
}
