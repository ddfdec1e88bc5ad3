//! Finds the nodes near a point while they move, at a cost that does not grow with the network.
//!
//! Nodes are sorted into cells once an epoch. Within it each node's place follows from its velocity, and a search
//! widens by as far as any node can have gone.

use std::iter::repeat_n;
use std::ops::Range;
use std::sync::Arc;

use simval_trace::NodeId;

use crate::cache::{CACHED_NODES, prefetch, table};
use crate::cells::Cells;
use crate::movement::Walker;
use crate::{Paths, Position};

/// The side of a cell, as a share of the reach.
const CELL: f64 = 0.4;
/// How far the fastest node goes in one epoch, as a share of the reach.
const DRIFT: f64 = 0.1;
/// It goes no further than this, so that an entry's rounded velocity misplaces it by under 0.1 mm.
const LONGEST_DRIFT_M: f64 = 1000.0;
/// Keeps rounding from losing a node that is exactly one reach away.
const SLACK: f64 = 1.0 + 1e-9;

/// One node's present leg, seen from above, in half a cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Entry {
    /// Where the leg, drawn backwards if need be, puts the node as the epoch begins.
    origin: [f64; 2],
    velocity: [f32; 2],
    node: NodeId,
    /// For how many seconds into the epoch the leg lasts, at least.
    lasts_s: f32,
}

impl Entry {
    fn still(node: NodeId, Position { x, y, .. }: Position) -> Self {
        Self { origin: [x, y], velocity: [0.0; 2], node, lasts_s: f32::INFINITY }
    }

    fn moving(node: NodeId, walker: &Walker, epoch_start: f64) -> Self {
        let (velocity, lasts_s) = (walker.velocity.map(|speed| speed as f32), (walker.end_s - epoch_start) as f32);
        Self { velocity, lasts_s: lasts_s.next_down(), ..Self::still(node, walker.at(epoch_start)) }
    }

    #[cold]
    fn turn(&mut self, paths: &Paths, walkers: &mut [Walker], seconds: f64, epoch_start: f64) {
        let walker = &mut walkers[self.node.index()];
        paths.follow(self.node, walker, seconds);
        *self = Self::moving(self.node, walker, epoch_start);
    }
}

/// The nodes of a field, sorted by place. The times given to it must never fall.
pub struct MovingBins {
    paths: Arc<Paths>,
    reach: f64,
    top_speed: f64,
    /// Whether all nodes are at one height.
    is_level: bool,
    /// None if no node moves.
    walkers: Vec<Walker>,
    cells: Cells,
    /// Where each cell's entries start, and then where the last one's end.
    firsts: Vec<u32>,
    entries: Vec<Entry>,
    epoch: Range<f64>,
    /// Room for the answer to a search.
    found: Vec<NodeId>,
    squared_distances: Vec<f64>,
}

impl MovingBins {
    /// The most memory that one node takes here.
    pub const BYTES_PER_NODE: usize =
        size_of::<Entry>() + size_of::<Walker>() + Cells::MOST_PER_NODE * size_of::<u32>();

    /// For finding the nodes at most `reach` metres apart, which may be infinite.
    pub fn new(paths: Arc<Paths>, reach: f64) -> Self {
        let (starts, top_speed) = (paths.starts(), paths.top_speed());
        let cells = Cells::new(paths.area(), (reach * CELL).max(1e-6), starts.len());
        Self {
            reach: reach * SLACK,
            top_speed,
            is_level: starts.iter().all(|start| start.z == starts[0].z),
            walkers: if top_speed > 0.0 { table(starts.iter().copied().map(Walker::new)) } else { Vec::new() },
            cells,
            firsts: table(repeat_n(0, cells.count() + 1)),
            entries: table(repeat_n(Entry::default(), starts.len())),
            epoch: 0.0..0.0,
            found: Vec::new(),
            squared_distances: Vec::new(),
            paths,
        }
    }

    /// Where `node` is at `seconds`. Looking changes no later answer, not even in its last digit.
    pub fn glance(&self, node: NodeId, seconds: f64) -> Position {
        let Some(mut walker) = self.walkers.get(node.index()).copied() else {
            return self.paths.starts()[node.index()];
        };
        self.paths.follow(node, &mut walker, seconds);
        walker.at(seconds)
    }

    /// Each other node within reach of `node` at `seconds`, and the square of each one's distance.
    pub fn near(&mut self, node: NodeId, seconds: f64) -> (&[NodeId], &mut [f64]) {
        if seconds >= self.epoch.end {
            self.sort(seconds);
        }
        if let Some(walker) = self.walkers.get_mut(node.index()).filter(|walker| walker.end_s <= seconds) {
            self.paths.follow(node, walker, seconds);
        }
        if self.entries.len() > CACHED_NODES {
            self.prefetch_entries(node, seconds);
        }
        let mut count = self.search_from_above(node, seconds);
        if !self.is_level {
            count = self.allow_for_heights(node, count);
        }
        (&self.found[..count], &mut self.squared_distances[..count])
    }

    /// The first of three steps that fetch what a search around `node` reads. Each needs what the last has fetched.
    #[inline]
    pub fn prefetch_node(&self, node: NodeId) {
        match self.walkers.get(node.index()) {
            Some(walker) => prefetch(walker),
            None => prefetch(&self.paths.starts()[node.index()]),
        }
    }

    /// The second step.
    pub fn prefetch_cells(&self, node: NodeId, seconds: f64) {
        let (centre, radius) = self.circle(node, seconds);
        self.cells.around(centre, radius, |cells| prefetch(&self.firsts[cells.start..=cells.end]));
    }

    /// The third step.
    pub fn prefetch_entries(&self, node: NodeId, seconds: f64) {
        let (centre, radius) = self.circle(node, seconds);
        self.cells.around(centre, radius, |cells| prefetch(&self.entries[stretch(&self.firsts, cells)]));
    }

    /// Where the leg that `node` was last seen on puts it, and how far from there its neighbours may have been sorted.
    #[inline]
    fn circle(&self, node: NodeId, seconds: f64) -> (Position, f64) {
        let Some(walker) = self.walkers.get(node.index()) else {
            return (self.paths.starts()[node.index()], self.reach);
        };
        (walker.at(seconds), self.reach + self.top_speed * (seconds.min(self.epoch.end) - self.epoch.start) * SLACK)
    }

    /// Writes down the nodes that would be within reach at one height, and returns how many they are.
    fn search_from_above(&mut self, node: NodeId, seconds: f64) -> usize {
        let (here, radius) = self.circle(node, seconds);
        let (epoch_start, squared_reach) = (self.epoch.start, self.reach * self.reach);
        let (elapsed, mut count) = (seconds - epoch_start, 0);
        let Self { paths, walkers, cells, firsts, entries, found, squared_distances, .. } = self;
        cells.around(here, radius, |cells| {
            let entries = &mut entries[stretch(firsts, cells)];
            let room = count..count + entries.len();
            if found.len() < room.end {
                found.resize(room.end, node);
                squared_distances.resize(room.end, 0.0);
            }
            // Half of them are too far, at random. So each is written down, and only the count depends on that.
            let (found, squared_distances, mut kept) = (&mut found[room.clone()], &mut squared_distances[room], 0);
            for entry in entries {
                if elapsed as f32 >= entry.lasts_s {
                    entry.turn(paths, walkers, seconds, epoch_start);
                }
                let [x, y] = [0, 1].map(|axis| entry.origin[axis] + f64::from(entry.velocity[axis]) * elapsed);
                let squared = (x - here.x).powi(2) + (y - here.y).powi(2);
                (found[kept], squared_distances[kept]) = (entry.node, squared);
                kept += usize::from((squared <= squared_reach) & (entry.node != node));
            }
            count += kept;
        });
        count
    }

    /// Of the first `count` nodes found, keeps those that are within reach in space, and returns how many they are.
    fn allow_for_heights(&mut self, node: NodeId, count: usize) -> usize {
        let (starts, mut kept) = (self.paths.starts(), 0);
        for place in 0..count {
            let other = self.found[place];
            let squared = self.squared_distances[place] + (starts[other.index()].z - starts[node.index()].z).powi(2);
            (self.found[kept], self.squared_distances[kept]) = (other, squared);
            kept += usize::from(squared <= self.reach * self.reach);
        }
        kept
    }

    /// Starts the epoch that holds `seconds`. Epochs are fixed in time, so no answer depends on earlier questions.
    #[cold]
    fn sort(&mut self, seconds: f64) {
        let drift_m = (self.reach * DRIFT).min(LONGEST_DRIFT_M);
        let length = if self.walkers.is_empty() { f64::INFINITY } else { (drift_m / self.top_speed).max(1e-3) };
        let start = if length.is_finite() { ((seconds / length).floor() * length).min(seconds) } else { 0.0 };
        self.epoch = start..start + length;

        let Self { paths, walkers, cells, firsts, entries, .. } = self;
        let mut entry_of = |node: NodeId| {
            let Some(walker) = walkers.get_mut(node.index()) else {
                return Entry::still(node, paths.starts()[node.index()]);
            };
            paths.follow(node, walker, start);
            Entry::moving(node, walker, start)
        };
        let cell_of = |Entry { origin: [x, y], .. }| cells.holding(Position::on_ground(x, y));
        firsts.fill(0);
        let nodes = NodeId::all(entries.len());
        nodes.clone().for_each(|node| firsts[cell_of(entry_of(node))] += 1);
        // Each number becomes the end of its cell's entries, and then moves down to their start as they are filled in.
        let mut total = 0;
        for first in firsts.iter_mut() {
            total += *first;
            *first = total;
        }
        for entry in nodes.rev().map(entry_of) {
            let first = &mut firsts[cell_of(entry)];
            *first -= 1;
            entries[*first as usize] = entry;
        }
    }
}

/// The entries of a run of cells.
#[inline]
fn stretch(firsts: &[u32], cells: Range<usize>) -> Range<usize> {
    firsts[cells.start] as usize..firsts[cells.end] as usize
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::{Area, Movement, RandomWalk, RandomWaypoint, Still, grid, uniform};

    /// Follows a node's legs from its start, with no bins and no walker.
    fn by_its_legs(paths: &Paths, node: NodeId, mut seconds: f64) -> Position {
        let mut from = paths.starts()[node.index()];
        for leg in paths.legs(node) {
            if seconds < leg.seconds {
                return from.zip(leg.to, |from, to| from + (to - from) * seconds / leg.seconds);
            }
            (from, seconds) = (leg.to, seconds - leg.seconds);
        }
        unreachable!("legs do not end")
    }

    fn neighbours(bins: &mut MovingBins, node: NodeId, seconds: f64) -> Vec<NodeId> {
        let mut found = bins.near(node, seconds).0.to_vec();
        found.sort();
        found
    }

    #[test]
    fn binning_agrees_with_brute_force_on_random_moving_networks() {
        let mut links = 0;
        for seed in 0..90 {
            let mut random = Rng::with_seed(seed);
            let (nodes, speed) = (random.usize(1..60), 0.5..=1.0 + 40.0 * random.f64());
            let mut starts = uniform(nodes, 50.0 + 900.0 * random.f64(), 50.0 + 900.0 * random.f64(), seed);
            if seed % 4 == 0 {
                starts.iter_mut().for_each(|start| start.z = 100.0 * random.f64());
            }
            let movement: Box<dyn Movement> = match seed % 3 {
                0 => Box::new(Still),
                1 => Box::new(RandomWaypoint { speed, pause_s: random.f64() }),
                _ => Box::new(RandomWalk { speed, step_s: 0.5 + 3.0 * random.f64() }),
            };
            let reach = [15.0, 60.0, 150.0, 400.0, f64::INFINITY][random.usize(..5)];
            let paths = Arc::new(Paths::new(starts.clone(), Area::around(&starts), movement, seed));
            let mut bins = MovingBins::new(Arc::clone(&paths), reach);
            let mut seconds = 0.0;
            for _ in 0..20 {
                seconds += 8.0 * random.f64().powi(3);
                let places: Vec<_> = NodeId::all(nodes).map(|node| by_its_legs(&paths, node, seconds)).collect();
                for node in NodeId::all(nodes).step_by(3) {
                    let is_near = |other: &NodeId| places[other.index()].distance(places[node.index()]) <= reach;
                    let expected: Vec<_> = NodeId::all(nodes).filter(|&other| other != node).filter(is_near).collect();
                    assert_eq!(neighbours(&mut bins, node, seconds), expected, "seed {seed}, at {seconds} s");
                    links += expected.len();
                }
            }
        }
        assert!(links > 100_000, "{links}");
    }

    #[test]
    fn a_node_far_from_the_rest_does_not_crowd_them_into_one_cell() {
        let mut starts = grid(10_000, 100, 0.1);
        starts.push(Position::on_ground(1e9, 1e9));
        let area = Area::around(&starts);
        let mut bins = MovingBins::new(Arc::new(Paths::new(starts, area, Box::new(Still), 1)), 0.1);
        assert_eq!(neighbours(&mut bins, NodeId(5050), 0.0), [4950, 5049, 5051, 5150].map(NodeId));
        assert!(bins.firsts.windows(2).all(|cell| cell[1] - cell[0] < 20));
    }
}
