//! The pieces of a model that a placement may move: nodes that cannot be parted are one unit.

use std::borrow::Cow;
use std::sync::Arc;

use simval_ideal_trace::{EventTable, IdealTrace, Link, Sets};
use simval_trace::{NodeId, SimSpan};

use crate::model::engine::{Cut, Setup};
use crate::{Builtin, Playback};

#[derive(Debug)]
pub(crate) struct Units {
    /// Units are numbered in the order of their first nodes. An unplaced node is in none.
    of_node: Vec<Option<u32>>,
    pub(crate) count: usize,
}

impl Units {
    pub(super) fn of(playback: &Playback<'_>) -> Self {
        let (header, mut sets) = (playback.trace().header(), Sets::new(playback.trace().nodes()));
        let groups = header.together.iter().chain(&*playback.options().kept_whole);
        groups.flat_map(|group| group.windows(2)).for_each(|pair| _ = sets.join(pair[0].0, pair[1].0));
        if let IdealTrace::Table(table) = playback.trace() {
            uncut_links(playback, table).for_each(|link| _ = sets.join(link.from.0, link.to.0));
        }
        let is_all_unplaced = header.unplaced.len() == header.nodes.len();
        let (of_node, count) =
            sets.numbered(|node| is_all_unplaced || header.unplaced.binary_search(&NodeId(node)).is_err());
        Self { of_node, count }
    }

    pub(crate) fn of_node(&self, node: NodeId) -> Option<usize> {
        self.of_node[node.index()].map(|unit| unit as usize)
    }

    /// The nodes of each unit.
    pub(crate) fn members(&self) -> Vec<Vec<NodeId>> {
        let mut members = vec![Vec::new(); self.count];
        NodeId::all(self.of_node.len())
            .for_each(|node| self.of_node(node).into_iter().for_each(|unit| members[unit].push(node)));
        members
    }

    /// Each node's worker, from that of each unit.
    pub(super) fn spread(&self, worker: impl Fn(usize) -> usize) -> Arc<[u32]> {
        self.of_node.iter().map(|unit| unit.map_or(0, |unit| worker(unit as usize) as u32)).collect()
    }

    /// The first of `nodes` that is not on the CPU of an earlier one of its unit, after that earlier one.
    pub(super) fn parted_by(
        &self,
        mut nodes: impl Iterator<Item = NodeId>,
        cpu: impl Fn(NodeId) -> usize,
    ) -> Option<[NodeId; 2]> {
        let mut firsts = vec![None; self.count];
        nodes.find_map(|node| {
            let first = *firsts[self.of_node(node)?].get_or_insert(node);
            (cpu(first) != cpu(node)).then_some([first, node])
        })
    }
}

/// The links that the engine cannot cut. Where a trace declares no link, any that has a delay may be one.
fn uncut_links<'a>(playback: &Playback<'a>, table: &'a EventTable) -> impl Iterator<Item = &'a Link> {
    let (cut, given) = (playback.engine().rules().cut, playback.options().lookahead);
    let links = if cut == Cut::Anywhere { &[] } else { playback.linked(table).links() };
    let must_be_declared = cut != Cut::DelayedLinks && !table.header().link_lookaheads.is_empty();
    let may_be_cut = move |link: &Link| link.is_declared || !must_be_declared;
    let mut least = SimSpan(1);
    if cut == Cut::LongerHalf && given.is_none() {
        let mut delays: Vec<_> = links.iter().filter(|link| may_be_cut(link)).map(|link| link.cut_lookahead).collect();
        delays.sort_unstable();
        least = delays.get(delays.len() / 2).map_or(least, |&median| median.max(least));
    }
    links.iter().filter(move |link| !may_be_cut(link) || given.unwrap_or(link.cut_lookahead) < least)
}

impl Playback<'_> {
    /// Whether the engine's optimistic runs find a conflict over shared state, and roll back. That needs threads
    /// that share one copy of the model. Ranks each have their own, and so does an engine that blocks for GVT.
    pub(crate) fn resolves_conflicts(&self) -> bool {
        let rules = self.engine().rules();
        !rules.optimistic.blocks_in_gvt && rules.setup == Setup::Once
    }

    /// The playback by which nodes are placed under `protocol`. Unless that can roll back a conflict, nothing says when
    /// another node will next use the state, so the nodes that share it stay together.
    pub(crate) fn placing_for(&self, protocol: &str) -> Cow<'_, Self> {
        let IdealTrace::Table(table) = self.trace() else { return Cow::Borrowed(self) };
        if table.shared_state().is_empty() || (protocol == Builtin::Optimistic.name() && self.resolves_conflicts()) {
            return Cow::Borrowed(self);
        }
        let sharers = table.shared_state().iter().flat_map(|state| &state.groups);
        let groups = self.options().kept_whole.iter().chain(sharers).cloned().collect();
        Cow::Owned(self.changed(|options| options.kept_whole = groups))
    }

    /// A clause that says why two nodes of one unit are so.
    pub(crate) fn why_inseparable(&self, one: NodeId, other: NodeId) -> String {
        let header = self.trace().header();
        let pair = format!("{:?} and {:?}", header.name(one), header.name(other));
        if header.together.iter().any(|group| group.contains(&one) && group.contains(&other)) {
            format!("{pair} are `together` in the trace, since they share state")
        } else if let IdealTrace::Table(table) = self.trace()
            && let Some(state) =
                table.shared_state().iter().find(|it| it.nodes.contains(&one) && it.nodes.contains(&other))
        {
            format!("{pair} both use the state {:?}, and this protocol cannot undo a conflict over it", state.name)
        } else {
            format!("{pair} are joined by links that {} cannot cut", self.engine().title())
        }
    }
}
