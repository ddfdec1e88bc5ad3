//! Rounds in which all workers share one window and finish it, so that the events run in the table's order.

use simval_ideal_trace::EventTable;
use simval_trace::{NodeId, SimSpan, SimTime, WallTime};

use super::{Order, Post, Rounds};
use crate::protocols::table::Streaks;
use crate::{Nanos, Playback, Scheduler};

/// A worker's part in a round.
#[derive(Clone, Copy, Default)]
struct Share {
    round: u64,
    /// Its longest event, whose node takes the blame if the worker is the last at the barrier.
    longest: (WallTime, NodeId),
}

pub(super) struct InOrder<'a> {
    table: &'a EventTable,
    window: SimSpan,
    shares: Vec<Share>,
    /// The workers that have events in this round.
    busy: Vec<usize>,
    streaks: Option<&'a Streaks>,
    round: u64,
    next_event: usize,
    next_streak: usize,
}

impl<'a> InOrder<'a> {
    pub(super) fn new(
        table: &'a EventTable,
        playback: &'a Playback<'_>,
        scheduler: &Scheduler,
        post: &Post<'_>,
        window: SimSpan,
    ) -> Self {
        let takes_streaks = post.only_counts() && scheduler.observer.is_none() && !scheduler.is_dynamic();
        let streaks = takes_streaks.then(|| playback.streaks(table)).flatten();
        let shares = vec![Share::default(); scheduler.workers()];
        Self { table, window, shares, busy: Vec::new(), streaks, round: 0, next_event: 0, next_streak: 0 }
    }
}

impl Order for InOrder<'_> {
    fn earliest(&self) -> Option<SimTime> {
        self.table.times().get(self.next_event).copied()
    }

    #[inline]
    fn run_round(&mut self, rounds: &mut Rounds<'_>, scheduler: &mut Scheduler, earliest: SimTime) -> (Nanos, NodeId) {
        self.round += 1;
        let (times, nodes, round, mut event) =
            (self.table.times(), self.table.event_nodes(), self.round, self.next_event);
        while times.get(event).is_some_and(|&at| at - earliest < self.window) {
            let worker = scheduler.worker_of(nodes[event]);
            let (share, own) = (&mut self.shares[worker], (self.table.work_of(event), nodes[event]));
            if share.round < round {
                *share = Share { round, longest: own };
                rounds.enter(scheduler, worker);
                self.busy.push(worker);
            } else {
                if scheduler.is_dynamic() {
                    rounds.seat(scheduler, worker);
                }
                if own.0 > share.longest.0 {
                    share.longest = own;
                }
            }
            event += match self.streaks {
                Some(streaks) => {
                    self.next_streak += 1;
                    rounds.post.run_streak(scheduler, worker, event, (streaks, &streaks.all[self.next_streak - 1]))
                }
                None => {
                    rounds.post.run(scheduler, worker, event);
                    1
                }
            };
        }
        self.next_event = event;
        let done = self.busy.drain(..).map(|worker| (scheduler.cpu(worker).now(), self.shares[worker].longest.1));
        done.max_by(|a, b| a.0.total_cmp(&b.0)).expect("the earliest event is in its window")
    }
}
