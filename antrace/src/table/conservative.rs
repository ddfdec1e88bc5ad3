//! The conservative protocol (Chandy, Misra and Bryant): a worker announces its clock after each event, and runs the
//! next when no earlier one can still come.
//!
//! A blocked worker's clock is its safe time, which it passes on in null messages. Those end up telling it no more and
//! no less than this: an event is safe once every worker upstream has run its events that are at least their distance
//! in lookaheads earlier. So the events are played in the table's order, and the creep that it takes to learn this is
//! counted, paid for and waited for in closed form, however many lookaheads it covers.

use simval_ideal_trace::EventTable;
use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimSpan, SimTime};

use super::horizon::{Horizon, Mark};
use super::post::Post;
use super::topology::{Topology, Upstream};
use crate::warning::links_without_lookahead;
use crate::{Builtin, Cpu, Error, Nanos, Playback, Scheduler};

/// With more senders than this, a worker is taken to hear its share of all announcements, so as not to ask each.
const MOST_SENDERS_ASKED: usize = 8;

pub(crate) fn play(table: &EventTable, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
    play_with(table, playback, scheduler, Builtin::Conservative, |_| true)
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
    let topology = Topology::new(table, playback, scheduler);
    let is_stuck = topology.behind_circles(SimSpan::ZERO);
    if is_stuck.contains(&true) {
        let matters = |from, to| {
            let (from, to) = (scheduler.worker_of(from), scheduler.worker_of(to));
            from != to && is_stuck[from]
        };
        return Err(Error::ZeroLookahead {
            protocol: protocol.name(),
            reason: links_without_lookahead(table, matters),
        });
    }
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
    }
    // No worker knows that the last event was the last, so all creep on until the run's own end.
    let end = table.header().length.map_or(last, |length| last.max(SimTime::ZERO + length));
    for worker in 0..scheduler.workers() {
        if end > last && end >= run.workers[worker].safe_time {
            run.wait_until_safe(scheduler, worker, end);
        } else {
            scheduler.seat(worker, 0.0);
            run.catch_up(scheduler, worker, end);
        }
    }
    Ok(())
}

struct Conservative<'a> {
    workers: Vec<Worker>,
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
    /// Those whom it waits for, each with how far it has read their horizon.
    upstream: Vec<(Upstream, usize)>,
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
    fn new(topology: Topology, post: Post<'a>, scheduler: &mut Scheduler, start: SimTime) -> Self {
        let (count, latency) = (scheduler.workers(), scheduler.longest_latency());
        let creeps = topology.behind_circles(SimSpan(u64::MAX));
        let nulls_have_a_price = scheduler.prices.costs[Overhead::NullMessage] > 0.0 && !scheduler.is_dynamic();
        let mut horizons = vec![Horizon::default(); count + 1];
        let worker = |id: usize| {
            let (mut upstream, circle) = topology.upstream_of(id);
            // While a worker runs an event, the null messages stand still all round its circle.
            upstream.extend(circle.filter(|_| upstream.iter().all(|source| source.worker.is_some())));
            for source in &upstream {
                let depth = &mut horizons[source.worker.unwrap_or(count)].depth;
                *depth = (*depth).max(Some(source.distance));
            }
            let way = circle.or_else(|| upstream.iter().copied().find(|source| source.distance > SimSpan::ZERO));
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
                safe_time: if upstream.is_empty() { SimTime::NEVER } else { SimTime::ZERO },
                clock: None,
                owes: false,
                announcements: 0,
                receivers,
                senders: senders.len(),
                exchanges,
                asked: senders.iter().filter(|_| senders.len() <= MOST_SENDERS_ASKED).map(|link| link.1).collect(),
                stride: way.filter(|_| creeps[id]).map(|way| SimSpan((way.distance.0 / way.hops).max(1))),
                upstream: upstream.into_iter().map(|source| (source, 0)).collect(),
                round: latency
                    + round.iter().map(|&(overhead, times)| cpu.price(overhead) * times as f64).sum::<Nanos>(),
                crept_to: start,
                announced_then: 0,
                heard: 0,
            }
        };
        let workers = (0..count).map(worker).collect();
        Self { workers, horizons, post, announcements: 0, latency }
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
        let (everyone, here) = (self.workers.len(), &mut self.workers[worker]);
        let (mut ready, mut holder) = (0.0, None);
        for (source, cursor) in &mut here.upstream {
            let horizon = &self.horizons[source.worker.unwrap_or(everyone)];
            let Some(mark) = horizon.last_before(at, source.distance, cursor) else { continue };
            let gap = at - mark.at;
            let strides = here.stride.filter(|&stride| gap >= stride * 2).map_or(0, |stride| gap.0 / stride.0);
            let is_own = scheduler.worker_of(mark.node) == worker;
            let known = mark.done + self.latency + (source.hops.max(strides) - 1) as f64 * here.round;
            if known > ready && (!is_own || strides > 0) {
                (ready, holder) = (known, Some(mark));
            }
        }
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
        let (here, heard_by) = (&mut self.workers[worker], cpu.now() - self.latency);
        cpu.pay(Overhead::SafeTimeUpdate, 1);
        scheduler.counts.waits += u64::from(waits);
        let promise = |&(source, cursor): &(Upstream, usize)| {
            let horizon = &self.horizons[source.worker.unwrap_or(everyone)];
            horizon.first_unfinished(heard_by, cursor).unwrap_or(at) + source.distance
        };
        here.safe_time = here.upstream.iter().map(promise).fold(SimTime::NEVER, SimTime::min);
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

#[inline(always)]
fn send(cpu: &mut Cpu<'_>, receivers: usize, announcements: u64) {
    cpu.pay(Overhead::SyncSend, announcements);
    cpu.broadcast(receivers, announcements);
}
