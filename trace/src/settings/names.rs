//! Finds the nodes that a header names.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;
use serde_json::Value;
use simval_files::{Error, Result, nearest};
use unicode_normalization::UnicodeNormalization;

use super::Stated;
use crate::csv::trim;
use crate::draft::Cell;
use crate::{Links, NodeId, Warning, WarningKind};

/// A name in a JSON list: text, or a number. Like a name in a row it has no blanks at its ends and is not empty.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Value")]
pub(super) struct Name(pub(super) String);

impl TryFrom<Value> for Name {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::String(text) if !trim(text.as_bytes()).is_empty() => {
                Ok(Self(Cell::trimmed(text.as_bytes()).to_string()))
            }
            Value::Number(number) => Ok(Self(number.to_string())),
            _ => Err("not a name"),
        }
    }
}

impl Name {
    pub(super) fn all(names: Vec<Self>) -> Vec<String> {
        names.into_iter().map(|name| name.0).collect()
    }
}

pub(super) struct Directory<'a> {
    nodes: &'a [String],
    members: &'a [(String, NodeId)],
    by_name: FxHashMap<&'a str, NodeId>,
}

impl<'a> Directory<'a> {
    pub(super) fn new(nodes: &'a [String], members: &'a [(String, NodeId)]) -> Self {
        let known = members.iter().map(|(name, node)| (name.as_str(), *node));
        let own = nodes.iter().map(String::as_str).zip(NodeId::all(nodes.len()));
        Self { nodes, members, by_name: known.chain(own).collect() }
    }

    pub(super) fn find(&self, name: &str) -> Option<NodeId> {
        self.by_name.get(name).copied()
    }

    pub(super) fn node(&self, name: &str) -> Result<NodeId> {
        self.find(name).ok_or_else(|| {
            let help = match nearest(name, self.nodes.iter().map(String::as_str)) {
                Some(nearest) => format!("did you mean {nearest:?}?"),
                None => "name only nodes that have rows".to_owned(),
            };
            Error::invalid(format!("a link names {name:?}, which is not a node of this trace"), help)
        })
    }

    pub(super) fn groups(&self, groups: &[Vec<String>]) -> Vec<Vec<NodeId>> {
        groups.iter().map(|group| self.known(group).collect()).collect()
    }

    /// A node that `--group` has made is unplaced only if all its members are.
    pub(super) fn unplaced(&self, names: &[String]) -> Vec<NodeId> {
        let mut nodes: FxHashSet<_> = self.known(names).collect();
        let names: FxHashSet<_> = names.iter().collect();
        for (_, node) in self.members.iter().filter(|(name, _)| !names.contains(name)) {
            nodes.remove(node);
        }
        nodes.into_iter().collect()
    }

    fn known(&self, names: &[String]) -> impl Iterator<Item = NodeId> {
        names.iter().filter_map(|name| self.find(name))
    }

    /// Names are exact text, so a slip of the hand makes a node of its own.
    pub(super) fn similar_names(&self) -> Option<Warning> {
        let mut by_letters = FxHashMap::default();
        let letters = |name: &str| {
            let name = name.trim_end_matches('.').to_lowercase();
            name.nfkc().filter(|letter| !letter.is_whitespace()).collect::<String>()
        };
        let (first, second) =
            self.nodes.iter().find_map(|name| Some((by_letters.insert(letters(name), name)?, name)))?;
        Some(Warning::new(
            WarningKind::SimilarNames,
            format!(
                "{first:?} and {second:?} count as two nodes, though they differ only in letter case, spaces, a full stop or Unicode form"
            ),
            "if they are one node, spell them alike",
        ))
    }

    /// Each line is `all`, `none`, pairs such as `A-B B-C`, or JSON such as `[["a b", "c"]]` for any names at all.
    pub(super) fn links(&self, lines: &[Stated<String>]) -> Result<Links> {
        if lines.is_empty() || lines.iter().any(|line| line.value.eq_ignore_ascii_case("all")) {
            return Ok(Links::all(self.nodes.len()));
        }
        let mut pairs = Vec::new();
        for line in lines.iter().filter(|line| !line.value.eq_ignore_ascii_case("none")) {
            pairs.extend(self.pairs(&line.value).map_err(|error| line.blame(error))?);
        }
        Ok(Links::from_pairs(self.nodes.len(), pairs))
    }

    fn pairs(&self, text: &str) -> Result<Vec<(NodeId, NodeId)>> {
        if let Ok(pairs) = serde_json::from_str::<Vec<(String, String)>>(text) {
            return pairs.iter().map(|(a, b)| Ok((self.node(a)?, self.node(b)?))).collect();
        }
        let text = text.replace(" - ", "-");
        let words = text.split(|c: char| c.is_whitespace() || c == ',' || c == ';').filter(|word| !word.is_empty());
        let pairs: Vec<_> = words.map(|word| self.pair(word)).collect::<Result<_>>()?;
        if pairs.is_empty() {
            return Err(Error::invalid("`links` is empty", "write all, none, or pairs such as A-B B-C"));
        }
        Ok(pairs)
    }

    /// Names may hold dashes themselves, so the dash between them is the one that leaves a node on each side.
    fn pair(&self, word: &str) -> Result<(NodeId, NodeId)> {
        let halves = || word.match_indices('-').map(|(dash, _)| (&word[..dash], &word[dash + 1..]));
        let mut readings = halves().filter_map(|(a, b)| Some((*self.by_name.get(a)?, *self.by_name.get(b)?)));
        match (readings.next(), readings.next()) {
            (Some(pair), None) => Ok(pair),
            (Some(_), Some(_)) => Err(Error::invalid(
                format!("the link {word:?} can be read in two ways"),
                r#"write the links as JSON, such as [["a-b", "c"]]"#,
            )),
            (None, _) => {
                let half_known = |&(a, b): &(&str, &str)| self.by_name.contains_key(a) || self.by_name.contains_key(b);
                let not_a_pair =
                    || Error::invalid(format!("{word:?} is not a link"), "write all, none, or pairs such as A-B B-C");
                let (a, b) = halves().find(half_known).or_else(|| halves().next()).ok_or_else(not_a_pair)?;
                Ok((self.node(a)?, self.node(b)?))
            }
        }
    }
}
