//! The units of a model with the traffic between them, and the coarser graphs that leave more lookahead.

use simval_ideal_trace::{IdealTrace, Sets};
use simval_trace::{NodeId, SimSpan};

use super::bisect::Cuts;
use crate::Playback;
use crate::kernel::UNBOUNDED;

/// A coarser level must leave this many times the lookahead of the one before it.
const LEVEL_STEP: f64 = 1.25;

#[derive(Debug)]
pub(super) struct Graph {
    /// Of each unit.
    pub(super) work: Vec<f64>,
    /// The least lookahead first. A pair of units may have several.
    pub(super) edges: Vec<Edge>,
    /// From the finest to the coarsest that still has two clusters. The first joins nothing.
    pub(super) levels: Vec<Level>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) lookahead: SimSpan,
    pub(super) ends: [u32; 2],
    pub(super) events: u32,
}

/// The clusters that are left when every link with less than some lookahead stays inside one.
#[derive(Debug)]
pub(super) struct Level {
    pub(super) lookahead: SimSpan,
    pub(super) cluster_of: Vec<u32>,
    /// Of each cluster.
    pub(super) work: Vec<f64>,
    pub(super) cuts: Cuts,
}

impl Graph {
    pub(super) fn of(playback: &Playback<'_>) -> Self {
        let (trace, units) = (playback.trace(), playback.units());
        let mut graph = Self { work: vec![0.0; units.count], edges: Vec::new(), levels: Vec::new() };
        for node in NodeId::all(trace.nodes()) {
            units.of_node(node).into_iter().for_each(|unit| graph.work[unit] += playback.work_of(node));
        }
        let mut add = |from, to, lookahead, events: usize| {
            if let (Some(one), Some(other)) = (units.of_node(from), units.of_node(to))
                && one != other
            {
                let events = events.try_into().unwrap_or(u32::MAX);
                graph.edges.push(Edge { lookahead, ends: [one as u32, other as u32], events });
            }
        };
        match trace {
            IdealTrace::Table(table) => {
                let given = playback.given_lookahead(table);
                let links = playback.linked(table).links().iter();
                links.for_each(|link| {
                    add(link.from, link.to, given.unwrap_or(link.cut_lookahead), link.events as usize)
                });
            }
            // Where all hear all, every cut is alike.
            IdealTrace::Channel(trace) if trace.links().is_all() => {}
            IdealTrace::Channel(trace) => trace.links().pairs().for_each(|(a, b)| {
                add(a, b, trace.lookahead(), playback.events_of(a) + playback.events_of(b));
            }),
        }
        graph.edges.sort_by_key(|edge| edge.lookahead);
        graph.levels = graph.find_levels();
        graph
    }

    /// Kruskal's walk: the shortest link that still joins two clusters is the least lookahead that a cut can leave.
    fn find_levels(&self) -> Vec<Level> {
        let (mut sets, mut levels) = (Sets::new(self.work.len()), Vec::<Level>::new());
        for &Edge { lookahead, ends: [one, other], .. } in &self.edges {
            if sets.of(one) != sets.of(other) {
                let is_a_step = |last: &Level| {
                    lookahead > last.lookahead && lookahead.0 as f64 >= LEVEL_STEP * last.lookahead.0 as f64
                };
                if levels.last().is_none_or(is_a_step) {
                    levels.push(self.level(sets.clone(), lookahead));
                }
                sets.join(one, other);
            }
        }
        let unlinked = self.level(sets, UNBOUNDED);
        levels.extend((unlinked.work.len() > 1 || levels.is_empty()).then_some(unlinked));
        levels
    }

    fn level(&self, sets: Sets, lookahead: SimSpan) -> Level {
        let (clusters, count) = sets.numbered(|_| true);
        let (cluster_of, mut work) = (Vec::from_iter(clusters.into_iter().flatten()), vec![0.0; count]);
        cluster_of.iter().zip(&self.work).for_each(|(&cluster, own)| work[cluster as usize] += own);
        Level { lookahead, cluster_of, work, cuts: Cuts::default() }
    }
}
