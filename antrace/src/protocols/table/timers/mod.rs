//! Null messages by the clock. Each link between two workers has a timer in simulation time, and when that runs out a
//! null message promises a lookahead more. A message that carries an event makes the promise too, and restarts the timer.
//!
//! A promise is made before the time that it is about, so timers and events are played together in order of time.

mod shortcut;

use std::collections::VecDeque;
use std::ops::Range;

use simval_ideal_trace::EventTable;
use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimSpan, SimTime};

use super::post::Post;
use crate::kernel::Topology;
use crate::kernel::min_tree::MinTree;
use crate::model::engine::Promise;
use crate::warning::links_without_lookahead;
use crate::{Error, Nanos, Playback, Scheduler};

/// The links from one worker to another.
struct Channel {
    from: usize,
    to: usize,
    lookahead: SimSpan,
    period: SimSpan,
    /// When its next null message is due.
    due: SimTime,
    /// The promises that the receiver has yet to need.
    on_the_way: VecDeque<Promised>,
    promised: SimTime,
    heard: SimTime,
}

struct Promised {
    time: SimTime,
    arrival: Nanos,
    is_null_message: bool,
}

#[derive(Clone, Default)]
struct Worker {
    incoming: Vec<usize>,
    /// In order of their receivers.
    outgoing: Vec<usize>,
    safe_time: SimTime,
    /// Its next row, if promises depend on that.
    next: usize,
    /// Whether to promise as if it had no next row.
    is_idle: bool,
    /// The node that it ran last, which takes the blame for a late promise.
    node: Option<NodeId>,
}

struct Timers<'a> {
    table: &'a EventTable,
    post: Post<'a>,
    channels: Vec<Channel>,
    workers: Vec<Worker>,
    due: MinTree<(SimTime, usize)>,
    /// For each row, its worker's next. Empty where a promise starts from the clock.
    following: Vec<u32>,
    tests_neighbours: bool,
    /// How many null messages have been played one by one.
    fired: u64,
}

/// A null message is due after so many `lookaheads` without a message.
pub(super) fn play(
    table: &EventTable,
    playback: &Playback<'_>,
    scheduler: &mut Scheduler,
    lookaheads: f64,
) -> Result<(), Error> {
    if scheduler.lookahead.least == SimSpan::ZERO && scheduler.workers() > 1 {
        let reason = links_without_lookahead(table, |from, to| scheduler.parts(from, to));
        return Err(Error::ZeroLookahead { protocol: "conservative", reason });
    }
    if Timers::new(table, playback, scheduler, lookaheads).play_within_budget(scheduler, table.horizon()) {
        scheduler.outlast(table.critical_path().length);
    }
    Ok(())
}

impl<'a> Timers<'a> {
    fn new(table: &'a EventTable, playback: &'a Playback<'_>, scheduler: &Scheduler, lookaheads: f64) -> Self {
        let (start, senders) = (table.times()[0], &Topology::of(table, playback, scheduler).senders);
        let rules = &playback.engine().rules().conservative;
        let mut timers = Self {
            table,
            post: Post::out_of_order(table, playback, scheduler).with_arrivals(),
            channels: Vec::new(),
            workers: vec![Worker::default(); scheduler.workers()],
            due: MinTree::new(senders.iter().map(Vec::len).sum(), (SimTime::NEVER, 0)),
            following: Vec::new(),
            tests_neighbours: rules.tests_neighbours,
            fired: 0,
        };
        for (to, senders) in senders.iter().enumerate() {
            for &(lookahead, from) in senders {
                let period = SimSpan(((lookahead.0 as f64 * lookaheads) as u64).clamp(1, lookahead.0));
                let (id, from, on_the_way) = (timers.channels.len(), from as usize, VecDeque::new());
                let [due, promised, heard] = [start; 3];
                timers.channels.push(Channel { from, to, lookahead, period, due, on_the_way, promised, heard });
                timers.workers[from].outgoing.push(id);
                timers.workers[to].incoming.push(id);
                timers.due.set(id, (start, id));
            }
        }
        if rules.promise == Promise::NextEvent {
            timers.workers.iter_mut().for_each(|worker| worker.next = table.times().len());
            timers.following = vec![0; table.times().len()];
            for (event, &node) in table.event_nodes().iter().enumerate().rev() {
                let next = &mut timers.workers[scheduler.worker_of(node)].next;
                timers.following[event] = std::mem::replace(next, event) as u32;
            }
        }
        timers
    }

    /// Plays `events` and the null messages that are due before `until`, but stops once `limit` of those have been played.
    /// It gives the first event that it has not played, and the time that it has reached.
    fn play_until(
        &mut self,
        scheduler: &mut Scheduler,
        events: Range<usize>,
        until: SimTime,
        limit: u64,
    ) -> (usize, SimTime) {
        let mut sent = Vec::new();
        for event in events.clone() {
            let (at, worker) = (self.table.times()[event], scheduler.worker_of(self.table.event_nodes()[event]));
            let reached = self.fire_before(scheduler, at, limit);
            if reached < at {
                return (event, reached);
            }
            self.wait_until_safe(scheduler, worker, at);
            if scheduler.cpu(worker).now() > scheduler.time_to_beat {
                return (event, at);
            }
            self.prepare(scheduler, worker, event);
            self.post.run_and_tell(scheduler, worker, event, |receiver, arrival| sent.push((receiver, arrival)));
            // The message of an event carries a promise.
            for (receiver, arrival) in sent.drain(..) {
                if let Some(id) = self.channel_between(worker, receiver) {
                    self.promise(id, at, arrival, false);
                }
            }
        }
        (events.end, self.fire_before(scheduler, until, limit))
    }

    /// Has a seated worker take in its messages before it runs `event`.
    #[inline]
    fn prepare(&mut self, scheduler: &mut Scheduler, worker: usize, event: usize) {
        let (is_parallel, mut cpu) = (self.workers.len() > 1, scheduler.cpu(worker));
        let here = &mut self.workers[worker];
        self.post.take_in(&mut cpu, worker);
        cpu.pay(Overhead::SafeTimeUpdate, is_parallel.into());
        if self.tests_neighbours {
            cpu.pay(Overhead::RequestTest, here.incoming.len() as u64);
        }
        here.node = Some(self.table.event_nodes()[event]);
        here.next = self.following.get(event).map_or(0, |&next| next as usize);
    }

    /// Sends the null messages that are due before `time`, until `limit` have been played. It gives the time reached.
    #[inline]
    fn fire_before(&mut self, scheduler: &mut Scheduler, time: SimTime, limit: u64) -> SimTime {
        while let (at, id) = self.due.least()
            && at < time
        {
            if self.fired >= limit {
                return at;
            }
            self.fired += 1;
            self.wait_until_safe(scheduler, self.channels[id].from, at);
            let arrival = send_null_messages(scheduler, &self.channels[id], 1);
            self.promise(id, at, arrival, true);
        }
        time
    }

    #[inline]
    fn channel_between(&self, from: usize, to: usize) -> Option<usize> {
        let outgoing = &self.workers[from].outgoing;
        outgoing.binary_search_by_key(&to, |&id| self.channels[id].to).ok().map(|place| outgoing[place])
    }

    /// Notes the promise of a message that was sent at `clock`, and restarts its channel's timer.
    #[inline]
    fn promise(&mut self, id: usize, clock: SimTime, arrival: Nanos, is_null_message: bool) {
        let channel = &mut self.channels[id];
        let sender = &self.workers[channel.from];
        let next = self.table.times().get(sender.next).filter(|_| !sender.is_idle);
        let next_event = || next.map_or(sender.safe_time, |&next| next.min(sender.safe_time));
        let time = if self.following.is_empty() { clock } else { next_event().max(clock) } + channel.lookahead;
        if time > channel.promised || is_null_message {
            channel.promised = channel.promised.max(time);
            channel.on_the_way.push_back(Promised { time: channel.promised, arrival, is_null_message });
        }
        channel.due = clock + channel.period;
        self.due.set(id, (channel.due, id));
    }

    /// Seats a worker, and has it wait until every sender has promised `at`.
    #[inline]
    fn wait_until_safe(&mut self, scheduler: &mut Scheduler, worker: usize, at: SimTime) {
        let mut cpu = scheduler.seat(worker, 0.0);
        if at <= self.workers[worker].safe_time {
            return;
        }
        let (mut has_waited, mut safe_time) = (false, SimTime::NEVER);
        for &id in &self.workers[worker].incoming {
            let channel = &mut self.channels[id];
            while channel.heard < at
                && let Some(Promised { time, arrival, is_null_message }) = channel.on_the_way.pop_front()
            {
                (channel.heard, has_waited) = (time, has_waited || arrival > cpu.now());
                cpu.wait_until(arrival);
                cpu.pay(Overhead::NullReceive, is_null_message.into());
            }
            self.workers[channel.from].node.into_iter().for_each(|node| cpu.blame(node));
            safe_time = safe_time.min(channel.heard);
        }
        scheduler.counts.waits += u64::from(has_waited);
        self.workers[worker].safe_time = safe_time;
    }
}

/// Pays for sending `count` null messages, and gives the time at which the last arrives.
#[inline]
fn send_null_messages(scheduler: &mut Scheduler, channel: &Channel, count: u64) -> Nanos {
    scheduler.counts.add_syncs(count);
    scheduler.counts.add_null_messages(count);
    let mut cpu = scheduler.cpu(channel.from);
    cpu.pay(Overhead::NullMessage, count);
    cpu.pass_on(channel.to, count, 0)
}
