//! Why a prediction is what it is, and what would change it.

mod causes;
mod changes;
mod text;
mod verdict;

use serde::Serialize;
use simval_trace::NodeId;

pub use self::causes::{Cause, CauseKind};
use self::changes::{Change, Trials};
pub use self::changes::{Suggestion, SuggestionKind};
pub use self::verdict::Verdict;
use crate::scheduler::{Harm, Observer};
use crate::{Builtin, Error, Playback, Prediction, Progress, TimeParallel, TimeParallelPrediction};

/// How many nodes and links, and how many pairs that hold each other up, an explanation lists.
const LISTED: usize = 20;
const HOLDUPS_LISTED: usize = 50;

/// The reasons for one prediction. It shows as sentences.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// What is in the way, the worst first. Empty if nothing is worth naming.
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
    /// An approximate time-parallel run on as many CPUs, if it would beat every exact protocol of the sweep.
    pub time_parallel: Option<TimeParallelPrediction>,
}

/// One node's part in a trace.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodeShare {
    /// Its name.
    pub node: String,
    /// Its work.
    pub work_ns: u64,
    /// That, as a fraction of all work.
    pub work_share: f64,
    /// The fraction of the critical path that is its work.
    pub critical_path_share: f64,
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
        let watched = || {
            let scheduler = self.replay(&protocol, cpus, |used| Some(Observer::new(used, None)))?;
            progress();
            Ok((Prediction::new(self, protocol.name(), cpus, &scheduler), scheduler.observer))
        };
        let (watched, trials) = rayon::join(watched, || Trials::run(self, protocol, cpus, |_| true, progress));
        let (prediction, observer) = watched?;
        let causes = causes::rank(self, &prediction, &trials);
        let rows: Vec<_> = sweep.iter().chain([&prediction]).cloned().collect();
        let verdict = Verdict::of(&rows).expect("there is a row");
        let verdict = match sweep.iter().find(|row| verdict.names(row)) {
            Some(named) if !verdict.names(&prediction) => verdict.limited_by(&self.causes_of(named, progress)),
            _ => verdict.limited_by(&causes),
        };
        let path = self.trace().critical_path();
        let mut links: Vec<_> = path.links.iter().collect();
        links.sort_by_key(|link| (std::cmp::Reverse(link.crossings), link.from, link.to));
        let links = links.into_iter().take(LISTED).map(|link| LinkShare {
            from: self.name(link.from),
            to: self.name(link.to),
            crossings: link.crossings,
        });
        let is_fastest =
            |offer: &TimeParallelPrediction| offer.speedup > rows.iter().map(|row| row.speedup).fold(1.0, f64::max);
        Ok(Explanation {
            time_parallel: TimeParallel::of(self.trace()).and_then(|model| model.usual(cpus)).filter(is_fastest),
            causes,
            work_ns: self.trace().work().0,
            critical_path_ns: path.length.0,
            nodes: self.node_shares(),
            links: links.collect(),
            holdups: self.holdups(observer.into_iter().flat_map(|observer| observer.harms).collect()),
            suggestions: trials.suggestions(&prediction, sweep),
            verdict,
            prediction,
        })
    }

    /// Explains the run that the verdict on `sweep` is about.
    pub fn explain_best(&self, sweep: &[Prediction], progress: Progress<'_>) -> Result<Explanation, Error> {
        let verdict = Verdict::of(sweep);
        let protocol = verdict.as_ref().and_then(|verdict| verdict.protocol.parse().ok()).unwrap_or_default();
        self.explain(protocol, verdict.map_or(1, |verdict| verdict.cpus), sweep, progress)
    }

    /// None for a protocol from outside the crate, which cannot be replayed by its name.
    fn causes_of(&self, row: &Prediction, progress: Progress<'_>) -> Vec<Cause> {
        let Ok(protocol) = row.protocol.parse() else { return Vec::new() };
        causes::rank(self, row, &Trials::run(self, protocol, row.cpus, Change::weighs_a_cause, progress))
    }

    fn name(&self, node: NodeId) -> String {
        self.trace().header().name(node).to_owned()
    }

    fn node_shares(&self) -> Vec<NodeShare> {
        let (trace, path) = (self.trace(), self.trace().critical_path());
        let mut nodes: Vec<_> = NodeId::all(trace.nodes()).collect();
        nodes.sort_by_key(|&node| std::cmp::Reverse((path.work_by_node[node.index()], trace.node_work(node))));
        let share = |node: NodeId| NodeShare {
            node: self.name(node),
            work_ns: trace.node_work(node).0,
            work_share: fraction(trace.node_work(node).0, trace.work().0),
            critical_path_share: fraction(path.work_by_node[node.index()].0, path.length.0),
        };
        nodes.into_iter().take(LISTED).map(share).collect()
    }

    /// Waits and rollbacks have no common unit, so each counts by its share of its kind.
    fn holdups(&self, mut harms: Vec<((NodeId, NodeId), Harm)>) -> Vec<Holdup> {
        harms.sort_unstable_by_key(|&(pair, _)| pair);
        let waited = harms.iter().map(|(_, harm)| harm.waited).sum::<f64>().max(1.0);
        let rollbacks = harms.iter().map(|(_, harm)| harm.rollbacks).sum();
        let weight = |harm: &Harm| harm.waited / waited + fraction(harm.rollbacks, rollbacks);
        harms.sort_by(|a, b| weight(&b.1).total_cmp(&weight(&a.1)));
        let holdup = |((waiter, holder), harm): ((NodeId, NodeId), Harm)| Holdup {
            waiter: self.name(waiter),
            holder: self.name(holder),
            wait_ns: harm.waited.round() as u64,
            rollbacks: harm.rollbacks,
        };
        harms.into_iter().take(HOLDUPS_LISTED).map(holdup).collect()
    }
}

fn fraction(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}
