//! What to assume in a replay, besides the protocol, the CPU count and the costs.

use std::num::{NonZeroU32, NonZeroU64};
use std::sync::Arc;

use simval_trace::{Exploits, NodeId, SimSpan, WallTime};

use crate::{Engine, Machine, Placement};

/// How the predicted run is set up. The defaults are those of SimVal's own engines.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The engine to predict for. [`Options::for_engine`] sets the other options to its defaults too.
    pub engine: Engine,
    /// The CPUs to choose from. Without one, any number of equal CPUs share a host.
    pub machine: Option<Machine>,
    /// Which CPU runs which node.
    pub placement: Placement,
    /// The extra lookahead to use in a channel trace.
    pub exploits: Exploits,
    /// Replaces the lookahead of every link.
    pub lookahead: Option<SimSpan>,
    /// LazySync announces at once while fewer nodes than this can run. By default, one more than there are CPUs.
    pub lazy_threshold: Option<usize>,
    /// How long an optimistic node of a channel trace may keep its CPU while others are ready.
    pub quantum: WallTime,
    /// How far past global virtual time an optimistic node may run. By default that is
    /// [`OPTIMISM_LOOKAHEADS`](Self::OPTIMISM_LOOKAHEADS) in a channel trace with any lookahead, and else unbounded.
    pub optimism: Option<SimSpan>,
    /// How many events of an event table a CPU runs before it stops for a round of global virtual time. Some engines
    /// end a window by it too.
    pub gvt_interval: u32,
    /// How many events an optimistic CPU runs between two looks at its messages, in place of the engine's own number.
    pub batch: Option<NonZeroU32>,
    /// Into how many groups a CPU's nodes fall, each of which rolls back as one, in place of the engine's own number.
    pub rollback_groups: Option<NonZeroU32>,
    /// After how many lookaheads a null message is due, above 0 and up to 1, where the engine has such a timer.
    pub null_every: Option<f64>,
    /// The most CPUs that are threads of one rank, where the engine has both.
    pub threads: Option<NonZeroU32>,
    /// Whether a verdict leaves the engine's settings as they are. It does so anyway if any is not the engine's own.
    pub keeps_settings: bool,
    /// How optimistic nodes save their state.
    pub saving: Saving,
    /// The size of one saved state, from which the time to copy it and the peak memory follow.
    pub state_bytes: Option<u64>,
    /// When a node that rolls back withdraws what it has sent.
    pub cancellation: Cancellation,
    /// For each node, the probability that a rollback makes it withdraw something. Without them, aggressive
    /// cancellation withdraws all that the trace sends in the work undone, and lazy cancellation nothing.
    pub withdraw: Option<Vec<f64>>,
    /// Seeds those draws.
    pub seed: u64,
    /// The nodes that `hybrid` runs optimistically. Without a list, it searches for one.
    pub optimistic_nodes: Option<Vec<NodeId>>,
    /// How many events the run has, where the trace is a sample of it. Times and counts grow in proportion.
    pub events: Option<u64>,
    /// The time within which the run must end. A verdict then names the cheapest CPU count that does.
    pub deadline: Option<WallTime>,
    /// How many runs of the model are wanted. A verdict then has a [`Campaign`](crate::Campaign).
    pub runs: Option<NonZeroU64>,
    /// How many CPUs those runs have between them. By default they are the machine's, or the most that were tried.
    pub available_cpus: Option<usize>,
    /// How many times as many nodes the model has as its stand-in. It is 1 for a real trace.
    pub(crate) weight: f64,
    /// For a stand-in, the standard deviation of the logarithm of the memory in its header.
    pub(crate) memory_error: f64,
    /// Whether [`events`](Self::events) only gives a stand-in the length of the traces that it is made from.
    pub(crate) has_own_length: bool,
    /// Groups of nodes that a placement keeps on one CPU, because splitting them is a hazard.
    pub(crate) kept_whole: Arc<[Vec<NodeId>]>,
    /// Whether a verdict chose the engine's settings, and not the user.
    pub(crate) is_tuned: bool,
}

/// How an optimistic node keeps its past.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Saving {
    /// A copy of its state before every so many reads, or events of an event table. A rollback that lands between two
    /// copies does the work from the earlier one again.
    Every(u32),
    /// The changes that each event makes, which a rollback undoes one by one. Reverse computation is priced this way.
    Incremental,
}

/// When messages from undone work are withdrawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cancellation {
    /// At the rollback.
    #[default]
    Aggressive,
    /// When the work is done again, and only if it then sends something else.
    Lazy,
}

impl Options {
    /// The default bound on optimism in a channel trace, in lookaheads.
    pub const OPTIMISM_LOOKAHEADS: u64 = 8;

    /// The defaults of `engine`.
    pub fn for_engine(engine: Engine) -> Self {
        let (rules, own) = (engine.rules(), Self::default());
        Self {
            placement: if engine.takes_placement() { own.placement.clone() } else { Placement::Dynamic },
            gvt_interval: rules.gvt_interval.map_or(own.gvt_interval, |events| events.get()),
            saving: if rules.optimistic.incremental { Saving::Incremental } else { own.saving },
            engine,
            ..own
        }
    }

    /// The batch that was given, or else the engine's, if it has one.
    pub(crate) fn batch(&self) -> Option<NonZeroU32> {
        self.batch.or(self.engine.rules().optimistic.batch)
    }

    pub(crate) fn rollback_groups(&self) -> Option<NonZeroU32> {
        self.rollback_groups.or(self.engine.rules().optimistic.rollback_groups)
    }

    pub(crate) fn null_every(&self) -> Option<f64> {
        let own = self.engine.rules().conservative.null_every?;
        Some(self.null_every.filter(|&given| given > 0.0 && given <= 1.0).unwrap_or(own))
    }

    /// Whether the user has said how long the whole run is.
    pub(crate) fn is_whole_run(&self) -> bool {
        self.events.is_some() && !self.has_own_length
    }

    /// Whether a message can outlive the work that sent it.
    pub(crate) fn keeps_messages(&self) -> bool {
        self.cancellation == Cancellation::Lazy || self.withdraw.is_some()
    }

    /// Draws whether a rollback makes `node` withdraw something.
    #[inline]
    pub(crate) fn withdraws(&self, node: NodeId, random: &mut fastrand::Rng) -> bool {
        match &self.withdraw {
            Some(probabilities) => probabilities.get(node.index()).is_some_and(|&chance| random.f64() < chance),
            None => self.cancellation == Cancellation::Aggressive,
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: Engine::default(),
            machine: None,
            placement: Placement::default(),
            exploits: Exploits::NONE,
            lookahead: None,
            lazy_threshold: None,
            quantum: WallTime(8_000_000),
            optimism: None,
            gvt_interval: 256,
            batch: None,
            rollback_groups: None,
            null_every: None,
            threads: None,
            keeps_settings: false,
            saving: Saving::Every(1),
            state_bytes: None,
            cancellation: Cancellation::default(),
            withdraw: None,
            seed: 1,
            optimistic_nodes: None,
            events: None,
            deadline: None,
            runs: None,
            available_cpus: None,
            weight: 1.0,
            memory_error: 0.0,
            has_own_length: false,
            kept_whole: Arc::default(),
            is_tuned: false,
        }
    }
}
