//! Finds the nodes that a header names.

use rustc_hash::FxHashMap;
use simval_files::{Error, Result, nearest};
use unicode_normalization::UnicodeNormalization;

use super::Stated;
use crate::{Links, NodeId, Warning, WarningKind};

pub(super) struct Directory<'a> {
    nodes: &'a [String],
    by_name: FxHashMap<&'a str, NodeId>,
}

impl<'a> Directory<'a> {
    pub(super) fn new(nodes: &'a [String], members: &'a [(String, NodeId)]) -> Self {
        let members = members.iter().map(|(name, node)| (name.as_str(), *node));
        let own = nodes.iter().map(String::as_str).zip(NodeId::all(nodes.len()));
        Self { nodes, by_name: members.chain(own).collect() }
    }

    pub(super) fn node(&self, name: &str) -> Result<NodeId> {
        self.by_name.get(name).copied().ok_or_else(|| {
            let help = match nearest(name, self.nodes.iter().map(String::as_str)) {
                Some(nearest) => format!("did you mean {nearest:?}?"),
                None => "name only nodes that have rows".to_owned(),
            };
            Error::invalid(format!("a link names {name:?}, which is not a node of this trace"), help)
        })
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
