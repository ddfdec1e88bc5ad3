//! State that several nodes use, from the columns `reads` and `writes`.
//!
//! Two events conflict if they use the same state and at least one of them writes it. A parallel run must have the same
//! effect as running them in their sequential order. State that is only read, or that one node has to itself, never
//! makes a conflict between nodes, and is left out.
//!
//! A name such as `table#3` is a part of the piece `table`. Events conflict part by part, and the piece is reported whole.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use simval_trace::{Access, Fact, Header, NodeId, TableRows, Warning, WarningKind};

use super::EventTable;

/// Stands between the name of a piece of state and that of one of its parts.
#[doc(hidden)]
pub const PART_MARK: char = '#';

/// The kind of fact whose value says where in the source a piece of state is written.
#[doc(hidden)]
pub const STATE_SOURCE: &str = "state-source";

/// What nodes use a piece of shared state for. The hardest to do without comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StateRole {
    /// A node acts on what another has written. State of which nothing more is known counts as this.
    #[default]
    Coupling,
    /// It is the state of a random generator.
    Random,
    /// Events only add to it, so each node could keep its own, to be summed at the end.
    Counter,
    /// No node reads what another has written.
    Scratch,
}

impl StateRole {
    /// Every role.
    pub const ALL: &[Self] = &[Self::Coupling, Self::Random, Self::Counter, Self::Scratch];

    /// The kind of fact under which traces and engines' files know such state.
    pub fn fact_kind(self) -> &'static str {
        match self {
            Self::Coupling => "shared-variable",
            Self::Random => "shared-random",
            Self::Counter => "shared-counter",
            Self::Scratch => "shared-scratch",
        }
    }

    /// The role that a fact of this kind states.
    #[doc(hidden)]
    pub fn of_fact(kind: &str) -> Option<Self> {
        // OMNeT++'s recorder has a kind of its own for the C library's generators.
        let other = (kind == "library-random").then_some(Self::Random);
        Self::ALL.iter().copied().find(|role| role.fact_kind() == kind).or(other)
    }
}

fn piece_of(part: &str) -> &str {
    part.split_once(PART_MARK).map(|(piece, _)| piece).filter(|piece| !piece.is_empty()).unwrap_or(part)
}

/// A piece of state that is written, and that several nodes use.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SharedState {
    /// Its name in the trace.
    pub name: String,
    /// The nodes that read or write it, in order.
    pub nodes: Vec<NodeId>,
    /// How many events read it.
    pub reads: usize,
    /// How many events write it.
    pub writes: usize,
    /// What the trace's facts say that it is used for.
    pub role: StateRole,
    /// Where it is written, such as `model.c:41`, if the trace says.
    pub source: Option<String>,
    /// For each of its parts that is written and that several nodes use, those nodes.
    pub groups: Vec<Vec<NodeId>>,
}

/// The parts of state that a table names, by number.
struct States<'a> {
    names: Vec<&'a str>,
    /// Those in each of the table's lists.
    lists: Vec<Vec<usize>>,
}

impl<'a> States<'a> {
    fn of(table: &'a EventTable) -> Self {
        let is_shared = |name: &&str| !table.header().private_state.iter().any(|private| private == piece_of(name));
        let (mut names, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut number = |name| {
            *numbers.entry(name).or_insert_with(|| {
                names.push(name);
                names.len() - 1
            })
        };
        let lists = table.rows.state_lists().iter();
        let lists = lists.map(|list| list.split_whitespace().filter(is_shared).map(&mut number).collect()).collect();
        Self { names, lists }
    }

    /// Calls `visit` with each event and each state that it uses, in order, and an event's reads before its writes.
    fn each_use(&self, rows: &TableRows, mut visit: impl FnMut(usize, usize, Access)) {
        for event in 0..if self.names.is_empty() { 0 } else { rows.len() } {
            for access in [Access::Read, Access::Write] {
                let list = rows.state_list_of(event, access).map_or(&[][..], |list| &self.lists[list]);
                list.iter().for_each(|&state| visit(event, state, access));
            }
        }
    }
}

/// Counts the uses of each piece of state, over the excerpts of one table.
#[derive(Default)]
pub(super) struct Census {
    pieces: Vec<SharedState>,
    numbers: FxHashMap<String, usize>,
    parts: Vec<Part>,
    users: FxHashSet<(usize, NodeId)>,
}

#[derive(Default)]
struct Part {
    piece: usize,
    nodes: Vec<NodeId>,
    is_written: bool,
}

impl Census {
    pub(super) fn add(&mut self, table: &EventTable) {
        let (states, rows) = (States::of(table), &table.rows);
        for name in states.names.iter().skip(self.parts.len()).map(|part| piece_of(part)) {
            let piece = *self.numbers.entry(name.to_owned()).or_insert_with(|| {
                self.pieces.push(SharedState { name: name.to_owned(), ..SharedState::default() });
                self.pieces.len() - 1
            });
            self.parts.push(Part { piece, ..Part::default() });
        }
        // An event counts once for a piece, however many of its parts it uses.
        let mut counted = vec![None; self.pieces.len()];
        states.each_use(rows, |event, number, access| {
            let (part, node) = (&mut self.parts[number], rows.nodes()[event]);
            let piece = &mut self.pieces[part.piece];
            if counted[part.piece].replace((event, access)) != Some((event, access)) {
                *if access == Access::Write { &mut piece.writes } else { &mut piece.reads } += 1;
            }
            part.is_written |= access == Access::Write;
            if self.users.insert((number, node)) {
                part.nodes.push(node);
            }
        });
    }

    /// Gives `table` its shared state, and a fact for each piece, so that a plan that splits one gets a hazard.
    pub(super) fn finish(mut self, table: &mut EventTable) {
        for mut part in self.parts.into_iter().filter(|part| part.is_written && part.nodes.len() > 1) {
            part.nodes.sort_unstable();
            self.pieces[part.piece].nodes.extend(&part.nodes);
            self.pieces[part.piece].groups.push(part.nodes);
        }
        self.pieces.retain(|piece| !piece.groups.is_empty());
        self.pieces.sort_by(|a, b| (Reverse(a.writes), &a.name).cmp(&(Reverse(b.writes), &b.name)));
        let parts = || table.rows.state_lists().iter().flat_map(|list| list.split(' '));
        let is_named = |name: &&String| parts().any(|part| piece_of(part) == *name);
        let unknown = table.header().private_state.iter().find(|name| !is_named(name)).map(|name| {
            let message = format!("no event reads or writes {name:?}, so making it private changes nothing");
            Warning::new(WarningKind::UnusedOption, message, "`simval info` lists the shared state")
        });
        let Header { facts, warnings, private_state, .. } = &mut table.rows.header;
        warnings.extend(unknown.filter(|warning| !warnings.contains(warning)));
        facts.retain(|fact| StateRole::of_fact(&fact.kind).is_none() || !private_state.contains(&fact.subject));

        let roles = facts.iter().filter_map(|fact| Some((fact.subject.clone(), StateRole::of_fact(&fact.kind)?)));
        let sources =
            facts.iter().filter(|it| it.kind == STATE_SOURCE).map(|it| (it.subject.clone(), it.value.clone()));
        let (roles, mut sources) = (FxHashMap::from_iter(roles), FxHashMap::from_iter(sources));
        for piece in &mut self.pieces {
            piece.nodes.sort_unstable();
            piece.nodes.dedup();
            piece.groups.sort_unstable();
            piece.groups.dedup();
            piece.source = sources.remove(&piece.name).flatten();
            match roles.get(&piece.name) {
                Some(&role) => piece.role = role,
                None => facts.push(Fact::new(piece.role.fact_kind(), &piece.name, piece.groups.clone())),
            }
        }
        table.shared_state = self.pieces;
    }
}

impl EventTable {
    /// The state that is written and that several nodes use, with the most writes first.
    pub fn shared_state(&self) -> &[SharedState] {
        &self.whole().shared_state
    }

    /// Each event with the earlier ones on other nodes that it conflicts with, in order. Those that follow from the
    /// others, and from the order of each node's events, are left out.
    #[doc(hidden)]
    pub fn conflicts(&self) -> Vec<(u32, u32)> {
        let (states, nodes, mut conflicts) = (States::of(self), self.event_nodes(), Vec::new());
        // For each state: its last write, and each node's last read since then.
        let mut histories = vec![(None, FxHashMap::<NodeId, u32>::default()); states.names.len()];
        states.each_use(&self.rows, |event, state, access| {
            let ((write, reads), node, event) = (&mut histories[state], nodes[event], event as u32);
            let mut follows = |earlier: u32| {
                conflicts.extend((nodes[earlier as usize] != node).then_some((event, earlier)));
            };
            match access {
                Access::Read if reads.insert(node, event).is_none() => write.iter().copied().for_each(follows),
                Access::Read => {}
                Access::Write if reads.is_empty() => write.replace(event).into_iter().for_each(follows),
                Access::Write => {
                    *write = Some(event);
                    std::mem::take(reads).into_values().for_each(&mut follows);
                }
            }
        });
        conflicts.sort_unstable();
        conflicts.dedup();
        conflicts
    }

    /// The same events, as if each node had its own copy of the state with these `names`. A long table has none.
    #[doc(hidden)]
    pub fn with_private_state(&self, names: impl IntoIterator<Item = String>) -> Option<Self> {
        let mut rows = (!self.is_long()).then(|| self.rows.clone())?;
        rows.header.private_state.extend(names);
        Some(Self::of_sorted(rows))
    }
}
