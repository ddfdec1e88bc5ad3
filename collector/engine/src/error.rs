//! Why a run fails.

use simval_trace::{NodeId, SimTime};

use crate::Settings;

/// Why a run failed. `F` is the model's own [`Fault`](crate::Node::Fault).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error<F> {
    /// A node could not go on. Of several, this is the earliest, and then the one with the lowest id.
    #[error("node {node}, at time {}: {fault}", at.0)]
    #[non_exhaustive]
    Fault {
        /// Which node.
        node: NodeId,
        /// When it stopped.
        at: SimTime,
        /// What went wrong.
        fault: F,
    },
    /// A node wrote sooner than it had told its neighbours it would, so they may have missed the write.
    #[error(
        "node {node} transmits at time {}, before the end of a silence that it promised\n\
         help: run again with --exploit none",
        at.0
    )]
    #[non_exhaustive]
    BrokenPromise {
        /// Which node.
        node: NodeId,
        /// When it wrote.
        at: SimTime,
    },
    /// The number of workers is zero or too large.
    #[error("cannot run on {0} CPUs\nhelp: give 1 to {max} for each process", max = Settings::MAX_WORKERS)]
    Workers(usize),
    /// [`Placement::Given`](crate::Placement::Given) does not fit the network.
    #[error("the placement does not fit this run\nhelp: give each of the {nodes} nodes a CPU below {cpus}")]
    #[non_exhaustive]
    Placement {
        /// How many nodes there are.
        nodes: usize,
        /// How many CPUs there are.
        cpus: usize,
    },
    /// A rank was given another run than the leader.
    #[error("rank {0} has another network or other settings than rank 0\nhelp: give every host the same files")]
    Dissent(usize),
    /// The system would not start a worker.
    #[error("cannot start a worker thread: {0}\nhelp: run on fewer CPUs")]
    Thread(std::io::Error),
}
