//! What a run took.

use serde::{Deserialize, Serialize};
use simval_overhead_profiles::Tally;
use simval_trace::WallTime;

use crate::Pace;

/// What a run took, on all its ranks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Effort {
    /// The time spent simulating, without setting up.
    pub wall: WallTime,
    /// What the protocol did.
    pub counts: Counts,
    /// For each worker, how fast its core was: the mean of its [`Pace`].
    pub paces_ns: Vec<f64>,
    /// How far apart the workers were, before the run and after it: the time of a cache line between the first two, or of
    /// a message from the first rank to the last. One worker has none.
    pub hops_ns: Vec<f64>,
}

impl Effort {
    pub(crate) fn of_worker(wall: WallTime, counts: Counts, pace: &Pace) -> Self {
        Self { wall, counts, paces_ns: vec![pace.mean_ns()], hops_ns: Vec::new() }
    }

    /// Of workers that ran at the same time.
    pub(crate) fn beside(mut self, other: Self) -> Self {
        self.wall = self.wall.max(other.wall);
        self.counts.add(&other.counts);
        self.paces_ns.extend(other.paces_ns);
        self
    }

    /// The mean of the workers' paces, which a trace of this run records.
    pub fn pace_ns(&self) -> f64 {
        self.paces_ns.iter().sum::<f64>() / self.paces_ns.len() as f64
    }
}

/// What a protocol did, summed over all workers.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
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

    fn add(&mut self, other: &Self) {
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
