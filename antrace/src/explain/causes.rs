//! The bottlenecks of a run. Each cause is weighed by a replay without it.

use serde::Serialize;
use simval_overhead_profiles::Overhead;
use simval_trace::NodeId;

use super::changes::{Change, ShortLinks, Trials, gain, new_time};
use super::fraction;
use super::shares::{Hot, Unit, reason};
use crate::units::{self, counted, number, percent};
use crate::{Playback, Prediction};

/// A cause is named when the run would be this many times as fast without it.
const NOTABLE: f64 = 1.1;
/// A run within this factor of a bound is held there by it.
const NEAR: f64 = 1.25;

/// A run with this efficiency has no general bottleneck worth naming.
pub(super) const EFFICIENT: f64 = 0.8;
/// Work is too fine when an event's overhead is this large beside it.
const FINE: f64 = 0.25;

/// One bottleneck of a run.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// What kind of thing it is.
    pub kind: CauseKind,
    /// The thing, with its numbers.
    pub sentence: String,
    /// The unchanged trace's sequential time divided by the run's time without it.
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
    /// One node, or a few, have far more work than the others.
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
    /// Nodes that cannot be parted have too much of the work.
    Together,
    /// The work does not divide evenly among the CPUs, so some finish early.
    Uneven,
    /// Events run more slowly because the CPUs of a host share its memory.
    SharedMemory,
    /// Messages and barriers take long, though the work of an event is not small beside its own overhead.
    Communication,
}

impl CauseKind {
    /// Whether it is a fault in one place. The other kinds are often symptoms of such a fault: a short link also makes
    /// the lookahead small and the overhead large.
    fn is_particular(self) -> bool {
        matches!(self, Self::HotNode | Self::Together | Self::ShortLink | Self::Placement)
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
        let outcome = |change| format!("{finding} {change}, {}", new_time(base, (base.wall_ns as f64 / gain) as u64));
        Cause { kind, sentence: change.map_or(finding.clone(), outcome), speedup: base.speedup * gain, finding }
    }
}

/// The causes of `base`, the worst first.
pub(super) fn rank(playback: &Playback<'_>, base: &Prediction, trials: &Trials<'_>) -> Vec<Cause> {
    let weighed = trials.results.iter().filter(|(change, _)| change.weighs_a_cause());
    let removed = weighed.filter_map(|(change, result)| describe(playback, base, change, result));
    let mut found: Vec<_> = removed.chain(bounds(playback, base)).collect();
    if !found.iter().any(|cause| cause.kind.is_particular() && cause.gain >= NOTABLE) {
        let largest = found.iter().map(|cause| cause.gain).fold(1.0, f64::max);
        found.push(standing_still(playback, base, largest));
    }
    let is_general =
        |kind: CauseKind| !kind.is_particular() && !matches!(kind, CauseKind::Uneven | CauseKind::SharedMemory);
    found.retain(|cause| cause.gain >= NOTABLE && (base.efficiency < EFFICIENT || !is_general(cause.kind)));
    found.sort_by(|a, b| b.weight().total_cmp(&a.weight()));
    let mut causes: Vec<Cause> = Vec::new();
    for candidate in found {
        if causes.iter().all(|cause| cause.kind != candidate.kind) {
            causes.push(candidate.into_cause(base));
        }
    }
    causes
}

/// The cause that `change` removes, with this `result`.
fn describe(playback: &Playback<'_>, base: &Prediction, change: &Change, result: &Prediction) -> Option<Candidate> {
    let (kind, finding, change) = match *change {
        Change::Cool(ref hot) if holds_up(playback, base, hot) => heat(playback, hot),
        Change::UsualLinks(ShortLinks { shortest: (from, to, gap), count, usual }) => {
            let (link, scale) = (playback.link_name(from, to), playback.trace().header().scale);
            let others = if count > 1 { format!("all but {count} links") } else { "all others".to_owned() };
            let finding = format!(
                "The link {link} is short: its lookahead is {}, where {others} have {} or more.",
                units::span(scale, gap.0),
                units::span(scale, usual.0)
            );
            (CauseKind::ShortLink, finding, "With that much on every link".to_owned())
        }
        Change::Placement(ref placement) => {
            let finding = format!("The placement is poor: {}.", fault_of_placement(playback, base, result)?);
            (CauseKind::Placement, finding, format!("With --placement {}", placement.name()))
        }
        Change::NoOverhead => {
            let (kind, finding) = largest_overhead(playback, base, result);
            (kind, finding, "With no overhead".to_owned())
        }
        Change::Lookahead(..) => {
            let link = |(from, to)| format!(": the link {} sets it", playback.link_name(from, to));
            let (lookahead, link) =
                (base.inner.lookahead_text.as_ref()?, base.inner.link.map(link).unwrap_or_default());
            let finding = format!("The lookahead of {lookahead} is small{link}.");
            (CauseKind::Lookahead, finding, "With twice as much".to_owned())
        }
        _ => return None,
    };
    Some(Candidate { kind, gain: gain(base, result), finding, change: Some(change) })
}

/// Which overhead makes `base` slower than `free`, the same run with none.
fn largest_overhead(playback: &Playback<'_>, base: &Prediction, free: &Prediction) -> (CauseKind, String) {
    let (time, work) = (base.time, free.time.work_ns);
    let costs = playback.estimate(base.inner.cpus_used).costs;
    let of_memory = costs[Overhead::SharedMemory] * base.slopes()[Overhead::SharedMemory];
    if of_memory * 2.0 > base.wall_ns.saturating_sub(free.wall_ns) as f64 && time.work_ns > work {
        let is_assumed = base.assumed_overheads || base.extrapolated;
        let finding = format!(
            "Events {} {} longer in parallel, because the CPUs compete for caches and memory bandwidth.{}",
            if is_assumed { "are assumed to take" } else { "take" },
            percent(fraction(time.work_ns - work, work)),
            if is_assumed { " SimVal has not measured that on this many CPUs." } else { "" }
        );
        return (CauseKind::SharedMemory, finding);
    }
    // What the work grows by when the model is split counts as overhead here.
    let overhead = time.work_ns.saturating_add(time.sync_ns).saturating_add(time.switching_ns).saturating_sub(work);
    if fraction(overhead, work) >= FINE {
        let each =
            |time: u64| units::duration(time as f64 / base.inner.scale / playback.trace().events().max(1) as f64);
        let (work, overhead) = (each(work), each(overhead));
        let finding = format!("The work is too fine: an event has {work} of work and {overhead} of parallel overhead.");
        return (CauseKind::FineWork, finding);
    }
    let share = percent(fraction(base.wall_ns.saturating_sub(free.wall_ns), base.wall_ns));
    let finding =
        format!("Messages and synchronisation, with the waiting that they cause, take {share} of the run's time.");
    (CauseKind::Communication, finding)
}

/// A node that is busier than the rest but fits its CPU with room to spare is a matter of placement. So are several
/// heavy nodes that a rule has put on one CPU.
fn holds_up(playback: &Playback<'_>, base: &Prediction, hot: &Hot) -> bool {
    let (work, all) = (hot.units[0].work, playback.trace().work().0 as f64);
    let as_traced = all / base.speedup;
    let fills_its_cpu = work * NEAR >= all / base.cpus as f64 && work * 2.0 >= as_traced.min(all / 2.0);
    let homes = playback.placement_of(base).filter(|_| !playback.options().placement.is_searched());
    let share_a_cpu = homes.is_some_and(|homes| {
        let cpus: Vec<_> = hot.units.iter().map(|unit| homes[unit.nodes[0].index()]).collect();
        (1..cpus.len()).any(|place| cpus[..place].contains(&cpus[place]))
    });
    fills_its_cpu && !share_a_cpu
}

/// The kind, the finding and the remedy for some hot units.
fn heat(playback: &Playback<'_>, Hot { units, usual }: &Hot) -> (CauseKind, String, String) {
    let all = playback.trace().work().0.max(1) as f64;
    if let Some(group) = units.iter().find(|unit| unit.nodes.len() > 1) {
        return (
            CauseKind::Together,
            inseparable(playback, group),
            "If they had no more work than the other nodes".to_owned(),
        );
    }
    let work: f64 = units.iter().map(|unit| unit.work).sum();
    let (names, share) = (playback.names(units.iter().map(|unit| unit.nodes[0])), percent(work / all));
    let heat = number(work / units.len() as f64 / usual.max(1.0));
    let (finding, change) = match units.len() {
        1 => (format!("Node {names} is hot: it does {share} of the work, {heat} times"), "With only that mean"),
        _ => (format!("Nodes {names} are hot: they do {share} of the work, each {heat} times"), "With only that mean"),
    };
    (CauseKind::HotNode, finding + " the mean of the others.", change.to_owned())
}

fn inseparable(playback: &Playback<'_>, group: &Unit) -> String {
    let share = percent(group.work / playback.trace().work().0.max(1) as f64);
    let (names, reason) = (playback.names(group.nodes.iter().copied()), reason(&playback.bound_by(&group.nodes)));
    format!("Nodes {names} cannot be separated{reason}, and do {share} of the work.")
}

/// In what the placement of `base` is worse than that of `better`. Nothing under dynamic placement.
fn fault_of_placement(playback: &Playback<'_>, base: &Prediction, better: &Prediction) -> Option<String> {
    let fullest_share = |homes: Vec<usize>| {
        let mut loads = vec![0.0; base.cpus];
        NodeId::all(homes.len()).zip(homes).for_each(|(node, cpu)| loads[cpu] += playback.work_of(node));
        loads.into_iter().fold(0.0, f64::max) / playback.trace().work().0.max(1) as f64
    };
    let (fullest, even) = (fullest_share(playback.placement_of(base)?), 1.0 / base.cpus.min(playback.pieces()) as f64);
    let is_notable = |more: u64, less: u64| more as f64 >= NOTABLE * less as f64 && more > less;
    // An uneven share can account for no more of the gain than its own size.
    let is_traffic = is_notable(base.remote_events, better.remote_events);
    let is_uneven = fullest >= NOTABLE * even && (!is_traffic || (fullest / even).powi(2) >= gain(base, better));
    if let Some(short) = base
        .inner
        .lookahead_text
        .as_ref()
        .filter(|_| is_notable(better.inner.lookahead, base.inner.lookahead) && fullest < NEAR * even)
    {
        Some(format!("it cuts a link with a lookahead of only {short}"))
    } else if is_uneven {
        Some(format!("the fullest CPU has {} of the work, where an even share is {}", percent(fullest), percent(even)))
    } else if is_traffic {
        let [now, then] = [base, better].map(|row| units::count(row.remote_events));
        Some(format!("{now} events go from one CPU to another, where {then} would do"))
    } else {
        Some("nodes that are busy at the same time share a CPU".to_owned())
    }
}

/// What would be gained if no CPU in use stood still, beyond the gain that another cause `accounts_for`.
fn standing_still(playback: &Playback<'_>, base: &Prediction, accounts_for: f64) -> Candidate {
    let (time, used, pieces) = (base.time, base.inner.cpus_used, playback.pieces());
    let busy =
        [time.work_ns, time.sync_ns, time.switching_ns, time.wasted_ns].map(|part| part as f64).iter().sum::<f64>();
    let in_use = used as f64 * base.wall_ns as f64;
    let still = if busy > 0.0 { (1.0 - busy / in_use).max(0.0) } else { 0.0 };
    // With no link between them, CPUs wait for nothing but the end of the run.
    let is_unlinked = base.lookahead.is_none() && base.remote_events == 0;
    let waiting = if is_unlinked { 0.0 } else { time.waiting_ns as f64 / in_use.max(1.0) };
    let gain = 1.0 / (1.0 - still) / accounts_for;
    if waiting * 2.0 >= still {
        let share = percent(waiting);
        let sentence =
            format!("The CPUs wait for each other {share} of the time, since they are busy at different moments.");
        return Candidate::bound(CauseKind::Waiting, gain, sentence);
    }
    // The share of the time that equal pieces would leave idle.
    let of_remainder = 1.0 - pieces as f64 / (pieces.div_ceil(used) * used) as f64;
    let what = match of_remainder * 2.0 >= still - waiting {
        true if pieces == playback.trace().nodes() => format!("{} do", counted(pieces, "node")),
        true => format!("{} of the model do", counted(pieces, "piece")),
        false => "the work does".to_owned(),
    };
    let (share, cpus) = (percent(still - waiting), units::cpus(used));
    let sentence = format!("The CPUs are idle {share} of the time, since {what} not divide evenly among {cpus}.");
    Candidate::bound(CauseKind::Uneven, gain, sentence)
}

/// The causes that no replay can remove, each with a bound on what its removal would gain.
fn bounds(playback: &Playback<'_>, base: &Prediction) -> Vec<Candidate> {
    let (trace, time) = (playback.trace(), base.time);
    let (nodes, path) = (playback.pieces(), trace.critical_path());
    let mut causes = Vec::new();
    let (parallelism, usable) = (fraction(trace.work().0, path.length.0), nodes.min(base.cpus) as f64);
    let heaviest = path.work_by_node.iter().max().map_or(0, |work| work.0);
    // A path that stays in one node is that node's doing.
    if (1.0..=base.speedup * NEAR).contains(&parallelism) && fraction(heaviest, path.length.0) < 0.9 {
        let sentence = format!(
            "The events depend on each other: the critical path holds {} of the work, so on average only {} CPUs \
             can be kept busy.",
            percent(1.0 / parallelism),
            number(parallelism)
        );
        causes.push(Candidate::bound(CauseKind::CriticalPath, usable / parallelism, sentence));
    }
    if nodes < base.cpus && base.speedup * NEAR >= usable {
        let (heaviest, cpus) = (&playback.heaviest_units()[0], units::cpus(base.cpus));
        let (kind, sentence) = match (nodes, &heaviest.nodes[..]) {
            (1, &[node]) => (
                CauseKind::FewNodes,
                format!("Node {} does all the work, and one node cannot be split.", playback.names([node])),
            ),
            (_, [_]) => (CauseKind::FewNodes, format!("There are only {nodes} nodes for {cpus}.")),
            _ => (CauseKind::Together, inseparable(playback, heaviest)),
        };
        causes.push(Candidate::bound(kind, base.cpus as f64 / usable, sentence));
    }
    if time.wasted_ns > 0 {
        // What is thrown away on a CPU that would otherwise wait costs nothing.
        let busy = time.work_ns.saturating_add(time.sync_ns).saturating_add(time.switching_ns);
        let gain = (1.0 + fraction(time.wasted_ns, busy)).min(parallelism / base.speedup);
        let rollbacks = counted(base.rollbacks as usize, "rollback");
        let [wasted, useful] = [time.wasted_ns, time.work_ns].map(|ns| units::duration(ns as f64));
        let sentence =
            format!("The CPUs roll back often: {rollbacks} waste {wasted}, on top of {useful} of useful work.");
        causes.push(Candidate::bound(CauseKind::Rollbacks, gain, sentence));
    }
    causes
}

/// What keeps any number of CPUs from gaining much over the run of `base`, if the critical path does.
pub(super) fn ceiling(playback: &Playback<'_>, base: &Prediction) -> Option<String> {
    let (trace, path) = (playback.trace(), playback.trace().critical_path());
    let parallelism = fraction(trace.work().0, path.length.0);
    if !(base.speedup / NEAR..=base.speedup * NEAR).contains(&parallelism) {
        return None;
    }
    let node = NodeId::all(trace.nodes()).max_by_key(|node| path.work_by_node[node.index()])?;
    let of_node = fraction(trace.node_work(node).0, trace.work().0);
    let stands_out = of_node * parallelism >= 0.9 && of_node * trace.nodes() as f64 >= 2.0;
    Some(match stands_out {
        true => format!("Node {} alone does {} of the work.", playback.names([node]), percent(of_node)),
        false => format!("The longest chain of events holds {} of the work.", percent(1.0 / parallelism)),
    })
}
