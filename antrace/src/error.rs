//! Why there is no prediction.

/// Why a replay cannot be made. It shows as what is wrong, and then a line `help: what to do`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No CPU may ever be sure that its next event is safe.
    #[error(
        "{protocol} cannot advance: {reason}\nhelp: predict optimistic, which needs no lookahead; or give one with \
         --lookahead; or take each link's own with --lookahead per-link, and keep linked nodes together with \
         --placement partition"
    )]
    ZeroLookahead {
        /// The protocol's name.
        protocol: &'static str,
        /// A clause that names the links at fault.
        reason: String,
    },
    /// The CPU count is zero, or more than can be had.
    #[error("there cannot be {asked} CPUs\nhelp: give a count from 1 to {most}")]
    Cpus {
        /// The count.
        asked: usize,
        /// The most that there can be.
        most: usize,
    },
    /// Each worker follows every other where all nodes hear all, which takes the square of their number.
    #[error("{workers} CPUs that all hear each other are too many to replay\nhelp: ask for at most {most}")]
    Crowd {
        /// How many CPUs have nodes.
        workers: usize,
        /// The most that can be replayed.
        most: usize,
    },
    /// The given placement does not fit the trace or the CPUs.
    #[error("the placement needs {needs} CPUs, and there are {cpus}\nhelp: ask for {needs} CPUs, or place anew")]
    PlacementCpus {
        /// How many CPUs it names.
        needs: usize,
        /// How many there are.
        cpus: usize,
    },
    /// The given placement is for another number of nodes.
    #[error("the placement has {placed} nodes, and the trace {nodes}\nhelp: give each node of the trace one CPU")]
    PlacementNodes {
        /// How many nodes it places.
        placed: usize,
        /// How many the trace has.
        nodes: usize,
    },
    /// Dynamic placement was asked for on a cluster.
    #[error("nodes cannot move between hosts\nhelp: on more than one host, choose any placement but dynamic")]
    DynamicCluster,
    /// A rank of a cluster was given another sweep than the leader.
    #[error(
        "rank {rank} has another trace, profile, machine or placement than rank 0\nhelp: give every host the same files"
    )]
    Dissent {
        /// The first such rank.
        rank: usize,
    },
    /// The protocol ended before all the work was done, or does not play this kind of trace.
    #[error("{protocol} ended with work left undone\nhelp: a protocol must run each event of the trace")]
    Unfinished {
        /// The protocol's name.
        protocol: String,
    },
}
