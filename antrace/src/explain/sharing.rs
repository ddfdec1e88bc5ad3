//! What each piece of shared state costs.
//!
//! Several pieces may each be enough to spoil a run, so that making one of them private gains nothing. The cost of a
//! piece is therefore found with all the others private: the best run with only it shared, beside the best with none.

use serde::Serialize;
use simval_ideal_trace::{IdealTrace, SharedState};

use super::Opening;
use super::setup::with_setup;
use crate::estimate::prediction::WORTH_PARALLELISING;
use crate::units::{self, number};
use crate::{Playback, Prediction, Progress};

/// How many pieces, of those with the most writes, get replays of their own.
const MOST_PRICED: usize = 5;

/// The state that several nodes share, and what it costs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sharing {
    /// The best speedup if each node had its own copy of all of it.
    pub speedup_private: f64,
    /// The pieces with the most writes, the most costly first.
    pub states: Vec<StateCost>,
    /// How many more pieces there are.
    pub others: usize,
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
        let best_with = |shared: Option<&SharedState>| {
            let private = all.iter().filter(|&state| Some(state) != shared).map(|state| state.name.clone());
            let changed = table.with_private_state(private)?.into();
            self.of_trace(&changed).best_beside(row, rows, progress)
        };
        let (free, now) = (best_with(None)?, with_setup(self, row).speedup);
        let price = |state: &SharedState| {
            let speedup_shared = if all.len() == 1 { now } else { best_with(Some(state))?.speedup };
            let SharedState { name, nodes, reads, writes, .. } = state.clone();
            Some(StateCost { state: name, nodes: nodes.len(), reads, writes, speedup_shared })
        };
        let mut states: Vec<_> = all.iter().take(MOST_PRICED).filter_map(price).collect();
        states.sort_by(|a, b| a.speedup_shared.total_cmp(&b.speedup_shared));

        let opening = (free.speedup >= WORTH_PARALLELISING * now.max(1.0)).then(|| {
            let others = all.iter().filter(|state| states.iter().all(|priced| priced.state != state.name));
            let names: Vec<_> = states.iter().map(|it| &it.state).chain(others.map(|it| &it.name)).collect();
            let options: Vec<_> = names.iter().map(|name| private_option(name)).collect();
            let (names, cpus) = (names.iter().map(|name| format!("`{name}`")), free.inner.cpus_used);
            let sentence = format!(
                "With {} shared, the speedup is {}; if each node had its own, it would be {} on {}.",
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
        Some((Sharing { speedup_private: free.speedup, others: all.len() - states.len(), states }, opening))
    }
}

/// The option that makes `state` private, as one word of a shell.
fn private_option(state: &str) -> String {
    match state.chars().all(|letter| letter.is_alphanumeric() || "_.:-".contains(letter)) {
        true => format!("--private={state}"),
        false => format!("--private='{}'", state.replace('\'', r"'\''")),
    }
}

impl Sharing {
    /// A sentence for each piece.
    pub(super) fn sentences(&self) -> Vec<String> {
        let sentence = |cost: &StateCost| {
            let (reads, writes) = (units::counted(cost.reads, "read"), units::counted(cost.writes, "write"));
            let advice = match cost.reads {
                0 => " No event only reads it: if it is a counter, keep one for each node and add them up at the end.",
                _ => "",
            };
            format!(
                "`{}` ({}, {reads}, {writes}): with only this shared, the speedup is {}.{advice}",
                cost.state,
                units::counted(cost.nodes, "node"),
                number(cost.speedup_shared)
            )
        };
        let mut sentences: Vec<_> = self.states.iter().map(sentence).collect();
        if self.others > 0 {
            sentences.push(format!(
                "The other {} have fewer writes, and were not priced.",
                units::count(self.others as u64)
            ));
        }
        sentences.push(format!(
            "If each node had its own copy of everything, it would be {}. --private STATE predicts any mix.",
            number(self.speedup_private)
        ));
        sentences
    }
}
