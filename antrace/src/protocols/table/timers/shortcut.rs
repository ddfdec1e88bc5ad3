//! A shortcut for runs with far more null messages than events.
//!
//! The table is cut into slices of equally many events. The start of each slice is played message by message, until its
//! share of a budget is used up. In the rest of the slice every event and message is paid for, but the waits are
//! estimated: the CPUs take as long as the null messages alone would take, plus as much for each nanosecond of work as
//! they took where it was played. As the null messages begin to exceed the budget, the estimated part grows from
//! nothing, so the result has no jump.

use std::ops::Range;

use simval_overhead_profiles::Overhead;
use simval_trace::{SimSpan, SimTime};

use super::{Channel, Timers};
use crate::{Nanos, Scheduler};

/// The budget of null messages: so many for each event, and so many more.
const BUDGET: (u64, u64) = (8, 1 << 20);
const MOST_SLICES: u64 = 16;
/// A slice is played for at least this many null messages on each channel, so that its start does not dominate.
const LEAST_PER_CHANNEL: u64 = 8;

/// What has been played message by message.
#[derive(Default)]
struct Played {
    /// The time that it took beyond that of the null messages alone, and its work.
    extra: Nanos,
    work: f64,
    null_messages: u64,
    waits: u64,
}

impl Timers<'_> {
    /// Plays the table and the time up to `end`. It says whether any waits were estimated.
    pub(super) fn play_within_budget(&mut self, scheduler: &mut Scheduler, end: SimTime) -> bool {
        let (times, channels) = (self.table.times(), self.channels.len() as u64);
        let (budget, span) = (BUDGET.0 * times.len() as u64 + BUDGET.1, end - times[0]);
        let due = self.channels.iter().map(|channel| span.0 / channel.period.0).fold(0, u64::saturating_add);
        if due <= budget.max(LEAST_PER_CHANNEL * channels) {
            self.play_until(scheduler, 0..times.len(), end, u64::MAX);
            return false;
        }
        let slices = (budget / (2 * LEAST_PER_CHANNEL * channels)).clamp(1, MOST_SLICES);
        let allowance = (budget / slices).max(LEAST_PER_CHANNEL * channels);
        let idle_pace = self.idle_pace(scheduler.clone(), allowance);
        let (mut played, mut limit, size) = (Played::default(), 0, times.len().div_ceil(slices as usize));
        for first in (0..times.len()).step_by(size) {
            let (last, until) = ((first + size).min(times.len()), times.get(first + size).copied().unwrap_or(end));
            let (began, waits) = (mean_time(scheduler), scheduler.counts.waits);
            limit += allowance;
            let (next, reached) = self.play_until(scheduler, first..last, until, limit);
            played.extra += mean_time(scheduler) - began - idle_pace * (reached - times[first]).0 as f64;
            played.work += self.work_of(first..next);
            (played.null_messages, played.waits) = (self.fired, played.waits + scheduler.counts.waits - waits);
            if scheduler.has_lost() {
                break;
            }
            if next < last || reached < until {
                self.estimate(scheduler, next..last, until, idle_pace * (until - reached).0 as f64, &played);
            }
        }
        true
    }

    /// How long a tick of simulation time takes when there are no events. It plays `allowance` null messages on a copy.
    fn idle_pace(&mut self, mut scheduler: Scheduler, allowance: u64) -> Nanos {
        let start = self.table.times()[0];
        self.workers.iter_mut().for_each(|worker| worker.is_idle = true);
        let mut mark = |limit| {
            let (_, reached) = self.play_until(&mut scheduler, 0..0, SimTime::NEVER, limit);
            (reached, mean_time(&scheduler))
        };
        // The first half only brings the CPUs into step.
        let ((from, began), (to, ended)) = (mark(allowance / 2), mark(allowance));
        self.workers.iter_mut().for_each(|worker| worker.is_idle = false);
        self.fired = 0;
        self.channels.iter_mut().for_each(|channel| channel.due = start);
        self.restart(|_| start);
        (ended - began) / (to - from).0.max(1) as f64
    }

    /// Pays for `events` and for the null messages that are due before `until`, which alone would take `idle_time`.
    fn estimate(
        &mut self,
        scheduler: &mut Scheduler,
        events: Range<usize>,
        until: SimTime,
        idle_time: Nanos,
        played: &Played,
    ) {
        let began = Vec::from_iter(scheduler.ledgers.iter().map(|ledger| ledger.now));
        let (mut serial_time, null_messages) = (0.0, scheduler.counts.null_messages);
        let mut carried = Vec::new();
        for event in events.clone() {
            let worker = scheduler.worker_of(self.table.event_nodes()[event]);
            let before = scheduler.seat(worker, 0.0).now();
            self.prepare(scheduler, worker, event);
            self.post.run_unordered(scheduler, worker, event, |receiver, _| carried.push(receiver));
            serial_time += scheduler.cpu(worker).now() - before;
            for receiver in carried.drain(..) {
                if let Some(id) = self.channel_between(worker, receiver) {
                    let at = self.table.times()[event];
                    self.pay_due_before(scheduler, id, at);
                    self.channels[id].due = at + self.channels[id].period;
                }
            }
        }
        (0..self.channels.len()).for_each(|id| self.pay_due_before(scheduler, id, until));

        // Events can add no more than they would take one after another.
        let of_events = (played.extra * self.work_of(events) / played.work.max(1.0)).clamp(0.0, serial_time);
        let times_played = (scheduler.counts.null_messages - null_messages) as f64 / played.null_messages.max(1) as f64;
        let waits = (played.waits as f64 * times_played) as u64;
        scheduler.counts.waits = scheduler.counts.waits.saturating_add(waits);
        let cpus = scheduler.cpus();
        for (cpu, began) in began.into_iter().enumerate() {
            scheduler.cpu_numbered(cpu).wait_until(began + idle_time + of_events);
            let paid = &mut scheduler.ledgers[cpu].paid[Overhead::Latency];
            *paid = paid.saturating_add(waits / cpus as u64);
        }
        // The timers keep their phases, since timers that run out together let the CPUs get further than others do.
        self.restart(|channel| channel.due + SimSpan(channel.lookahead.0 - channel.period.0));
    }

    /// Has both ends of a channel pay for its null messages that are due before `time`.
    fn pay_due_before(&mut self, scheduler: &mut Scheduler, id: usize, time: SimTime) {
        let channel = &mut self.channels[id];
        let count = (time - channel.due).0.div_ceil(channel.period.0);
        if count > 0 {
            channel.due = channel.due + SimSpan(channel.period.0.saturating_mul(count));
            super::send_null_messages(scheduler, channel, count);
            scheduler.cpu(channel.to).pay(Overhead::NullReceive, count);
        }
    }

    /// Empties the channels, whose receivers have then heard what `promised` gives.
    fn restart(&mut self, promised: impl Fn(&Channel) -> SimTime) {
        for (id, channel) in self.channels.iter_mut().enumerate() {
            let time = promised(channel);
            channel.on_the_way.clear();
            (channel.promised, channel.heard) = (time, time);
            self.due.set(id, (channel.due, id));
        }
        self.workers.iter_mut().for_each(|worker| worker.safe_time = SimTime::ZERO);
    }

    fn work_of(&self, events: Range<usize>) -> f64 {
        events.map(|event| self.table.work_of(event).0 as f64).sum()
    }
}

fn mean_time(scheduler: &Scheduler) -> Nanos {
    scheduler.ledgers.iter().map(|ledger| ledger.now).sum::<Nanos>() / scheduler.cpus() as f64
}
