//! Why a larger model cannot be predicted.

/// Why there is no prediction for a larger model. It shows as what is wrong, and then a line `help: what to do`.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ScaleError {
    /// Fewer than three sizes were traced.
    #[error(
        "a law of growth needs traces at 3 sizes or more, and there are {given}\n\
         help: trace the model at further sizes; the largest should have 4 times the nodes of the smallest"
    )]
    TooFew {
        /// How many there are.
        given: usize,
    },
    /// A size is not a positive number.
    #[error("{size} cannot be a size\nhelp: give a number above 0, such as the model's number of nodes")]
    NoSize {
        /// The size.
        size: f64,
    },
    /// Two traces have the same size.
    #[error(
        "the size {size} is given twice\n\
         help: give one trace for each size; `simval ideal A B C -o D` joins repeats of one run into one trace"
    )]
    SizeTwice {
        /// The size.
        size: f64,
    },
    /// The size to predict is not above those that were traced.
    #[error(
        "the size to predict, {to}, is not above the largest traced size, {largest}\n\
         help: give a larger --to; for a size that can be traced, use `simval explain` on its trace"
    )]
    NotLarger {
        /// The size to predict.
        to: f64,
        /// The largest that was traced.
        largest: f64,
    },
    /// Two traces are of different models.
    #[error(
        "the traces of sizes {} and {} are of different models: {difference}\n\
         help: trace one model, and change only its size",
        sizes[0], sizes[1]
    )]
    OtherModel {
        /// Their sizes.
        sizes: [f64; 2],
        /// A clause that says how they differ.
        difference: String,
    },
    /// A larger size has neither more nodes nor more events.
    #[error(
        "the trace of size {} has no more nodes or events than that of size {}\n\
         help: check that each size stands before its own trace, and that the traces are of one model",
        sizes[1], sizes[0]
    )]
    NoGrowth {
        /// The smaller size and the larger.
        sizes: [f64; 2],
    },
    /// The smaller sizes do not predict the largest.
    #[error(
        "these sizes show no steady law, so there is no prediction: {reason}\n\
         help: check that the traces are of one model, with the same settings and simulated time; \
         or trace larger sizes, since the smallest often behave differently"
    )]
    Unsteady {
        /// A clause that says what was missed, and by how much.
        reason: String,
    },
    /// The large model has more of something than a result can hold.
    #[error(
        "at this size the model would have more than 10^18 events or nanoseconds of work\nhelp: give a smaller --to"
    )]
    TooLarge,
    /// A trace is not an event table.
    #[error(
        "the trace of size {size} is a channel trace, and only event tables can be scaled\n\
         help: for a sensor network, trace a packet-level scenario"
    )]
    ChannelTrace {
        /// Its size.
        size: f64,
    },
    /// A trace is not held in memory.
    #[error("the trace of size {size} is too long to hold in memory\nhelp: trace less of the run, or raise --hold")]
    TooLong {
        /// Its size.
        size: f64,
    },
    /// The options name nodes of a trace, which the large model does not share.
    #[error("{what} names the nodes of one trace, and cannot hold for a larger model\nhelp: {help}")]
    NamedNodes {
        /// The option.
        what: &'static str,
        /// What to give instead.
        help: &'static str,
    },
    /// No run can be replayed.
    #[error(transparent)]
    Replay(#[from] crate::Error),
}
