//! Lamport's happens-before relation among the events of a table.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use simval_trace::{NO_CAUSE, TableRows};

/// A search that has visited this many events takes its two to be in order.
const MOST_VISITED: usize = 4096;

/// Which steps a path from one event to another may take.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Path {
    /// Only from a cause to its effect.
    Causes,
    /// Also from an event to the next on its node, as when a message waits in a buffer.
    CausesAndNodes,
}

pub(super) struct Order<'a> {
    rows: &'a TableRows,
    /// The row before each on its node.
    previous: Vec<u32>,
    /// The number of the last search that visited each row.
    visits: Vec<u32>,
    searches: u32,
    /// The answers for one later event, which often reads many fields of a message.
    answers: (u32, FxHashMap<(u32, Path), bool>),
}

impl<'a> Order<'a> {
    pub(super) fn of(rows: &'a TableRows) -> Self {
        let mut last = vec![NO_CAUSE; rows.header.nodes.len()];
        let previous = rows.nodes().iter().zip(0..).map(|(node, row)| std::mem::replace(&mut last[node.index()], row));
        Self {
            rows,
            previous: previous.collect(),
            visits: vec![0; rows.len()],
            searches: 0,
            answers: Default::default(),
        }
    }

    /// Whether such a path leads to the row `later` from `earlier`, or from a later event of that one's node.
    pub(super) fn leads(&mut self, earlier: u32, later: u32, path: Path) -> bool {
        if self.answers.0 != later {
            self.answers = (later, FxHashMap::default());
        }
        let answer = self.answers.1.get(&(earlier, path)).copied().unwrap_or_else(|| self.search(earlier, later, path));
        self.answers.1.insert((earlier, path), answer);
        answer
    }

    /// Goes back from `later`, along causes first.
    fn search(&mut self, earlier: u32, later: u32, path: Path) -> bool {
        let (rows, mut frontier, mut visited) = (self.rows, VecDeque::from([later]), 0);
        self.searches += 1;
        while let Some(row) = frontier.pop_front() {
            let at = row as usize;
            if row == NO_CAUSE
                || row < earlier
                || std::mem::replace(&mut self.visits[at], self.searches) == self.searches
            {
                continue;
            }
            visited += 1;
            if rows.nodes()[at] == rows.nodes()[earlier as usize] || visited == MOST_VISITED {
                return true;
            }
            rows.after(at).chain([rows.causes()[at]]).for_each(|cause| frontier.push_front(cause));
            frontier.extend((path == Path::CausesAndNodes).then_some(self.previous[at]));
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use simval_trace::{Header, NodeId, SimTime, WallTime};

    use super::*;

    #[test]
    fn the_search_agrees_with_vector_clocks() {
        const NODES: usize = 5;
        for seed in 0..50 {
            let (mut random, mut rows) = (fastrand::Rng::with_seed(seed), TableRows::new(Header::numbered(NODES)));
            // For each event and each node, the last row of that node that the event knows of.
            let (mut clocks, mut of_node) = (Vec::<[Option<u32>; NODES]>::new(), [[None; NODES]; NODES]);
            for row in 0..60 {
                let (node, cause) = (random.usize(..NODES), (row > 0 && random.bool()).then(|| random.u32(..row)));
                rows.push(NodeId(node as u32), SimTime(row.into()), WallTime(1), cause);
                let heard = cause.map_or([None; NODES], |cause| clocks[cause as usize]);
                of_node[node] = std::array::from_fn(|other| of_node[node][other].max(heard[other]));
                of_node[node][node] = Some(row);
                clocks.push(of_node[node]);
            }
            let mut order = Order::of(&rows);
            for (later, earlier) in (0..60).flat_map(|later| (0..later).map(move |earlier| (later, earlier))) {
                let knows = clocks[later as usize][rows.nodes()[earlier as usize].index()] >= Some(earlier);
                assert_eq!(order.leads(earlier, later, Path::CausesAndNodes), knows, "{seed} {earlier} {later}");
            }
        }
    }
}
