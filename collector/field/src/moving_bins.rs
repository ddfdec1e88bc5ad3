//! Finds the nodes near a point while they move, at a cost that does not grow with the network.
//!
//! Nodes are sorted into square cells once an epoch. Within it each node's place follows from its velocity, and a
//! search widens by as far as any node can have gone. The grid wraps around, so that a field of any shape takes about
//! one cell a node. SWANS uses a tree for that; here a row of cells is one stretch of memory, which is what counts.

use std::iter::repeat_n;
use std::ops::Range;
use std::sync::Arc;

use simval_trace::NodeId;

use crate::cache::{prefetch, table};
use crate::movement::{Walker, displaced};
use crate::{Area, Paths, Position};

/// The side of a cell, as a share of the reach.
const CELL: f64 = 0.4;
/// How far the fastest node goes in one epoch, as a share of the reach.
const DRIFT: f64 = 0.1;
/// Keeps rounding from losing a node that is exactly one reach away.
const SLACK: f64 = 1.0 + 1e-9;

/// A node as it stood when the epoch began.
#[derive(Clone, Copy, Default)]
struct Entry {
    position: Position,
    velocity: [f64; 2],
    node: NodeId,
    /// Its leg ends within the epoch, so only its walker knows where it is.
    turns: bool,
}

/// One direction of the grid.
#[derive(Clone, Copy)]
struct Axis {
    origin: f64,
    cells_per_metre: f64,
    cells: usize,
}

impl Axis {
    #[inline]
    fn unwrapped(self, coordinate: f64) -> usize {
        ((coordinate - self.origin) * self.cells_per_metre) as usize
    }

    #[inline]
    fn wrapped(self, cell: usize) -> usize {
        if cell < self.cells { cell } else { cell % self.cells }
    }

    /// The cells within `radius` of `centre`, each once: those up to the grid's edge, and those past it.
    #[inline]
    fn around(self, centre: f64, radius: f64) -> [Range<usize>; 2] {
        let (first, last) = (self.unwrapped(centre - radius), self.unwrapped(centre + radius));
        let start = self.wrapped(first);
        let end = start + (last - first).saturating_add(1).min(self.cells);
        [start..end.min(self.cells), 0..end.saturating_sub(self.cells)]
    }
}

/// The nodes of a field, sorted by place. The times given to it must never fall.
pub struct MovingBins {
    paths: Arc<Paths>,
    reach: f64,
    top_speed: f64,
    /// None if no node moves.
    walkers: Vec<Walker>,
    columns: Axis,
    rows: Axis,
    /// Where each cell's entries start, row by row, and then where the last one's end.
    cells: Vec<u32>,
    entries: Vec<Entry>,
    epoch: Range<f64>,
    /// The entries that the search in progress looks at.
    stretches: Vec<Range<usize>>,
}

impl MovingBins {
    /// The most memory that one node takes here.
    pub const BYTES_PER_NODE: usize = size_of::<Entry>() + size_of::<Walker>() + 4 * size_of::<u32>();

    /// For finding the nodes at most `reach` metres apart, which may be infinite.
    pub fn new(paths: Arc<Paths>, reach: f64) -> Self {
        let (starts, top_speed) = (paths.starts(), paths.top_speed());
        let (columns, rows) = axes(paths.area(), (reach * CELL).max(1e-6), starts.len());
        let walkers = if top_speed > 0.0 { table(starts.iter().copied().map(Walker::new)) } else { Vec::new() };
        let cells = table(repeat_n(0, columns.cells * rows.cells + 1));
        let entries = table(repeat_n(Entry::default(), starts.len()));
        Self {
            paths,
            reach: reach * SLACK,
            top_speed,
            walkers,
            columns,
            rows,
            cells,
            entries,
            epoch: 0.0..0.0,
            stretches: Vec::new(),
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

    /// Fills `found` with each other node within reach of `node` at `seconds`, and the square of its distance.
    pub fn near(&mut self, node: NodeId, seconds: f64, found: &mut Vec<(NodeId, f64)>) {
        if seconds >= self.epoch.end {
            self.sort(seconds);
        }
        let here = position(&self.paths, &mut self.walkers, node, seconds);
        let elapsed = seconds - self.epoch.start;
        let radius = self.reach + self.top_speed * elapsed * SLACK;
        self.find_stretches(here, radius);
        let stretches = self.stretches.iter().map(|stretch| &self.entries[stretch.clone()]);
        stretches.clone().for_each(prefetch);

        // Half of them are too far, at random. So each is written down, and only the count depends on that.
        found.resize(stretches.clone().map(<[_]>::len).sum(), (node, 0.0));
        let (places, mut count, squared_reach) = (&mut found[..], 0, self.reach * self.reach);
        for stretch in stretches {
            for entry in stretch {
                let there = if entry.turns {
                    position(&self.paths, &mut self.walkers, entry.node, seconds)
                } else {
                    displaced(entry.position, entry.velocity, elapsed)
                };
                let squared = (there.x - here.x).powi(2) + (there.y - here.y).powi(2) + (there.z - here.z).powi(2);
                places[count] = (entry.node, squared);
                count += usize::from((squared <= squared_reach) & (entry.node != node));
            }
        }
        found.truncate(count);
    }

    /// Says that a search around `node` will soon be made.
    #[inline]
    pub fn prefetch(&self, node: NodeId) {
        match self.walkers.get(node.index()) {
            Some(walker) => prefetch(walker),
            None => prefetch(&self.paths.starts()[node.index()]),
        }
    }

    #[inline]
    fn find_stretches(&mut self, centre: Position, radius: f64) {
        self.stretches.clear();
        for columns in self.columns.around(centre.x, radius).into_iter().filter(|columns| !columns.is_empty()) {
            for rows in self.rows.around(centre.y, radius) {
                self.stretches.extend(rows.map(|row| {
                    let cells = &self.cells[row * self.columns.cells..];
                    cells[columns.start] as usize..cells[columns.end] as usize
                }));
            }
        }
    }

    /// Starts the epoch that holds `seconds`. Epochs are fixed in time, so no answer depends on earlier questions.
    #[cold]
    fn sort(&mut self, seconds: f64) {
        let length = if self.walkers.is_empty() { f64::INFINITY } else { self.reach * DRIFT / self.top_speed };
        let length = length.max(1e-3);
        let start = if length.is_finite() { ((seconds / length).floor() * length).min(seconds) } else { 0.0 };
        self.epoch = start..start + length;

        let Self { paths, walkers, columns, rows, cells, entries, epoch, .. } = self;
        let mut entry_of = |node: NodeId| {
            let Some(walker) = walkers.get_mut(node.index()) else {
                return Entry { position: paths.starts()[node.index()], node, ..Entry::default() };
            };
            paths.follow(node, walker, start);
            Entry { position: walker.at(start), velocity: walker.velocity, node, turns: walker.end_s < epoch.end }
        };
        let cell_of = |Position { x, y, .. }| {
            rows.wrapped(rows.unwrapped(y)) * columns.cells + columns.wrapped(columns.unwrapped(x))
        };
        cells.fill(0);
        let nodes = NodeId::all(entries.len());
        nodes.clone().for_each(|node| cells[cell_of(entry_of(node).position)] += 1);
        let mut total = 0;
        for cell in cells.iter_mut() {
            total += *cell;
            *cell = total;
        }
        for entry in nodes.rev().map(entry_of) {
            let cell = &mut cells[cell_of(entry.position)];
            *cell -= 1;
            entries[*cell as usize] = entry;
        }
    }
}

#[inline]
fn position(paths: &Paths, walkers: &mut [Walker], node: NodeId, seconds: f64) -> Position {
    let Some(walker) = walkers.get_mut(node.index()) else { return paths.starts()[node.index()] };
    if walker.end_s <= seconds {
        paths.follow(node, walker, seconds);
    }
    walker.at(seconds)
}

/// A grid that covers `area` if four cells a node are enough for that, and wraps around if not.
fn axes(area: Area, side: f64, nodes: usize) -> (Axis, Axis) {
    let [mut columns, mut rows] = [area.width(), area.height()].map(|length| (length / side).min(1e9) as usize + 1);
    while columns.saturating_mul(rows) > 4 * nodes.max(1) {
        let longer = if columns > rows { &mut columns } else { &mut rows };
        *longer = longer.div_ceil(2);
    }
    let axis = |origin, cells| Axis { origin, cells_per_metre: side.recip(), cells };
    (axis(area.low.x, columns), axis(area.low.y, rows))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::{Movement, RandomWalk, RandomWaypoint, Still, grid, uniform};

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
        let mut found = Vec::new();
        bins.near(node, seconds, &mut found);
        found.sort_by_key(|&(node, _)| node);
        found.into_iter().map(|(node, _)| node).collect()
    }

    #[test]
    fn binning_agrees_with_brute_force_on_random_moving_networks() {
        let mut links = 0;
        for seed in 0..90 {
            let mut random = Rng::with_seed(seed);
            let (nodes, speed) = (random.usize(1..60), 0.5..=1.0 + 40.0 * random.f64());
            let starts = uniform(nodes, 50.0 + 900.0 * random.f64(), 50.0 + 900.0 * random.f64(), seed);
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
        assert!(bins.cells.windows(2).all(|cell| cell[1] - cell[0] < 20));
    }
}
