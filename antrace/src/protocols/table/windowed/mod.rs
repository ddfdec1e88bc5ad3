//! The windowed protocol (YAWNS): each round runs the events before the earliest pending one plus the lookahead, and
//! ends in a barrier.
//!
//! An [`Order`] chooses the events of a round. Where all workers share one window and finish it, that is the table's own
//! order, which is the quickest to replay. Otherwise each worker has a queue.

mod in_order;
mod queued;
mod threads;

use simval_ideal_trace::EventTable;
use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimSpan, SimTime};

use self::in_order::InOrder;
use self::queued::Queued;
use super::barrier::Barrier;
use super::post::{Post, escapes_lookahead};
use crate::kernel::{Topology, UNBOUNDED};
use crate::model::engine::Placing;
use crate::warning::links_without_lookahead;
use crate::{Error, Nanos, Playback, Scheduler};

/// A way to choose and run the events of each round.
trait Order {
    /// The time of the earliest event that has yet to run.
    fn earliest(&self) -> Option<SimTime>;

    /// Runs one round. It gives the time at which the last worker is done, and the node of that worker's longest event.
    fn run_round(&mut self, rounds: &mut Rounds<'_>, scheduler: &mut Scheduler, earliest: SimTime) -> (Nanos, NodeId);
}

/// What passes between the workers.
struct Rounds<'a> {
    post: Post<'a>,
    barrier: Barrier,
    repeats_round: bool,
}

pub(crate) fn play(table: &EventTable, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
    let (window, rules) = (window(table, scheduler)?, playback.engine().rules());
    let threads = playback.threads_per_rank(scheduler.cpus());
    if threads > 1 && !scheduler.is_dynamic() {
        threads::play(table, playback, scheduler, threads);
        return Ok(());
    }
    let has_queues = rules.windowed.varies() || rules.gvt_interval.is_some() || rules.placement == Placing::Pieces;
    let post =
        if has_queues { Post::out_of_order } else { Post::new }(table, playback, scheduler).in_rounds(&rules.windowed);
    let rounds =
        Rounds { post, barrier: barrier(table, playback, scheduler), repeats_round: rules.windowed.repeats_round };
    if !has_queues {
        let order = InOrder::new(table, playback, scheduler, &rounds.post, window);
        rounds.run(order, scheduler);
        return Ok(());
    }
    rounds.run(Queued::new(table, playback, scheduler, window), scheduler);
    if escapes_lookahead(playback) || !table.further_causes().is_empty() {
        scheduler.outlast(table.critical_path().length);
    }
    Ok(())
}

impl Rounds<'_> {
    fn run(mut self, mut order: impl Order, scheduler: &mut Scheduler) {
        while let Some(earliest) = order.earliest().filter(|_| self.barrier.released <= scheduler.time_to_beat) {
            let sent_before = scheduler.counts.remote_events;
            let (done, holder) = order.run_round(&mut self, scheduler, earliest);
            if self.repeats_round && scheduler.counts.remote_events > sent_before {
                self.barrier.meet(scheduler, done, Some(holder));
            }
            self.barrier.meet(scheduler, self.post.drained(done), Some(holder));
        }
        self.barrier.pass_all(scheduler);
    }

    /// Gives a worker a CPU that has passed the last barrier.
    #[inline(always)]
    fn seat(&mut self, scheduler: &mut Scheduler, worker: usize) {
        scheduler.seat(worker, self.barrier.released);
        self.barrier.pass(scheduler, scheduler.cpu_of(worker));
    }

    /// Starts a worker's part in a round: it takes a CPU, and then its messages.
    #[inline(always)]
    fn enter(&mut self, scheduler: &mut Scheduler, worker: usize) {
        self.seat(scheduler, worker);
        self.post.take_in(&mut scheduler.cpu(worker), worker);
        scheduler.counts.waits += 1;
    }
}

/// The barrier, with all that the engine does once in each round.
fn barrier(table: &EventTable, playback: &Playback<'_>, scheduler: &Scheduler) -> Barrier {
    let (rules, cpus) = (playback.engine().rules(), scheduler.cpus() as u64);
    let mut barrier = Barrier::new(playback, scheduler);
    if cpus == 1 {
        return barrier;
    }
    if rules.windowed.runs_all_batches {
        barrier.add_dues(scheduler, Overhead::Look, playback.options().gvt_interval.div_ceil(playback.batch()).into());
    }
    if rules.windowed.gathers {
        barrier.add_dues(scheduler, Overhead::Gather, cpus - 1);
    }
    if rules.windowed.tests_every_cpu {
        barrier.add_dues(scheduler, Overhead::RequestTest, cpus);
    }
    if rules.windowed.exchanges {
        barrier.add_exchange(scheduler, &Topology::of(table, playback, scheduler));
    }
    barrier
}

/// The least lookahead of a link between workers. A single worker needs none.
fn window(table: &EventTable, scheduler: &Scheduler) -> Result<SimSpan, Error> {
    match scheduler.lookahead.least {
        SimSpan::ZERO if scheduler.workers() > 1 => {
            let reason = links_without_lookahead(table, |from, to| scheduler.parts(from, to));
            Err(Error::ZeroLookahead { protocol: "windowed", reason })
        }
        SimSpan::ZERO => Ok(UNBOUNDED),
        window => Ok(window),
    }
}
