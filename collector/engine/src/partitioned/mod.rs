//! Runs an event-driven model that is cut into partitions, one for each CPU.
//!
//! A [`Node`](crate::Node) is resumed for each of its events. Where an event takes tens of nanoseconds that is too
//! dear, so here a worker has one queue for all its nodes, and only workers synchronise.

mod conservative;
mod windowed;
mod worker;

use std::convert::Infallible;
use std::time::Instant;

use simval_trace::{SimSpan, SimTime, WallTime};

use self::worker::Worker;
use crate::{Control, Counts, Error, Protocol, Settings, cores, mailbox};

/// Some of a model's nodes, with their pending events.
pub trait Partition: Send {
    /// An event for another partition.
    type Message: Send;

    /// The time of the earliest pending event, or [`SimTime::NEVER`].
    fn next_time(&mut self) -> SimTime;

    /// Runs each event before `end`, in order, and puts what they send into `outbox`.
    fn run_before(&mut self, end: SimTime, outbox: &mut Vec<Envelope<Self::Message>>);

    /// Takes in an event from another partition.
    fn accept(&mut self, message: Self::Message);
}

/// A message with its address.
#[derive(Debug)]
pub struct Envelope<M> {
    /// The index of the partition that it is for.
    pub to: usize,
    /// When it takes effect: at least a lookahead after the event that sent it.
    pub at: SimTime,
    /// The event.
    pub message: M,
}

/// How partitions keep in step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PartitionProtocol {
    /// Each tells the others its clock, with null messages while it is idle.
    Conservative,
    /// All meet at a barrier a lookahead after the earliest pending event.
    Windowed,
}

impl PartitionProtocol {
    /// The way that `protocol` runs partitions, if it can.
    pub fn of(protocol: Protocol) -> Option<Self> {
        match protocol {
            Protocol::Conservative => Some(Self::Conservative),
            Protocol::Windowed => Some(Self::Windowed),
            Protocol::LazySync | Protocol::Optimistic => None,
        }
    }
}

/// What it took to run some partitions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Effort {
    /// The time spent simulating.
    pub wall: WallTime,
    /// What the protocol did.
    pub counts: Counts,
    /// For each worker, the mean of its core's [`Pace`](crate::Pace).
    pub paces_ns: Vec<f64>,
    /// As in [`Outcome::hop_ns`](crate::Outcome::hop_ns).
    pub hop_ns: Option<f64>,
}

impl Effort {
    /// The mean pace of all workers.
    pub fn pace_ns(&self) -> f64 {
        self.paces_ns.iter().sum::<f64>() / self.paces_ns.len() as f64
    }
}

/// Partitions and the lookahead between them, ready to run once. They are left as they end.
pub struct Partitions<'a, P> {
    partitions: &'a mut [P],
    lookahead: SimSpan,
    control: &'a Control,
}

impl<'a, P: Partition> Partitions<'a, P> {
    /// `control` sees the simulation time covered, summed over the partitions, and may cancel the run.
    ///
    /// # Panics
    ///
    /// If `lookahead` is zero, with which no partition could advance.
    pub fn new(partitions: &'a mut [P], lookahead: SimSpan, control: &'a Control) -> Self {
        assert!(lookahead > SimSpan::ZERO, "partitions need a lookahead");
        Self { partitions, lookahead, control }
    }

    /// Runs every event before `end`, on a thread for each partition.
    pub fn run(self, protocol: PartitionProtocol, end: SimTime) -> Result<Effort, Error<Infallible>> {
        let Self { partitions, lookahead, control } = self;
        let count = partitions.len();
        if !(1..=Settings::MAX_WORKERS).contains(&count) {
            return Err(Error::Workers(count));
        }
        let mailboxes = mailbox::connect(count, count <= cores());
        let workers = partitions.iter_mut().zip(mailboxes).enumerate().collect();

        let finished = crate::threads::together(workers, control, |(id, (partition, mailbox))| {
            let mut worker = Worker::new(id, count, partition, mailbox, control, end);
            let start = Instant::now();
            match protocol {
                _ if count == 1 => worker.run_alone(),
                PartitionProtocol::Conservative => conservative::drive(&mut worker, lookahead),
                PartitionProtocol::Windowed => windowed::drive(&mut worker, lookahead),
            }
            (WallTime(start.elapsed().as_nanos() as u64), worker.finish())
        });
        let mut effort =
            Effort { wall: WallTime::ZERO, counts: Counts::default(), paces_ns: Vec::new(), hop_ns: control.hop_ns() };
        for (wall, (counts, pace)) in finished.map_err(Error::Thread)? {
            effort.wall = effort.wall.max(wall);
            effort.counts.add(&counts);
            effort.paces_ns.push(pace.mean_ns());
        }
        Ok(effort)
    }
}
