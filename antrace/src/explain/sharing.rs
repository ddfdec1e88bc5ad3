//! What each piece of shared state costs.
//!
//! Several pieces may each be enough to spoil a run, so that making one of them private gains nothing. The cost of a
//! piece is therefore found with all the others private: the best run with only it shared, beside the best with none.

use serde::Serialize;
use simval_ideal_trace::{IdealTrace, SharedState, StateRole};

use super::Opening;
use super::setup::with_setup;
use crate::estimate::prediction::WORTH_PARALLELISING;
use crate::units::{self, number};
use crate::{Playback, Prediction, Progress};

/// How many pieces get replays of their own: first those that couple nodes, and among equals those with the most writes.
const MOST_PRICED: usize = 8;

/// How many of a piece's nodes a result has by name, and how many a sentence names.
const NODES_LISTED: usize = 100;
const NODES_NAMED: usize = 3;

/// The state that several nodes share, and what it costs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sharing {
    /// The best speedup if each node had its own copy of all of it.
    pub speedup_private: f64,
    /// The pieces that were priced, the most costly first.
    pub states: Vec<StateCost>,
    /// How many more pieces there are.
    pub others: usize,
    /// The best speedup with only the pieces that couple nodes shared, if there are both such pieces and others.
    pub speedup_coupled: Option<f64>,
}

/// What one piece of shared state costs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StateCost {
    /// Its name in the trace.
    pub state: String,
    /// How many nodes use it.
    pub nodes: usize,
    /// How many events read it.
    pub reads: usize,
    /// How many events write it.
    pub writes: usize,
    /// The best speedup with only this piece shared.
    pub speedup_shared: f64,
    /// What the nodes use it for.
    pub role: StateRole,
    /// Where it is written, such as `model.c:41`, if the trace says.
    pub source: Option<String>,
    /// The names of the first hundred nodes that use it.
    pub node_names: Vec<String>,
}

impl Playback<'_> {
    /// Prices the shared state, under the protocols of `rows` on the most CPUs that they have. There is an opening if
    /// private copies would beat the run of `row` by a margin.
    pub(super) fn sharing(
        &self,
        row: &Prediction,
        rows: &[Prediction],
        progress: Progress<'_>,
    ) -> Option<(Sharing, Option<Opening>)> {
        let IdealTrace::Table(table) = self.trace() else { return None };
        let all = Some(table.shared_state()).filter(|all| !all.is_empty())?;
        let best_with = |is_shared: &dyn Fn(&SharedState) -> bool| {
            let private = all.iter().filter(|state| !is_shared(state)).map(|state| state.name.clone());
            let changed = table.with_private_state(private)?.into();
            self.of_trace(&changed).best_beside(row, rows, progress)
        };
        let (free, now) = (best_with(&|_| false)?, with_setup(self, row).speedup);
        let price = |state: &SharedState| {
            let speedup_shared =
                if all.len() == 1 { now } else { best_with(&|other| other.name == state.name)?.speedup };
            let SharedState { name, nodes, reads, writes, role, source, .. } = state.clone();
            let node_names = nodes.iter().take(NODES_LISTED).map(|&node| self.name(node)).collect();
            Some(StateCost { state: name, nodes: nodes.len(), reads, writes, speedup_shared, role, source, node_names })
        };
        let mut by_role = Vec::from_iter(all);
        by_role.sort_by_key(|state| state.role);
        let mut states: Vec<_> = by_role.into_iter().take(MOST_PRICED).filter_map(price).collect();
        states.sort_by(|a, b| a.speedup_shared.total_cmp(&b.speedup_shared));
        let couples = |state: &SharedState| state.role == StateRole::Coupling;
        let speedup_coupled = match all.iter().filter(|state| couples(state)).count() {
            count if count == 0 || count == all.len() => None,
            1 => states.iter().find(|it| it.role == StateRole::Coupling).map(|it| it.speedup_shared),
            _ => best_with(&couples).map(|best| best.speedup),
        };

        let opening = (free.speedup >= WORTH_PARALLELISING * now.max(1.0)).then(|| {
            let others = all.iter().filter(|state| states.iter().all(|priced| priced.state != state.name));
            let names: Vec<_> = states.iter().map(|it| &it.state).chain(others.map(|it| &it.name)).collect();
            let options: Vec<_> = names.iter().map(|name| private_option(name)).collect();
            let (names, cpus) = (names.iter().map(|name| format!("`{name}`")), free.inner.cpus_used);
            let sentence = format!(
                "Give each node its own {}. The speedup would then rise from {} to {}, on {}.",
                units::listed(names, MOST_PRICED),
                number(now),
                number(free.speedup),
                units::cpus(cpus)
            );
            Opening {
                sentence,
                options: options.join(" "),
                protocol: free.protocol.clone(),
                cpus,
                speedup: free.speedup,
            }
        });
        let others = all.len() - states.len();
        Some((Sharing { speedup_private: free.speedup, others, states, speedup_coupled }, opening))
    }
}

/// The option that makes `state` private, as one word of a shell.
fn private_option(state: &str) -> String {
    match state.chars().all(|letter| letter.is_alphanumeric() || "_.:-".contains(letter)) {
        true => format!("--private={state}"),
        false => format!("--private='{}'", state.replace('\'', r"'\''")),
    }
}

impl StateCost {
    fn advice(&self) -> &'static str {
        match self.role {
            StateRole::Counter => "It is a counter: keep one for each node, and add them up at the end.",
            StateRole::Random => {
                "It is a random stream: give each node its own. The results then change as if you had changed the seed."
            }
            StateRole::Scratch => {
                "No node reads what another wrote there: make it a local variable, or one for each node."
            }
            // Only a watched run shows what the value is used for.
            _ if self.source.is_some() => {
                "It couples the nodes: give it to one node that the others ask by message, or divide it among them. If it hands out ids, give each node a range of its own."
            }
            _ if self.reads == 0 => "If it is a counter, keep one for each node and add them up at the end.",
            _ => "",
        }
    }

    fn sentence(&self) -> String {
        let names = self.node_names.iter().map(|name| format!("{name:?}")).chain(std::iter::repeat(String::new()));
        let names = units::listed(names.take(self.nodes), NODES_NAMED);
        let source = self.source.as_ref().map(|source| format!("{source}; ")).unwrap_or_default();
        let readers =
            if self.reads > 0 { format!(", and read in {}", units::count(self.reads as u64)) } else { String::new() };
        let finding = format!(
            "`{}` ({source}nodes {names}) is written in {}{readers}. With only this shared, the speedup is {}.",
            self.state,
            units::counted(self.writes, "event"),
            number(self.speedup_shared)
        );
        format!("{}\n   {}", finding.replace(char::is_control, " "), self.advice()).trim_end().to_owned()
    }
}

impl Sharing {
    /// A paragraph for each piece, and then what would be left without them.
    #[doc(hidden)]
    pub fn sentences(&self) -> Vec<String> {
        let ranked = self.states.iter().zip(1..).map(|(cost, rank)| format!("{rank}. {}", cost.sentence()));
        let others = (self.others > 0).then(|| {
            format!("The other {} were not priced. `simval info` lists them.", units::count(self.others as u64))
        });
        let coupled = self.speedup_coupled.map(|speedup| {
            format!(
                "If you fixed all but the variables that couple the nodes, the speedup would be {}.",
                number(speedup)
            )
        });
        let private = format!(
            "With nothing shared, the speedup would be {}. To predict the effect of fixing one variable, give --private NAME.",
            number(self.speedup_private)
        );
        ranked.chain(others).chain(coupled).chain([private]).collect()
    }
}
