//! Which CPU runs which node.

mod bisect;
mod file;
mod graph;
mod partition;
mod search;
mod units;

use std::sync::{Arc, OnceLock};

use simval_trace::NodeId;

pub use self::file::PlacementFile;
use self::graph::Graph;
pub(crate) use self::units::Units;
use crate::memo::Memo;
use crate::{Error, Playback};

/// Which CPU runs which node. The rules count nodes that cannot be parted as one, and put unplaced nodes on CPU 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// Node `i` of `n` stays on CPU `i * cpus / n`, unless the engine's file divides them otherwise.
    #[default]
    Blocks,
    /// Node `i` stays on CPU `i % cpus`.
    RoundRobin,
    /// Any runnable node takes any free CPU, the lowest id first.
    Dynamic,
    /// The fastest that a search finds, which weighs balance and traffic against the lookahead that a cut leaves. It is
    /// never slower than [`Blocks`](Self::Blocks) or [`RoundRobin`](Self::RoundRobin).
    Partition,
    /// Each node's CPU, in order of node id.
    Given(Vec<usize>),
    /// As [`Partition`](Self::Partition), but results name one of the two plain rules where it is as fast.
    Best,
}

/// The worker of each node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Homes {
    pub(crate) of_node: Arc<[u32]>,
    pub(crate) workers: usize,
    /// How many CPUs are in use.
    pub(crate) cpus: usize,
    pub(crate) is_dynamic: bool,
    /// The name of the rule that made it.
    pub(crate) rule: &'static str,
}

/// What has been worked out for one set of options and costs.
#[derive(Debug, Default)]
pub(crate) struct Placed {
    units: OnceLock<Units>,
    graph: OnceLock<Graph>,
    /// By CPU count: each unit's CPU in the partitions that are worth a replay, the likeliest first.
    candidates: Memo<usize, Arc<[Vec<u32>]>>,
    /// By protocol and CPU count.
    winners: Memo<(String, usize), Homes>,
}

impl Placement {
    /// The rules that each give a placement of their own, with no list of nodes.
    pub const NAMED: &[Self] = &[Self::Blocks, Self::RoundRobin, Self::Partition, Self::Dynamic];

    /// Its name on the command line and in results.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Blocks => "blocks",
            Self::RoundRobin => "round-robin",
            Self::Dynamic => "dynamic",
            Self::Partition => "partition",
            Self::Given(_) => "given",
            Self::Best => "best",
        }
    }

    /// The rule with this name, or else the help for one who gave it.
    pub fn named(name: &str) -> Result<Self, String> {
        let rules = || Self::NAMED.iter().chain([&Self::Best]);
        let found = rules().find(|rule| rule.name().eq_ignore_ascii_case(name.trim())).cloned();
        found.ok_or_else(|| simval_files::suggest(name, rules().map(Self::name)))
    }

    /// Whether it takes replays to find.
    pub(crate) fn is_searched(&self) -> bool {
        matches!(self, Self::Partition | Self::Best)
    }
}

impl Homes {
    /// Of a fixed placement. The CPUs past the last that has a node are not in use.
    fn fixed(of_node: Arc<[u32]>, rule: &'static str) -> Self {
        let workers = of_node.iter().max().map_or(1, |&last| last as usize + 1);
        Self { of_node, workers, cpus: workers, is_dynamic: false, rule }
    }

    /// Each node's CPU, unless it has no fixed one.
    pub(crate) fn cpus_of_nodes(&self) -> Option<Vec<usize>> {
        (!self.is_dynamic).then(|| self.of_node.iter().map(|&cpu| cpu as usize).collect())
    }
}

impl Playback<'_> {
    pub(crate) fn units(&self) -> &Units {
        self.placed().units.get_or_init(|| Units::of(self))
    }

    /// Into how many pieces the model can be cut.
    pub fn pieces(&self) -> usize {
        self.units().count
    }

    /// The homes under a rule that needs no search. One that does starts from blocks.
    pub(crate) fn homes_by(&self, rule: &Placement, cpus: usize) -> Result<Homes, Error> {
        let (units, nodes) = (self.units(), self.trace().nodes());
        let used = cpus.min(units.count).max(1);
        Ok(match rule {
            Placement::Blocks | Placement::Partition | Placement::Best => {
                let blocks = self.engine().rules().blocks;
                Homes::fixed(units.spread(|unit| blocks.cpu(unit, units.count, used)), Placement::Blocks.name())
            }
            Placement::RoundRobin => Homes::fixed(units.spread(|unit| unit % used), rule.name()),
            Placement::Dynamic => {
                Homes { cpus: used, is_dynamic: true, ..Homes::fixed(units.spread(|unit| unit), rule.name()) }
            }
            Placement::Given(given) if given.len() != nodes => {
                return Err(Error::PlacementNodes { placed: given.len(), nodes });
            }
            Placement::Given(given) => {
                let needs = given.iter().max().map_or(1, |last| last.saturating_add(1));
                if needs > cpus {
                    return Err(Error::PlacementCpus { needs, cpus });
                }
                if let Some([first, second]) = units.parted_by(NodeId::all(nodes), |node| given[node.index()]) {
                    return Err(Error::Parted { reason: self.why_inseparable(first, second) });
                }
                Homes::fixed(given.iter().map(|&cpu| cpu as u32).collect(), rule.name())
            }
        })
    }
}
