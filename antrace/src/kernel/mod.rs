//! The scheduler that every protocol plays on: virtual CPUs, their workers, and whose turn it is.

mod agenda;
mod cpu;
pub(crate) mod indexed_queue;
mod mail;
pub(crate) mod min_tree;
mod network;
mod observer;
mod pool;
pub(crate) mod prefetch;
pub(crate) mod timeline;
mod topology;
mod upstream;

use std::sync::{Arc, OnceLock};

use simval_overhead_profiles::{Overhead, PerOverhead};
use simval_trace::{NodeId, WallTime};

use self::agenda::Agenda;
pub use self::cpu::{Cpu, Piece};
pub(crate) use self::cpu::{Ledger, Prices};
pub use self::mail::Mail;
pub(crate) use self::network::{Network, Seat};
pub(crate) use self::observer::{Harm, Observer};
use self::pool::Pool;
pub(crate) use self::topology::{Lookahead, Topology, UNBOUNDED};
pub(crate) use self::upstream::{Source, Upstream};
use crate::kernel::prefetch::prefetch;
use crate::model::split::Split;

/// Virtual wall-clock time since the run began, in nanoseconds. Whole numbers are exact for 104 days.
pub type Nanos = f64;

/// Virtual CPUs, and the workers that run nodes on them.
///
/// Each node belongs to one worker, and each worker has a CPU of its own. Only under dynamic placement is each node a
/// worker by itself, which takes whatever CPU is free. A protocol deals in workers, and so need not know which it is.
///
/// A protocol drives the scheduler in one of two ways, and does not mix them.
///
/// - If the order of its work is known beforehand, it goes through that work, and takes a CPU for each piece with
///   [`seat`](Self::seat).
/// - If the order depends on what arrives when, it [`wake`](Self::wake)s its workers and then asks for the
///   [`next_worker`](Self::next_worker) until there is none. It ends each one's step with [`proceed`](Self::proceed),
///   [`sleep`](Self::sleep) or [`Mail::wait`].
#[derive(Clone, Debug)]
pub struct Scheduler {
    /// What the protocol has counted.
    pub counts: Counts,
    pub(crate) ledgers: Vec<Ledger>,
    pub(crate) prices: Prices,
    pub(crate) observer: Option<Box<Observer>>,
    /// The nodes that ran optimistically in a hybrid run.
    pub(crate) optimistic_nodes: Option<Vec<NodeId>>,
    /// What the placement leaves.
    pub(crate) lookahead: Lookahead,
    /// How often each overhead has held all CPUs up at once, in a round's meeting.
    pub(crate) collective: PerOverhead<f64>,
    /// The time that a trial of a search must not pass, if it is to win.
    pub(crate) time_to_beat: Nanos,
    /// The traced work that has been played, and how far a sample's time may be from the whole trace's, as a fraction.
    pub(crate) played: WallTime,
    pub(crate) sampling_error: f64,
    /// Which workers send to which, once a protocol has asked.
    pub(crate) topology: OnceLock<Arc<Topology>>,
    /// What each worker has found of that topology, kept from one excerpt for the next.
    pub(crate) upstreams: Vec<Upstream>,
    homes: Arc<[u32]>,
    workers: Vec<Worker>,
    agenda: Agenda,
    is_dynamic: bool,
    pool: Option<Pool>,
}

/// What a protocol counts for itself. The scheduler counts the overheads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Announcements of a clock, or rounds.
    pub syncs: u64,
    /// Those announcements that only let an idle node creep forward.
    pub null_messages: u64,
    /// How many events were sent from one worker to another, and not withdrawn.
    pub remote_events: u64,
    /// How often a node had to stop before its end.
    pub waits: u64,
    /// How often a node went back.
    pub rollbacks: u64,
    /// The most saved states that were kept at once.
    pub peak_saved_states: u64,
}

#[derive(Clone, Copy, Debug)]
struct Worker {
    /// The CPU that it has, or had last.
    cpu: usize,
    state: State,
    /// When it last left a CPU.
    left_at: Nanos,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Asleep,
    Runnable,
    Running,
    Retired,
}

impl Scheduler {
    /// `homes` has each node's worker. `speeds` and `splits` have an entry for each CPU in use.
    pub(crate) fn new(
        homes: &Arc<[u32]>,
        workers: usize,
        is_dynamic: bool,
        speeds: &[f64],
        splits: Vec<Split>,
        prices: Prices,
    ) -> Self {
        let cpus = speeds.len();
        let pool = (workers > cpus).then(|| Pool::new(workers, cpus));
        let ledger = |(speed, split)| Ledger { pace: 1.0 / speed, split, ..Ledger::default() };
        let mut ledgers: Vec<_> = speeds.iter().zip(splits).map(ledger).collect();
        homes.iter().for_each(|&worker| ledgers[worker as usize % cpus].nodes += 1);
        Self {
            counts: Counts::default(),
            ledgers,
            prices,
            observer: None,
            optimistic_nodes: None,
            lookahead: Lookahead { least: UNBOUNDED, link: None },
            collective: PerOverhead::default(),
            time_to_beat: Nanos::INFINITY,
            played: WallTime::ZERO,
            sampling_error: 0.0,
            topology: OnceLock::new(),
            upstreams: Vec::new(),
            workers: (0..workers).map(|id| Worker { cpu: id % cpus, state: State::Asleep, left_at: 0.0 }).collect(),
            agenda: Agenda::new(workers + if pool.is_some() { cpus } else { 0 }),
            homes: Arc::clone(homes),
            is_dynamic,
            pool,
        }
    }

    /// How many workers there are. They are numbered from 0.
    #[inline]
    pub fn workers(&self) -> usize {
        self.workers.len()
    }

    /// The worker that runs `node`.
    #[inline]
    pub fn worker_of(&self, node: NodeId) -> usize {
        self.homes[node.index()] as usize
    }

    /// The CPU that `worker` has.
    #[inline(always)]
    pub fn cpu(&mut self, worker: usize) -> Cpu<'_> {
        self.cpu_numbered(self.workers[worker].cpu)
    }

    /// Gives `worker` a CPU for work that cannot start before `ready`. The CPU does not yet wait for that time, so
    /// that it can pay overheads meanwhile.
    #[inline]
    pub fn seat(&mut self, worker: usize, ready: Nanos) -> Cpu<'_> {
        if self.pool.is_some() {
            self.seat_from_pool(worker, ready);
        }
        self.cpu(worker)
    }

    /// The worker whose step is next: the earliest, and of those the lowest. No other will act before its CPU's time.
    #[inline(always)]
    pub fn next_worker(&mut self) -> Option<usize> {
        if self.pool.is_some() {
            return self.next_from_pool();
        }
        let (worker, time) = self.agenda.earliest()?;
        self.workers[worker].state = State::Running;
        self.cpu(worker).wait_until(time);
        Some(worker)
    }

    /// Ends a worker's step. It keeps its CPU, and has the next step when the others have caught up.
    #[inline(always)]
    pub fn proceed(&mut self, worker: usize) {
        self.agenda.set(worker, self.ledgers[self.workers[worker].cpu].now);
    }

    /// Ends a worker's step, until it is woken.
    #[inline]
    pub fn sleep(&mut self, worker: usize) {
        self.sleep_until(worker, None);
    }

    /// Ends a worker's step, until it is woken or `alarm` comes.
    #[inline(always)]
    pub(crate) fn sleep_until(&mut self, worker: usize, alarm: Option<Nanos>) {
        let first_cpu = self.workers.len();
        let here = &mut self.workers[worker];
        (here.state, here.left_at) = (State::Asleep, self.ledgers[here.cpu].now);
        match alarm {
            Some(alarm) => self.agenda.set(worker, alarm.max(here.left_at)),
            None => self.agenda.clear(worker),
        }
        if self.pool.is_some() {
            self.agenda.set(first_cpu + here.cpu, here.left_at);
        }
    }

    /// Has a sleeping worker wake by `time`. All workers start asleep.
    #[inline]
    pub fn wake(&mut self, worker: usize, time: Nanos) {
        let here = &self.workers[worker];
        if here.state == State::Asleep {
            self.agenda.bring_forward(worker, time.max(here.left_at));
        }
    }

    /// Wakes every worker at the start of the run, or of an excerpt.
    pub(crate) fn start(&mut self) {
        self.workers.iter_mut().for_each(|worker| worker.state = State::Asleep);
        (0..self.workers()).for_each(|worker| self.wake(worker, 0.0));
    }

    /// Ends a worker's last step.
    pub(crate) fn retire(&mut self, worker: usize) {
        self.sleep(worker);
        self.workers[worker].state = State::Retired;
    }

    #[inline]
    pub(crate) fn has_retired(&self, worker: usize) -> bool {
        self.workers[worker].state == State::Retired
    }

    /// Like [`proceed`](Self::proceed), but where workers share the CPUs, those of a lower rank go first.
    #[inline]
    pub(crate) fn give_way(&mut self, worker: usize, rank: u32) {
        let Some(pool) = &mut self.pool else { return self.proceed(worker) };
        pool.rank(worker, rank);
        self.sleep_until(worker, Some(0.0));
    }

    /// Lowers a worker's rank to at most `rank`.
    #[inline]
    pub(crate) fn hasten(&mut self, worker: usize, rank: u32) {
        if let Some(pool) = &mut self.pool {
            pool.rank(worker, rank.min(pool.rank_of(worker)));
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch_worker_of(&self, node: NodeId) {
        prefetch(&self.homes, node.index());
    }

    /// Whether any node may run on any CPU.
    pub(crate) fn is_dynamic(&self) -> bool {
        self.is_dynamic
    }

    /// How many CPUs are in use.
    #[inline]
    pub(crate) fn cpus(&self) -> usize {
        self.ledgers.len()
    }

    #[inline]
    pub(crate) fn cpu_of(&self, worker: usize) -> usize {
        self.workers[worker].cpu
    }

    #[inline(always)]
    pub(crate) fn cpu_numbered(&mut self, id: usize) -> Cpu<'_> {
        Cpu { id, ledger: &mut self.ledgers[id], prices: &self.prices, observer: &mut self.observer }
    }

    #[inline]
    pub(crate) fn share_a_host(&self, one: usize, other: usize) -> bool {
        self.prices.network.share_a_host(one, other)
    }

    /// How long one message takes to the furthest CPU over an idle network.
    pub(crate) fn longest_latency(&self) -> Nanos {
        self.prices.costs[Overhead::Latency] + self.prices.network.longest_delay()
    }

    /// Whether the run has passed its [`time_to_beat`](Self::time_to_beat), so that the rest need not be played.
    pub(crate) fn has_lost(&self) -> bool {
        self.end() > self.time_to_beat
    }

    /// Has the run last as long as `chain` takes on the fastest CPU. It is for a protocol that does not follow every
    /// dependence by itself.
    pub(crate) fn outlast(&mut self, chain: WallTime) {
        let fastest = self.ledgers.iter().map(|ledger| ledger.split.time_of(chain)).fold(f64::INFINITY, f64::min);
        let fraction = self.prices.fractions.iter().flat_map(|all| all.iter().copied()).fold(1.0, f64::min);
        self.cpu_numbered(0).wait_until(fastest * fraction);
    }

    /// Whether two nodes belong to different workers.
    #[inline]
    pub(crate) fn parts(&self, one: NodeId, other: NodeId) -> bool {
        self.homes[one.index()] != self.homes[other.index()]
    }

    /// The time at which the last CPU is done.
    pub(crate) fn end(&self) -> Nanos {
        self.ledgers.iter().map(|ledger| ledger.now).fold(0.0, f64::max)
    }
}

/// Creep is counted in closed form, and so can reach any number.
impl Counts {
    #[inline]
    pub(crate) fn add_syncs(&mut self, syncs: u64) {
        self.syncs = self.syncs.saturating_add(syncs);
    }

    #[inline]
    pub(crate) fn add_null_messages(&mut self, messages: u64) {
        self.null_messages = self.null_messages.saturating_add(messages);
    }
}
