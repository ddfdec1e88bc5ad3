//! How the speedup of each protocol follows one setting.

use simval_antrace::{Builtin, Playback, Prediction};
use simval_overhead_profiles::Costs;
use simval_trace::SimSpan;

use super::Plan;
use super::basis::sim_span;

/// Each protocol's predictions on one CPU count, as one setting rises.
pub(crate) struct Sensitivity {
    /// The setting with its unit.
    pub(crate) quantity: String,
    pub(crate) cpus: usize,
    pub(crate) steps: Vec<Step>,
}

pub(crate) struct Step {
    /// The setting's value, as an axis shows it.
    pub(crate) value: String,
    /// Whether this is the value that the rest of the report has.
    pub(crate) is_present: bool,
    /// A row for each protocol that can run.
    pub(crate) rows: Vec<Prediction>,
}

/// The value of a step, and its playback unless that is the present one.
type Setting<'a> = (String, Option<Playback<'a>>);

/// The rows that are already known, and what is needed to predict more.
pub(super) struct Prober<'a> {
    pub(super) plan: &'a Plan,
    pub(super) known: &'a [Prediction],
    pub(super) cpus: usize,
    pub(super) replayed: &'a (dyn Fn() + Sync),
}

impl Prober<'_> {
    /// There is nothing to vary where no node affects another.
    pub(super) fn vary_lookahead(&self, playback: &Playback) -> Option<Sensitivity> {
        let (trace, SimSpan(present)) = (playback.trace(), playback.lookahead());
        if present == u64::MAX || trace.nodes() < 2 {
            return None;
        }
        // Zero has no multiples, so the mean time between a node's events stands in for it.
        let mean_gap = trace.end().0 as f64 * trace.nodes() as f64 / trace.events() as f64;
        let base = if present > 0 { present as f64 } else { 10_f64.powf((mean_gap / 4.0).log10().round()).max(1.0) };
        let mut values: Vec<_> = self.plan.lookahead_factors.iter().map(|factor| (base * factor) as u64).collect();
        values.retain(|&ticks| ticks > 0);
        values.push(present);
        values.sort_unstable();
        values.dedup();

        let setting = |ticks: u64| {
            let varied = (ticks != present).then(|| playback.with_lookahead(SimSpan(ticks)));
            (sim_span(trace.header().scale, ticks), varied)
        };
        Some(self.vary("lookahead (simulation time)", values.into_iter().map(setting).collect()))
    }

    /// There is nothing to vary in a profile of zeros.
    pub(super) fn vary_overhead(&self, playback: &Playback) -> Option<Sensitivity> {
        let setting =
            |&factor: &f64| (format!("{factor}×"), (factor != 1.0).then(|| playback.with_overhead_factor(factor)));
        let has_overhead = playback.profile().is_none_or(|profile| profile.at(self.cpus).costs != Costs::default());
        let settings = self.plan.overhead_factors.iter().map(setting).collect();
        has_overhead.then(|| self.vary("overheads (× the profile's)", settings))
    }

    fn vary(&self, quantity: &str, settings: Vec<Setting>) -> Sensitivity {
        let protocols = &self.plan.protocols;
        let varied = settings.iter().filter_map(|(_, playback)| playback.as_ref());
        let replays: Vec<(Playback, Builtin, usize)> = varied
            .flat_map(|playback| protocols.iter().map(|&protocol| (playback.clone(), protocol, self.cpus)))
            .collect();
        let mut results = simval_antrace::sweep(&replays, self.replayed).into_iter();

        let step = |(value, playback): Setting| {
            let rows = match playback {
                Some(_) => results.by_ref().take(protocols.len()).flatten().collect(),
                None => self.known.iter().filter(|row| row.cpus == self.cpus).cloned().collect(),
            };
            Step { value, is_present: playback.is_none(), rows }
        };
        Sensitivity { quantity: quantity.to_owned(), cpus: self.cpus, steps: settings.into_iter().map(step).collect() }
    }
}
