//! Finds the state that nodes share, from a run in which every access to memory was watched.
//!
//! `library` is the watch for compiled models, and `log` its file. `sites` and `lines` find each access's source line. `fields`
//! sorts the accesses, and asks `order` whether a message accounts for each value that passes between nodes. `roles`
//! judges and names the fields, with the help of `source`. This file puts the result into a table, as the columns `reads`
//! and `writes` and as facts, and `work` gives that table the work of a normal run.

mod fields;
pub(crate) mod library;
mod lines;
mod log;
mod order;
mod roles;
mod sites;
mod source;
mod work;

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use simval_files::{Error, Result};
use simval_ideal_trace::{PART_MARK, STATE_SOURCE, StateRole};
use simval_trace::{Access, Fact, Header, NodeId, TableRows};

use self::fields::{FEW_USERS, Fields, Run};
use self::log::{Flag, Log};
use self::roles::{Finding, Judge};
use self::sites::Place;
use self::source::Sources;
pub use self::work::with_work_of;

/// The addresses of one piece of state that many nodes use are dealt to this many parts.
const MOST_COMMON_PARTS: usize = 256;

/// The kinds of fact that a watch answers for.
const LOOKED_FOR: [&str; 3] = ["shared-variable", "shared-object", "shared-random"];

/// How a recorder's name for a variable on the stack begins. Only a watch can find its real name.
const UNNAMED: &str = "a local variable of ";

/// A piece of state that several nodes use.
#[derive(Clone, Debug, Serialize)]
pub struct SharedPiece {
    /// Its name in the trace.
    pub state: String,
    /// What the nodes use it for.
    pub role: StateRole,
    /// `FILE:LINE` of its most frequent write, or the function if there is no debugging information. What the
    /// recorder has found by itself has none.
    pub source: Option<String>,
    /// The text of that line.
    pub code: Option<String>,
    /// The names of the nodes that use it. There are none if any may.
    pub nodes: Vec<String>,
    /// The sets of nodes that use the same part of it.
    #[serde(skip)]
    groups: BTreeSet<Vec<NodeId>>,
}

impl SharedPiece {
    /// A name in a trace has no spaces, and that of a C++ function's static variable may.
    fn is_named(&self, name: &str) -> bool {
        name.split_whitespace().collect::<String>() == self.state.split_whitespace().collect::<String>()
    }
}

fn names_in<'a>(groups: impl IntoIterator<Item = &'a Vec<NodeId>>, header: &Header) -> Vec<String> {
    let nodes: BTreeSet<_> = groups.into_iter().flatten().collect();
    nodes.into_iter().map(|&node| header.name(node).to_string()).collect()
}

/// What a watched run shows.
#[derive(Debug, Default)]
pub struct Sharing {
    /// Those that couple nodes come first.
    pub pieces: Vec<SharedPiece>,
    /// The names of what was taken for the model's own event queue.
    pub scheduler: BTreeSet<String>,
    /// Whether some piece has no source line.
    pub lacks_lines: bool,
    /// Each part's name, with its piece.
    parts: Vec<(String, usize)>,
    /// A row, whether it only reads, and a part. They are in order.
    uses: Vec<(u32, bool, u32)>,
}

impl Sharing {
    /// Reads the watch's file at `path`, for the run that made `table`. There is none if the watch saw no access at all.
    pub(crate) fn read(path: &Path, table: &TableRows) -> Result<Option<Self>> {
        let log = Log::read(path)?;
        if !log.has_seen_access && log.events.len() > 1 {
            return Ok(None);
        }
        let (sites, rows, sources) = (sites::resolve(&log.sites)?, rows_of(&log, table)?, Sources::default());
        let run = Run { log: &log, sites: &sites, table, rows: &rows };
        let all = Fields::of(&run)?;
        let judge = Judge::new(&all, &sites, &sources);

        let (mut sharing, mut named) = (Self::default(), BTreeMap::<String, (StateRole, Place, Vec<usize>)>::new());
        for (number, field) in all.fields.iter().enumerate().filter(|(_, field)| field.counts.all > 0) {
            match judge.finding(field) {
                Finding::Harmless => {}
                Finding::Scheduler(name) => sharing.scheduler.extend([name]),
                Finding::Shared { name, role, place } => {
                    let known = named.entry(name).or_insert((role, place.clone(), Vec::new()));
                    let writes = |field: usize| all.fields[field].counts.writes;
                    if role < known.0 || role == known.0 && known.2.iter().all(|&other| writes(other) < writes(number))
                    {
                        (known.0, known.1) = (role, place);
                    }
                    known.2.push(number);
                }
            }
        }
        sharing.scheduler.retain(|name| !named.contains_key(name));
        let mut named = Vec::from_iter(named);
        named.sort_by_key(|(_, (role, ..))| *role);
        let mut part_of = FxHashMap::default();
        for (state, (role, place, fields)) in named {
            part_of.extend(sharing.add_parts(&state, role, &fields, &all));
            sharing.lacks_lines |= place.file.is_empty();
            let (source, code) = (Some(shown(&place)), Some(sources.line(&place)).filter(|it| !it.is_empty()));
            sharing.pieces.push(SharedPiece { state, role, source, code, nodes: Vec::new(), groups: BTreeSet::new() });
        }
        sharing.add_uses(&run, &part_of)?;
        Ok(Some(sharing))
    }

    /// Divides the next piece into parts, so that two nodes conflict only if they use the same addresses. Gives each
    /// cell's part.
    fn add_parts(&mut self, state: &str, role: StateRole, fields: &[usize], all: &Fields) -> Vec<((u32, u32), u32)> {
        let fields = || fields.iter().map(|&field| &all.fields[field]);
        let is_whole = role == StateRole::Random || fields().any(|field| field.counts.with(Flag::StandsForMore) > 0);
        let (mut numbers, mut parts) = (FxHashMap::default(), Vec::new());
        for (place, &cell) in fields().flat_map(|field| &field.cells).enumerate() {
            let key = match &all.cells[&cell].users {
                _ if is_whole => Err(0),
                users if users.len() <= FEW_USERS => Ok(users),
                _ => Err(place % MOST_COMMON_PARTS),
            };
            let next = self.parts.len() + numbers.len();
            parts.push((cell, *numbers.entry(key).or_insert(next) as u32));
        }
        let name = |part| if numbers.len() == 1 { state.to_owned() } else { format!("{state}{PART_MARK}{part}") };
        self.parts.extend((0..numbers.len()).map(|part| (name(part), self.pieces.len())));
        parts
    }

    fn add_uses(&mut self, run: &Run<'_>, part_of: &FxHashMap<(u32, u32), u32>) -> Result<()> {
        let mut seen = FxHashSet::default();
        run.each_access(|access, row| {
            let cell = (access.object, access.offset);
            let Some(&part) = part_of.get(&cell) else { return };
            self.uses.push((row, !access.has(Flag::Writes), part));
            // Nothing is logged while only one node has used an address.
            if seen.insert(cell) {
                let earlier = [(access.writer, false), (access.reader, true)];
                self.uses.extend(earlier.iter().filter_map(|&(event, reads)| Some((run.row(event)?, reads, part))));
            }
        })?;
        self.uses.sort_unstable_by_key(|&(row, reads, part)| (row, part, reads));
        self.uses.dedup_by_key(|&mut (row, _, part)| (row, part));
        self.uses.sort_unstable();

        let mut users = vec![BTreeSet::new(); self.parts.len()];
        for &(row, _, part) in &self.uses {
            users[part as usize].insert(run.node(row));
        }
        for (users, (_, piece)) in users.into_iter().zip(&self.parts).filter(|(users, _)| users.len() > 1) {
            self.pieces[*piece].groups.insert(Vec::from_iter(users));
        }
        for piece in &mut self.pieces {
            piece.nodes = names_in(&piece.groups, &run.table.header);
        }
        Ok(())
    }

    /// Puts the findings into the table of the watched run, or one with the same rows. Where each rank has memory of its
    /// own, it has its own scratch variables too, so that those tie no nodes together.
    pub fn add_to(&mut self, table: &mut TableRows, has_ranks: bool) {
        let is_priced = |part: u32| !has_ranks || self.pieces[self.parts[part as usize].1].role != StateRole::Scratch;
        for uses in self.uses.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let names = uses.iter().filter(|it| is_priced(it.2)).map(|it| &*self.parts[it.2 as usize].0);
            let access = if uses[0].1 { Access::Read } else { Access::Write };
            table.add_state(uses[0].0, access, &Vec::from_iter(names).join(" "));
        }
        let header = &mut table.header;
        header.looked_for.extend(LOOKED_FOR.map(str::to_owned));
        header.looked_for.sort_unstable();
        header.looked_for.dedup();
        for piece @ SharedPiece { state, role, source, groups, .. } in
            self.pieces.iter().filter(|it| !it.groups.is_empty())
        {
            // The recorder may have found it too. Unless it knows only that the variable is shared, it knows better.
            let is_same = |fact: &Fact| piece.is_named(&fact.subject);
            let is_unnamed = |fact: &Fact| {
                let uses_piece = |node| groups.iter().any(|group| group.contains(node));
                fact.subject.starts_with(UNNAMED) && fact.groups.iter().flatten().all(uses_piece)
            };
            let is_replaced = |fact: &Fact| is_same(fact) || is_unnamed(fact);
            header.facts.retain(|fact| fact.kind != StateRole::Coupling.fact_kind() || !is_replaced(fact));
            if !header.facts.iter().any(is_same) {
                header.facts.push(Fact::new(role.fact_kind(), state, groups.iter().cloned().collect()));
            }
            let mut fact = Fact::new(STATE_SOURCE, state, Vec::new());
            fact.value.clone_from(source);
            header.facts.push(fact);
        }
        self.list_recorders_findings(header);
    }

    /// The watch sees only the model's own code, and only in events. A recorder also looks at the simulator's generators,
    /// and at what nodes do as they start and finish.
    fn list_recorders_findings(&mut self, header: &Header) {
        for fact in &header.facts {
            let (state, role) = match &*fact.kind {
                "module-lookup" => (fact.value.as_ref(), Some(StateRole::Coupling)),
                "global-variable" => (Some(&fact.subject), Some(StateRole::Coupling)),
                kind => (Some(&fact.subject), StateRole::of_fact(kind)),
            };
            let is_new = |state: &&String| self.pieces.iter().all(|it| !it.is_named(state));
            if let Some((state, role)) = state.filter(is_new).cloned().zip(role) {
                let (groups, nodes) = (BTreeSet::new(), names_in(&fact.groups, header));
                self.pieces.push(SharedPiece { state, role, source: None, code: None, nodes, groups });
            }
        }
    }
}

/// The place as the user would write it from the current folder.
fn shown(Place { file, line, function }: &Place) -> String {
    let here = env::current_dir().unwrap_or_default();
    match Path::new(file).strip_prefix(here).unwrap_or(Path::new(file)) {
        _ if file.is_empty() => function.clone(),
        file => format!("{}:{line}", file.components().as_path().display()),
    }
}

/// The row of each logged event. A table is in the order of time, which a sequential run need not keep to.
fn rows_of(log: &Log, table: &TableRows) -> Result<Vec<Option<u32>>> {
    let mut events = Vec::from_iter(0..log.events.len());
    events.sort_by_key(|&event| log.events[event].1);
    let mut nodes = FxHashMap::default();
    let is_in_step = (events.iter().zip(table.nodes()))
        .all(|(&event, node)| *nodes.entry(log.events[event].0).or_insert(node) == node);
    let numbered =
        |number: u32| NodeId::all(table.header.nodes.len()).find(|&it| *table.header.name(it) == number.to_string());

    let mut rows_by_node = vec![Vec::new(); table.header.nodes.len()];
    (0..table.len()).rev().for_each(|row| rows_by_node[table.nodes()[row].index()].push(row as u32));
    let (mut rows, mut known) = (vec![None; log.events.len()], FxHashMap::default());
    for event in events {
        let number = log.events[event].0;
        let find = || if is_in_step { nodes.get(&number).map(|&&node| node) } else { numbered(number) };
        match *known.entry(number).or_insert_with(find) {
            Some(node) => rows[event] = rows_by_node[node.index()].pop(),
            None if is_in_step => {}
            None => {
                let help = "record through one log, in the order of time, or leave the nodes without names";
                return Err(Error::invalid("the watched accesses cannot be matched with the recorded events", help));
            }
        }
    }
    Ok(rows)
}
