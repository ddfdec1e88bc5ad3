//! The settings in which a recorder reports what it measured and found: set-up, memory, lost time, labels and facts.
//!
//! Older files may use these keys in comments of their own. So a value that does not fit gets a warning, not an error.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::names::{Directory, Name};
use super::write::{Entries, present};
use crate::decimal::Decimal;
use crate::names::natural_order;
use crate::{Binding, Fact, Header, NodeId, WallTime, Warning, WarningKind};

/// Those settings, with nodes by name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    setup_ns: Option<u64>,
    setup_bytes: Option<u64>,
    peak_bytes: Option<u64>,
    descheduled_ns: Option<u64>,
    disturbed_ns: Option<u64>,
    pub(super) process_count: usize,
    labels: Vec<(String, String)>,
    bindings: Vec<NamedBinding>,
    facts: Vec<NamedFact>,
    looked_for: Vec<String>,
    pub(super) private_state: Vec<String>,
    /// Each original name, with the node that an earlier `--group` put it in.
    members: Vec<(String, String)>,
    /// Whether the user has asked for a grouping now.
    pub(super) is_grouped: bool,
}

#[derive(Clone, Debug, Deserialize)]
struct NamedBinding {
    nodes: Vec<Name>,
    by: String,
}

#[derive(Clone, Debug, Deserialize)]
struct NamedFact {
    kind: String,
    subject: String,
    #[serde(default)]
    groups: Vec<Vec<Name>>,
    #[serde(default)]
    value: Value,
}

impl Findings {
    /// Takes one entry, if it has one of these keys.
    pub(super) fn set(&mut self, key: &str, value: &str) -> Result<(), Warning> {
        fn extend<T: DeserializeOwned>(list: &mut Vec<T>, value: &str) -> Option<()> {
            serde_json::from_str::<Vec<T>>(value).ok().map(|items| list.extend(items))
        }
        let whole = || Decimal::parse(value.as_bytes()).ok()?.round(0);
        let number = |field: &mut Option<u64>| (whole().map(|whole| *field = Some(whole)), "a whole number");
        let pairs = |list: &mut Vec<(String, String)>| {
            let pairs = serde_json::from_str::<BTreeMap<String, Name>>(value).ok();
            pairs.map(|pairs| list.extend(pairs.into_iter().map(|(key, value)| (key.trim().to_owned(), value.0))))
        };
        let (taken, example) = match key {
            "setup_ns" => number(&mut self.setup_ns),
            "setup_bytes" => number(&mut self.setup_bytes),
            "peak_bytes" => number(&mut self.peak_bytes),
            "descheduled_ns" => number(&mut self.descheduled_ns),
            "disturbed_ns" => number(&mut self.disturbed_ns),
            "process_count" => (whole().map(|count| self.process_count = count as usize), "a whole number"),
            "labels" => (pairs(&mut self.labels), r#"{"0": "switch T1"}"#),
            "members" => (pairs(&mut self.members), r#"{"host.mac": "host"}"#),
            "bindings" => (extend(&mut self.bindings, value), r#"[{"nodes": ["ap", "sta"], "by": "Wi-Fi channel 3"}]"#),
            "facts" => (
                extend(&mut self.facts, value),
                r#"[{"kind": "shared-random", "subject": "rng-0", "groups": [["a", "b"]]}]"#,
            ),
            "looked_for" => (extend(&mut self.looked_for, value), r#"["shared-random"]"#),
            "private_state" => (extend(&mut self.private_state, value), r#"["packet_count"]"#),
            _ => return Ok(()),
        };
        taken.ok_or_else(|| {
            let message = format!("`{key}: {value:.40}` is skipped as a comment, since that is no value for `{key}`");
            Warning::new(WarningKind::DoubtfulComment, message, format!("to make it a setting, write {example}"))
        })
    }

    /// The nodes that the facts name. A node with no event may still be looked into.
    pub(super) fn declared_nodes(&self) -> impl Iterator<Item = &String> {
        self.facts.iter().flat_map(|fact| fact.groups.iter().flatten()).map(|name| &name.0)
    }

    /// Adds those of another part of the run. Set-up and memory are those of the part with the most.
    pub(super) fn append(&mut self, other: Self) {
        let sum = |a: Option<u64>, b: Option<u64>| a.into_iter().chain(b).reduce(u64::saturating_add);
        self.setup_ns = self.setup_ns.max(other.setup_ns);
        self.setup_bytes = self.setup_bytes.max(other.setup_bytes);
        self.peak_bytes = self.peak_bytes.max(other.peak_bytes);
        self.descheduled_ns = sum(self.descheduled_ns, other.descheduled_ns);
        self.disturbed_ns = sum(self.disturbed_ns, other.disturbed_ns);
        self.process_count = self.process_count.max(other.process_count);
        self.labels.extend(other.labels);
        self.bindings.extend(other.bindings);
        self.facts.extend(other.facts);
        self.looked_for.extend(other.looked_for);
        self.private_state.extend(other.private_state);
        self.members.extend(other.members);
    }

    /// Puts them in `header`. `members` are the names in the file, each with its node.
    pub(super) fn fill(self, header: &mut Header, directory: &Directory<'_>, members: &[(String, NodeId)]) {
        header.setup = self.setup_ns.map(WallTime);
        header.setup_bytes = self.setup_bytes;
        header.peak_bytes = self.peak_bytes;
        header.descheduled = self.descheduled_ns.map(WallTime);
        header.disturbed = self.disturbed_ns.map(WallTime);

        // The label of a member does not describe its whole group.
        let own_node = |name: &str| directory.find(name).filter(|&node| header.name(node) == name);
        let labels = self.labels.into_iter().filter_map(|(name, label)| Some((own_node(&name)?, label)));
        header.labels = labels.collect::<BTreeMap<_, _>>().into_iter().collect();

        let mut seen = FxHashSet::default();
        let bindings = self.bindings.into_iter().map(|named| (nodes_of(&named.nodes, directory), named.by));
        let bindings = bindings.filter(|binding| binding.0.len() > 1 && seen.insert(binding.clone()));
        header.bindings = bindings.map(|(nodes, by)| Binding { nodes, by }).collect();
        header.facts = joined(self.facts, directory);
        header.looked_for = self.looked_for;
        header.private_state = self.private_state;
        for names in [&mut header.looked_for, &mut header.private_state] {
            names.sort_unstable();
            names.dedup();
        }

        let earlier: FxHashSet<_> = self.members.iter().map(|(_, group)| group).collect();
        let now = members.iter().filter(|(name, _)| !earlier.contains(name)).cloned();
        let before = self.members.iter().filter_map(|(name, group)| Some((name.clone(), directory.find(group)?)));
        if self.is_grouped || !self.members.is_empty() {
            header.members = before.chain(now).collect();
            header.members.sort_by(|a, b| natural_order(&a.0, &b.0));
            header.members.dedup();
        }
    }
}

fn nodes_of(names: &[Name], directory: &Directory<'_>) -> Vec<NodeId> {
    let mut nodes: Vec<_> = names.iter().filter_map(|name| directory.find(&name.0)).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// Facts that differ only in their groups are one. If any of them has no groups, it holds for every plan.
fn joined(named: Vec<NamedFact>, directory: &Directory<'_>) -> Vec<Fact> {
    let (mut facts, mut places) = (Vec::<Fact>::new(), FxHashMap::default());
    for NamedFact { kind, subject, groups, value } in named {
        let value = match value {
            Value::Null => None,
            Value::String(text) => Some(text),
            other => Some(other.to_string()),
        };
        let groups: Vec<_> = groups.iter().map(|group| nodes_of(group, directory)).collect();
        let place = *places.entry((kind.clone(), subject.clone(), value.clone())).or_insert(facts.len());
        match facts.get_mut(place) {
            None => facts.push(Fact { kind, subject, groups, value }),
            Some(fact) if fact.groups.is_empty() || groups.is_empty() => fact.groups.clear(),
            Some(fact) => fact.groups.extend(groups),
        }
    }
    for fact in &mut facts {
        fact.groups.sort_unstable();
        fact.groups.dedup();
    }
    facts
}

/// The entries that [`Findings::set`] reads back.
pub(super) fn entries(header: &Header) -> Entries {
    let names = |nodes: &[NodeId]| json!(nodes.iter().map(|&node| header.name(node)).collect::<Vec<_>>());
    let list = |items: Vec<Value>| (!items.is_empty()).then(|| Value::from(items).to_string());
    let object = |pairs: BTreeMap<&str, &str>| (!pairs.is_empty()).then(|| json!(pairs).to_string());
    let fact = |fact: &Fact| {
        let mut entry = json!({"kind": fact.kind, "subject": fact.subject});
        if !fact.groups.is_empty() {
            entry["groups"] = fact.groups.iter().map(|group| names(group)).collect();
        }
        if let Some(value) = &fact.value {
            entry["value"] = json!(value);
        }
        entry
    };
    let binding = |binding: &Binding| json!({"nodes": names(&binding.nodes), "by": binding.by});
    present([
        ("setup_ns", header.setup.map(|time| time.0.to_string())),
        ("setup_bytes", header.setup_bytes.map(|bytes| bytes.to_string())),
        ("peak_bytes", header.peak_bytes.map(|bytes| bytes.to_string())),
        ("descheduled_ns", header.descheduled.map(|time| time.0.to_string())),
        ("disturbed_ns", header.disturbed.map(|time| time.0.to_string())),
        ("labels", object(header.labels.iter().map(|(node, label)| (header.name(*node), label.as_str())).collect())),
        ("bindings", list(header.bindings.iter().map(binding).collect())),
        ("facts", list(header.facts.iter().map(fact).collect())),
        ("looked_for", list(header.looked_for.iter().map(|kind| json!(kind)).collect())),
        ("private_state", list(header.private_state.iter().map(|name| json!(name)).collect())),
        ("members", object(header.members.iter().map(|(name, node)| (name.as_str(), header.name(*node))).collect())),
    ])
}
