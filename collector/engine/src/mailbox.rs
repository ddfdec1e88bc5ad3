//! The queues between workers. Messages from one worker to another arrive in the order sent.

use std::collections::VecDeque;
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use rtrb::{Consumer, Producer, PushError, RingBuffer};

use crate::Control;
use crate::doorbell::{Doorbell, Patience};

/// One worker's ends of its queues to and from each other worker. All ends are allocated side by side, and each is
/// written at every use, so each has cache lines of its own.
pub(crate) struct Mailbox<T> {
    /// Indexed by worker, with nothing at this worker's own place.
    outgoing: Vec<Option<Outgoing<T>>>,
    incoming: Vec<CachePadded<Consumer<T>>>,
    /// How many messages wait for room in their queues.
    backlog: usize,
    doorbell: Arc<Doorbell>,
    patience: Patience,
}

#[repr(align(128))]
struct Outgoing<T> {
    queue: Producer<T>,
    backlog: VecDeque<T>,
    doorbell: Arc<Doorbell>,
}

/// A mailbox for each of `workers` workers. Those with a core each spin before they park.
pub(crate) fn connect<T>(workers: usize, spin: bool) -> Vec<Mailbox<T>> {
    let capacity = (4096 / workers).max(64);
    let mut mailboxes: Vec<_> = (0..workers)
        .map(|_| Mailbox {
            outgoing: Vec::new(),
            incoming: Vec::new(),
            backlog: 0,
            doorbell: Arc::default(),
            patience: Patience::new(spin),
        })
        .collect();
    for from in 0..workers {
        for to in 0..workers {
            let outgoing = (from != to).then(|| {
                let (queue, consumer) = RingBuffer::new(capacity);
                mailboxes[to].incoming.push(consumer.into());
                Outgoing { queue, backlog: VecDeque::new(), doorbell: Arc::clone(&mailboxes[to].doorbell) }
            });
            mailboxes[from].outgoing.push(outgoing);
        }
    }
    mailboxes
}

impl<T> Mailbox<T> {
    /// Sends without ever blocking, so that two workers with full queues cannot wait for each other.
    #[inline]
    pub(crate) fn post(&mut self, to: usize, message: T) {
        let outgoing = self.outgoing[to].as_mut().expect("a worker does not post to itself");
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
    pub(crate) fn backlog(&self) -> usize {
        self.backlog
    }

    /// Moves all that has arrived into `arrived`, and returns from how many workers it came.
    #[inline]
    pub(crate) fn take(&mut self, arrived: &mut Vec<T>) -> u64 {
        if self.backlog > 0 {
            self.flush();
        }
        let mut senders = 0;
        for queue in &mut self.incoming {
            let waiting = queue.slots();
            if waiting > 0 {
                arrived.extend(queue.read_chunk(waiting).expect("the messages were just counted"));
                senders += 1;
            }
        }
        senders
    }

    /// Returns when something has arrived, or soon if there is a backlog to try again.
    pub(crate) fn wait(&mut self, control: &Control) {
        assert!(!control.is_broken(), "another worker has failed");
        if self.backlog > 0 {
            return std::thread::yield_now();
        }
        let has_arrived = || self.incoming.iter().any(|queue| !queue.is_empty());
        self.doorbell.wait(&mut self.patience, has_arrived);
    }

    /// Sends the backlog. What still arrives is for nodes that have stopped, and is thrown away.
    pub(crate) fn close(mut self, control: &Control) {
        self.incoming.clear();
        while self.backlog > 0 {
            self.wait(control);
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
