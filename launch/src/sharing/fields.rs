//! Sorts the logged accesses into fields, and counts how values pass between nodes in each.
//!
//! No types are known. Objects with one name or one place of allocation form a *family*. Within a family, two addresses
//! belong to one *field* if an instruction accesses both, as `nodes[i].load` does for every `i`.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use simval_files::Result;
use simval_trace::{NodeId, TableRows};

use super::log::{Access, Flag, Log, Named, Object, Storage};
use super::order::{Order, Path};
use super::sites::{Site, is_simulators_name};

/// An address with more users than this does not list them.
pub(super) const FEW_USERS: usize = 4;

/// One address.
#[derive(Default)]
pub(super) struct Cell {
    /// Its place in [`Fields::fields`].
    pub(super) field: usize,
    /// In order, and cut off after one more than [`FEW_USERS`].
    pub(super) users: Vec<NodeId>,
    pub(super) holds_id: bool,
    /// Whether a node has overwritten it with no message to say that the other was done with it.
    pub(super) is_overwritten_unasked: bool,
    last_reader: u32,
    /// Whether the event that last wrote it had read it first.
    was_updated: bool,
}

/// Counts of accesses.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub(super) all: u64,
    pub(super) writes: u64,
    /// The writes by an event that had read the old value.
    pub(super) updates: u64,
    /// The reads of a value that another node wrote.
    pub(super) flows: u64,
    /// Those that no chain of messages leads to. Counting stops at one for each site.
    pub(super) unordered_flows: u64,
    /// Those whose writer is not the event just before.
    pub(super) late_flows: u64,
    /// The writes over a value that another node wrote or read.
    pub(super) overwrites: u64,
    /// By [`Flag`], from `Writes` on. For a flag that describes a written value, only writes count.
    flagged: [u64; 8],
}

impl Counts {
    pub(super) fn with(&self, flag: Flag) -> u64 {
        self.flagged[flag as usize - Flag::Writes as usize]
    }

    fn add(&mut self, other: &Self) {
        self.all += other.all;
        self.writes += other.writes;
        self.updates += other.updates;
        self.flows += other.flows;
        self.unordered_flows += other.unordered_flows;
        self.late_flows += other.late_flows;
        self.overwrites += other.overwrites;
        self.flagged.iter_mut().zip(other.flagged).for_each(|(sum, count)| *sum += count);
    }
}

#[derive(Default)]
pub(super) struct Field {
    pub(super) family: usize,
    pub(super) counts: Counts,
    pub(super) by_site: BTreeMap<u32, Counts>,
    /// Each is an object and an offset, in order.
    pub(super) cells: Vec<(u32, u32)>,
}

pub(super) struct Fields {
    /// An object of each family, with a name if any has one.
    pub(super) families: Vec<Object>,
    pub(super) fields: Vec<Field>,
    pub(super) cells: FxHashMap<(u32, u32), Cell>,
}

/// A watched run, joined to its table.
pub(super) struct Run<'a> {
    pub(super) log: &'a Log,
    pub(super) sites: &'a [Site],
    pub(super) table: &'a TableRows,
    /// The row of each of the log's events, unless that is not in the table.
    pub(super) rows: &'a [Option<u32>],
}

impl Run<'_> {
    pub(super) fn row(&self, event: u32) -> Option<u32> {
        self.rows[(event as usize).checked_sub(1)?]
    }

    pub(super) fn node(&self, row: u32) -> NodeId {
        self.table.nodes()[row as usize]
    }

    /// Visits the model's own accesses, each with its row. The simulator's code makes one only on the model's variables.
    pub(super) fn each_access(&self, mut visit: impl FnMut(Access, u32)) -> Result<()> {
        self.log.each_access(|access| {
            let (site, object) = (&self.sites[access.site as usize], &self.log.objects[access.object as usize]);
            let is_models_variable = || object.storage == Storage::Static && !is_simulators_name(&object.name);
            let is_models = !site.places.is_empty() && (!site.is_simulators || is_models_variable());
            if let Some(row) = self.row(access.event).filter(|_| is_models && !object.is_excused) {
                visit(access, row);
            }
        })
    }
}

/// Disjoint sets of numbers.
#[derive(Default)]
struct Sets(Vec<usize>);

impl Sets {
    fn add(&mut self) -> usize {
        self.0.push(self.0.len());
        self.0.len() - 1
    }

    fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, one: usize, other: usize) {
        let (one, other) = (self.root(one), self.root(other));
        self.0[one.max(other)] = one.min(other);
    }
}

impl Fields {
    pub(super) fn of(run: &Run<'_>) -> Result<Self> {
        let (families, family_of) = families(&run.log.objects);
        let (mut order, mut sets) = (Order::of(run.table), Sets::default());
        let mut cells = FxHashMap::<_, Cell>::default();
        let (mut set_of, mut counts) = (FxHashMap::default(), FxHashMap::<_, Counts>::default());
        run.each_access(|access, row| {
            let (family, instruction) =
                (family_of[access.object as usize], run.sites[access.site as usize].instruction);
            let set = *set_of.entry((family, instruction)).or_insert_with(|| sets.add());
            let cell = cells.entry((access.object, access.offset)).or_insert(Cell { field: set, ..Cell::default() });
            sets.join(set, cell.field);
            let counts = counts.entry((set, family, access.site)).or_default();
            count(run, &mut order, access, row, cell, counts);
        })?;

        let mut fields: Vec<_> = sets.0.iter().map(|_| Field::default()).collect();
        for ((set, family, site), counts) in counts {
            let field = &mut fields[sets.root(set)];
            field.family = family;
            field.counts.add(&counts);
            field.by_site.insert(site, counts);
        }
        for (&key, cell) in &mut cells {
            cell.field = sets.root(cell.field);
            fields[cell.field].cells.push(key);
        }
        fields.iter_mut().for_each(|field| field.cells.sort_unstable());
        Ok(Self { families, fields, cells })
    }
}

fn families(objects: &[Object]) -> (Vec<Object>, Vec<usize>) {
    let (mut families, mut numbers, mut family_of) = (Vec::<Object>::new(), FxHashMap::default(), Vec::new());
    for object in objects {
        let is_by_name = object.allocation == 0 || object.named != Named::Variable;
        let key = (object.storage, object.allocation, if is_by_name { &*object.name } else { "" });
        let family = *numbers.entry(key).or_insert(families.len());
        match families.get_mut(family) {
            None => families.push(object.clone()),
            Some(known) if known.name.is_empty() => known.name.clone_from(&object.name),
            Some(_) => {}
        }
        family_of.push(family);
    }
    (families, family_of)
}

fn count(run: &Run<'_>, order: &mut Order<'_>, access: Access, row: u32, cell: &mut Cell, counts: &mut Counts) {
    let foreign = |event| run.row(event).filter(|&other| run.node(other) != run.node(row));
    let (writer, reader, writes) = (foreign(access.writer), foreign(access.reader), access.has(Flag::Writes));
    for node in [Some(row), writer, reader].into_iter().flatten().map(|row| run.node(row)) {
        if let (Err(place), true) = (cell.users.binary_search(&node), cell.users.len() <= FEW_USERS) {
            cell.users.insert(place, node);
        }
    }
    cell.holds_id |= access.has(Flag::HoldsId);
    counts.all += 1;
    for flag in [Flag::Draws, Flag::Adds, Flag::HoldsId, Flag::PointsToId, Flag::StandsForMore] {
        counts.flagged[flag as usize - Flag::Writes as usize] += u64::from(access.has(flag));
    }
    for flag in [Flag::HoldsClock, Flag::Scrambles].into_iter().filter(|_| writes) {
        counts.flagged[flag as usize - Flag::Writes as usize] += u64::from(access.has(flag));
    }

    let is_new_block = run.log.objects[access.object as usize].storage == Storage::HeapOfEvent;
    let reads = !writes || access.has(Flag::Draws) || access.has(Flag::Adds);
    if let Some(writer) = writer.filter(|_| reads) {
        // A message is filled and then read, perhaps after a wait. What is updated in place must come with its token.
        let path = if is_new_block || !cell.was_updated { Path::CausesAndNodes } else { Path::Causes };
        counts.flows += 1;
        counts.late_flows += u64::from(access.writer + 1 != access.event);
        counts.unordered_flows += u64::from(counts.unordered_flows == 0 && !order.leads(writer, row, path));
    }
    if reads && access.writer != access.event {
        cell.last_reader = access.event;
    }
    if writes {
        cell.was_updated = cell.last_reader == access.event;
        counts.writes += 1;
        counts.updates += u64::from(cell.was_updated);
        counts.overwrites += u64::from(writer.or(reader).is_some());
        if let Some(other) = reader.or(writer).filter(|_| !is_new_block && cell.users.len() <= 2) {
            cell.is_overwritten_unasked = cell.is_overwritten_unasked || !order.leads(other, row, Path::Causes);
        }
    }
}
