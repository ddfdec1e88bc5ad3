//! The windowed protocol (YAWNS): each round runs the events before the earliest pending one plus the lookahead, and
//! ends in a barrier.
//!
//! Where all workers have one window and finish it, as here, the events run in the table's order. Else they are [`queued`].

use simval_ideal_trace::EventTable;
use simval_trace::{NodeId, SimSpan, WallTime};

use super::barrier::Barrier;
use super::post::Post;
use super::{UNBOUNDED, queued};
use crate::model::engine::{Placing, Windowed};
use crate::warning::links_without_lookahead;
use crate::{Error, Playback, Scheduler};

/// A worker's part in a round.
#[derive(Clone, Copy, Default)]
struct Share {
    round: u64,
    /// Its longest event, whose node takes the blame if the worker is the last at the barrier.
    longest: (WallTime, NodeId),
}

pub(crate) fn play(table: &EventTable, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
    let (window, rules) = (window(table, scheduler)?, playback.engine().rules());
    let has_own_windows = rules.windowed != Windowed::default();
    if has_own_windows || rules.gvt_interval.is_some() || rules.placement == Placing::Pieces {
        queued::play(table, playback, scheduler, window);
        return Ok(());
    }
    let (times, nodes) = (table.times(), table.event_nodes());
    let (mut post, mut barrier) = (Post::new(table, playback, scheduler), Barrier::new(playback, scheduler));
    let mut shares = vec![Share::default(); scheduler.workers()];
    let takes_streaks = post.only_counts() && scheduler.observer.is_none() && !scheduler.is_dynamic();
    let streaks = takes_streaks.then(|| playback.streaks(table)).flatten();
    let mut ahead = streaks.into_iter().flat_map(|streaks| streaks.all.iter().map(move |it| (streaks, it)));
    let (mut event, mut round, mut busy) = (0, 0, Vec::new());
    while let Some(&earliest) = times.get(event).filter(|_| barrier.released <= scheduler.time_to_beat) {
        round += 1;
        while times.get(event).is_some_and(|&at| at - earliest < window) {
            let worker = scheduler.worker_of(nodes[event]);
            let (share, own) = (&mut shares[worker], (table.work_of(event), nodes[event]));
            if share.round < round || scheduler.is_dynamic() {
                scheduler.seat(worker, barrier.released);
                barrier.pass(scheduler, scheduler.cpu_of(worker));
            }
            if share.round < round {
                *share = Share { round, longest: own };
                post.take_in(&mut scheduler.cpu(worker), worker);
                scheduler.counts.waits += 1;
                busy.push(worker);
            } else if own.0 > share.longest.0 {
                share.longest = own;
            }
            event += match ahead.next() {
                Some(streak) => post.run_streak(scheduler, worker, event, streak),
                None => {
                    post.run(scheduler, worker, event);
                    1
                }
            };
        }
        let done = busy.drain(..).map(|worker| (scheduler.cpu(worker).now(), shares[worker].longest.1));
        let (done, holder) = done.max_by(|a, b| a.0.total_cmp(&b.0)).expect("the earliest event is in its window");
        barrier.meet(scheduler, post.drained(done), Some(holder));
    }
    barrier.pass_all(scheduler);
    Ok(())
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
