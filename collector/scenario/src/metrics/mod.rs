//! The `[[metrics]]` tables: results that come from the application, by its variables or its serial output.
//!
//! A metric yields samples, each at one node: a variable's last value, a line that matches, a message's delay. They are
//! combined over each node for its row, and over all nodes for the network's figure. A ratio is taken of those figures.

mod measure;
mod variable;

use regex_lite::Regex;
use simval_document::{Item, Table};
use simval_files::{Result, suggest};
use simval_mica2::Cell;
use simval_trace::NodeId;

pub use self::measure::Metrics;
pub(crate) use self::measure::Samples;
use self::variable::Variable;
use crate::agenda::{chosen_nodes, tables};
use crate::group::Group;
use crate::results::RESULTS;

/// The other fields of a run's results and tables, which a metric would hide.
const FIELDS: [&str; 19] = [
    "nodes",
    "protocol",
    "cpus",
    "ranks",
    "exploit",
    "simulated_s",
    "wall_ns",
    "speed_mhz",
    "syncs",
    "waits",
    "context_switches",
    "rollbacks",
    "withdraw_probability",
    "digest",
    "approximate",
    "node",
    "firmware",
    "stopped_s",
    "seed",
];

/// The key that makes each kind of metric, and the other keys that go with it.
const KINDS: [(&str, &[&str]); 4] = [
    ("variable", &["type", "offset", "combine", "node", "nodes"]),
    ("pattern", &["distinct", "combine", "node", "nodes"]),
    ("delay", &["combine"]),
    ("ratio", &[]),
];

/// The name of the group of a pattern that holds a number.
const VALUE_GROUP: &str = "value";

#[derive(Clone)]
pub(crate) struct Metric {
    pub(crate) name: String,
    source: Source,
    combine: Combine,
    /// The nodes that yield samples, in order. By default all do.
    nodes: Option<Vec<NodeId>>,
}

#[derive(Clone)]
enum Source {
    Variable(Variable),
    Pattern {
        regex: Regex,
        is_distinct: bool,
    },
    /// From the metric at one index to that at another.
    Delay([usize; 2]),
    /// Of two results, by their names.
    Ratio([String; 2]),
}

#[derive(Clone, Copy, PartialEq)]
enum Combine {
    Sum,
    Mean,
    Median,
    Min,
    Max,
}

impl Combine {
    fn read(item: &Item) -> Result<Self> {
        match item.text().map(str::to_lowercase).as_deref() {
            Ok("sum") => Ok(Self::Sum),
            Ok("mean") => Ok(Self::Mean),
            Ok("median") => Ok(Self::Median),
            Ok("min") => Ok(Self::Min),
            Ok("max") => Ok(Self::Max),
            _ => Err(item.is_not(r#""sum", "mean", "median", "min" or "max""#)),
        }
    }
}

/// All the metrics of a scenario, in the order of its file.
#[derive(Clone, Default)]
pub(crate) struct MetricSet(pub(crate) Vec<Metric>);

impl MetricSet {
    /// `groups` has each node's group.
    pub(crate) fn read(top: &Table, groups: &[&Group]) -> Result<Self> {
        let mut set = Self::default();
        for item in tables(top.get("metrics"))? {
            let metric = set.read_metric(item, groups)?;
            set.0.push(metric);
        }
        Ok(set)
    }

    fn read_metric(&self, item: &Item, groups: &[&Group]) -> Result<Metric> {
        let all_keys = KINDS.iter().flat_map(|(kind, keys)| keys.iter().chain([kind])).chain(&["name"]);
        let table = item.table(&Vec::from_iter(std::collections::BTreeSet::from_iter(all_keys.copied())))?;
        let name = self.new_name(table.require("name", "\"delivered\"")?)?;
        let mut kinds = KINDS.iter().filter_map(|&(kind, keys)| Some((kind, keys, table.get(kind)?)));
        let (Some((kind, keys, definition)), None) = (kinds.next(), kinds.next()) else {
            let help = "give it exactly one of `variable`, `pattern`, `delay` and `ratio`";
            return Err(item.error(format!("it is not clear what the metric `{name}` measures"), help));
        };
        let is_known =
            |entry: &&Item| keys.iter().chain(&["name", kind]).any(|key| key.eq_ignore_ascii_case(entry.key()));
        if let Some(stray) = item.entries("a table")?.iter().find(|entry| !is_known(entry)) {
            return Err(stray.error(format!("`{}` does not go with `{kind}`", stray.key()), "remove it"));
        }
        let nodes = chosen_nodes(&table, groups.len())?;
        let source = match kind {
            "variable" => Source::Variable(Variable::read(definition, &table, groups, nodes.as_deref())?),
            "pattern" => pattern(definition, &table)?,
            "delay" => self.delay(definition)?,
            _ => self.ratio(definition)?,
        };
        let usual = if kind == "delay" { Combine::Mean } else { Combine::Sum };
        Ok(Metric { name, source, combine: table.get("combine").map_or(Ok(usual), Combine::read)?, nodes })
    }

    fn new_name(&self, item: &Item) -> Result<String> {
        let name = item.text()?;
        if !name.starts_with(char::is_alphabetic) || !name.chars().all(|c| c.is_alphanumeric() || c == '_') {
            return Err(item.is_not("a name of letters, digits and underscores that starts with a letter"));
        }
        let is_taken = self.result_names().chain(FIELDS).chain(["seeds"]).any(|known| known.eq_ignore_ascii_case(name));
        if is_taken || name.ends_with("_ci95") {
            return Err(item.error(format!("another result is already called `{name}`"), "choose another name"));
        }
        Ok(name.to_owned())
    }

    fn result_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.iter().map(|metric| &*metric.name).chain(RESULTS.iter().map(|result| result.name))
    }

    fn ratio(&self, item: &Item) -> Result<Source> {
        let [part, whole] = pair(item, r#"two names, such as ["delivered", "sent"]"#, self.result_names())?;
        Ok(Source::Ratio([part, whole].map(|(_, name)| name.to_owned())))
    }

    fn delay(&self, item: &Item) -> Result<Source> {
        let names = self.0.iter().map(|metric| &*metric.name);
        let ends = pair(item, r#"two names, such as ["sent", "delivered"]"#, names)?.map(|(index, _)| index);
        let key_parts = |index: usize| match &self.0[index].source {
            Source::Variable(_) => Ok(1),
            Source::Pattern { regex, .. } => Ok(key_groups(regex).count()),
            _ => {
                let what = format!("`{}` is not a `pattern` or a `variable`", self.0[index].name);
                Err(item.error(what, "a delay runs from one of those to another"))
            }
        };
        let parts = key_parts(ends[0])?;
        if parts == 0 || parts != key_parts(ends[1])? {
            let help =
                r"give both patterns the same groups to identify a message by, as in 'sent (\d+)' and 'got (\d+)'";
            return Err(item.error("the two ends of this delay cannot be matched", help));
        }
        Ok(Source::Delay(ends))
    }

    /// Whether the motes must put out their serial lines.
    pub(crate) fn needs_lines(&self) -> bool {
        self.0.iter().any(|metric| matches!(metric.source, Source::Pattern { .. }))
    }

    /// Each variable that is a metric, as it lies in this node.
    pub(crate) fn cells(&self, node: NodeId) -> impl Iterator<Item = Option<Cell>> {
        self.0.iter().map(move |metric| metric.cell(node))
    }

    /// The variables of this node whose changes a delay needs.
    pub(crate) fn followed(&self, node: NodeId) -> Vec<Cell> {
        let mut cells = Vec::new();
        for metric in &self.0 {
            let Source::Delay(ends) = metric.source else { continue };
            for cell in ends.into_iter().filter_map(|end| self.0[end].cell(node)) {
                if !cells.contains(&cell) {
                    cells.push(cell);
                }
            }
        }
        cells
    }
}

impl Metric {
    fn covers(&self, node: NodeId) -> bool {
        match &self.source {
            Source::Variable(variable) => variable.cells[node.index()].is_some(),
            _ => self.nodes.as_ref().is_none_or(|nodes| nodes.binary_search(&node).is_ok()),
        }
    }

    fn cell(&self, node: NodeId) -> Option<Cell> {
        if let Source::Variable(variable) = &self.source { variable.cells[node.index()] } else { None }
    }
}

fn pattern(item: &Item, table: &Table) -> Result<Source> {
    let regex = Regex::new(item.text()?).map_err(|error| {
        let help = r"write a regular expression in single quotes, such as 'received (\d+)'";
        item.error(format!("the pattern is not valid: {error}"), help)
    })?;
    let is_distinct = table.get("distinct").map_or(Ok(false), Item::flag)?;
    if is_distinct && key_groups(&regex).next().is_none() {
        let help = r"put brackets around what identifies a message, as in 'received (\d+)'";
        return Err(item.error("`distinct` needs a pattern with a group", help));
    }
    let has_value = regex.capture_names().any(|name| name == Some(VALUE_GROUP));
    if let Some(combine) = table.get("combine").filter(|_| !has_value) {
        let help = r"name the group that holds the number, as in 'light (?<value>\d+)'";
        return Err(combine.error("this pattern only counts lines, so there is nothing to combine", help));
    }
    Ok(Source::Pattern { regex, is_distinct })
}

/// The numbers of the groups that identify a message: all but that of the value.
fn key_groups(regex: &Regex) -> impl Iterator<Item = usize> {
    regex.capture_names().enumerate().skip(1).filter(|(_, name)| *name != Some(VALUE_GROUP)).map(|(group, _)| group)
}

/// Finds the two names of a list among the `known` ones.
fn pair<'a>(item: &Item, wanted: &str, known: impl Iterator<Item = &'a str> + Clone) -> Result<[(usize, &'a str); 2]> {
    let [first, second] = item.list(wanted)? else { return Err(item.is_not(wanted)) };
    let find = |item: &Item| {
        let name = item.text()?;
        known.clone().enumerate().find(|(_, known)| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let help = match known.clone().next() {
                Some(_) => suggest(name, known.clone()),
                None => "define it in a `[[metrics]]` table above this one".to_owned(),
            };
            item.error(format!("no metric above this one is called `{}`", name.escape_debug()), help)
        })
    };
    Ok([find(first)?, find(second)?])
}
