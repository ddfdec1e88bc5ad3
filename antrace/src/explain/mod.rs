//! From predictions to advice: which run to make, what would break it, what limits it, and what would help.
//!
//! `choice` picks the run, and `verdict` describes it, with its `hazards` and the engine's `settings`. `causes` and
//! `changes` replay it with one thing altered at a time. `headline`, `summary` and `text` put the results into words.

mod allocation;
mod campaign;
mod causes;
mod changes;
mod choice;
mod doubts;
mod hazards;
mod headline;
mod new_engine;
mod opening;
mod other_engine;
mod plan_file;
mod request;
mod sends;
mod settings;
mod setup;
mod shares;
mod sharing;
mod summary;
mod text;
mod tuning;
mod verdict;

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use simval_trace::NodeId;

pub use self::allocation::{Deadline, NextRun};
pub use self::campaign::Campaign;
pub use self::causes::{Cause, CauseKind};
use self::changes::{Change, Trials};
pub use self::changes::{Suggestion, SuggestionKind};
pub(crate) use self::choice::gains_by_spreading;
pub use self::doubts::Doubt;
pub use self::hazards::Hazard;
pub use self::new_engine::{EngineWay, NewEngine};
pub use self::opening::Opening;
pub use self::other_engine::OtherEngine;
pub use self::request::{Request, ScalingPoint};
pub(crate) use self::sends::Sends;
pub use self::shares::{GroupShare, KindShare, NodeShare};
pub use self::sharing::{Sharing, StateCost};
pub use self::summary::protocol_in_words;
pub use self::verdict::{Answer, Verdict};
use crate::kernel::{Harm, Observer};
use crate::{Builtin, Error, Nanos, Playback, Prediction, Progress, Protocol, TimeParallel, TimeParallelPrediction};

/// How many nodes and links, and how many pairs that hold each other up, an explanation lists.
const LISTED: usize = 20;
const HOLDUPS_LISTED: usize = 50;

/// The reasons for one prediction. It shows as sentences.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The bottlenecks, the worst first. Empty if nothing is worth naming.
    pub causes: Vec<Cause>,
    /// The prediction that is explained.
    pub prediction: Prediction,
    /// The trace's work.
    pub work_ns: u64,
    /// The longest chain of work that must be done in order.
    pub critical_path_ns: u64,
    /// The nodes with most of the critical path, and then most work.
    pub nodes: Vec<NodeShare>,
    /// The links that the critical path crosses most often.
    pub links: Vec<LinkShare>,
    /// Who makes whom wait or roll back, the worst first.
    pub holdups: Vec<Holdup>,
    /// The changes that would help, the best first. Each was found by a replay.
    pub suggestions: Vec<Suggestion>,
    /// Whether and how to parallelise.
    pub verdict: Verdict,
    /// An approximate time-parallel run on as many CPUs, if the simulator can make one and it would beat every exact
    /// protocol of the sweep.
    pub time_parallel: Option<TimeParallelPrediction>,
    /// The kinds of event with most work, or most of the critical path.
    pub kinds: Vec<KindShare>,
    /// The groups that cannot be parted, those with most work first.
    pub groups: Vec<GroupShare>,
    /// The state that nodes share and what it costs, if the trace names any and is held in memory.
    pub sharing: Option<Sharing>,
    /// The link between two CPUs that sets the lookahead, unless that is given for all.
    pub lookahead_link: Option<CutLink>,
    /// What another engine would gain over the verdict's run, if that is much.
    pub other_engine: Option<OtherEngine>,
    /// Whether the causes, the holdups and the suggestions were estimated from a sample of the trace.
    pub sampled: bool,
    /// What would make the sequential run faster, if the verdict is to stay on one CPU.
    pub sequential_advice: Vec<String>,
    /// The label of each node that is named here and has one, by the node's name.
    pub labels: BTreeMap<String, String>,
    /// What writing an engine would gain, for an event table whose simulator has none.
    pub new_engine: Option<NewEngine>,
}

/// A link between two CPUs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CutLink {
    /// The name of the node that sends.
    pub from: String,
    /// The name of the node that receives.
    pub to: String,
    /// Its lookahead, in the unit of the trace's `sim_time`.
    pub lookahead: f64,
}

/// A link on the critical path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LinkShare {
    /// The name of the node that the path leaves.
    pub from: String,
    /// The name of the node that it goes on in.
    pub to: String,
    /// How often it does so.
    pub crossings: u64,
}

/// What one node costs another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Holdup {
    /// The name of the node that waits or rolls back.
    pub waiter: String,
    /// The name of the node that makes it.
    pub holder: String,
    /// How long a CPU stood still for this.
    pub wait_ns: u64,
    /// How often the waiter rolled back for this.
    pub rollbacks: u64,
}

impl Playback<'_> {
    /// Explains `protocol` on `cpus` CPUs, which takes a dozen or so replays on all cores.
    ///
    /// `sweep` is what has been predicted already with this playback. The verdict is drawn from it, and the protocols
    /// that it has on as many CPUs are the alternatives that may be suggested.
    pub fn explain(
        &self,
        protocol: Builtin,
        cpus: usize,
        sweep: &[Prediction],
        progress: Progress<'_>,
    ) -> Result<Explanation, Error> {
        self.explain_protocol(&protocol, cpus, sweep, progress)
    }

    /// Like [`explain`](Self::explain), for any protocol.
    pub fn explain_protocol(
        &self,
        protocol: &dyn Protocol,
        cpus: usize,
        sweep: &[Prediction],
        progress: Progress<'_>,
    ) -> Result<Explanation, Error> {
        self.explain_run(self, protocol, cpus, sweep, progress)
    }

    /// The same, where the run that is explained has the placement and the settings of `run`, and the verdict those of
    /// this playback.
    #[doc(hidden)]
    pub fn explain_run(
        &self,
        run: &Self,
        protocol: &dyn Protocol,
        cpus: usize,
        sweep: &[Prediction],
        progress: Progress<'_>,
    ) -> Result<Explanation, Error> {
        let mut beside: Vec<_> = sweep.iter().filter(|row| row.cpus == cpus).cloned().collect();
        if run.options().placement != self.options().placement || run.options().is_tuned != self.options().is_tuned {
            let protocols: Vec<_> = beside.iter().filter_map(|row| self.protocol(&row.protocol)).collect();
            beside = run.sweep_once(&protocols, &[cpus], progress).predictions;
        }
        let known = beside.iter().find(|row| row.protocol == protocol.name());
        let placed = known.map_or_else(|| run.clone(), |row| run.placed_as(row));
        let homes = placed.homes(protocol, cpus)?;
        let scheduler = placed.replay(protocol, &homes, Nanos::INFINITY, Some(Observer::new(homes.cpus, None)))?;
        progress();
        let prediction =
            known.cloned().map_or_else(|| Prediction::new(run, protocol.name(), cpus, &homes, &scheduler), Ok)?;
        let is_untried = |other: Builtin| sweep.iter().all(|row| row.protocol != other.name());
        let wanted = |change: &Change| !matches!(*change, Change::Protocol(other) if !is_untried(other));
        let trials = Trials::run(run, protocol, &prediction, wanted, progress);
        let causes = causes::rank(run, &prediction, &trials);

        let is_swept = sweep.iter().any(|row| (&row.protocol, row.cpus) == (&prediction.protocol, cpus));
        let rows: Vec<_> = sweep.iter().chain(Some(&prediction).filter(|_| !is_swept)).cloned().collect();
        let mut verdict = self.verdict(&rows).expect("there is a row");
        let named = rows.iter().find(|row| verdict.names(row)).expect("a verdict is about a row");
        let own_causes = self.protocol(&named.protocol).filter(|_| *named != prediction).map(|protocol| {
            causes::rank(self, named, &Trials::run(self, protocol, named, Change::weighs_a_cause, progress))
        });
        verdict.grounds.ceiling = causes::ceiling(self, named);
        let without_slack = self.without_slack(named);
        let opening = without_slack.as_ref().and_then(|changed| self.opening(changed, named, &rows, progress));
        let declared = without_slack.filter(|_| opening.is_some()).and_then(|it| run.declare_delays(&it, &prediction));
        let (sharing, private) = self.sharing(named, &rows, progress).unzip();
        let opening = private.flatten().into_iter().chain(opening).max_by(|a, b| a.speedup.total_cmp(&b.speedup));

        let is_fastest =
            |offer: &TimeParallelPrediction| offer.speedup > rows.iter().map(|row| row.speedup).fold(1.0, f64::max);
        let mut explanation = Explanation {
            time_parallel: TimeParallel::offered_for(self.trace())
                .and_then(|model| model.usual(cpus))
                .filter(is_fastest),
            kinds: self.kind_shares(),
            groups: self.group_shares(),
            sharing,
            lookahead_link: prediction.inner.link.zip(prediction.lookahead).map(|((from, to), lookahead)| CutLink {
                from: self.name(from),
                to: self.name(to),
                lookahead,
            }),
            other_engine: self.other_engine(named, progress),
            new_engine: self.new_engine(named, &rows, progress),
            sampled: run.is_sampled(),
            verdict: verdict.explained(own_causes.as_ref().unwrap_or(&causes), opening),
            causes,
            work_ns: self.trace().work().0,
            critical_path_ns: self.trace().critical_path().length.0,
            nodes: self.node_shares(),
            links: self.link_shares(),
            holdups: self.holdups(scheduler.observer.into_iter().flat_map(|observer| observer.harms).collect()),
            suggestions: trials.suggestions(&prediction, &beside, declared),
            prediction,
            sequential_advice: Vec::new(),
            labels: BTreeMap::new(),
        };
        explanation.labels = self.labels_in(&explanation);
        explanation.sequential_advice = explanation.sequential_advice(setup::setup_ns(self, 1).0);
        Ok(explanation)
    }

    /// Explains the run that the verdict on `sweep` is about.
    pub fn explain_best(&self, sweep: &[Prediction], progress: Progress<'_>) -> Result<Explanation, Error> {
        let (row, usual) = (self.chosen(sweep).map(|place| &sweep[place]), &self.engine().protocols()[0]);
        let protocol = row.and_then(|row| self.protocol(&row.protocol)).unwrap_or(usual);
        self.explain_protocol(protocol, row.map_or(1, |row| row.cpus), sweep, progress)
    }

    fn link_shares(&self) -> Vec<LinkShare> {
        let mut links: Vec<_> = self.trace().critical_path().links.iter().collect();
        links.sort_by_key(|link| (std::cmp::Reverse(link.crossings), link.from, link.to));
        let shares = links.into_iter().take(LISTED).map(|link| LinkShare {
            from: self.name(link.from),
            to: self.name(link.to),
            crossings: link.crossings,
        });
        shares.collect()
    }

    fn labels_in(&self, explanation: &Explanation) -> BTreeMap<String, String> {
        let Explanation { nodes, links, holdups, groups, lookahead_link, .. } = explanation;
        let named: BTreeSet<_> = (nodes.iter().map(|node| &node.node))
            .chain(links.iter().flat_map(|link| [&link.from, &link.to]))
            .chain(holdups.iter().flat_map(|holdup| [&holdup.waiter, &holdup.holder]))
            .chain(groups.iter().flat_map(|group| &group.nodes))
            .chain(lookahead_link.iter().flat_map(|link| [&link.from, &link.to]))
            .collect();
        let labels = self.trace().header().labels.iter().map(|(node, label)| (self.name(*node), label.clone()));
        labels.filter(|(name, _)| named.contains(name)).collect()
    }

    /// Waits and rollbacks have no common unit, so each counts by its share of its kind.
    fn holdups(&self, mut harms: Vec<((NodeId, NodeId), Harm)>) -> Vec<Holdup> {
        harms.sort_unstable_by_key(|&(pair, _)| pair);
        let waited = harms.iter().map(|(_, harm)| harm.waited).sum::<f64>().max(1.0);
        let rollbacks = harms.iter().map(|(_, harm)| harm.rollbacks).sum();
        let weight = |harm: &Harm| harm.waited / waited + fraction(harm.rollbacks, rollbacks);
        harms.sort_by(|a, b| weight(&b.1).total_cmp(&weight(&a.1)));
        let magnification = self.magnification();
        let holdup = |((waiter, holder), harm): ((NodeId, NodeId), Harm)| Holdup {
            waiter: self.name(waiter),
            holder: self.name(holder),
            wait_ns: (harm.waited * magnification).round() as u64,
            rollbacks: (harm.rollbacks as f64 * magnification).round() as u64,
        };
        harms.into_iter().take(HOLDUPS_LISTED).map(holdup).collect()
    }
}

fn fraction(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}
