//! Synchronisations, context switches and rollbacks against CPUs.

use simval_antrace::Prediction;

use super::curves::{SHORT, Sample};
use super::{Figure, protocol_curves, run_name};
use crate::plot::{Axis, Plot, Unit};
use crate::study::Study;
use crate::units;

type Counter = fn(&Prediction) -> u64;

const COUNTERS: [(&str, Counter); 3] = [
    ("synchronisations", |row| row.syncs),
    ("context switches", |row| row.context_switches),
    ("rollbacks", |row| row.rollbacks),
];

pub(crate) fn counts(study: &Study) -> Option<Figure> {
    let curves = |count: Counter| protocol_curves(study, |row| Some(Sample::new(row.cpus as f64, count(row) as f64)));
    let panel = |(name, count): (&str, Counter)| {
        let curves = curves(count);
        let y = Axis::linear(name, 0.0, curves.top() * 1.08, Unit::Count);
        (curves.top() > 0.0).then(|| curves.against_cpus(y, SHORT, |count| units::count(count as u64)))
    };
    let panels: Vec<_> = COUNTERS.into_iter().filter_map(panel).collect();
    let best = study.best();
    let [syncs, switches, rollbacks] = COUNTERS.map(|(name, count)| format!("{} {name}", units::count(count(best))));
    (!panels.is_empty()).then(|| Figure {
        name: "counts",
        plot: Plot::new("What each protocol pays for", curves(|_| 0).legend(), panels).in_columns(3),
        finding: format!("With {}: {syncs}, {switches} and {rollbacks}.", run_name(best)),
        guide: "These are counts over the whole run. The profile puts a price on each.",
    })
}
