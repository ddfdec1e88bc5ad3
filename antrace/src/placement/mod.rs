//! Which CPU runs which node.

mod file;
mod partition;

use std::sync::Arc;

pub(crate) use self::partition::Partitions;
use crate::Error;

/// Which CPU runs which node.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// Node `i` of `n` stays on CPU `i * cpus / n`, as in the real engines.
    #[default]
    Blocks,
    /// Node `i` stays on CPU `i % cpus`.
    RoundRobin,
    /// Any runnable node takes any free CPU, the lowest id first.
    Dynamic,
    /// METIS balances the measured work, and cuts as little of the measured traffic as it can.
    Partition,
    /// Each node's CPU, in order of node id.
    Given(Vec<usize>),
}

/// The worker of each node.
pub(crate) struct Homes {
    pub(crate) of_node: Arc<[u32]>,
    pub(crate) workers: usize,
    /// How many CPUs are in use.
    pub(crate) cpus: usize,
    pub(crate) is_dynamic: bool,
}

impl Placement {
    /// Those that need no list of nodes.
    pub const NAMED: &[Self] = &[Self::Blocks, Self::RoundRobin, Self::Partition, Self::Dynamic];

    /// Its name on the command line and in results.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Blocks => "blocks",
            Self::RoundRobin => "round-robin",
            Self::Dynamic => "dynamic",
            Self::Partition => "partition",
            Self::Given(_) => "given",
        }
    }

    /// `partition` computes one for so many CPUs.
    pub(crate) fn homes(
        &self,
        nodes: usize,
        cpus: usize,
        partition: impl FnOnce(usize) -> Arc<[u32]>,
    ) -> Result<Homes, Error> {
        let used = cpus.min(nodes).max(1);
        let each = |worker: &dyn Fn(usize) -> usize| (0..nodes).map(|node| worker(node) as u32).collect();
        let (of_node, workers) = match self {
            Self::Blocks => (each(&|node| node * used / nodes), used),
            Self::RoundRobin => (each(&|node| node % used), used),
            Self::Dynamic => (each(&|node| node), nodes.max(1)),
            Self::Partition => (partition(used), used),
            Self::Given(given) if given.len() != nodes => {
                return Err(Error::PlacementNodes { placed: given.len(), nodes });
            }
            Self::Given(given) => match given.iter().max().map_or(1, |last| last.saturating_add(1)) {
                needs if needs > cpus => return Err(Error::PlacementCpus { needs, cpus }),
                needs => (each(&|node| given[node]), needs),
            },
        };
        Ok(Homes { of_node, workers, cpus: workers.min(cpus), is_dynamic: *self == Self::Dynamic })
    }
}
