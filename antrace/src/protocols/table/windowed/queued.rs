//! Rounds in which the workers do not all get equally far: each has a window of its own, or a limit on its events, or
//! takes a free CPU for all of its events at once. So each works through a queue.

use std::cmp::Reverse;
use std::collections::VecDeque;

use simval_ideal_trace::EventTable;
use simval_trace::{NodeId, SimSpan, SimTime, WallTime};

use super::{Order, Rounds};
use crate::kernel::{Topology, UNBOUNDED};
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

pub(super) struct Queued<'a> {
    table: &'a EventTable,
    workers: Vec<Worker>,
    /// The workers whose queues are not empty.
    busy: Vec<usize>,
    /// The first row that is in no queue yet.
    next: usize,
    widest: SimSpan,
    most_events: u32,
    includes_end: bool,
}

impl Order for Queued<'_> {
    fn earliest(&self) -> Option<SimTime> {
        let first = self.busy.iter().map(|&id| self.workers[id].queue[0] as usize).fold(self.next, usize::min);
        self.table.times().get(first).copied()
    }

    #[inline]
    fn run_round(&mut self, rounds: &mut Rounds<'_>, scheduler: &mut Scheduler, earliest: SimTime) -> (Nanos, NodeId) {
        self.fill_queues(scheduler, earliest);
        let mut busy = std::mem::take(&mut self.busy);
        if scheduler.is_dynamic() {
            busy.sort_unstable_by_key(|&id| (Reverse(self.workers[id].worked), id));
        }
        let shares = busy.iter().filter_map(|&id| self.share(rounds, scheduler, id, earliest));
        let last = shares.max_by(|a, b| a.0.total_cmp(&b.0)).expect("the earliest event is in its window");
        busy.retain(|&id| !self.workers[id].queue.is_empty());
        self.busy = busy;
        last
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

impl<'a> Queued<'a> {
    /// `shared` is the least lookahead of all links between workers.
    pub(super) fn new(table: &'a EventTable, playback: &Playback<'_>, scheduler: &Scheduler, shared: SimSpan) -> Self {
        let (rules, windows) = (playback.engine().rules(), windows(table, playback, scheduler, shared));
        let worker = |window| Worker { window, queue: VecDeque::new(), worked: WallTime::ZERO };
        let has_limit = rules.gvt_interval.is_some() && scheduler.workers() > 1;
        Self {
            table,
            widest: windows.iter().copied().max().unwrap_or(shared),
            workers: windows.into_iter().map(worker).collect(),
            busy: Vec::new(),
            next: 0,
            most_events: if has_limit { playback.options().gvt_interval.max(1) } else { u32::MAX },
            includes_end: rules.windowed.includes_end,
        }
    }

    /// Queues the events that lie in the widest window.
    #[inline]
    fn fill_queues(&mut self, scheduler: &Scheduler, earliest: SimTime) {
        let (table, mut reach) = (self.table, self.widest);
        while let Some(&at) = table.times().get(self.next).filter(|&&at| at - earliest <= reach) {
            let node = table.event_nodes()[self.next];
            // Where pieces share memory, an unplaced event may touch any of them, and so has a round to itself.
            if scheduler.is_dynamic() && table.header().unplaced.contains(&node) {
                reach = SimSpan::ZERO;
                if at > earliest {
                    break;
                }
            }
            let id = scheduler.worker_of(node);
            self.busy.extend(self.workers[id].queue.is_empty().then_some(id));
            self.workers[id].queue.push_back(self.next as u32);
            self.next += 1;
        }
    }

    /// Runs a worker's part of a round. If it had any, gives when it is done, and the node of its longest event.
    #[inline]
    fn share(
        &mut self,
        rounds: &mut Rounds<'_>,
        scheduler: &mut Scheduler,
        id: usize,
        earliest: SimTime,
    ) -> Option<(Nanos, NodeId)> {
        let (mut longest, mut worked) = (None, WallTime::ZERO);
        for _ in 0..self.most_events {
            let front = self.workers[id].queue.front().map(|&event| event as usize);
            let Some(event) = front.filter(|&event| self.may_run(scheduler, id, event, earliest)) else { break };
            if longest.is_none() {
                rounds.enter(scheduler, id);
            }
            self.workers[id].queue.pop_front();
            rounds.post.run(scheduler, id, event);
            longest = longest.max(Some((self.table.work_of(event), self.table.event_nodes()[event])));
            worked += self.table.work_of(event);
        }
        let (_, node) = longest?;
        self.workers[id].worked = worked;
        Some((scheduler.cpu(id).now(), node))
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
