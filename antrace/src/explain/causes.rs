//! What is in the way. Each cause is weighed by a replay without it.

use serde::Serialize;
use simval_ideal_trace::IdealTrace;
use simval_trace::NodeId;

use super::changes::{Change, ShortLinks, Trials, WORTHWHILE, gain, heat};
use super::fraction;
use super::text::duration;
use crate::units::{self, counted, number, percent};
use crate::{Playback, Prediction};

/// A cause is named when the run would be this many times as fast without it.
const NOTABLE: f64 = 1.1;
/// A run within this factor of a bound is held there by it.
const NEAR: f64 = 1.25;

/// One thing that is in the way.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// What kind of thing it is.
    pub kind: CauseKind,
    /// The thing, with its numbers.
    pub sentence: String,
    /// The unchanged trace's work divided by the run's time without it.
    pub speedup: f64,
    /// The first sentence alone, without what its removal would gain.
    #[serde(skip)]
    pub(super) finding: String,
}

/// The kinds of [`Cause`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CauseKind {
    /// One node has far more work than the others.
    HotNode,
    /// A few links have far less lookahead than the others.
    ShortLink,
    /// The nodes are badly spread over the CPUs.
    Placement,
    /// The work between synchronisations is small beside their cost.
    FineWork,
    /// The lookahead is small throughout.
    Lookahead,
    /// Much optimistic work is thrown away.
    Rollbacks,
    /// The events depend on each other in a long chain.
    CriticalPath,
    /// The CPUs wait for each other, more than any other cause accounts for.
    Waiting,
    /// There are fewer nodes than CPUs.
    FewNodes,
}

impl CauseKind {
    /// Whether it is a fault in one place. The other kinds are often symptoms of such a fault: a short link also makes
    /// the lookahead small and the overhead large.
    fn is_particular(self) -> bool {
        matches!(self, Self::HotNode | Self::ShortLink | Self::Placement)
    }
}

/// A cause that may be named.
struct Candidate {
    kind: CauseKind,
    /// How many times as fast the run would be without it.
    gain: f64,
    finding: String,
    /// The change that showed the gain, as the start of a sentence. A bound has none.
    change: Option<String>,
}

impl Candidate {
    fn bound(kind: CauseKind, gain: f64, finding: String) -> Self {
        Self { kind, gain, finding, change: None }
    }

    /// A particular cause goes before a general one that gains less than the square of its gain: it then accounts for
    /// more than half of that.
    fn weight(&self) -> f64 {
        if self.kind.is_particular() { self.gain * self.gain } else { self.gain }
    }

    fn into_cause(self, base: &Prediction) -> Cause {
        let Self { kind, gain, finding, change } = self;
        let outcome = |change| format!("{finding} {change}, the run would be {} times as fast.", number(gain));
        Cause { kind, sentence: change.map_or(finding.clone(), outcome), speedup: base.speedup * gain, finding }
    }
}

/// The causes of `base`, the worst first.
pub(super) fn rank(playback: &Playback<'_>, base: &Prediction, trials: &Trials<'_>) -> Vec<Cause> {
    let weighed = trials.results.iter().filter(|(change, _)| change.weighs_a_cause());
    let removed = weighed.filter_map(|(change, result)| describe(playback, base, change, gain(base, result)));
    let mut found: Vec<_> = removed.chain(bounds(playback, base)).collect();
    if !found.iter().any(|cause| cause.kind.is_particular() && cause.gain >= NOTABLE) {
        let largest = found.iter().map(|cause| cause.gain).fold(1.0, f64::max);
        found.push(waiting(playback, base, largest));
    }
    // If nothing is notable, the worst is still worth knowing.
    let least = found.iter().map(|cause| cause.gain).fold(WORTHWHILE, f64::max).min(NOTABLE);
    found.retain(|cause| cause.gain >= least);
    found.sort_by(|a, b| b.weight().total_cmp(&a.weight()));
    let mut causes: Vec<Cause> = Vec::new();
    for candidate in found {
        if causes.iter().all(|cause| cause.kind != candidate.kind) {
            causes.push(candidate.into_cause(base));
        }
    }
    causes
}

/// The cause that `change` removes, for a `gain`.
fn describe(playback: &Playback<'_>, base: &Prediction, change: &Change, gain: f64) -> Option<Candidate> {
    let (trace, header) = (playback.trace(), playback.trace().header());
    let (kind, finding, change) = match *change {
        Change::CoolNode(node) if is_hot(trace, base, node) => {
            let (name, share) = (header.name(node), percent(fraction(trace.node_work(node).0, trace.work().0)));
            let heat = number(heat(trace, node));
            let finding =
                format!("Node {name:?} is hot: it does {share} of the work, {heat} times the mean of the others.");
            (CauseKind::HotNode, finding, "If it did no more than they".to_owned())
        }
        Change::UsualLinks(ShortLinks { shortest: (from, to, gap), count, usual }) => {
            let (from, to, scale) = (header.name(from), header.name(to), header.scale);
            let others = if count > 1 { format!("all but {count} links") } else { "all others".to_owned() };
            let finding = format!(
                "The link {from:?} -> {to:?} is short: its lookahead is {}, where {others} have {} or more.",
                scale.format(gap.0),
                scale.format(usual.0)
            );
            (CauseKind::ShortLink, finding, "With that much on every link".to_owned())
        }
        Change::Placement(ref placement) => {
            let finding = format!(
                "The placement is poor: the fullest CPU has {} of the work, where an even share is {}.",
                percent(fullest_share(playback, base.cpus)?),
                percent(1.0 / base.cpus as f64)
            );
            (CauseKind::Placement, finding, format!("With --placement {}", placement.name()))
        }
        Change::NoOverhead => {
            let each = |time: u64| duration(time / trace.events().max(1) as u64);
            let finding = format!(
                "The work is too fine: an event has {} of work and {} of synchronisation and switching overhead.",
                each(trace.work().0),
                each(base.time.sync_ns.saturating_add(base.time.switching_ns))
            );
            (CauseKind::FineWork, finding, "With no overhead".to_owned())
        }
        Change::Lookahead(_) => {
            let finding = format!("The lookahead of {} is small.", header.scale.format(playback.lookahead().0));
            (CauseKind::Lookahead, finding, "With twice as much".to_owned())
        }
        _ => return None,
    };
    Some(Candidate { kind, gain, finding, change: Some(change) })
}

/// A node that is busier than the rest but fits its CPU with room to spare is a matter of placement. So are several
/// heavy nodes that share a CPU.
fn is_hot(trace: &IdealTrace, base: &Prediction, node: NodeId) -> bool {
    let (work, all) = (trace.node_work(node).0 as f64, trace.work().0 as f64);
    let fills_its_cpu = work > all / base.cpus as f64 && work * 2.0 >= (base.wall_ns as f64).min(all / 2.0);
    let mut others = NodeId::all(trace.nodes()).filter(|&other| other != node);
    fills_its_cpu && others.all(|other| trace.node_work(other).0 as f64 * NEAR <= work)
}

/// The largest fraction of the work that one CPU has. Nothing under dynamic placement.
fn fullest_share(playback: &Playback<'_>, cpus: usize) -> Option<f64> {
    let (trace, mut loads) = (playback.trace(), vec![0u64; cpus]);
    for (node, cpu) in NodeId::all(trace.nodes()).zip(playback.placement(cpus).ok()??) {
        loads[cpu] = loads[cpu].saturating_add(trace.node_work(node).0);
    }
    Some(fraction(loads.into_iter().max()?, trace.work().0))
}

/// What would be gained if no CPU in use stood still, beyond the gain that another cause `accounts_for`.
fn waiting(playback: &Playback<'_>, base: &Prediction, accounts_for: f64) -> Candidate {
    let time = base.time;
    let busy =
        [time.work_ns, time.sync_ns, time.switching_ns, time.wasted_ns].map(|part| part as f64).iter().sum::<f64>();
    let in_use = base.cpus.min(playback.trace().nodes()) as f64 * base.wall_ns as f64;
    let busy_share = if busy > 0.0 { busy / in_use } else { 1.0 };
    let sentence = format!(
        "The CPUs wait for each other {} of the time: at any one moment, the work that may run is unevenly spread.",
        percent(1.0 - busy_share)
    );
    Candidate::bound(CauseKind::Waiting, 1.0 / busy_share / accounts_for, sentence)
}

/// The causes that no replay can remove, each with a bound on what its removal would gain.
fn bounds(playback: &Playback<'_>, base: &Prediction) -> Vec<Candidate> {
    let (trace, time) = (playback.trace(), base.time);
    let (nodes, path) = (trace.nodes(), trace.critical_path());
    let mut causes = Vec::new();
    let (parallelism, usable) = (fraction(trace.work().0, path.length.0), nodes.min(base.cpus) as f64);
    let heaviest = path.work_by_node.iter().max().map_or(0, |work| work.0);
    // A path that stays in one node is that node's doing.
    if base.wall_ns as f64 <= NEAR * path.length.0 as f64 && fraction(heaviest, path.length.0) < 0.9 {
        let sentence = format!(
            "The events depend on each other: the critical path holds {} of the work, so no protocol can pass a \
             speedup of {}.",
            percent(1.0 / parallelism),
            number(parallelism)
        );
        causes.push(Candidate::bound(CauseKind::CriticalPath, usable / parallelism, sentence));
    }
    if nodes < base.cpus && base.speedup * NEAR >= usable {
        let sentence = match nodes {
            1 => format!("Node {:?} does all the work, and one node cannot be split.", trace.header().nodes[0]),
            _ => format!("There are only {nodes} nodes for {}.", units::cpus(base.cpus)),
        };
        causes.push(Candidate::bound(CauseKind::FewNodes, base.cpus as f64 / usable, sentence));
    }
    if time.wasted_ns > 0 {
        // What is thrown away on a CPU that would otherwise wait costs nothing.
        let busy = time.work_ns.saturating_add(time.sync_ns).saturating_add(time.switching_ns);
        let gain = (1.0 + fraction(time.wasted_ns, busy)).min(fraction(base.wall_ns, path.length.0));
        let (rollbacks, share) = (counted(base.rollbacks as usize, "rollback"), fraction(time.wasted_ns, time.work_ns));
        let sentence = format!("Optimism fails often: {rollbacks} throw away {share:.2} times the work that stands.");
        causes.push(Candidate::bound(CauseKind::Rollbacks, gain, sentence));
    }
    causes
}
