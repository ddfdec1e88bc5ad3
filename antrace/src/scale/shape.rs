//! What one trace shows of its model's layout: runs of like nodes, and how far messages travel.
//!
//! A node here is a piece of the model that the engine cannot cut. Pieces are numbered in the order in which the
//! placement `blocks` deals them out.

use std::ops::Range;

use simval_ideal_trace::EventTable;
use simval_trace::{NO_CAUSE, NodeId};

use crate::{Builtin, Playback};

/// Neighbours whose loads differ by less than this, as a logarithm, are alike even in a trace that has no noise.
const LEAST_NOISE: f64 = 0.05;
/// Loads within this factor of each other count as one level.
pub(super) const LEVEL: f64 = 1.3;

pub(super) struct Shape<'a> {
    pub(super) table: &'a EventTable,
    /// For each node of the trace, its piece. An unplaced node has none.
    piece_of: Vec<Option<u32>>,
    pub(super) pieces: usize,
    pub(super) segments: Vec<Segment>,
    segment_of: Vec<u32>,
    /// How many messages between two pieces travel each distance or less.
    within: Vec<u64>,
    /// The geometric mean, over the events, of the mean work of an event on their piece.
    pub(super) typical_work: f64,
}

/// Pieces that follow each other, and whose loads differ only by chance.
#[derive(Clone, Debug)]
pub(super) struct Segment {
    pub(super) pieces: Range<usize>,
    /// Those of one piece, on average.
    pub(super) events: f64,
    pub(super) work: f64,
}

impl Segment {
    pub(super) fn len(&self) -> f64 {
        self.pieces.len() as f64
    }

    pub(super) fn work_per_event(&self) -> f64 {
        self.work / self.events.max(f64::MIN_POSITIVE)
    }
}

impl<'a> Shape<'a> {
    pub(super) fn of(playback: &Playback<'_>, table: &'a EventTable) -> Self {
        let placing = playback.placing_for(Builtin::Windowed.name());
        let units = placing.units();
        let piece_of: Vec<_> = NodeId::all(table.nodes()).map(|node| units.of_node(node).map(|it| it as u32)).collect();
        let mut loads = vec![[0.0; 2]; units.count];
        for (node, piece) in NodeId::all(table.nodes()).zip(&piece_of) {
            if let Some(load) = piece.map(|piece| &mut loads[piece as usize]) {
                *load = [load[0] + table.node_events(node) as f64, load[1] + table.node_work(node).0 as f64];
            }
        }
        let segments = segments(&loads);
        let ids = segments.iter().zip(0..).flat_map(|(segment, id)| segment.pieces.clone().map(move |_| id));
        let busy = || loads.iter().filter(|[events, _]| *events > 0.0);
        let logs = busy().map(|[events, work]| events * (work / events).max(1.0).ln()).sum::<f64>();
        let mut shape = Self {
            table,
            piece_of,
            pieces: units.count,
            segment_of: ids.collect(),
            segments,
            within: Vec::new(),
            typical_work: (logs / busy().map(|load| load[0]).sum::<f64>().max(1.0)).exp(),
        };
        let mut within = vec![0; shape.pieces / 2 + 1];
        shape.messages().for_each(|(from, to)| within[shape.offset(from, to).unsigned_abs()] += 1);
        (1..within.len()).for_each(|distance| within[distance] += within[distance - 1]);
        shape.within = within;
        shape
    }

    pub(super) fn piece(&self, node: NodeId) -> Option<usize> {
        self.piece_of[node.index()].map(|piece| piece as usize)
    }

    pub(super) fn segment_of(&self, piece: usize) -> usize {
        self.segment_of[piece] as usize
    }

    /// The sender and the receiver of each event whose cause is on another piece.
    pub(super) fn messages(&self) -> impl Iterator<Item = (usize, usize)> {
        let nodes = self.table.event_nodes();
        let caused = self.table.causes().iter().zip(nodes).filter(|(cause, _)| **cause != NO_CAUSE);
        let further = self.table.further_causes().iter().map(|(event, cause)| (cause, &nodes[*event as usize]));
        let ends =
            caused.chain(further).filter_map(|(&cause, &to)| self.piece(nodes[cause as usize]).zip(self.piece(to)));
        ends.filter(|(from, to)| from != to)
    }

    /// The shorter way from one piece to another, where the last is next to the first.
    pub(super) fn offset(&self, from: usize, to: usize) -> isize {
        let forward = (to + self.pieces - from) % self.pieces;
        if 2 * forward <= self.pieces { forward as isize } else { forward as isize - self.pieces as isize }
    }

    /// The share of the messages that travel less far, with half of those that travel just as far.
    pub(super) fn rank_of_distance(&self, distance: usize) -> f64 {
        let nearer = self.within[distance.saturating_sub(1)];
        (nearer + self.within[distance]) as f64 / 2.0 / self.within[self.within.len() - 1].max(1) as f64
    }

    pub(super) fn distance_at(&self, rank: f64) -> f64 {
        let wanted = rank * self.within[self.within.len() - 1] as f64;
        self.within.partition_point(|&messages| (messages as f64) < wanted).max(1) as f64
    }

    /// The share of all events that are on pieces with more than `events` each.
    pub(super) fn share_above(&self, events: f64) -> f64 {
        let total = |least: f64| {
            self.segments.iter().filter(|it| it.events > least).map(|it| it.events * it.len()).sum::<f64>()
        };
        total(events) / total(0.0).max(1.0)
    }

    /// The events of a piece such that `share` of all events are on pieces with as many or more.
    pub(super) fn events_at(&self, share: f64) -> f64 {
        let mut busiest_first: Vec<_> = self.segments.iter().collect();
        busiest_first.sort_by(|a, b| b.events.total_cmp(&a.events));
        let mut left = share * busiest_first.iter().map(|it| it.events * it.len()).sum::<f64>();
        let found = busiest_first.into_iter().find(|it| {
            left -= it.events * it.len();
            left <= 0.0
        });
        found.map_or(1.0, |it| it.events)
    }

    /// The work of the median piece.
    pub(super) fn usual_work(&self) -> f64 {
        let mut works: Vec<_> = self.segment_of.iter().map(|&id| self.segments[id as usize].work).collect();
        *works.select_nth_unstable_by(self.pieces / 2, f64::total_cmp).1
    }

    /// How many pieces have more than `times` the work of the median one.
    pub(super) fn pieces_above(&self, times: f64) -> f64 {
        let least = times * self.usual_work();
        self.segments.iter().filter(|it| it.work > least).map(Segment::len).sum()
    }

    /// How many separate stretches of pieces have clearly more work than the mean.
    pub(super) fn heavy_stretches(&self) -> f64 {
        let least = LEVEL * self.segments.iter().map(|it| it.work * it.len()).sum::<f64>() / self.pieces as f64;
        let stretches = self.segments.chunk_by(|a, b| (a.work > least) == (b.work > least));
        stretches.filter(|stretch| stretch[0].work > least).count() as f64
    }
}

/// Joins neighbours from the bottom up, for as long as their means differ by no more than chance allows.
///
/// `loads` has each piece's events and work. The noise is estimated from the differences between neighbours.
fn segments(loads: &[[f64; 2]]) -> Vec<Segment> {
    let total = |part: usize| loads.iter().map(|load| load[part]).sum::<f64>().max(1.0);
    // A piece with few events says little of what an event costs, so two events of mean work are added to each.
    let added = 2.0 * total(1) / total(0);
    let features = |[events, work]: [f64; 2]| [(events + 2.0).ln(), ((work + added) / (events + 2.0)).ln()];
    let features: Vec<_> = loads.iter().copied().map(features).collect();
    let noise = [0, 1].map(|part| {
        let mut steps: Vec<_> = features.windows(2).map(|pair| (pair[1][part] - pair[0][part]).abs()).collect();
        steps.sort_by(f64::total_cmp);
        // The upper quartile of the difference of two normal variables is 1.63 of their standard deviation.
        steps.get(steps.len() * 3 / 4).map_or(0.0, |step| step / 1.63).max(LEAST_NOISE)
    });

    let mut runs: Vec<_> = features.into_iter().enumerate().map(|(piece, means)| (piece..piece + 1, means)).collect();
    let most = 4.0 * (loads.len() as f64).ln() + 8.0;
    for limit in [1.0 / 32.0, 1.0 / 16.0, 0.125, 0.25, 0.5, 1.0, 1.0].map(|share| share * most) {
        runs.dedup_by(|(next, its), (run, own)| {
            let (a, b) = (run.len() as f64, next.len() as f64);
            let apart = [0, 1].map(|part| its[part] - own[part]);
            let squares = a * b / (a + b) * ((apart[0] / noise[0]).powi(2) + (apart[1] / noise[1]).powi(2));
            let is_alike = squares <= limit || apart.iter().all(|apart| apart.abs() < LEAST_NOISE);
            if is_alike {
                (run.end, *own) = (next.end, [0, 1].map(|part| own[part] + apart[part] * b / (a + b)));
            }
            is_alike
        });
    }
    let segment = |(pieces, _): (Range<usize>, _)| {
        let mean = |part: usize| loads[pieces.clone()].iter().map(|load| load[part]).sum::<f64>() / pieces.len() as f64;
        Segment { events: mean(0), work: mean(1), pieces }
    };
    runs.into_iter().map(segment).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hub_and_a_slow_stretch_stand_out_of_noise() {
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            let load = |piece| {
                let events = (0..200).filter(|_| random.bool()).count() as f64 * if piece == 50 { 20.0 } else { 1.0 };
                [events, events * if (200..232).contains(&piece) { 4000.0 } else { 1000.0 }]
            };
            let starts = Vec::from_iter(segments(&Vec::from_iter((0..400).map(load))).iter().map(|it| it.pieces.start));
            assert_eq!(starts, [0, 50, 51, 200, 232], "seed {seed}");
        }
    }
}
