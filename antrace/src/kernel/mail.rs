//! Messages on their way between workers.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use simval_overhead_profiles::Overhead;

use super::{Nanos, Scheduler, agenda};

/// A queue for each worker, for protocols that [`Scheduler::next_worker`] drives.
#[derive(Debug)]
pub struct Mail<M> {
    inboxes: Vec<BinaryHeap<Letter<M>>>,
    posted: u64,
    polls: u64,
    /// For each worker, the last poll that found a message of its.
    last_found: Vec<u64>,
}

#[derive(Debug)]
struct Letter<M> {
    /// By time of arrival, and then by order of posting.
    key: agenda::Key,
    from: u32,
    message: M,
}

impl<M> Mail<M> {
    /// Empty queues for the workers of `scheduler`.
    pub fn new(scheduler: &Scheduler) -> Self {
        let workers = scheduler.workers();
        let inboxes = (0..workers).map(|_| BinaryHeap::new()).collect();
        Self { inboxes, posted: 0, polls: 0, last_found: vec![0; workers] }
    }

    /// Pays for a message and sends it. Its arrival wakes the receiver.
    #[inline(always)]
    pub fn post(&mut self, scheduler: &mut Scheduler, from: usize, to: usize, message: M) {
        let arrival = scheduler.cpu(from).send(to);
        self.put(scheduler, from, to, arrival, message);
    }

    /// Queues a message that is paid for already.
    #[inline(always)]
    pub(crate) fn put(&mut self, scheduler: &mut Scheduler, from: usize, to: usize, arrival: Nanos, message: M) {
        if !scheduler.has_retired(to) {
            self.posted += 1;
            self.inboxes[to].push(Letter { key: agenda::key(arrival, self.posted), from: from as u32, message });
            scheduler.wake(to, arrival);
        }
    }

    /// Pays for the messages that have reached `worker`, and adds them to `arrived` in order.
    ///
    /// Poll only at the start of a step. Later, other workers may not yet have sent what would be there by then.
    #[inline(always)]
    pub fn poll(&mut self, scheduler: &mut Scheduler, worker: usize, arrived: &mut Vec<M>) {
        let (inbox, mut cpu) = (&mut self.inboxes[worker], scheduler.cpu(worker));
        let due = agenda::key(cpu.now(), u64::MAX);
        if inbox.peek().is_none_or(|letter| letter.key > due) {
            return;
        }
        let (mut senders, mut messages) = (0, 0);
        self.polls += 1;
        while inbox.peek().is_some_and(|letter| letter.key <= due)
            && let Some(letter) = inbox.pop()
        {
            senders +=
                u64::from(std::mem::replace(&mut self.last_found[letter.from as usize], self.polls) != self.polls);
            messages += 1;
            arrived.push(letter.message);
        }
        cpu.pay(Overhead::Poll, senders);
        cpu.pay(Overhead::SyncReceive, messages);
    }

    /// Ends a worker's step, until a message reaches it.
    #[inline]
    pub fn wait(&mut self, scheduler: &mut Scheduler, worker: usize) {
        scheduler.sleep_until(worker, self.inboxes[worker].peek().map(|letter| agenda::time_of(letter.key)));
    }
}

/// The earliest letter is the greatest, and so is at the top of its heap.
impl<M> Ord for Letter<M> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl<M> PartialOrd for Letter<M> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<M> PartialEq for Letter<M> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl<M> Eq for Letter<M> {}
