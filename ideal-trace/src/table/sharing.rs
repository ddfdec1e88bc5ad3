//! State that several nodes use, from the columns `reads` and `writes`.
//!
//! Two events conflict if they use the same state and at least one of them writes it. A parallel run must have the same
//! effect as running them in their sequential order. State that is only read, or that one node has to itself, never
//! makes a conflict between nodes, and is left out.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use simval_trace::{Access, Fact, Header, NodeId, TableRows, Warning, WarningKind};

use super::EventTable;

/// The kind of fact under which engines' files know such state.
const SHARED_VARIABLE: &str = "shared-variable";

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
}

/// The pieces of state that a table names, by number.
struct States<'a> {
    names: Vec<&'a str>,
    /// Those in each of the table's lists.
    lists: Vec<Vec<usize>>,
}

impl<'a> States<'a> {
    fn of(table: &'a EventTable) -> Self {
        let is_shared = |name: &&str| !table.header().private_state.iter().any(|private| private == name);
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
    states: Vec<SharedState>,
    users: FxHashSet<(usize, NodeId)>,
}

impl Census {
    pub(super) fn add(&mut self, table: &EventTable) {
        let (states, rows) = (States::of(table), &table.rows);
        let named = |name: &&str| SharedState { name: (*name).to_owned(), ..SharedState::default() };
        self.states.extend(states.names.iter().skip(self.states.len()).map(named));
        states.each_use(rows, |event, number, access| {
            let (state, node) = (&mut self.states[number], rows.nodes()[event]);
            *if access == Access::Write { &mut state.writes } else { &mut state.reads } += 1;
            if self.users.insert((number, node)) {
                state.nodes.push(node);
            }
        });
    }

    /// Gives `table` its shared state, and a fact for each piece, so that a plan that splits one gets a hazard.
    pub(super) fn finish(mut self, table: &mut EventTable) {
        self.states.retain(|state| state.writes > 0 && state.nodes.len() > 1);
        self.states.iter_mut().for_each(|state| state.nodes.sort_unstable());
        self.states.sort_by(|a, b| (Reverse(a.writes), &a.name).cmp(&(Reverse(b.writes), &b.name)));
        let is_named =
            |name: &&String| table.rows.state_lists().iter().any(|list| list.split(' ').any(|it| it == *name));
        let unknown = table.header().private_state.iter().find(|name| !is_named(name)).map(|name| {
            let message = format!("no event reads or writes {name:?}, so making it private changes nothing");
            Warning::new(WarningKind::UnusedOption, message, "`simval info` lists the shared state")
        });
        let Header { facts, warnings, private_state, .. } = &mut table.rows.header;
        warnings.extend(unknown.filter(|warning| !warnings.contains(warning)));
        facts.retain(|fact| fact.kind != SHARED_VARIABLE || !private_state.contains(&fact.subject));
        let known: FxHashSet<_> = facts.iter().filter(|it| it.kind == SHARED_VARIABLE).map(|it| &it.subject).collect();
        let new = self.states.iter().filter(|state| !known.contains(&state.name));
        let new: Vec<_> = new.map(|state| Fact::new(SHARED_VARIABLE, &state.name, vec![state.nodes.clone()])).collect();
        facts.extend(new);
        table.shared_state = self.states;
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
