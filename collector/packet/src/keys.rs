//! One model's table of a scenario.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use fastrand::Rng;
use simval_document::{Item, Value, point};
use simval_field::Position;
use simval_files::suggest;
use simval_trace::{NodeId, SimSpan};

use crate::kernel::mix;
use crate::time::seconds;
use crate::{Address, Error, Radio, Result};

/// What is known of the network when its models are set up.
#[derive(Clone, Copy)]
pub(crate) struct Facts<'a> {
    pub(crate) nodes: usize,
    pub(crate) seed: u64,
    pub(crate) radio: Radio,
    /// None until the nodes are placed.
    pub(crate) positions: &'a [Position],
    pub(crate) has_streams: bool,
}

/// The keys that a scenario gives one model.
///
/// Each method returns `None` if the key is absent, and an error with the file and line if its value is wrong. A key
/// that the model never asks for is an error too.
pub struct Keys<'a> {
    /// The table; or where there is none, the place to blame.
    item: &'a Item,
    is_table: bool,
    asked: Vec<&'static str>,
    facts: Facts<'a>,
}

impl<'a> Keys<'a> {
    /// The keys of the table `name` of `parent`. There are none if that is absent, or only the name of a model.
    pub(crate) fn of(parent: &'a Item, name: &str, facts: Facts<'a>) -> Self {
        let item = parent.get(name);
        let is_table = item.is_some_and(|item| matches!(item.value(), Value::Table(_)));
        Self { item: item.unwrap_or(parent), is_table, asked: vec!["model"], facts }
    }

    /// The keys of the table `name` of `parent`, which chooses no model.
    pub(crate) fn without_model(parent: &'a Item, name: &str, facts: Facts<'a>) -> Result<Self> {
        parent.get(name).map_or_else(|| Ok(Self::of(parent, name, facts)), |item| Self::in_table(item, facts))
    }

    pub(crate) fn in_table(item: &'a Item, facts: Facts<'a>) -> Result<Self> {
        item.entries("a table")?;
        Ok(Self { item, is_table: true, asked: Vec::new(), facts })
    }

    /// Reads the keys with `read`, and then refuses any that it did not ask for.
    pub(crate) fn read<T>(mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let value = read(&mut self)?;
        if self.is_table {
            self.item.table(&self.asked)?;
        }
        Ok(value)
    }

    fn get(&mut self, key: &'static str) -> Option<&'a Item> {
        self.asked.push(key);
        self.item.get(key).filter(|_| self.is_table)
    }

    /// How many nodes the network has.
    pub fn nodes(&self) -> usize {
        self.facts.nodes
    }

    /// The radio that the nodes have.
    pub fn radio(&self) -> &Radio {
        &self.facts.radio
    }

    /// Whether the transport is TCP.
    pub(crate) fn has_streams(&self) -> bool {
        self.facts.has_streams
    }

    /// The file that the key `file` names.
    pub(crate) fn file(&mut self) -> Result<Option<PathBuf>> {
        self.get("file").map(Item::existing_file).transpose()
    }

    /// A random stream for setting the model up, which depends only on the scenario's seed.
    pub fn random(&self) -> Rng {
        Rng::with_seed(mix([self.facts.seed, u64::from_le_bytes(*b"settings")]))
    }

    /// An error at `key`, or else at its table.
    pub fn error(&self, key: &str, what: impl Display, help: impl Into<String>) -> Error {
        self.item.get(key).filter(|_| self.is_table).unwrap_or(self.item).error(what, help)
    }

    /// A number.
    pub fn number(&mut self, key: &'static str, allowed: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.get(key).map(|item| item.number(allowed)).transpose()
    }

    /// A whole number.
    pub fn whole(&mut self, key: &'static str, allowed: RangeInclusive<u64>) -> Result<Option<u64>> {
        self.get(key).map(|item| item.whole(allowed)).transpose()
    }

    /// A length of time, given in seconds.
    pub fn span(&mut self, key: &'static str, allowed: RangeInclusive<f64>) -> Result<Option<SimSpan>> {
        Ok(self.number(key, allowed)?.map(seconds))
    }

    /// True or false.
    pub fn flag(&mut self, key: &'static str) -> Result<Option<bool>> {
        self.get(key).map(Item::flag).transpose()
    }

    /// One of a few names.
    pub fn choice<T: Copy>(&mut self, key: &'static str, choices: &[(&str, T)]) -> Result<Option<T>> {
        self.get(key).map(|item| choose(item, key, choices.iter().copied())).transpose()
    }

    /// A node: its id, or a point `[x, y]` for the node that starts nearest to it.
    pub fn node(&mut self, key: &'static str) -> Result<Option<NodeId>> {
        self.get(key).map(|item| self.node_at(item)).transpose()
    }

    /// A node as for [`node`](Self::node), `"neighbours"` or `"everyone"`.
    pub fn address(&mut self, key: &'static str) -> Result<Option<Address>> {
        let Some(item) = self.get(key) else { return Ok(None) };
        let groups = [("neighbours", Address::Neighbours), ("everyone", Address::Everyone)];
        match item.value() {
            Value::Text(text) if text.parse::<u64>().is_err() => choose(item, "address", groups).map(Some),
            _ => Ok(Some(self.node_at(item)?.into())),
        }
    }

    /// A list of tables, each of which `read` reads.
    pub fn tables<T>(&mut self, key: &'static str, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let items = self.get(key).map(|item| item.list("a list of tables")).transpose()?.unwrap_or_default();
        items.iter().map(|item| Self::in_table(item, self.facts)?.read(&mut read)).collect()
    }

    fn node_at(&self, item: &Item) -> Result<NodeId> {
        if !matches!(item.value(), Value::List(_)) {
            return Ok(NodeId(item.whole(0..=self.facts.nodes as u64 - 1)? as u32));
        }
        let point = point(item)?;
        let distances = self.facts.positions.iter().map(|at| at.distance(point)).zip(NodeId::all(self.facts.nodes));
        let nearest = distances.min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map(|(_, node)| node).ok_or_else(|| item.is_not("a node's id"))
    }
}

/// Where `document` names the model of `layer`: as `layer = "name"`, or as `model = "name"` in the layer's table.
pub(crate) fn model_name<'a>(document: &'a Item, layer: &str) -> Option<&'a Item> {
    document.get(layer).and_then(|item| if let Value::Table(_) = item.value() { item.get("model") } else { Some(item) })
}

/// The choice that `item` names. Letter case does not count, nor do `-`, `_` and spaces.
pub(crate) fn choose<'n, T>(
    item: &Item,
    role: &str,
    choices: impl IntoIterator<Item = (&'n str, T), IntoIter: Clone>,
) -> Result<T> {
    let plain = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
    let (written, choices) = (item.text()?, choices.into_iter());
    let unknown = || {
        let names = choices.clone().map(|(name, _)| name);
        item.error(format!("unknown {role} `{}`", written.escape_debug()), suggest(written, names))
    };
    choices.clone().find(|(name, _)| plain(name) == plain(written)).map(|(_, choice)| choice).ok_or_else(unknown)
}
