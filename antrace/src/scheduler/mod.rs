//! The scheduler that every protocol plays on: virtual CPUs, their workers, and whose turn it is.

mod agenda;
mod cpu;
mod mail;
mod observer;
mod pool;

use std::sync::Arc;

use simval_overhead_profiles::Overhead;
use simval_trace::NodeId;

use self::agenda::Agenda;
pub(crate) use self::cpu::{Arrivals, Ledger, Prices, Seat};
pub use self::cpu::{Cpu, Piece};
pub use self::mail::Mail;
pub(crate) use self::observer::{Harm, Observer};
use self::pool::Pool;
use crate::placement::Homes;
use crate::prefetch::prefetch;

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
    /// The time that a trial of the hybrid search must not pass, if it is to win.
    pub(crate) time_to_beat: Option<Nanos>,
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
    /// `speeds` has an entry for each CPU in use.
    pub(crate) fn new(homes: Homes, speeds: &[f64], prices: Prices) -> Self {
        let (workers, cpus) = (homes.workers, speeds.len());
        let pool = (workers > cpus).then(|| Pool::new(workers, cpus));
        let mut ledgers: Vec<_> =
            speeds.iter().map(|speed| Ledger { pace: 1.0 / speed, ..Ledger::default() }).collect();
        homes.of_node.iter().for_each(|&worker| ledgers[worker as usize % cpus].nodes += 1);
        Self {
            counts: Counts::default(),
            ledgers,
            prices,
            observer: None,
            optimistic_nodes: None,
            time_to_beat: None,
            workers: (0..workers).map(|id| Worker { cpu: id % cpus, state: State::Asleep, left_at: 0.0 }).collect(),
            agenda: Agenda::new(workers + if pool.is_some() { cpus } else { 0 }),
            homes: homes.of_node,
            is_dynamic: homes.is_dynamic,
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

    /// Wakes every worker at the start of the run.
    pub(crate) fn start(&mut self) {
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
        self.prices.hosts.is_empty() || self.prices.hosts[one].host == self.prices.hosts[other].host
    }

    /// How long one message takes to the furthest CPU over an idle network.
    pub(crate) fn longest_latency(&self) -> Nanos {
        let transfer = self.prices.hosts.iter().map(|seat| seat.transfer).reduce(f64::max);
        self.prices.costs[Overhead::Latency] + transfer.map_or(0.0, |transfer| transfer + self.prices.network_latency)
    }

    /// Whether the run has passed its [`time_to_beat`](Self::time_to_beat), so that the rest need not be played.
    pub(crate) fn has_lost(&self) -> bool {
        self.time_to_beat.is_some_and(|time| self.end() > time)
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
