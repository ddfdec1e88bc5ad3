//! One CPU's partition, and the steps that both protocols are made of.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use simval_overhead_profiles::Overhead;
use simval_trace::{SimSpan, SimTime};

use super::{Envelope, Partition};
use crate::mailbox::Mailbox;
use crate::{Control, Counts, Pace};

/// At least how many times in a run a worker reports its progress and looks whether it is cancelled.
const REPORTS: u64 = 4096;
/// A worker whose reports are further apart than this makes them more often.
const PATIENCE: Duration = Duration::from_millis(50);
/// The least time between two samples of the core's pace.
const PACE_INTERVAL: Duration = Duration::from_millis(1);

#[derive(Serialize, Deserialize)]
pub(super) enum Message<M> {
    Event(M),
    /// A clock, or the earliest pending time at a barrier. The events sent before it have arrived.
    Time {
        from: u32,
        time: SimTime,
    },
}

pub(super) struct Worker<'a, P: Partition> {
    pub(super) id: usize,
    pub(super) workers: usize,
    pub(super) counts: Counts,
    pub(super) end: SimTime,
    partition: &'a mut P,
    mailbox: Mailbox<Message<P::Message>>,
    control: &'a Control,
    reported: SimTime,
    report_interval: SimSpan,
    outbox: Vec<Envelope<P::Message>>,
    arrived: Vec<Message<P::Message>>,
    is_cancelled: bool,
    pace: Pace,
    paced: Instant,
}

impl<'a, P: Partition> Worker<'a, P> {
    pub(super) fn new(
        id: usize,
        workers: usize,
        partition: &'a mut P,
        mailbox: Mailbox<Message<P::Message>>,
        control: &'a Control,
        end: SimTime,
    ) -> Self {
        Self {
            id,
            workers,
            counts: Counts::default(),
            end,
            partition,
            mailbox,
            control,
            reported: SimTime::ZERO,
            report_interval: SimSpan(1),
            outbox: Vec::new(),
            arrived: Vec::new(),
            is_cancelled: false,
            pace: Pace::new(),
            paced: Instant::now(),
        }
    }

    /// With no other worker, there is nothing to wait for.
    pub(super) fn run_alone(&mut self) {
        while self.next_time() < self.end {
            let end = self.next_time() + self.report_interval;
            self.run_before(end);
        }
    }

    /// The time of the earliest event that is still to be run here.
    #[inline]
    pub(super) fn next_time(&mut self) -> SimTime {
        if self.is_cancelled { SimTime::NEVER } else { self.partition.next_time() }
    }

    /// Runs the events before `end`, and returns the earliest time of those that they sent to other workers.
    #[inline]
    pub(super) fn run_before(&mut self, end: SimTime) -> SimTime {
        let end = end.min(self.end);
        if self.next_time() < end {
            self.partition.run_before(end, &mut self.outbox);
        }
        let mut earliest = SimTime::NEVER;
        for Envelope { to, at, message } in self.outbox.drain(..) {
            earliest = earliest.min(at);
            self.counts.overheads[Overhead::RemoteSend] += 1;
            self.mailbox.post(to, Message::Event(message));
        }
        if end - self.reported >= self.report_interval && !self.is_cancelled {
            self.report(end);
        }
        earliest
    }

    #[cold]
    fn report(&mut self, reached: SimTime) {
        self.control.add_simulated((reached - self.reported).0);
        self.reported = reached;
        // A worker that has outlived the rest no longer receives.
        self.mailbox.look_abroad(self.control);
        self.is_cancelled = self.control.end() < reached;
        let (elapsed, ticks) = (self.paced.elapsed(), self.report_interval.0);
        let ticks = if elapsed > PATIENCE { ticks / 2 } else { ticks * 2 };
        self.report_interval = SimSpan(ticks.clamp(1, self.end.0 / REPORTS + 1));
        if elapsed >= PACE_INTERVAL {
            self.pace.sample();
            self.paced = Instant::now();
        }
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.is_cancelled
    }

    /// Sends `time` to each other worker.
    #[inline]
    pub(super) fn announce(&mut self, time: SimTime) {
        for other in (0..self.workers).filter(|&other| other != self.id) {
            self.counts.overheads[Overhead::RemoteSend] += 1;
            self.mailbox.post(other, Message::Time { from: self.id as u32, time });
        }
    }

    /// Takes in what has arrived, or else waits for something. `note` is given each time, after its sender.
    #[inline]
    pub(super) fn receive(&mut self, mut note: impl FnMut(usize, SimTime)) {
        self.counts.overheads[Overhead::Poll] += self.mailbox.take(&mut self.arrived, self.control);
        self.counts.overheads[Overhead::SyncReceive] += self.arrived.len() as u64;
        if self.arrived.is_empty() {
            self.counts.waits += 1;
            self.mailbox.wait(self.control);
        }
        for message in self.arrived.drain(..) {
            match message {
                Message::Event(event) => {
                    self.counts.overheads[Overhead::Delivery] += 1;
                    self.partition.accept(event);
                }
                Message::Time { from, time } => note(from as usize, time),
            }
        }
    }

    pub(super) fn finish(self) -> (Counts, Pace) {
        self.mailbox.close(self.control);
        (self.counts, self.pace)
    }
}
