//! What a run gives back.

use simval_overhead_profiles::Tally;
use simval_trace::{NodeId, SimTime, WallTime};

use crate::Settings;

/// The result of a run.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome<O> {
    /// The time spent simulating, without setting up.
    pub wall: WallTime,
    /// How many workers ran.
    pub workers: usize,
    /// How fast each worker's core was: the mean of its [`Pace`](crate::Pace).
    pub paces_ns: Vec<f64>,
    /// How long a cache line took between the first two workers' cores at the start, if there are two.
    pub hop_ns: Option<f64>,
    /// A hash of everything simulated, the same under all [`Settings`].
    pub digest: u64,
    /// What the protocol did.
    pub counts: Counts,
    /// Each node's output, in order of node id.
    pub outputs: Vec<Vec<O>>,
}

impl<O> Outcome<O> {
    /// The mean of the workers' paces, which a trace of this run records.
    pub fn pace_ns(&self) -> f64 {
        self.paces_ns.iter().sum::<f64>() / self.paces_ns.len() as f64
    }
}

/// What a protocol did, summed over all workers.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Counts {
    /// Events executed, those later rolled back included.
    pub events: u64,
    /// Clocks announced; under the windowed and optimistic protocols, rounds.
    pub syncs: u64,
    /// How often a node had to stop for the others.
    pub waits: u64,
    /// How often a worker turned to another node than it ran last.
    pub context_switches: u64,
    /// How often a node went back to a saved state.
    pub rollbacks: u64,
    /// The rollbacks of nodes that write at some time in the run.
    pub writer_rollbacks: u64,
    /// The rollbacks that withdrew at least one write.
    pub withdrawing_rollbacks: u64,
    /// How often each overhead was paid.
    pub overheads: Tally,
}

impl Counts {
    /// The chance that a rollback of a node that transmits withdraws a write, if any such node rolled back.
    pub fn withdraw_probability(&self) -> Option<f64> {
        (self.writer_rollbacks > 0).then(|| self.withdrawing_rollbacks as f64 / self.writer_rollbacks as f64)
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.events += other.events;
        self.syncs += other.syncs;
        self.waits += other.waits;
        self.context_switches += other.context_switches;
        self.rollbacks += other.rollbacks;
        self.writer_rollbacks += other.writer_rollbacks;
        self.withdrawing_rollbacks += other.withdrawing_rollbacks;
        self.overheads += other.overheads;
    }
}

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
    #[error("cannot run on {0} CPUs\nhelp: give 1 to {max}", max = Settings::MAX_WORKERS)]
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
    /// The system would not start a worker.
    #[error("cannot start a worker thread: {0}\nhelp: run on fewer CPUs")]
    Thread(std::io::Error),
}
