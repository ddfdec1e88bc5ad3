//! Who and what has the work: nodes, groups that cannot be parted, and kinds of event.

use std::cmp::Reverse;

use serde::Serialize;
use simval_ideal_trace::IdealTrace;
use simval_trace::{NodeId, WallTime};

use super::{LISTED, fraction};
use crate::{Playback, units};

/// Units are hot when each has this many times the mean work of the others,
const HOT: f64 = 2.0;
/// this many times that of the next,
const STEP: f64 = 1.25;
/// and at least this share of that of the hottest.
const ALIKE: f64 = 1.0 / 3.0;
/// How many names a sentence has.
const NAMED: usize = 6;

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

/// The part in a trace of one handler or type of message.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct KindShare {
    /// Its name.
    pub kind: String,
    /// How many events are of this kind.
    pub events: u64,
    /// Their work.
    pub work_ns: u64,
    /// That, as a fraction of all work.
    pub work_share: f64,
    /// The fraction of the critical path that is their work.
    pub critical_path_share: f64,
}

/// Nodes that cannot be parted, because they share state or the engine cannot cut their links.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GroupShare {
    /// The names of the first of them.
    pub nodes: Vec<String>,
    /// How many they are.
    pub count: usize,
    /// Their fraction of all work.
    pub work_share: f64,
    /// What binds them, such as a shared channel, where that is known.
    pub bound_by: Vec<String>,
}

impl GroupShare {
    /// What binds them, in brackets after a space, or nothing if that is not known.
    #[doc(hidden)]
    pub fn reason(&self) -> String {
        reason(&self.bound_by)
    }
}

pub(super) fn reason(bound_by: &[String]) -> String {
    let shown = bound_by.iter().map(|by| by.replace(char::is_control, " "));
    if bound_by.is_empty() { String::new() } else { format!(" (bound by {})", units::listed(shown, NAMED / 2)) }
}

/// A node's name in quotes, with its label in brackets.
pub(super) fn quoted(name: &str, label: Option<&str>) -> String {
    match label.filter(|&label| label != name) {
        Some(label) => format!("{name:?} ({})", label.replace(char::is_control, " ")),
        None => format!("{name:?}"),
    }
}

/// A piece of the model that cannot be cut further.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Unit {
    pub(super) nodes: Vec<NodeId>,
    pub(super) work: f64,
}

/// The few units that have far more work than the rest, the hottest first.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Hot {
    pub(super) units: Vec<Unit>,
    /// The mean work of the rest.
    pub(super) usual: f64,
}

impl Playback<'_> {
    pub(super) fn name(&self, node: NodeId) -> String {
        self.trace().header().name(node).to_owned()
    }

    /// Some nodes' names, quoted and with their labels, as a sentence has them.
    pub(super) fn names(&self, nodes: impl IntoIterator<Item = NodeId>) -> String {
        let header = self.trace().header();
        // Those past the first few are only counted.
        let shown =
            |(place, node)| if place < NAMED { quoted(header.name(node), header.label(node)) } else { String::new() };
        units::listed(nodes.into_iter().enumerate().map(shown), NAMED)
    }

    pub(super) fn link_name(&self, from: NodeId, to: NodeId) -> String {
        format!("{} -> {}", self.names([from]), self.names([to]))
    }

    /// What keeps the nodes of a unit together. They are in order.
    pub(super) fn bound_by(&self, nodes: &[NodeId]) -> Vec<String> {
        let header = self.trace().header();
        let binds = |group: &[NodeId]| group.len() > 1 && group.iter().all(|node| nodes.binary_search(node).is_ok());
        let mut reasons: Vec<_> =
            header.bindings.iter().filter(|it| binds(&it.nodes)).map(|it| it.by.clone()).collect();
        if self.options().kept_whole.iter().any(|group| binds(group)) {
            let shared = header.facts.iter().filter(|fact| fact.groups.iter().any(|group| binds(group)));
            let subjects = Vec::from_iter(shared.map(|fact| format!("their use of `{}`", fact.subject)));
            reasons.extend(subjects.is_empty().then(|| "a hazard".to_owned()));
            reasons.extend(subjects);
        } else if reasons.is_empty() && !header.together.iter().any(|group| group == nodes) {
            reasons.push(format!("links that {} cannot cut", self.engine().title()));
        }
        reasons.dedup();
        reasons.truncate(LISTED);
        reasons
    }

    pub(super) fn node_shares(&self) -> Vec<NodeShare> {
        let (trace, path) = (self.trace(), self.trace().critical_path());
        let mut nodes: Vec<_> = NodeId::all(trace.nodes()).collect();
        nodes.sort_by_key(|&node| Reverse((path.work_by_node[node.index()], trace.node_work(node))));
        let share = |node: NodeId| NodeShare {
            node: self.name(node),
            work_ns: trace.node_work(node).0,
            work_share: fraction(trace.node_work(node).0, trace.work().0),
            critical_path_share: fraction(path.work_by_node[node.index()].0, path.length.0),
        };
        nodes.into_iter().take(LISTED).map(share).collect()
    }

    /// Those with most work first. One with much of the critical path is listed however little work it has.
    pub(super) fn kind_shares(&self) -> Vec<KindShare> {
        let IdealTrace::Table(table) = self.trace() else { return Vec::new() };
        let (path, totals) = (table.critical_path(), table.kind_totals());
        let share = |(kind, (events, WallTime(work_ns))): (usize, (usize, WallTime))| KindShare {
            kind: table.kinds()[kind].clone(),
            events: events as u64,
            work_ns,
            work_share: fraction(work_ns, table.work().0),
            critical_path_share: fraction(path.work_by_kind[kind].0, path.length.0),
        };
        let mut shares: Vec<_> = totals.into_iter().enumerate().map(share).collect();
        let weight = |share: &KindShare| share.work_share.max(share.critical_path_share);
        shares.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        shares.truncate(LISTED);
        shares.sort_by_key(|share| Reverse(share.work_ns));
        shares
    }

    pub(super) fn group_shares(&self) -> Vec<GroupShare> {
        let share = |Unit { nodes, work }| GroupShare {
            nodes: nodes.iter().take(LISTED).map(|&node| self.name(node)).collect(),
            count: nodes.len(),
            bound_by: self.bound_by(&nodes),
            work_share: work / self.trace().work().0.max(1) as f64,
        };
        self.heaviest_units().into_iter().filter(|unit| unit.nodes.len() > 1).take(LISTED).map(share).collect()
    }

    pub(super) fn heaviest_units(&self) -> Vec<Unit> {
        let unit = |nodes: Vec<NodeId>| Unit { work: nodes.iter().map(|&node| self.work_of(node)).sum(), nodes };
        let mut units: Vec<_> = self.units().members().into_iter().map(unit).collect();
        units.sort_by(|a, b| b.work.total_cmp(&a.work));
        units
    }

    /// Of the sets of the heaviest units that stand out, the one that does so most. It has no more than `cpus`.
    pub(super) fn hot(&self, cpus: usize) -> Option<Hot> {
        let mut units = self.heaviest_units();
        let usual =
            |count: usize| units[count..].iter().map(|unit| unit.work).sum::<f64>() / (units.len() - count) as f64;
        let step = |count: usize| units[count - 1].work / units[count].work.max(1.0);
        let counts =
            (1..=(units.len() / 2).min(cpus)).take_while(|&count| units[count - 1].work >= ALIKE * units[0].work);
        let standing_out = counts.filter(|&count| step(count) >= STEP && units[count - 1].work >= HOT * usual(count));
        let count = standing_out.max_by(|&a, &b| step(a).total_cmp(&step(b)))?;
        let usual = usual(count);
        units.truncate(count);
        Some(Hot { units, usual })
    }
}
