//! A placement as CSV, with the columns `node` and `cpu`, and for the hybrid protocol `protocol`.

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use simval_files::{Error, Result};
use simval_trace::{NodeId, Sheet, SheetRow as Row};

use super::Placement;
use crate::{Builtin, MAX_CPUS, Playback};

const HEADER_HELP: &str = "start with the line `node,cpu`, and then give each node's name and its CPU, counted from 0";

/// What a placement's file says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlacementFile {
    /// Each node's CPU.
    pub placement: Placement,
    /// The optimistic nodes, if it gives each node's protocol.
    pub optimistic_nodes: Option<Vec<NodeId>>,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    /// Zero for a node that needs no line, and has none.
    line: u64,
    cpu: usize,
    is_optimistic: bool,
}

impl Placement {
    /// Reads a CSV file that gives each of `nodes` a CPU. Other columns, and lines above the header, are passed over.
    pub fn load(path: impl AsRef<Path>, nodes: &[String]) -> Result<Self> {
        let text = simval_files::read_text(&path)?;
        let (entries, _) = parse(&text, nodes, &[], |_| false, false).map_err(|error| error.in_file(path))?;
        Ok(Self::Given(entries.iter().map(|entry| entry.cpu).collect()))
    }
}

impl PlacementFile {
    /// As [`Placement::load`], with each node's protocol if the file gives that.
    pub fn load(path: impl AsRef<Path>, nodes: &[String]) -> Result<Self> {
        let text = simval_files::read_text(&path)?;
        let (entries, has_protocols) =
            parse(&text, nodes, &[], |_| false, true).map_err(|error| error.in_file(path))?;
        Ok(Self::of(&entries, has_protocols))
    }

    fn of(entries: &[Entry], has_protocols: bool) -> Self {
        let optimistic = NodeId::all(entries.len()).filter(|node| entries[node.index()].is_optimistic);
        Self {
            placement: Placement::Given(entries.iter().map(|entry| entry.cpu).collect()),
            optimistic_nodes: has_protocols.then(|| optimistic.collect()),
        }
    }
}

impl Playback<'_> {
    /// Reads a placement for this trace and engine. Unlike [`Placement::load`], it refuses one that parts what cannot
    /// be parted, needs no line for an unplaced node, takes the names from before a grouping, and reads each node's protocol.
    pub fn read_placement(&self, path: impl AsRef<Path>) -> Result<PlacementFile> {
        let (text, header) = (simval_files::read_text(&path)?, self.trace().header());
        let needs_no_line = |node: NodeId| header.unplaced.contains(&node);
        let parsed = parse(&text, &header.nodes, &header.members, needs_no_line, true);
        let (entries, has_protocols) = parsed.map_err(|error| error.in_file(&path))?;
        let entry = |node: NodeId| entries[node.index()];
        let mut by_line: Vec<_> = NodeId::all(entries.len()).collect();
        by_line.sort_by_key(|&node| entry(node).line);
        if let Some([first, second]) = self.units().parted_by(by_line.into_iter(), |node| entry(node).cpu) {
            let what = format!("this parts two nodes: {}", self.why_inseparable(first, second));
            let (name, Entry { line, cpu, .. }) = (header.name(second), entry(first));
            let help = format!("put {name:?} on CPU {cpu}, as line {line} does the other");
            return Err(Error::invalid(what, help).at_line(entry(second).line).in_file(path));
        }
        Ok(PlacementFile::of(&entries, has_protocols))
    }
}

/// Each node's entry, and whether the file gives protocols. Those are passed over unless they are `wanted`.
fn parse(
    text: &str,
    nodes: &[String],
    members: &[(String, NodeId)],
    needs_no_line: impl Fn(NodeId) -> bool,
    wanted: bool,
) -> Result<(Vec<Entry>, bool)> {
    let sheet = Sheet::find(text, &["node", "cpu"], HEADER_HELP)?;
    // A released file may have a column of this name with other content.
    let has_protocols = wanted && sheet.rows().any(|row| is_optimistic(&row).is_ok());
    let mut ids: FxHashMap<_, _> = nodes.iter().map(String::as_str).zip(0..).collect();
    let all_names = nodes.iter().chain(members.iter().map(|(name, _)| name));
    let like_comments: FxHashSet<_> = all_names.map(String::as_str).filter(|name| name.starts_with('#')).collect();
    let rows = || sheet.rows_and_comments(|row| like_comments.contains(row.text("node")));
    // A group may have the name of another group's member, so the file as a whole is read one way or the other.
    let names = || rows().map(|row| row.text("node").trim_start_matches('\'')).filter(|name| !name.is_empty());
    let is_by_member =
        !members.is_empty() && (names().count() > nodes.len() || names().any(|it| !ids.contains_key(it)));
    if is_by_member {
        ids.extend(members.iter().map(|(name, node)| (name.as_str(), node.index())));
    }
    let (mut entries, mut last_line) = (vec![Entry::default(); nodes.len()], 1);
    for row in rows().filter(|row| !row.text("node").is_empty() || !row.text("cpu").is_empty()) {
        let name = row.text("node");
        // In a spreadsheet, an apostrophe at the start may mark the cell as text, or be part of the name.
        let respelt = || ids.get(name.strip_prefix('\'').unwrap_or(&format!("'{name}")));
        let id: usize = *ids.get(name).or_else(respelt).ok_or_else(|| {
            let near = simval_files::nearest(name, nodes.iter().map(String::as_str));
            let help = near.map_or("use the trace's names".to_owned(), |near| format!("did you mean {near:?}?"));
            row.error(format!("the trace has no node {name:?}"), help)
        })?;
        let cpu = row.count("cpu").filter(|&cpu| cpu < MAX_CPUS as u64).ok_or_else(|| {
            let help = format!("give a whole number from 0 to {}", MAX_CPUS - 1);
            row.error(format!("{:?} is no CPU", row.text("cpu")), help)
        })?;
        let entry = Entry { line: row.line, cpu: cpu as usize, is_optimistic: has_protocols && is_optimistic(&row)? };
        let earlier = std::mem::replace(&mut entries[id], entry);
        if earlier.line > 0 && !is_by_member {
            return Err(row.error(format!("node {name:?} is placed twice"), "keep one of its rows"));
        } else if earlier.line > 0 && earlier.cpu != entry.cpu {
            let what = format!(
                "{name:?} is in the group {:?}, which line {} puts on CPU {}",
                nodes[id], earlier.line, earlier.cpu
            );
            return Err(row.error(what, "give all members of a group one CPU, or leave out --group"));
        }
        last_line = row.line;
    }
    match NodeId::all(nodes.len()).find(|&node| entries[node.index()].line == 0 && !needs_no_line(node)) {
        Some(node) => {
            let what = format!("node {:?} has no CPU when the file ends", nodes[node.index()]);
            Err(Error::invalid(what, "add a row for each node of the trace").at_line(last_line))
        }
        None => Ok((entries, has_protocols)),
    }
}

fn is_optimistic(row: &Row<'_>) -> Result<bool> {
    match row.text("protocol").parse() {
        Ok(Builtin::Optimistic) => Ok(true),
        Ok(Builtin::Conservative) => Ok(false),
        _ => {
            Err(row
                .error(format!("{:?} is no node's protocol", row.text("protocol")), "give conservative or optimistic"))
        }
    }
}
