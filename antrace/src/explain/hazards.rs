//! What would make a plan fail or change the model's results.
//!
//! A recorder reports facts about the model, such as a random stream that several nodes draw from. The engine's file has
//! a rule for each kind of fact that matters to it. A fact becomes a hazard when the plan's cut meets it: that is, when
//! the nodes of one of its groups are on different CPUs. A fact with no groups is met by any cut.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;
use simval_ideal_trace::{IdealTrace, STATE_SOURCE, StateRole};
use simval_trace::{Fact, NodeId, SimSpan};

use super::sends::{Message, Sought};
use super::text::capitalised;
use crate::model::engine::fill;
use crate::model::engine::hazard::{HazardRule, LARGE_MESSAGE, ONE_WAY_CUT, SHORT_SEND};
use crate::{Effect, Playback, Prediction, units};

/// How many kinds of event a subject names.
const KINDS_NAMED: usize = 3;

/// Something in the model that would break the plan.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Hazard {
    /// Its kind, as the engine's file names it.
    pub kind: String,
    /// The handler, class, variable or file at fault.
    pub subject: String,
    /// What it does to the run.
    pub effect: Effect,
    /// What happens, in a sentence that names the subject.
    pub what: String,
    /// What to change.
    pub remedy: String,
    /// Where the subject is written, such as `model.c:41`, if `simval trace --shared` has found it.
    pub source: Option<String>,
}

/// One fact that a cut meets, with the words that a rule may quote.
#[derive(Default)]
struct Met {
    subject: String,
    value: String,
    least: String,
    nodes: Vec<NodeId>,
}

/// Where a plan puts the nodes.
struct Cut<'p> {
    playback: &'p Playback<'p>,
    /// Each node's CPU, unless nodes move between CPUs.
    homes: Option<Vec<usize>>,
    cpus: usize,
}

impl Playback<'_> {
    /// The hazards that the run of `row` meets, those that make it fail first. Those that the plan handles come last.
    pub(super) fn hazards(&self, row: &Prediction) -> Vec<Hazard> {
        let mut rules = self.hazard_rules(&row.protocol).peekable();
        if rules.peek().is_none() || row.inner.cpus_used < 2 {
            return Vec::new();
        }
        let (cut, mut hazards) = (Cut::of(self, row), Vec::new());
        for rule in rules {
            hazards.extend(cut.met(rule).into_iter().map(|met| cut.hazard(rule, met)));
        }
        hazards.sort_by_key(|hazard| hazard.effect);
        hazards.dedup();
        hazards
    }

    /// Adds the shared state that the run of `row` has kept on one CPU. Where that run gains too little, any plan that
    /// would gain more must split the state.
    pub(super) fn add_state_hazards(&self, hazards: &mut Vec<Hazard>, row: &Prediction) {
        let IdealTrace::Table(table) = self.trace() else { return };
        let cut = Cut { playback: self, homes: None, cpus: row.cpus };
        for rule in self.hazard_rules(&row.protocol).filter(|rule| rule.effect != Effect::Handled) {
            let is_state = |fact: &&Fact| table.shared_state().iter().any(|state| state.name == fact.subject);
            for met in self.facts(&rule.kind).filter(is_state).filter_map(|fact| cut.meets(fact)) {
                let is_new = hazards.iter().all(|known| known.subject != met.subject);
                hazards.extend(is_new.then(|| cut.hazard(rule, met)));
            }
        }
    }

    /// The lines that the rules add to the plan's file for the facts that the run of `row` meets.
    pub(super) fn plan_lines(&self, row: &Prediction) -> String {
        let (cut, mut lines) = (Cut::of(self, row), BTreeSet::new());
        for rule in self.hazard_rules(&row.protocol).filter(|_| cut.cpus > 1) {
            if let Some(line) = &rule.plan_line {
                lines.extend(cut.met(rule).iter().map(|met| cut.fill(line, met) + "\n"));
            }
        }
        lines.into_iter().collect()
    }

    /// How many hazards of the run of `row` the user would have to mend.
    pub(super) fn hazard_count(&self, row: &Prediction) -> usize {
        self.hazards(row).iter().filter(|hazard| hazard.effect != Effect::Handled).count()
    }

    /// What could break a run under `protocol`, and was not looked for when the trace was recorded.
    pub(super) fn unchecked(&self, protocol: &str) -> Vec<String> {
        let IdealTrace::Table(table) = self.trace() else { return Vec::new() };
        let was_sought = |kind: &str| match kind {
            _ if self.recorder_sought(kind) => true,
            LARGE_MESSAGE => table.has_bytes() || !self.messages(Sought::LargerThan(0)).is_empty(),
            SHORT_SEND => self.stated_lookahead().is_some(),
            ONE_WAY_CUT => true,
            _ => false,
        };
        let mut unchecked = Vec::new();
        for rule in self.hazard_rules(protocol).filter(|rule| !was_sought(&rule.kind)) {
            // The trace may give some shared state without a search for all of it.
            let has_some = StateRole::of_fact(&rule.kind).is_some() && self.facts(&rule.kind).next().is_some();
            let text = rule.unchecked.as_ref().map(|text| format!("{}{text}", if has_some { "other " } else { "" }));
            unchecked.extend(text.filter(|text| !unchecked.contains(text)));
        }
        unchecked
    }

    /// The groups of nodes that a placement must keep whole if it is to meet no hazard under `protocol`.
    pub(super) fn hazardous_groups(&self, protocol: &str) -> Vec<Vec<NodeId>> {
        let mut groups = Vec::new();
        for rule in self.hazard_rules(protocol).filter(|rule| rule.effect != Effect::Handled) {
            groups.extend(self.facts(&rule.kind).flat_map(|fact| fact.groups.iter().cloned()));
            if let Some(most) = rule.max_bytes.filter(|_| !self.recorder_sought(&rule.kind)) {
                groups.extend(self.messages(Sought::LargerThan(most)).iter().map(|it| vec![it.from, it.to]));
            }
        }
        groups
    }

    fn hazard_rules(&self, protocol: &str) -> impl Iterator<Item = &HazardRule> {
        self.engine().rules().hazards.iter().filter(move |rule| rule.protocols.has(protocol))
    }

    /// Shared state of a role that the engine has no rule for counts as any shared variable.
    fn facts(&self, kind: &str) -> impl Iterator<Item = &Fact> {
        let rules = &self.engine().rules().hazards;
        let has_no_rule = |fact: &Fact| {
            let is_state = [StateRole::Counter, StateRole::Scratch].iter().any(|role| role.fact_kind() == fact.kind);
            is_state && rules.iter().all(|rule| rule.kind != fact.kind)
        };
        let takes_others = kind == StateRole::Coupling.fact_kind();
        self.trace().header().facts.iter().filter(move |fact| fact.kind == kind || takes_others && has_no_rule(fact))
    }

    /// A recorder that looks for a kind answers for it, so that kind is not derived from the events.
    fn recorder_sought(&self, kind: &str) -> bool {
        self.trace().header().looked_for.iter().any(|sought| sought == kind)
    }

    fn stated_lookahead(&self) -> Option<SimSpan> {
        self.options().lookahead.or(self.trace().header().lookahead)
    }
}

impl<'p> Cut<'p> {
    fn of(playback: &'p Playback<'p>, row: &Prediction) -> Self {
        Self { playback, homes: playback.placement_of(row), cpus: row.inner.cpus_used }
    }

    fn met(&self, rule: &HazardRule) -> Vec<Met> {
        let is_divided = |fact: &Fact| {
            let count = fact.value.as_deref().and_then(|value| value.trim().parse::<usize>().ok());
            rule.unless_cpus_divide && count.is_some_and(|count| count.is_multiple_of(self.cpus))
        };
        let reported = self.playback.facts(&rule.kind).filter(|fact| !is_divided(fact));
        let derived = match &*rule.kind {
            kind if self.playback.recorder_sought(kind) => None,
            LARGE_MESSAGE => rule.max_bytes.and_then(|most| self.large_message(most)),
            SHORT_SEND => self.short_send(),
            ONE_WAY_CUT => self.one_way(),
            _ => None,
        };
        reported.filter_map(|fact| self.meets(fact)).chain(derived).collect()
    }

    fn hazard(&self, rule: &HazardRule, met: Met) -> Hazard {
        let [what, remedy] = [&rule.what, &rule.remedy].map(|text| self.fill(text, &met));
        let source = self.playback.facts(STATE_SOURCE).find(|fact| fact.subject == met.subject);
        let source = source.and_then(|fact| Some(fact.value.as_ref()?.replace(char::is_control, " ")));
        Hazard { kind: rule.kind.clone(), subject: met.subject, effect: rule.effect, what, remedy, source }
    }

    /// A rule's text with the words of one fact in it. They come from the trace, and may not start a line of their own.
    fn fill(&self, text: &str, met: &Met) -> String {
        let [subject, value] = [&met.subject, &met.value].map(|word| word.replace(char::is_control, " "));
        let (nodes, cpus) = (self.playback.names(met.nodes.iter().copied()), self.cpus.to_string());
        let words =
            [("subject", &*subject), ("value", &value), ("least", &met.least), ("nodes", &nodes), ("cpus", &cpus)];
        fill(text.trim(), &words)
    }

    /// Where a node runs. A node that moves counts as being on a CPU of its own, and one with no place is on none.
    fn place(&self, node: NodeId) -> Option<usize> {
        let unit = self.playback.units().of_node(node)?;
        Some(self.homes.as_ref().map_or(unit, |homes| homes[node.index()]))
    }

    fn splits(&self, group: &[NodeId]) -> bool {
        group.windows(2).any(|pair| self.place(pair[0]) != self.place(pair[1]))
    }

    fn meets(&self, fact: &Fact) -> Option<Met> {
        let mut nodes: Vec<_> = fact.groups.iter().filter(|group| self.splits(group)).flatten().copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        let (subject, value) = (fact.subject.clone(), fact.value.clone().unwrap_or_default());
        (fact.groups.is_empty() || !nodes.is_empty()).then(|| Met { subject, value, nodes, ..Met::default() })
    }

    fn large_message(&self, most: u64) -> Option<Met> {
        let crosses = |it: &&Message| self.place(it.from).zip(self.place(it.to)).is_some_and(|(from, to)| from != to);
        let mut found: Vec<_> =
            self.playback.messages(Sought::LargerThan(most)).iter().filter(crosses).copied().collect();
        found.sort_by_key(|message| std::cmp::Reverse(message.bytes));
        let value = format!("{} bytes", units::count(found.first()?.bytes));
        Some(Met { value, ..self.of_messages(&found) })
    }

    fn short_send(&self) -> Option<Met> {
        let (lookahead, scale) = (self.playback.stated_lookahead()?, self.playback.trace().header().scale);
        let mut found = self.playback.messages(Sought::SoonerThan(lookahead)).to_vec();
        found.sort_by_key(|message| message.delay);
        let least = scale.format(found.first()?.delay.0);
        let value = format!("{least}, where the lookahead is {}", scale.format(lookahead.0));
        Some(Met { value, least, ..self.of_messages(&found) })
    }

    /// Names some messages by their kinds, or else by the sender of the first.
    fn of_messages(&self, messages: &[Message]) -> Met {
        let mut kinds: Vec<String> = Vec::new();
        if let IdealTrace::Table(table) = self.playback.trace() {
            for name in messages.iter().filter_map(|message| table.kinds().get(message.kind?)) {
                kinds.extend((!kinds.contains(name)).then(|| name.clone()));
            }
        }
        let subject = match kinds.is_empty() {
            true => format!("node {}", self.playback.names([messages[0].from])),
            false => units::listed(kinds, KINDS_NAMED),
        };
        let mut nodes: Vec<_> = messages.iter().map(|message| message.from).collect();
        nodes.sort_unstable();
        nodes.dedup();
        Met { subject, nodes, ..Met::default() }
    }

    /// Two CPUs, of which the first has no path of links to the second. There are none if the CPU of the first node
    /// reaches every other, and every other reaches it.
    fn one_way(&self) -> Option<Met> {
        let (IdealTrace::Table(table), Some(_)) = (self.playback.trace(), &self.homes) else { return None };
        let mut links: Vec<_> = (self.playback.linked(table).links().iter())
            .filter_map(|link| self.place(link.from).zip(self.place(link.to)))
            .collect();
        let mut used: Vec<_> = NodeId::all(table.nodes()).filter_map(|node| self.place(node)).collect();
        used.sort_unstable();
        used.dedup();
        let first = *used.first()?;
        let unreached = |links: &mut [(usize, usize)]| {
            let reached = reached_from(first, links, self.cpus);
            used.iter().copied().find(|&cpu| !reached[cpu])
        };
        let (from, to) = unreached(&mut links).map(|cpu| (first, cpu)).or_else(|| {
            links.iter_mut().for_each(|link| *link = (link.1, link.0));
            unreached(&mut links).map(|cpu| (cpu, first))
        })?;
        let nodes = NodeId::all(table.nodes()).filter(|&node| self.place(node) == Some(to)).collect();
        Some(Met { subject: format!("CPU {from} to CPU {to}"), nodes, ..Met::default() })
    }
}

/// For each of `cpus` CPUs, whether `links` lead to it from `start`.
fn reached_from(start: usize, links: &mut [(usize, usize)], cpus: usize) -> Vec<bool> {
    links.sort_unstable();
    let (mut reached, mut frontier) = (vec![false; cpus], vec![start]);
    while let Some(cpu) = frontier.pop() {
        if !std::mem::replace(&mut reached[cpu], true) {
            let own = links[links.partition_point(|link| link.0 < cpu)..].iter().take_while(|link| link.0 == cpu);
            frontier.extend(own.map(|link| link.1).filter(|&next| !reached[next]));
        }
    }
    reached
}

impl Effect {
    /// What happens to the run, as a sentence has it.
    pub(super) fn in_words(self) -> &'static str {
        match self {
            Self::Fails => "the run would fail",
            Self::ChangesResults => "the results would change",
            Self::Handled => "the plan handles it",
        }
    }
}

impl Hazard {
    /// What happens and what that does to the run. It names the subject, even if the engine's file does not.
    #[doc(hidden)]
    pub fn finding(&self) -> String {
        let what = self.what.trim_end_matches('.');
        let subject = if what.contains(&self.subject) { String::new() } else { format!(" ({})", self.subject) };
        // Any other first word may be a name in the user's code, and keeps its case.
        let what = if what.starts_with("node \"") { capitalised(what) } else { what.to_owned() };
        let source = self.source.as_ref().map(|source| format!(" ({source})")).unwrap_or_default();
        format!("{what}{subject}{source}. {}.", capitalised(self.effect.in_words()))
    }
}

/// It shows as what happens, and then a line `help: the remedy`.
impl fmt::Display for Hazard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\nhelp: {}", self.finding(), self.remedy)
    }
}
