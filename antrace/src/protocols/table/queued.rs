//! Rounds in which the workers do not all get equally far: each has a window of its own, or a limit on its events, or
//! takes a free CPU for all of its events at once. So each works through a queue.

use std::cmp::Reverse;
use std::collections::VecDeque;

use simval_ideal_trace::EventTable;
use simval_trace::{NodeId, SimSpan, SimTime, WallTime};

use super::UNBOUNDED;
use super::barrier::Barrier;
use super::post::{Post, escapes_lookahead};
use super::topology::Topology;
use crate::model::engine::Window;
use crate::{Nanos, Playback, Scheduler};

#[derive(Clone)]
struct Worker {
    window: SimSpan,
    /// Its events that lie in the widest window, and have yet to run.
    queue: VecDeque<u32>,
    /// Its work in the last round in which it had any.
    worked: WallTime,
}

struct Queued<'a> {
    table: &'a EventTable,
    post: Post<'a>,
    barrier: Barrier,
    workers: Vec<Worker>,
    most_events: u32,
    includes_end: bool,
    repeats_round: bool,
}

/// `shared` is the least lookahead of all links between workers.
pub(super) fn play(table: &EventTable, playback: &Playback<'_>, scheduler: &mut Scheduler, shared: SimSpan) {
    let (rules, windows) = (playback.engine().rules(), windows(table, playback, scheduler, shared));
    let widest = windows.iter().copied().max().unwrap_or(shared);
    let worker = |window| Worker { window, queue: VecDeque::new(), worked: WallTime::ZERO };
    let has_limit = rules.gvt_interval.is_some() && scheduler.workers() > 1;
    let mut run = Queued {
        table,
        post: Post::out_of_order(table, playback, scheduler),
        barrier: Barrier::new(playback, scheduler),
        workers: windows.into_iter().map(worker).collect(),
        most_events: if has_limit { playback.options().gvt_interval.max(1) } else { u32::MAX },
        includes_end: rules.windowed.includes_end,
        repeats_round: rules.windowed.repeats_round,
    };
    let (times, mut next, mut busy) = (table.times(), 0, Vec::<usize>::new());
    while let Some(first) = busy.iter().map(|&id| run.workers[id].queue[0] as usize).chain([next]).min()
        && let Some(&earliest) = times.get(first).filter(|_| run.barrier.released <= scheduler.time_to_beat)
    {
        let mut reach = widest;
        while let Some(&at) = times.get(next).filter(|&&at| at - earliest <= reach) {
            // Where pieces share memory, an unplaced event may touch any of them, and so has a round to itself.
            if scheduler.is_dynamic() && table.header().unplaced.contains(&table.event_nodes()[next]) {
                reach = SimSpan::ZERO;
                if at > earliest {
                    break;
                }
            }
            let id = scheduler.worker_of(table.event_nodes()[next]);
            busy.extend(run.workers[id].queue.is_empty().then_some(id));
            run.workers[id].queue.push_back(next as u32);
            next += 1;
        }
        if scheduler.is_dynamic() {
            busy.sort_unstable_by_key(|&id| (Reverse(run.workers[id].worked), id));
        }
        let sent_before = scheduler.counts.remote_events;
        let shares = busy.iter().filter_map(|&id| run.share(scheduler, id, earliest));
        let last = shares.max_by(|a, b| a.0.total_cmp(&b.0)).expect("the earliest event is in its window");
        run.meet(scheduler, last, scheduler.counts.remote_events > sent_before);
        busy.retain(|&id| !run.workers[id].queue.is_empty());
    }
    run.barrier.pass_all(scheduler);
    if escapes_lookahead(playback) || !table.further_causes().is_empty() {
        scheduler.outlast(table.critical_path().length);
    }
}

/// A worker that no link leads to takes the widest window of the others.
fn windows(table: &EventTable, playback: &Playback<'_>, scheduler: &Scheduler, shared: SimSpan) -> Vec<SimSpan> {
    if playback.engine().rules().windowed.window == Window::Shared || playback.given_lookahead(table).is_some() {
        return vec![shared; scheduler.workers()];
    }
    let senders = &Topology::of(table, playback, scheduler).senders;
    let own = || senders.iter().map(|senders| senders.first().map(|link| link.0));
    let widest = own().flatten().max().unwrap_or(UNBOUNDED);
    own().map(|window| window.unwrap_or(widest)).collect()
}

impl Queued<'_> {
    /// Runs a worker's part of a round. If it had any, gives when it is done, and the node of its longest event.
    #[inline]
    fn share(&mut self, scheduler: &mut Scheduler, id: usize, earliest: SimTime) -> Option<(Nanos, NodeId)> {
        let (mut longest, mut worked) = (None, WallTime::ZERO);
        for _ in 0..self.most_events {
            let front = self.workers[id].queue.front().map(|&event| event as usize);
            let Some(event) = front.filter(|&event| self.may_run(scheduler, id, event, earliest)) else { break };
            if longest.is_none() {
                scheduler.seat(id, self.barrier.released);
                self.barrier.pass(scheduler, scheduler.cpu_of(id));
                self.post.take_in(&mut scheduler.cpu(id), id);
                scheduler.counts.waits += 1;
            }
            self.workers[id].queue.pop_front();
            self.post.run(scheduler, id, event);
            longest = longest.max(Some((self.table.work_of(event), self.table.event_nodes()[event])));
            worked += self.table.work_of(event);
        }
        let (_, node) = longest?;
        self.workers[id].worked = worked;
        Some((scheduler.cpu(id).now(), node))
    }

    /// Ends a round whose last worker is `done`, kept so long by `holder`.
    fn meet(&mut self, scheduler: &mut Scheduler, (done, holder): (Nanos, NodeId), has_messages: bool) {
        if self.repeats_round && has_messages {
            self.barrier.meet(scheduler, done, Some(holder));
        }
        self.barrier.meet(scheduler, self.post.drained(done), Some(holder));
    }

    /// An event at the very end of a window is not there yet if another worker sends it in this round.
    #[inline(always)]
    fn may_run(&self, scheduler: &Scheduler, id: usize, event: usize, earliest: SimTime) -> bool {
        let (times, nodes, window) = (self.table.times(), self.table.event_nodes(), self.workers[id].window);
        let is_on_its_way = || {
            let cause = self.table.causes()[event] as usize;
            times.get(cause).is_some_and(|&sent| sent >= earliest && scheduler.parts(nodes[cause], nodes[event]))
        };
        let ahead = times[event] - earliest;
        ahead < window || ahead == window && self.includes_end && !is_on_its_way()
    }
}
