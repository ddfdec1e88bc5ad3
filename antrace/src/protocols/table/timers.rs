//! Null messages by the clock. Each link between two workers has a timer in simulation time, and when that runs out a
//! null message promises a lookahead more. A message that carries an event makes the promise too, and restarts the timer.
//!
//! A promise is made before the time that it is about, so timers and events are played together in order of time.

use std::collections::VecDeque;

use simval_ideal_trace::EventTable;
use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimSpan, SimTime};

use super::post::Post;
use crate::kernel::Topology;
use crate::kernel::min_tree::MinTree;
use crate::model::engine::Promise;
use crate::warning::links_without_lookahead;
use crate::{Error, Nanos, Playback, Scheduler};

/// How many null messages are played one by one: so many for each event, and so many more. A link that would send more
/// than its share of those sends them in bundles, since their time then dwarfs the events' anyway.
const PLAYED: (u64, u64) = (8, 1 << 20);

/// The links from one worker to another.
struct Channel {
    from: usize,
    to: usize,
    /// How many null messages go as one. Its lookahead and its period are those of them all.
    bundle: u64,
    lookahead: SimSpan,
    period: SimSpan,
    /// The promises that the receiver has yet to need, each with its arrival.
    on_the_way: VecDeque<(SimTime, Nanos)>,
    promised: SimTime,
    heard: SimTime,
}

#[derive(Clone, Default)]
struct Worker {
    incoming: Vec<usize>,
    /// In order of their receivers.
    outgoing: Vec<usize>,
    safe_time: SimTime,
    /// Its next row, if promises depend on that.
    next: usize,
    /// The node that it ran last, which takes the blame for a late promise.
    node: Option<NodeId>,
}

struct Timers<'a> {
    times: &'a [SimTime],
    channels: Vec<Channel>,
    workers: Vec<Worker>,
    due: MinTree<(SimTime, usize)>,
    /// For each row, its worker's next. Empty where a promise starts from the clock.
    following: Vec<u32>,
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
    let end = table.horizon();
    let mut timers = Timers::new(table, playback, scheduler, lookaheads, end);
    let mut post = Post::out_of_order(table, playback, scheduler).with_arrivals();
    let (polls, time_to_beat) = (u64::from(scheduler.workers() > 1), scheduler.time_to_beat);
    for (event, (&at, &node)) in table.times().iter().zip(table.event_nodes()).enumerate() {
        timers.fire_before(scheduler, at);
        let worker = scheduler.worker_of(node);
        timers.wait_until_safe(scheduler, worker, at);
        let mut cpu = scheduler.cpu(worker);
        if cpu.now() > time_to_beat {
            return Ok(());
        }
        post.take_in(&mut cpu, worker);
        cpu.pay(Overhead::SafeTimeUpdate, polls);
        timers.workers[worker].node = Some(node);
        timers.workers[worker].next = timers.following.get(event).map_or(0, |&next| next as usize);
        post.run_and_tell(scheduler, worker, event, |receiver, arrival| timers.carry(worker, receiver, at, arrival));
    }
    timers.fire_before(scheduler, end);
    Ok(())
}

impl<'a> Timers<'a> {
    fn new(
        table: &'a EventTable,
        playback: &Playback<'_>,
        scheduler: &Scheduler,
        lookaheads: f64,
        end: SimTime,
    ) -> Self {
        let (times, senders) = (table.times(), &Topology::of(table, playback, scheduler).senders);
        let count = senders.iter().map(Vec::len).sum::<usize>();
        let share = (PLAYED.0 * times.len() as u64 + PLAYED.1) / count.max(1) as u64;
        let least_period = (end - times[0]).0 / share.max(1);
        let mut timers = Self {
            times,
            channels: Vec::new(),
            workers: vec![Worker::default(); scheduler.workers()],
            due: MinTree::new(count, (SimTime::NEVER, 0)),
            following: Vec::new(),
        };
        for (to, senders) in senders.iter().enumerate() {
            for &(lookahead, from) in senders {
                let period = ((lookahead.0 as f64 * lookaheads) as u64).clamp(1, lookahead.0);
                let (id, from, bundle) = (timers.channels.len(), from as usize, least_period.div_ceil(period).max(1));
                let [lookahead, period] = [lookahead.0, period].map(|span| SimSpan(span.saturating_mul(bundle)));
                let (on_the_way, promised, heard) = (VecDeque::new(), times[0], times[0]);
                timers.channels.push(Channel { from, to, bundle, lookahead, period, on_the_way, promised, heard });
                timers.workers[from].outgoing.push(id);
                timers.workers[to].incoming.push(id);
                timers.due.set(id, (times[0], id));
            }
        }
        if playback.engine().rules().conservative.promise == Promise::NextEvent {
            timers.workers.iter_mut().for_each(|worker| worker.next = times.len());
            timers.following = vec![0; times.len()];
            for (event, &node) in table.event_nodes().iter().enumerate().rev() {
                let next = &mut timers.workers[scheduler.worker_of(node)].next;
                timers.following[event] = std::mem::replace(next, event) as u32;
            }
        }
        timers
    }

    /// Sends the null messages that are due before `time`.
    #[inline]
    fn fire_before(&mut self, scheduler: &mut Scheduler, time: SimTime) {
        while let (at, id) = self.due.least()
            && at < time
        {
            let Channel { from, to, bundle, period, .. } = self.channels[id];
            self.wait_until_safe(scheduler, from, at);
            scheduler.counts.add_syncs(bundle);
            scheduler.counts.add_null_messages(bundle);
            let mut cpu = scheduler.cpu(from);
            cpu.pay(Overhead::NullMessage, bundle);
            let arrival = cpu.pass_on(to, bundle, 0);
            self.promise(id, at, arrival);
            self.due.set(id, (at + period, id));
        }
    }

    /// Has the message of an event at `at` carry a promise. A bundle stands for a whole period, which nothing shortens.
    #[inline]
    fn carry(&mut self, from: usize, to: usize, at: SimTime, arrival: Nanos) {
        let outgoing = &self.workers[from].outgoing;
        if let Ok(place) = outgoing.binary_search_by_key(&to, |&id| self.channels[id].to)
            && let id = outgoing[place]
            && self.channels[id].bundle == 1
        {
            self.promise(id, at, arrival);
            self.due.set(id, (at + self.channels[id].period, id));
        }
    }

    #[inline]
    fn promise(&mut self, id: usize, clock: SimTime, arrival: Nanos) {
        let channel = &mut self.channels[id];
        let sender = &self.workers[channel.from];
        let next_event = || self.times.get(sender.next).map_or(sender.safe_time, |&next| next.min(sender.safe_time));
        let promised = if self.following.is_empty() { clock } else { next_event().max(clock) } + channel.lookahead;
        if promised > channel.promised {
            channel.promised = promised;
            channel.on_the_way.push_back((promised, arrival));
        }
    }

    /// Seats a worker, and has it wait until every sender has promised `at`.
    #[inline]
    fn wait_until_safe(&mut self, scheduler: &mut Scheduler, worker: usize, at: SimTime) {
        let mut cpu = scheduler.seat(worker, 0.0);
        if at <= self.workers[worker].safe_time {
            return;
        }
        let (began, mut safe_time) = (cpu.now(), SimTime::NEVER);
        for &id in &self.workers[worker].incoming {
            let channel = &mut self.channels[id];
            while channel.heard < at
                && let Some((promised, arrival)) = channel.on_the_way.pop_front()
            {
                channel.heard = promised;
                cpu.wait_until(arrival);
            }
            self.workers[channel.from].node.into_iter().for_each(|node| cpu.blame(node));
            safe_time = safe_time.min(channel.heard);
        }
        let has_waited = cpu.now() > began;
        scheduler.counts.waits += u64::from(has_waited);
        self.workers[worker].safe_time = safe_time;
    }
}
