//! Why there is no prediction.

/// Why a replay cannot be made. It shows as what is wrong, and then a line `help: what to do`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No CPU may ever be sure that its next event is safe.
    #[error(
        "{protocol} cannot advance: {reason}\nhelp: keep the ends of such links on one CPU with --placement \
         partition; or try a delay with --lookahead; or, if the engine has it, predict optimistic, which needs none"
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
    /// The given placement parts nodes that must share a CPU.
    #[error("the placement parts two nodes: {reason}\nhelp: give them one CPU")]
    Parted {
        /// A clause that names them, and says why.
        reason: String,
    },
    /// The engine lacks the protocol.
    #[error("{engine} has no {protocol} protocol\nhelp: {help}")]
    NotInEngine {
        /// The engine's name in a sentence.
        engine: String,
        /// The protocol's name.
        protocol: &'static str,
        /// What it has.
        help: String,
    },
    /// Dynamic placement was asked of an engine that has none.
    #[error("under {engine} a node stays on one CPU\nhelp: choose any placement but dynamic")]
    FixedNodes {
        /// The engine's name in a sentence.
        engine: String,
    },
    /// The run's time does not fit in 64 bits of nanoseconds.
    #[error(
        "the run would take more than 584 years, which no result can hold\nhelp: check the units of the work, the \
         profile and the machine's speeds; or give more lookahead, if null messages creep through a long idle time"
    )]
    TooLong,
    /// The temporary file of a long table could not be read again.
    #[error("{reason}")]
    Unreadable {
        /// Why not, with what to do.
        reason: String,
    },
    /// The engine's form of a plan cannot tell two names apart.
    #[error(
        "a plan for {engine} cannot tell the names {:?} and {:?} apart, and they are on different CPUs\nhelp: rename \
         one of them, using only letters, digits and `_`; or write the placement as CSV",
        names[0],
        names[1]
    )]
    SamePattern {
        /// The engine's name in a sentence.
        engine: String,
        /// The two names.
        names: [String; 2],
    },
}
