//! Gives the nodes their ids, so that those do not depend on the order of the rows.

use simval_files::{Error, Result, nearest};

use super::Cell;
use super::patterns::Patterns;
use crate::csv::read_small_table;
use crate::names::{Names, natural_order};
use crate::{Grouping, NodeId, ReadOptions};

/// The nodes of a trace.
pub(super) struct Nodes {
    pub(super) names: Vec<String>,
    /// Each name in the file with its node, by the number that the name had while the file was read.
    pub(super) members: Vec<(String, NodeId)>,
}

impl Nodes {
    /// Those in `stated` come first and in that order, even without a row. The rest follow in natural order.
    pub(super) fn arrange(
        mut seen: Names,
        stated: &[String],
        grouping: Option<&Grouping>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let stated: Vec<_> = stated.iter().map(|name| seen.number(name.as_bytes()) as usize).collect();
        let seen = seen.into_list();
        let mut rank = vec![usize::MAX; seen.len()];
        for (position, &number) in stated.iter().enumerate() {
            rank[number] = position;
        }
        let mut order: Vec<_> = (0..seen.len()).collect();
        order.sort_by(|&a, &b| rank[a].cmp(&rank[b]).then_with(|| natural_order(&seen[a], &seen[b])));

        let in_order: Vec<_> = order.iter().map(|&number| seen[number].as_str()).collect();
        let mut groups = Names::default();
        let mut nodes = vec![NodeId(0); seen.len()];
        for (&number, group) in order.iter().zip(group_names(&in_order, grouping, options)?) {
            nodes[number] = NodeId(groups.number(group.as_bytes()));
        }
        Ok(Self { names: groups.into_list(), members: seen.into_iter().zip(nodes).collect() })
    }

    pub(super) fn renumber(&self, rows: &mut [NodeId]) {
        let ids: Vec<_> = self.members.iter().map(|&(_, node)| node).collect();
        rows.iter_mut().for_each(|node| *node = ids[node.index()]);
    }
}

/// The name of the node that each of `names` belongs to.
fn group_names(names: &[&str], grouping: Option<&Grouping>, options: &ReadOptions) -> Result<Vec<String>> {
    Ok(match grouping {
        None => names.iter().map(|&name| name.to_owned()).collect(),
        Some(Grouping::Depth(parts)) => names.iter().map(|name| first_parts(name, *parts)).collect(),
        Some(Grouping::Blocks(size)) => {
            let name = |block: &[&str]| match block {
                [first, .., last] => format!("{first}..{last}"),
                only => only.concat(),
            };
            names.chunks((*size).max(1)).flat_map(|block| vec![name(block); block.len()]).collect()
        }
        Some(Grouping::File(path)) => {
            let rules = read_small_table(path, ["name", "node"], options)?;
            let texts = Vec::from_iter(rules.iter().map(|(_, [pattern, _])| pattern.as_str()));
            let (patterns, mut has_match) = (Patterns::new(&texts), vec![false; rules.len()]);
            // The first rule that matches is chosen. One that it hides still counts as having a match.
            let first_rule = |name: &&str| patterns.matching(name).inspect(|&rule| has_match[rule] = true).min();
            let chosen: Vec<_> = names.iter().map(first_rule).collect();
            if let Some((place, [rule, _])) = has_match.iter().position(|has| !has).map(|rule| &rules[rule]) {
                let help = match nearest(rule, names.iter().copied()) {
                    Some(name) => format!("did you mean {name:?}?"),
                    None => {
                        format!("correct or remove it; the trace has names such as {:?}", names.first().unwrap_or(&""))
                    }
                };
                return Err(Error::invalid(format!("{rule:?} matches no name in the trace"), help)
                    .in_file(path)
                    .at(*place));
            }
            if rules.is_empty() {
                return Err(Error::invalid("the file has no rules", "add a row for each name or pattern").in_file(path));
            }
            let group = |(name, rule): (&&str, Option<usize>)| rule.map_or(*name, |rule| &rules[rule].1[1]).to_owned();
            names.iter().zip(chosen).map(group).collect()
        }
    })
}

/// The start of a dotted name. Like any name it has no blanks at its ends and is not empty.
fn first_parts(name: &str, parts: usize) -> String {
    let end = name.match_indices('.').nth(parts.saturating_sub(1)).map_or(name.len(), |(dot, _)| dot);
    match Cell::trimmed(&name.as_bytes()[..end]) {
        Cell::Empty => name.to_owned(),
        start => start.to_string(),
    }
}
