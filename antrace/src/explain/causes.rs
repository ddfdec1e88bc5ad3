//! What is in the way. Each cause is weighed by a replay without it.

use serde::Serialize;
use simval_trace::NodeId;

use super::changes::{Change, ShortLinks, Trials, WORTHWHILE, gain, heat};
use super::fraction;
use super::text::{duration, number, percent, plural};
use crate::{Placement, Playback, Prediction};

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

/// The causes by what their removal gains, but a particular one goes before a general one that gains less than the
/// square of its gain: it then accounts for more than half of that.
pub(super) fn rank(playback: &Playback<'_>, base: &Prediction, trials: &Trials<'_>) -> Vec<Cause> {
    let removed = trials.results.iter().filter_map(|(change, result)| {
        let (kind, sentence) = describe(playback, base, change, result)?;
        Some((gain(base, result), kind, sentence))
    });
    let mut found: Vec<_> = removed.chain(bounds(playback, base)).collect();
    let has_fault = found.iter().any(|&(gain, kind, _)| kind.is_particular() && gain >= NOTABLE);
    let largest = found.iter().map(|cause| cause.0).fold(1.0, f64::max);
    found.extend((!has_fault).then(|| waiting(playback, base, largest)));
    // If nothing is notable, the worst is still worth knowing.
    let least = found.iter().map(|cause| cause.0).fold(WORTHWHILE, f64::max).min(NOTABLE);
    found.retain(|&(gain, ..)| gain >= least);
    let weight = |&(gain, kind, _): &(f64, CauseKind, String)| if kind.is_particular() { gain * gain } else { gain };
    found.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    let mut causes: Vec<Cause> = Vec::new();
    for (gain, kind, sentence) in found {
        if causes.iter().all(|cause| cause.kind != kind) {
            causes.push(Cause { kind, sentence, speedup: base.speedup * gain });
        }
    }
    causes
}

fn describe(
    playback: &Playback<'_>,
    base: &Prediction,
    change: &Change,
    result: &Prediction,
) -> Option<(CauseKind, String)> {
    let (trace, header) = (playback.trace(), playback.trace().header());
    let outcome = format!("the run would be {} times as fast.", number(gain(base, result)));
    Some(match change {
        &Change::CoolNode(node) => {
            // A node that is busier than the rest but fits its CPU with room to spare is a matter of placement.
            let (work, fair_share) = (trace.node_work(node).0, trace.work().0 / base.cpus as u64);
            let is_hot =
                work > fair_share && work as f64 * 2.0 >= (base.wall_ns as f64).min(trace.work().0 as f64 / 2.0);
            // So are several heavy nodes that share a CPU.
            let others = NodeId::all(trace.nodes()).filter(|&other| other != node);
            let stands_out =
                others.map(|other| trace.node_work(other).0).all(|other| other as f64 * NEAR <= work as f64);
            let (name, share) = (header.name(node), percent(fraction(work, trace.work().0)));
            let sentence = format!(
                "Node {name:?} is hot: it does {share} of the work, {} times the mean of the others. If it did no \
                 more than they, {outcome}",
                number(heat(trace, node))
            );
            (is_hot && stands_out).then_some((CauseKind::HotNode, sentence))?
        }
        &Change::UsualLinks(ShortLinks { shortest: (from, to, gap), count, usual }) => {
            let (from, to, scale) = (header.name(from), header.name(to), header.scale);
            let others = if count > 1 { format!("all but {count} links") } else { "all others".to_owned() };
            let sentence = format!(
                "The link {from:?} -> {to:?} is short: its lookahead is {}, where {others} have {} or more. With that \
                 much on every link, {outcome}",
                scale.format(gap.0),
                scale.format(usual.0)
            );
            (CauseKind::ShortLink, sentence)
        }
        // Dynamic placement changes how clocks travel too, so its gain says little of the placement in hand.
        Change::Placement(placement) if *placement != Placement::Dynamic => {
            let sentence = format!(
                "The placement is poor: the fullest CPU has {} of the work, where an even share is {}. With \
                 --placement {}, {outcome}",
                percent(fullest_share(playback, base.cpus)?),
                percent(1.0 / base.cpus as f64),
                placement.name()
            );
            (CauseKind::Placement, sentence)
        }
        Change::NoOverhead => {
            let each = |time: u64| duration(time / trace.events().max(1) as u64);
            let sentence = format!(
                "The work is too fine: an event has {} of work and {} of synchronisation and switching overhead. With \
                 no overhead, {outcome}",
                each(trace.work().0),
                each(base.time.sync_ns.saturating_add(base.time.switching_ns))
            );
            (CauseKind::FineWork, sentence)
        }
        // Under fine work, more lookahead helps by sparing overhead. Only a modest rise is weighed against that.
        Change::Lookahead(2) => {
            let lookahead = header.scale.format(playback.lookahead().0);
            (CauseKind::Lookahead, format!("The lookahead of {lookahead} is small. With twice as much, {outcome}"))
        }
        _ => return None,
    })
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
fn waiting(playback: &Playback<'_>, base: &Prediction, accounts_for: f64) -> (f64, CauseKind, String) {
    let time = base.time;
    let busy =
        [time.work_ns, time.sync_ns, time.switching_ns, time.wasted_ns].map(|part| part as f64).iter().sum::<f64>();
    let in_use = base.cpus.min(playback.trace().nodes()) as f64 * base.wall_ns as f64;
    let busy_share = if busy > 0.0 { busy / in_use } else { 1.0 };
    let sentence = format!(
        "The CPUs wait for each other {} of the time: at any one moment, the work that may run is unevenly spread.",
        percent(1.0 - busy_share)
    );
    (1.0 / busy_share / accounts_for, CauseKind::Waiting, sentence)
}

/// The causes that no replay can remove, each with a bound on what its removal would gain.
fn bounds(playback: &Playback<'_>, base: &Prediction) -> Vec<(f64, CauseKind, String)> {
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
        causes.push((usable / parallelism, CauseKind::CriticalPath, sentence));
    }
    if nodes < base.cpus && base.speedup * NEAR >= usable {
        let sentence = match nodes {
            1 => format!("Node {:?} does all the work, and one node cannot be split.", trace.header().nodes[0]),
            _ => format!("There are only {nodes} nodes for {}.", plural(base.cpus as u64, "CPU")),
        };
        causes.push((base.cpus as f64 / usable, CauseKind::FewNodes, sentence));
    }
    if time.wasted_ns > 0 {
        // What is thrown away on a CPU that would otherwise wait costs nothing.
        let busy = time.work_ns.saturating_add(time.sync_ns).saturating_add(time.switching_ns);
        let gain = (1.0 + fraction(time.wasted_ns, busy)).min(fraction(base.wall_ns, path.length.0));
        let (rollbacks, share) = (plural(base.rollbacks, "rollback"), fraction(time.wasted_ns, time.work_ns));
        let sentence = format!("Optimism fails often: {rollbacks} throw away {share:.2} times the work that stands.");
        causes.push((gain, CauseKind::Rollbacks, sentence));
    }
    causes
}
