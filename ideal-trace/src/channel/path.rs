//! The critical path of a channel trace.
//!
//! Writes are taken in order of time. A node is run up to its next write only then, when every write that its reads
//! on the way can see has been timed already.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use simval_trace::{EventKind, NodeId, SimTime, WallTime};

use super::ChannelTrace;
use crate::critical_path::{CriticalPath, Walk};

/// A moment on a node's longest path.
#[derive(Clone, Copy, Debug)]
struct Moment {
    node: NodeId,
    /// The length of the path up to here.
    reached: WallTime,
    /// The write at which the path last came over from another node.
    came_from: Option<usize>,
}

struct Write {
    /// Reads after this time see the write, up to `seen_until`.
    seen_after: SimTime,
    seen_until: SimTime,
    moment: Moment,
}

struct Runner {
    now: Moment,
    next_step: usize,
    /// Where every node hears every other: the first write that no read has met yet.
    next_write: usize,
    /// Otherwise: the neighbours' writes that no read has met yet.
    inbox: VecDeque<usize>,
}

struct Search<'a> {
    trace: &'a ChannelTrace,
    writes: Vec<Write>,
    runners: Vec<Runner>,
}

pub(super) fn find(trace: &ChannelTrace) -> CriticalPath {
    let nodes = NodeId::all(trace.nodes());
    let runner = |node| {
        let now = Moment { node, reached: WallTime::ZERO, came_from: None };
        Runner { now, next_step: 0, next_write: 0, inbox: VecDeque::new() }
    };
    let mut search = Search { trace, writes: Vec::new(), runners: nodes.clone().map(runner).collect() };
    let mut due: BinaryHeap<_> = nodes.map(|node| search.next_halt(node)).collect();
    while let Some(Reverse((_, node, step))) = due.pop() {
        search.run_through(node, step);
        if step + 1 < trace.timeline(node).len() {
            search.publish(node, step);
            due.push(search.next_halt(node));
        }
    }

    let mut walk = Walk::new(trace.nodes());
    let mut next = search.runners.iter().map(|runner| runner.now).rev().max_by_key(|moment| moment.reached);
    while let Some(moment) = next {
        next = moment.came_from.map(|write| search.writes[write].moment);
        walk.work(moment.node, moment.reached - next.map_or(WallTime::ZERO, |write| write.reached));
        next.inspect(|write| walk.cross(write.node, moment.node));
    }
    walk.finish()
}

impl Search<'_> {
    /// The time and the index of the next write of `node`, or else of its stop.
    fn next_halt(&self, node: NodeId) -> Reverse<(SimTime, NodeId, usize)> {
        let timeline = self.trace.timeline(node);
        let last = timeline.len() - 1;
        let mut ahead = self.runners[node.index()].next_step..last;
        let step = ahead.find(|&step| timeline.get(step).event.kind == EventKind::Write).unwrap_or(last);
        Reverse((timeline.get(step).event.at, node, step))
    }

    fn run_through(&mut self, node: NodeId, last_step: usize) {
        let (timeline, shared) = (self.trace.timeline(node), self.trace.links().is_all());
        let runner = &mut self.runners[node.index()];
        for step in (runner.next_step..=last_step).map(|step| timeline.get(step)) {
            runner.now.reached += step.work;
            if step.event.kind != EventKind::Read {
                continue;
            }
            // A write that this read does not see, because it is over, is not seen by a later one either.
            while let Some(index) = if shared { Some(runner.next_write) } else { runner.inbox.front().copied() }
                && let Some(write) = self.writes.get(index).filter(|write| write.seen_after < step.event.at)
            {
                if step.event.at <= write.seen_until && write.moment.reached > runner.now.reached {
                    runner.now = Moment { node, reached: write.moment.reached, came_from: Some(index) };
                }
                runner.next_write += 1;
                runner.inbox.pop_front();
            }
        }
        runner.next_step = last_step + 1;
    }

    fn publish(&mut self, node: NodeId, step: usize) {
        let (event, lookahead) = (self.trace.timeline(node).get(step).event, self.trace.lookahead());
        if !self.trace.links().is_all() {
            for neighbour in self.trace.links().neighbours(node) {
                self.runners[neighbour.index()].inbox.push_back(self.writes.len());
            }
        }
        let moment = self.runners[node.index()].now;
        self.writes.push(Write { seen_after: event.at + lookahead, seen_until: event.until + lookahead, moment });
    }
}
