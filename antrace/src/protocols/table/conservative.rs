//! The conservative protocol (Chandy, Misra and Bryant): a worker announces its clock after each event, and runs the
//! next when no earlier one can still come.
//!
//! A blocked worker's clock is its safe time, which it passes on in null messages. Those end up telling it no more and
//! no less than this: an event is safe once every worker upstream has run its events that are at least their distance
//! in lookaheads earlier. So the events are played in the table's order, and the creep that it takes to learn this is
//! counted, paid for and waited for in closed form, however many lookaheads it covers.

use std::sync::Arc;

use simval_ideal_trace::EventTable;
use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimSpan, SimTime};

use super::horizon::{Horizon, Mark};
use super::post::Post;
use super::timers;
use crate::kernel::{Source, Topology, UNBOUNDED, Upstream};
use crate::{Builtin, Cpu, Error, Nanos, Playback, Scheduler};

/// With more senders than this, a worker is taken to hear its share of all announcements, so as not to ask each.
const MOST_SENDERS_ASKED: usize = 8;
/// After this many sources, and each doubling of that, a worker checks whether any further one can matter.
const FIRST_CHECK: usize = 8;

pub(crate) fn play(table: &EventTable, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
    match playback.options().null_every() {
        Some(lookaheads) => timers::play(table, playback, scheduler, lookaheads),
        None => play_with(table, playback, scheduler, Builtin::Conservative, |_| true),
    }
}

/// `announces` says whether the clock is announced straight after an event. If not, that is put off until the worker
/// runs out of safe events, or another has asked for it.
pub(super) fn play_with(
    table: &EventTable,
    playback: &Playback<'_>,
    scheduler: &mut Scheduler,
    protocol: Builtin,
    announces: impl Fn(usize) -> bool,
) -> Result<(), Error> {
    let topology = Topology::for_null_messages(table, playback, scheduler, protocol)?;
    let (times, nodes) = (table.times(), table.event_nodes());
    let (Some(&start), Some(&last)) = (times.first(), times.last()) else { return Ok(()) };
    let mut run = Conservative::new(topology, Post::new(table, playback, scheduler), scheduler, start);
    for (event, (&at, &node)) in times.iter().zip(nodes).enumerate() {
        let worker = scheduler.worker_of(node);
        if at < run.workers[worker].safe_time {
            scheduler.seat(worker, 0.0);
        } else {
            run.wait_until_safe(scheduler, worker, at);
        }
        run.post.run(scheduler, worker, event);
        run.note(scheduler, worker, at, node, announces(event));
        if run.workers[worker].done > scheduler.time_to_beat {
            return Ok(());
        }
    }
    // No worker knows that the last event was the last, so all creep on until the run's own end.
    let end = table.horizon();
    for worker in 0..scheduler.workers() {
        if end > last && end >= run.workers[worker].safe_time {
            run.wait_until_safe(scheduler, worker, end);
        } else {
            scheduler.seat(worker, 0.0);
            run.catch_up(scheduler, worker, end);
        }
    }
    scheduler.upstreams = run.workers.into_iter().map(|worker| worker.upstream.rewound()).collect();
    Ok(())
}

struct Conservative<'a> {
    workers: Vec<Worker>,
    topology: Arc<Topology>,
    /// One for each worker, and then one for all together.
    horizons: Vec<Horizon>,
    post: Post<'a>,
    /// How many announcements all workers have made after events.
    announcements: u64,
    latency: Nanos,
}

struct Worker {
    /// It may run the events before this time.
    safe_time: SimTime,
    /// The time of its last event, and whether it has yet to announce that.
    clock: Option<SimTime>,
    owes: bool,
    announcements: u64,
    receivers: usize,
    senders: usize,
    /// In a round of null messages, how many pairs of a post and a poll cost [`Overhead::NullMessage`] together.
    exchanges: usize,
    /// The senders, if they are few.
    asked: Vec<u32>,
    /// Those whom it waits for.
    upstream: Upstream,
    /// When its last event ended.
    done: Nanos,
    /// How far one round of null messages moves its clock. Only a worker behind a circle of links has to creep.
    stride: Option<SimSpan>,
    /// How long such a round takes.
    round: Nanos,
    /// What it had paid for when it last looked at its queues.
    crept_to: SimTime,
    announced_then: u64,
    heard: u64,
}

impl<'a> Conservative<'a> {
    fn new(topology: Arc<Topology>, post: Post<'a>, scheduler: &mut Scheduler, start: SimTime) -> Self {
        let (count, latency) = (scheduler.workers(), scheduler.longest_latency());
        let creeps = topology.behind_circles(UNBOUNDED);
        let nulls_have_a_price = scheduler.prices.costs[Overhead::NullMessage] > 0.0 && !scheduler.is_dynamic();
        let depth = topology.longest_way();
        let is_heard = topology.receivers.iter().map(|&receivers| receivers > 0).chain([count > 1]);
        let horizons = is_heard.map(|is_heard| Horizon::new(is_heard.then_some(depth))).collect();
        let mut known = std::mem::take(&mut scheduler.upstreams).into_iter();
        let worker = |id: usize| {
            let mut upstream = known.next().unwrap_or_else(|| Upstream::of(id, &topology));
            let stride = creeps[id].then(|| stride_of(id, &mut upstream, &topology)).flatten();
            let (senders, receivers, cpu) = (&topology.senders[id], topology.receivers[id], scheduler.cpu(id));
            let exchanges = if nulls_have_a_price { receivers.min(senders.len()) } else { 0 };
            let round = [
                (Overhead::SyncSend, 1),
                (Overhead::NullMessage, exchanges),
                (Overhead::RemoteSend, receivers - exchanges),
                (Overhead::Poll, senders.len() - exchanges),
                (Overhead::SyncReceive, senders.len()),
                (Overhead::SafeTimeUpdate, 1),
            ];
            Worker {
                safe_time: if senders.is_empty() { SimTime::NEVER } else { SimTime::ZERO },
                clock: None,
                owes: false,
                announcements: 0,
                receivers,
                senders: senders.len(),
                exchanges,
                asked: senders.iter().filter(|_| senders.len() <= MOST_SENDERS_ASKED).map(|link| link.1).collect(),
                stride,
                upstream,
                done: 0.0,
                round: latency
                    + round.iter().map(|&(overhead, times)| cpu.price(overhead) * times as f64).sum::<Nanos>(),
                crept_to: start,
                announced_then: 0,
                heard: 0,
            }
        };
        let workers = (0..count).map(worker).collect();
        Self { workers, topology, horizons, post, announcements: 0, latency }
    }

    /// Notes that a worker has run an event.
    #[inline(always)]
    fn note(&mut self, scheduler: &mut Scheduler, worker: usize, at: SimTime, node: NodeId, at_once: bool) {
        let here = &mut self.workers[worker];
        if here.receivers > 0 {
            here.owes |= here.clock.replace(at) < Some(at);
            if at_once {
                self.announce(scheduler, worker);
            }
        }
        let mark = Mark { at, done: scheduler.cpu(worker).now(), node, is_announced: at_once };
        self.workers[worker].done = mark.done;
        self.horizons[worker].note(mark);
        self.horizons[self.workers.len()].note(mark);
    }

    #[inline(always)]
    fn announce(&mut self, scheduler: &mut Scheduler, worker: usize) {
        let here = &mut self.workers[worker];
        if std::mem::take(&mut here.owes) {
            here.announcements += 1;
            self.announcements += 1;
            scheduler.counts.add_syncs(1);
            send(&mut scheduler.cpu(worker), here.receivers, 1);
        }
    }

    /// Seats a worker, and has it wait until its event at `at` is safe.
    fn wait_until_safe(&mut self, scheduler: &mut Scheduler, worker: usize, at: SimTime) {
        let (mut ready, holder) = self.when_safe(scheduler, worker, at);
        let mut cpu = scheduler.seat(worker, ready);
        if holder.is_some_and(|mark| !mark.is_announced) {
            ready = ready.max(cpu.now() + 2.0 * self.latency);
        }
        self.catch_up(scheduler, worker, at);
        cpu = scheduler.cpu(worker);
        let waits = ready > cpu.now();
        if let Some(mark) = holder.filter(|_| waits) {
            cpu.wait_until(ready);
            cpu.blame(mark.node);
        }
        let heard_by = cpu.now() - self.latency;
        cpu.pay(Overhead::SafeTimeUpdate, 1);
        scheduler.counts.waits += u64::from(waits);
        self.workers[worker].safe_time = self.safe_time(worker, at, heard_by);
    }

    /// When a worker can know that its event at `at` is safe, and the event that keeps it waiting longest.
    fn when_safe(&mut self, scheduler: &Scheduler, worker: usize, at: SimTime) -> (Nanos, Option<Mark>) {
        let everyone = self.workers.len();
        let (all, here) = (&self.horizons[everyone], &mut self.workers[worker]);
        let rest = here.upstream.rest;
        let strides = |mark: &Mark| {
            let gap = at - mark.at;
            here.stride.filter(|&stride| gap >= stride * 2).map_or(0, |stride| gap.0 / stride.0)
        };
        let known =
            |mark: &Mark, hops: u64| mark.done + self.latency + (hops.max(strides(mark)) - 1) as f64 * here.round;
        let (mut ready, mut holder): (Nanos, _) = (0.0, None);
        for place in 0.. {
            let Some(source) = here.upstream.get(place, &self.topology) else { break };
            // If no event at all that lies so far back ends late enough to matter, no further source has one.
            let is_due = place >= FIRST_CHECK && place.is_power_of_two();
            let matters = |mark: Mark| known(&mark, source.hops) > ready.max(here.done);
            if is_due && !all.last_before(at, source.distance, &mut 0).is_some_and(matters) {
                break;
            }
            let is_the_rest = rest == Some(place);
            let horizon = if is_the_rest { all } else { &self.horizons[source.worker] };
            let mut cursor = if is_the_rest { 0 } else { source.cursor };
            if let Some(mark) = horizon.last_before(at, source.distance, &mut cursor)
                && known(&mark, source.hops) > ready
                && (scheduler.worker_of(mark.node) != worker || strides(&mark) > 0)
            {
                (ready, holder) = (known(&mark, source.hops), Some(mark));
            }
            if is_the_rest {
                break;
            }
            source.cursor = cursor;
        }
        (ready, holder)
    }

    /// What a worker at `at` has been promised by all that ended before `heard_by`.
    ///
    /// The further sources count as being no further on than the slowest of all workers. That may be too little, which
    /// costs only another look.
    fn safe_time(&mut self, worker: usize, at: SimTime, heard_by: Nanos) -> SimTime {
        let (everyone, upstream) = (self.workers.len(), &mut self.workers[worker].upstream);
        let promise = |horizon: usize, cursor, distance| {
            self.horizons[horizon].first_unfinished(heard_by, cursor).unwrap_or(at) + distance
        };
        let mut least = SimTime::NEVER;
        for place in 0.. {
            let Some(&mut Source { worker, distance, cursor, .. }) = upstream.get(place, &self.topology) else { break };
            if place == FIRST_CHECK {
                return least.min(promise(everyone, 0, distance));
            }
            least = least.min(promise(worker, cursor, distance));
        }
        least
    }

    /// Pays for the messages that a worker sends and takes in until its clock can be `at`.
    fn catch_up(&mut self, scheduler: &mut Scheduler, worker: usize, at: SimTime) {
        self.announce(scheduler, worker);
        let heard = self.heard_by(worker);
        let here = &mut self.workers[worker];
        let mut rounds = 0;
        if let Some(stride) = here.stride.filter(|&stride| at - here.crept_to >= stride) {
            rounds = (at - here.crept_to).0 / stride.0;
            here.crept_to = here.crept_to + stride * rounds;
        }
        // Each round takes a message on each link. Null messages make up for the announcements that are lacking.
        let announced = here.announcements - std::mem::replace(&mut here.announced_then, here.announcements);
        let null_messages = if here.receivers > 0 { rounds.saturating_sub(announced) } else { 0 };
        let of_rounds = rounds.saturating_mul(here.senders as u64);
        let news = heard.saturating_sub(std::mem::replace(&mut here.heard, heard));
        scheduler.counts.add_syncs(null_messages);
        scheduler.counts.add_null_messages(null_messages);
        let mut cpu = scheduler.cpu(worker);
        let exchanges = null_messages.saturating_mul(here.exchanges as u64);
        if null_messages > 0 {
            send(&mut cpu, here.receivers - here.exchanges, null_messages);
            cpu.pay(Overhead::NullMessage, exchanges);
            cpu.carry(here.exchanges, null_messages);
        }
        cpu.pay(Overhead::Poll, of_rounds.max(news.min(here.senders as u64)) - exchanges);
        cpu.pay(Overhead::SyncReceive, of_rounds.max(news));
        cpu.pay(Overhead::SafeTimeUpdate, rounds.saturating_sub(1));
        self.post.take_in(&mut cpu, worker);
    }

    /// How many announcements the senders of `worker` have made after events.
    #[inline]
    fn heard_by(&self, worker: usize) -> u64 {
        let here = &self.workers[worker];
        if here.senders + 1 == self.workers.len() {
            self.announcements - here.announcements
        } else if here.senders <= MOST_SENDERS_ASKED {
            here.asked.iter().map(|&sender| self.workers[sender as usize].announcements).sum()
        } else {
            let share = here.senders as f64 / (self.workers.len() - 1) as f64;
            ((self.announcements - here.announcements) as f64 * share) as u64
        }
    }
}

/// While a worker runs an event, the null messages stand still all round its circle. So its clock moves by the mean
/// link of its shortest circle, or if none is near, of its shortest way that has a delay.
fn stride_of(worker: usize, upstream: &mut Upstream, topology: &Topology) -> Option<SimSpan> {
    const NEAR: usize = 32;
    let sources = Vec::from_iter((0..NEAR).map_while(|place| upstream.get(place, topology).copied()));
    let circle = sources.iter().find(|source| source.worker == worker).copied();
    let mut all = (0..).map_while(|place| upstream.get(place, topology).copied());
    let way = circle.or_else(|| all.find(|source| source.distance > SimSpan::ZERO))?;
    Some(SimSpan((way.distance.0 / way.hops).max(1)))
}

#[inline(always)]
fn send(cpu: &mut Cpu<'_>, receivers: usize, announcements: u64) {
    cpu.pay(Overhead::SyncSend, announcements);
    cpu.broadcast(receivers, announcements);
}
