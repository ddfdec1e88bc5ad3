//! A trace with all that a replay of it needs.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use simval_cluster::Cluster;
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_overhead_profiles::{Costs, Evidence, Profile};
use simval_trace::{NodeId, SimSpan};

use crate::explain::Sends;
use crate::memo::Memo;
use crate::model::prices::Pricing;
use crate::protocols::table::{Effects, Streaks};
use crate::search::placement::Placed;
use crate::source::Coverage;
use crate::{Builtin, Engine, Options, Protocol};

/// A trace, with the costs and the options to replay it by. Clones share what has been worked out from the trace.
#[derive(Clone, Debug)]
pub struct Playback<'a> {
    trace: &'a IdealTrace,
    pub(crate) pricing: Arc<Pricing>,
    options: Arc<Options>,
    pub(crate) overhead_factor: f64,
    /// For each node, the fraction of its traced time that its work takes, unless that is all of it.
    pub(crate) fractions: Option<Arc<[f64]>>,
    pub(crate) coverage: Coverage,
    /// The time of the whole run past which a prediction is of no interest, and its replay may stop.
    pub(crate) give_up_ns: Option<u64>,
    added: Vec<Added<'a>>,
    known: Arc<Known>,
    placed: Arc<Placed>,
    pub(crate) cluster: Cluster,
}

/// What follows from the trace alone.
#[derive(Debug, Default)]
pub(crate) struct Known {
    effects: OnceLock<Effects>,
    streaks: OnceLock<Option<Streaks>>,
    pub(crate) sends: Sends,
    /// The same for each excerpt of its sample.
    pub(crate) of_sample: Memo<usize, Arc<Known>>,
}

/// A protocol from outside the crate. Playback only reads it, so a panic cannot leave it half changed.
struct Added<'a>(AssertUnwindSafe<&'a dyn Protocol>);

impl Clone for Added<'_> {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(*self.0))
    }
}

impl fmt::Debug for Added<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}

impl<'a> Playback<'a> {
    /// Replays `trace` at the costs of `profile`, with the default options.
    ///
    /// Where both say how fast their core ran, the costs are scaled to the pace of the trace.
    pub fn new(trace: &'a IdealTrace, profile: Profile) -> Self {
        Self::priced_by(trace, Pricing::Profile(Box::new(profile.at_pace(trace.header().pace_ns))))
    }

    /// Replays `trace` at the same costs on any number of CPUs.
    pub fn from_costs(trace: &'a IdealTrace, costs: Costs) -> Self {
        Self::priced_by(trace, Pricing::Costs(Box::new(costs)))
    }

    fn priced_by(trace: &'a IdealTrace, pricing: Pricing) -> Self {
        let (options, fractions, coverage, give_up_ns, added, known, placed) = Default::default();
        let (pricing, overhead_factor, cluster) = (Arc::new(pricing), 1.0, Cluster::ALONE);
        Self {
            trace,
            pricing,
            options,
            overhead_factor,
            fractions,
            coverage,
            give_up_ns,
            added,
            known,
            placed,
            cluster,
        }
    }

    /// The same, with each sweep shared among the ranks of `cluster`. Sweeps and explanations are then collective, and give
    /// every rank what one process would get.
    #[must_use]
    pub fn across(&self, cluster: &Cluster) -> Self {
        Self { cluster: cluster.clone(), ..self.clone() }
    }

    /// The same with other options.
    #[must_use]
    pub fn with_options(&self, options: Options) -> Self {
        Self { options: Arc::new(options), ..self.afresh() }
    }

    /// The same with another profile.
    #[must_use]
    pub fn with_profile(&self, profile: Profile) -> Self {
        Self { pricing: Self::new(self.trace, profile).pricing, ..self.afresh() }
    }

    /// The same at plain costs, which rest on no evidence but that traced work takes `work_factor` times as long.
    #[doc(hidden)]
    #[must_use]
    pub fn with_costs(&self, costs: Costs, work_factor: f64) -> Self {
        let mut evidence = Evidence::default();
        evidence.work_factor = Some(work_factor);
        self.with_profile(Profile::of_costs("custom", costs).with_scaling(self.scaling()).with_evidence(evidence))
    }

    /// The same with one lookahead for every link.
    #[must_use]
    pub fn with_lookahead(&self, lookahead: SimSpan) -> Self {
        self.changed(|options| options.lookahead = Some(lookahead))
    }

    /// The same with every overhead, and the network's delays, multiplied by `factor`.
    #[must_use]
    pub fn with_overhead_factor(&self, factor: f64) -> Self {
        Self { overhead_factor: self.overhead_factor * factor.max(0.0), ..self.afresh() }
    }

    /// The same with a protocol from outside the crate, which explanations and reports then take beside the others.
    #[must_use]
    pub fn with_protocol(&self, protocol: &'a dyn Protocol) -> Self {
        let added = self.added.iter().cloned().chain([Added(AssertUnwindSafe(protocol))]).collect();
        Self { added, ..self.afresh() }
    }

    /// The same with the work of some nodes taking only a fraction of its time.
    pub(crate) fn with_faster(&self, nodes: impl IntoIterator<Item = (NodeId, f64)>) -> Self {
        let mut fractions = vec![1.0; self.trace.nodes()];
        nodes.into_iter().for_each(|(node, fraction)| fractions[node.index()] = fraction);
        Self { fractions: Some(fractions.into()), ..self.afresh() }
    }

    pub(crate) fn changed(&self, change: impl FnOnce(&mut Options)) -> Self {
        let mut options = self.options().clone();
        change(&mut options);
        self.with_options(options)
    }

    /// The same with or without a sample, and with the nodes where they have been placed.
    pub(crate) fn covering(&self, coverage: Coverage) -> Self {
        Self { coverage, ..self.clone() }
    }

    pub(crate) fn giving_up_after(self, ns: u64) -> Self {
        Self { give_up_ns: Some(ns), ..self }
    }

    /// The same for an excerpt of the trace.
    pub(crate) fn on(&self, excerpt: &'a IdealTrace, known: &Arc<Known>) -> Self {
        Self { trace: excerpt, known: Arc::clone(known), ..self.exact() }
    }

    /// A copy that has yet to place its nodes.
    fn afresh(&self) -> Self {
        Self { placed: Arc::default(), ..self.clone() }
    }

    /// The trace.
    pub fn trace(&self) -> &'a IdealTrace {
        self.trace
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The engine.
    pub fn engine(&self) -> &Engine {
        &self.options.engine
    }

    /// The profile, unless plain costs were given.
    pub fn profile(&self) -> Option<&Profile> {
        match &*self.pricing {
            Pricing::Profile(profile) => Some(profile),
            Pricing::Costs(_) => None,
        }
    }

    /// The protocols that were [added](Self::with_protocol).
    pub fn added_protocols(&self) -> impl Iterator<Item = &'a dyn Protocol> {
        self.added.iter().map(|added| *added.0)
    }

    /// The protocol that results call `name`, if it was added or comes with the crate.
    pub fn protocol(&self, name: &str) -> Option<&'a dyn Protocol> {
        let builtin = Builtin::ALL.iter().map(|protocol| protocol as &dyn Protocol);
        self.added_protocols().chain(builtin).find(|protocol| protocol.name() == name)
    }

    /// The lookahead that is given, or else the least of any link. A [prediction](crate::Prediction::lookahead) has the
    /// one that its placement leaves.
    pub fn lookahead(&self) -> SimSpan {
        self.options.lookahead.unwrap_or_else(|| self.trace.lookahead())
    }

    pub(crate) fn known(&self) -> &Arc<Known> {
        &self.known
    }

    pub(crate) fn placed(&self) -> &Placed {
        &self.placed
    }

    pub(crate) fn effects(&self, table: &EventTable) -> &Effects {
        self.known.effects.get_or_init(|| Effects::new(table))
    }

    pub(crate) fn streaks(&self, table: &EventTable) -> Option<&Streaks> {
        self.known.streaks.get_or_init(|| Streaks::of(table, self.effects(table))).as_ref()
    }

    pub(crate) fn events_of(&self, node: NodeId) -> usize {
        match self.trace {
            IdealTrace::Channel(trace) => trace.timeline(node).len(),
            IdealTrace::Table(table) => table.node_events(node),
        }
    }

    /// A node's work, as it is replayed.
    pub(crate) fn work_of(&self, node: NodeId) -> f64 {
        self.trace.node_work(node).0 as f64 * self.fractions.as_ref().map_or(1.0, |all| all[node.index()])
    }
}
