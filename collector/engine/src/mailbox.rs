//! The queues between workers. Messages from one worker to another arrive in the order sent.

use std::collections::VecDeque;
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use rtrb::{Consumer, Producer, PushError, RingBuffer};
use simval_cluster::{Backoff, Cluster};

use crate::abroad::{Abroad, Codec};
use crate::doorbell::{Doorbell, Patience};
use crate::{Control, cores};

/// One worker's ends of its queues to and from each other worker. All ends are allocated side by side, and each is
/// written at every use, so each has cache lines of its own.
pub(crate) struct Mailbox<T> {
    /// Indexed by worker, with nothing for this worker itself and those of other ranks.
    outgoing: Vec<Option<Outgoing<T>>>,
    incoming: Vec<CachePadded<Consumer<T>>>,
    /// How many messages wait for room in their queues.
    backlog: usize,
    doorbell: Arc<Doorbell>,
    patience: Patience,
    backoff: Backoff,
    abroad: Option<Box<Abroad<T>>>,
}

#[repr(align(128))]
struct Outgoing<T> {
    queue: Producer<T>,
    backlog: VecDeque<T>,
    doorbell: Arc<Doorbell>,
}

/// A mailbox for each of this rank's share of `workers`. If they may, those with a core each spin before they park.
pub(crate) fn connect<T>(
    cluster: &Cluster,
    codec: Option<&Codec<T>>,
    workers: usize,
    may_spin: bool,
) -> Vec<Mailbox<T>> {
    let here = cluster.share(workers);
    let (capacity, has_core) = ((4096 / here.len().max(1)).max(64), may_spin && here.len() <= cores());
    let codec = codec.filter(|_| here.len() < workers);
    let mut mailboxes: Vec<_> = (0..here.len())
        .map(|place| Mailbox {
            outgoing: (0..workers).map(|_| None).collect(),
            incoming: Vec::new(),
            backlog: 0,
            doorbell: Arc::default(),
            patience: Patience::new(has_core),
            backoff: Backoff::new(has_core),
            abroad: codec.map(|codec| Box::new(Abroad::new(cluster, workers, place, codec))),
        })
        .collect();
    for from in 0..here.len() {
        for to in (0..here.len()).filter(|&to| to != from) {
            let (queue, consumer) = RingBuffer::new(capacity);
            mailboxes[to].incoming.push(consumer.into());
            let doorbell = Arc::clone(&mailboxes[to].doorbell);
            mailboxes[from].outgoing[here.start + to] = Some(Outgoing { queue, backlog: VecDeque::new(), doorbell });
        }
    }
    mailboxes
}

impl<T> Mailbox<T> {
    /// Sends without ever blocking, so that two workers with full queues cannot wait for each other.
    #[inline]
    pub(crate) fn post(&mut self, to: usize, message: T) {
        let Some(outgoing) = &mut self.outgoing[to] else {
            return self.abroad.as_mut().expect("a worker does not post to itself").post(to, message);
        };
        let pushed =
            if outgoing.backlog.is_empty() { outgoing.queue.push(message) } else { Err(PushError::Full(message)) };
        match pushed {
            Ok(()) => outgoing.doorbell.ring(),
            Err(PushError::Full(message)) => {
                outgoing.backlog.push_back(message);
                self.backlog += 1;
                self.flush();
            }
        }
    }

    /// How many messages are posted and not yet in their queues.
    #[inline]
    pub(crate) fn backlog(&mut self) -> usize {
        self.backlog + self.abroad.as_mut().map_or(0, |abroad| abroad.backlog())
    }

    /// Moves all that has arrived into `arrived`, and returns from how many queues it came. Other ranks share one.
    #[inline]
    pub(crate) fn take(&mut self, arrived: &mut Vec<T>, control: &Control) -> u64 {
        if self.backlog > 0 {
            self.flush();
        }
        let mut senders = self.abroad.as_mut().map_or(0, |abroad| abroad.take(arrived, control).into());
        for queue in &mut self.incoming {
            let waiting = queue.slots();
            if waiting > 0 {
                arrived.extend(queue.read_chunk(waiting).expect("the messages were just counted"));
                senders += 1;
            }
        }
        if senders > 0 {
            self.backoff.reset();
        }
        senders
    }

    /// Whether some workers are on other ranks. This rank learns that they end early only while it looks for messages.
    #[inline]
    pub(crate) fn spans_ranks(&self) -> bool {
        self.abroad.is_some()
    }

    /// Looks for word from other ranks that the run ends early, unless a message that came before is still to be taken.
    pub(crate) fn look_abroad(&mut self, control: &Control) {
        if let Some(abroad) = &mut self.abroad {
            abroad.look(control);
        }
    }

    /// Returns when something has arrived, soon if there is a backlog to try again, and now and then without.
    pub(crate) fn wait(&mut self, control: &Control) {
        assert!(!control.is_broken(), "another worker has failed");
        if self.backlog > 0 {
            return std::thread::yield_now();
        }
        let has_arrived = || self.incoming.iter().any(|queue| !queue.is_empty());
        let Some(abroad) = &mut self.abroad else { return self.doorbell.wait(&mut self.patience, has_arrived) };
        // Another rank cannot ring the bell.
        while !(abroad.look(control) || has_arrived()) {
            self.backoff.pause();
            if self.backoff.is_napping() {
                return;
            }
        }
        self.backoff.reset();
    }

    /// Sends the backlog, and waits until no message is left between ranks. What still arrives is for nodes that have
    /// stopped, and is thrown away.
    pub(crate) fn close(mut self, control: &Control) {
        self.incoming.clear();
        let mut backoff = Backoff::new(false);
        while !self.abroad.as_mut().is_none_or(|abroad| abroad.leave(control)) || self.backlog > 0 {
            assert!(!control.is_broken(), "another worker has failed");
            backoff.pause();
            self.flush();
        }
    }

    #[cold]
    fn flush(&mut self) {
        self.backlog = 0;
        for Outgoing { queue, backlog, doorbell } in self.outgoing.iter_mut().flatten() {
            if backlog.is_empty() {
                continue;
            }
            if queue.is_abandoned() {
                backlog.clear();
            }
            for message in backlog.drain(..queue.slots().min(backlog.len())) {
                assert!(queue.push(message).is_ok(), "the room was just counted");
            }
            doorbell.ring();
            self.backlog += backlog.len();
        }
    }
}
