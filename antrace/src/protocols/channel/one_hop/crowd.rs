//! More workers than [`MOST_POLLING`](super::MOST_POLLING), where an idle one is taken not to poll.
//!
//! It sleeps until the slowest worker that holds it up has advanced enough, and then takes in all that has come
//! meanwhile. That gives a wait a few looks, so each is a step of the scheduler.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use simval_trace::SimTime;

use super::medium::Medium;
use crate::kernel::indexed_queue::Tournament;
use crate::protocols::channel::conservative::{Announcing, Worker};
use crate::{Nanos, Scheduler};

pub(super) fn drive(medium: Medium, workers: &mut [Worker<'_, impl Announcing>], scheduler: &mut Scheduler) {
    let mut posted = Tournament::new(workers.len());
    (0..workers.len()).filter(|&id| !workers[id].has_finished()).for_each(|id| posted.set(id, 0));
    let mut crowd = Crowd { medium, posted, sleepers: vec![BinaryHeap::new(); workers.len()] };
    let mut has_started = vec![false; workers.len()];
    scheduler.start();
    while let Some(id) = scheduler.next_worker() {
        let worker = &mut workers[id];
        if std::mem::replace(&mut has_started[id], true)
            && let Some(needs) = worker.needs()
            && !crowd.look(scheduler, id, needs)
        {
            crowd.sleep(scheduler, id, needs);
            continue;
        }
        worker.run(&mut scheduler.cpu(id), &mut crowd.medium.stations[id]);
        crowd.dispatch(scheduler, id, worker.has_finished());
        if worker.has_finished() { scheduler.retire(id) } else { scheduler.proceed(id) }
    }
}

struct Crowd {
    medium: Medium,
    /// Each worker's earliest clock, by all that it has sent.
    posted: Tournament,
    /// For each worker, those that sleep until that clock advances, by the safe time that they need.
    sleepers: Vec<BinaryHeap<Reverse<(SimTime, usize)>>>,
}

impl Crowd {
    /// Returns whether the worker found anything.
    fn look(&mut self, scheduler: &mut Scheduler, id: usize, needs: SimTime) -> bool {
        let now = scheduler.cpu(id).now();
        self.medium.deliver_until(scheduler, now);
        let (feed, holds_up) = (self.medium.feed_of(id), self.medium.holds_up(needs));
        if scheduler.observer.is_some()
            && !holds_up(feed.earliest_but(id, feed.end()))
            && let Some(needed) = feed.last_needed(id, Nanos::NEG_INFINITY, holds_up)
        {
            scheduler.cpu(id).blame(feed.at(needed).node);
        }
        self.medium.look(scheduler, id, now)
    }

    /// Sends off a worker's posts, and sets the alarms of those who sleep until one of them arrives.
    fn dispatch(&mut self, scheduler: &mut Scheduler, id: usize, has_finished: bool) {
        let earliest = self.medium.stations[id].earliest();
        self.medium.stations[id].is_reading = !has_finished;
        self.medium.dispatch(scheduler, id, None);
        if has_finished {
            self.posted.clear(id)
        } else {
            self.posted.set(id, earliest.0)
        }
        while let Some(&Reverse((needs, sleeper))) = self.sleepers[id].peek()
            && !self.medium.holds_up(needs)(earliest)
        {
            self.sleepers[id].pop();
            scheduler.wake(sleeper, self.medium.arrival_of_enough(id, sleeper, needs));
        }
    }

    /// Sleeps until the slowest worker that has yet to send a clock for `needs` does so, or else until the last such
    /// clock arrives.
    fn sleep(&mut self, scheduler: &mut Scheduler, id: usize, needs: SimTime) {
        let holds_up = self.medium.holds_up(needs);
        if let Some((slowest, _)) = self.posted.first().filter(|&(_, clock)| holds_up(SimTime(clock))) {
            self.sleepers[slowest].push(Reverse((needs, id)));
            return scheduler.sleep(id);
        }
        let feed = self.medium.feed_of(id);
        let late = (0..self.sleepers.len()).filter(|&writer| writer != id && holds_up(feed.earliest_of(writer)));
        let last = late.map(|writer| self.medium.arrival_of_enough(writer, id, needs)).fold(0.0, Nanos::max);
        scheduler.sleep_until(id, Some(last));
    }
}
