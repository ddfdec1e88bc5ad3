//! The windowed protocol (YAWNS): each round runs the events before the earliest pending one plus the lookahead, and
//! ends in a barrier.

use simval_ideal_trace::EventTable;
use simval_trace::{NodeId, SimSpan, WallTime};

use super::barrier::Barrier;
use super::post::Post;
use super::topology;
use crate::warning::links_without_lookahead;
use crate::{Error, Nanos, Playback, Scheduler};

/// A worker's part in a round.
#[derive(Clone, Copy, Default)]
struct Share {
    round: u64,
    /// Its longest event, whose node takes the blame if the worker is the last at the barrier.
    longest: (WallTime, NodeId),
}

pub(crate) fn play(table: &EventTable, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
    let window = window(table, playback, scheduler)?;
    let (times, nodes) = (table.times(), table.event_nodes());
    let (mut post, mut barrier) = (Post::new(table, playback, scheduler), Barrier::new(scheduler));
    let mut shares = vec![Share::default(); scheduler.workers()];
    let (mut event, mut round) = (0, 0);
    while let Some(&earliest) = times.get(event) {
        round += 1;
        let mut last: (Nanos, usize) = (0.0, 0);
        while times.get(event).is_some_and(|&at| at - earliest < window) {
            let worker = scheduler.worker_of(nodes[event]);
            scheduler.seat(worker, barrier.released);
            barrier.pass(scheduler, scheduler.cpu_of(worker));
            let (share, own) = (&mut shares[worker], (table.work_of(event), nodes[event]));
            if share.round < round {
                *share = Share { round, longest: own };
                post.take_in(&mut scheduler.cpu(worker), worker);
                scheduler.counts.waits += 1;
            }
            share.longest = share.longest.max(own);
            post.run(scheduler, worker, event);
            let now = scheduler.cpu(worker).now();
            last = if now >= last.0 { (now, worker) } else { last };
            event += 1;
        }
        barrier.meet(scheduler, last.0, Some(shares[last.1].longest.1));
    }
    barrier.pass_all(scheduler);
    Ok(())
}

/// The least lookahead of a link between workers. A single worker needs none.
fn window(table: &EventTable, playback: &Playback<'_>, scheduler: &Scheduler) -> Result<SimSpan, Error> {
    let crosses = |from, to| scheduler.worker_of(from) != scheduler.worker_of(to);
    let window = match topology::own_lookaheads(table, playback) {
        Some(links) => links.filter(|link| crosses(link.0, link.1)).map(|link| link.2).min(),
        None => Some(playback.lookahead()),
    };
    match window {
        Some(SimSpan::ZERO) if scheduler.workers() > 1 => {
            Err(Error::ZeroLookahead { protocol: "windowed", reason: links_without_lookahead(table, crosses) })
        }
        Some(SimSpan::ZERO) | None => Ok(SimSpan(u64::MAX)),
        Some(window) => Ok(window),
    }
}
