//! Dynamic placement with fewer CPUs than nodes: each node is a worker, and workers take turns on the CPUs.

use super::agenda::Agenda;
use super::{Nanos, Scheduler, State};
use crate::kernel::min_tree::MinTree;

const NOT_RUNNABLE: u64 = u64::MAX;

#[derive(Clone, Debug)]
pub(super) struct Pool {
    /// The workers that wait for a CPU, by rank and then id.
    runnable: MinTree<u64>,
    ranks: Vec<u32>,
    idle: Vec<usize>,
    /// For [`Scheduler::seat`]: when each CPU is free, as of the last call.
    free: Agenda,
    seated: Option<usize>,
}

impl Pool {
    pub(super) fn new(workers: usize, cpus: usize) -> Self {
        let mut free = Agenda::new(cpus);
        (0..cpus).for_each(|cpu| free.set(cpu, 0.0));
        Self {
            runnable: MinTree::new(workers, NOT_RUNNABLE),
            ranks: vec![0; workers],
            idle: (0..cpus).rev().collect(),
            free,
            seated: None,
        }
    }

    pub(super) fn rank_of(&self, worker: usize) -> u32 {
        self.ranks[worker]
    }

    pub(super) fn rank(&mut self, worker: usize, rank: u32) {
        self.ranks[worker] = rank;
        if self.runnable.get(worker) != NOT_RUNNABLE {
            self.make_runnable(worker);
        }
    }

    fn make_runnable(&mut self, worker: usize) {
        self.runnable.set(worker, u64::from(self.ranks[worker]) << 32 | worker as u64);
    }

    fn take_runnable(&mut self) -> Option<usize> {
        let first = Some(self.runnable.least()).filter(|&key| key != NOT_RUNNABLE)? as u32 as usize;
        self.runnable.set(first, NOT_RUNNABLE);
        Some(first)
    }
}

impl Scheduler {
    /// The agenda's entries after the workers' are the times at which CPUs fall free. So all the workers that wake at
    /// one time are runnable before a CPU chooses among them.
    pub(super) fn next_from_pool(&mut self) -> Option<usize> {
        let first_cpu = self.workers.len();
        loop {
            let (entry, time) = self.agenda.earliest()?;
            if self.workers.get(entry).is_some_and(|worker| worker.state == State::Running) {
                return Some(entry);
            }
            self.agenda.clear(entry);
            let pool = self.pool.as_mut()?;
            if entry < first_cpu {
                self.workers[entry].state = State::Runnable;
                pool.make_runnable(entry);
                if let Some(cpu) = pool.idle.pop() {
                    self.agenda.set(first_cpu + cpu, time);
                }
            } else if let Some(worker) = pool.take_runnable() {
                self.workers[worker].cpu = entry - first_cpu;
                self.workers[worker].state = State::Running;
                self.cpu(worker).wait_until(time);
                return Some(worker);
            } else {
                pool.idle.push(entry - first_cpu);
            }
        }
    }

    /// Gives a worker the CPU that it had last if that is free in time, and else the one that is free first.
    pub(super) fn seat_from_pool(&mut self, worker: usize, ready: Nanos) {
        let Some(pool) = &mut self.pool else { return };
        if let Some(last) = pool.seated.replace(worker) {
            let last = &mut self.workers[last];
            last.left_at = self.ledgers[last.cpu].now;
            pool.free.set(last.cpu, last.left_at);
        }
        let here = &mut self.workers[worker];
        if self.ledgers[here.cpu].now > ready.max(here.left_at) {
            here.cpu = pool.free.earliest().map_or(here.cpu, |(cpu, _)| cpu);
        }
        let left_at = here.left_at;
        self.cpu(worker).wait_until(left_at);
    }
}
