//! Runs the replays behind a report, and keeps only what the report shows.

mod basis;
mod files;
mod plan;
mod schedule;
mod sensitivity;
mod shares;

use simval_antrace::{Explanation, Playback, Prediction, Verdict};
use simval_trace::TimeScale;

pub(crate) use basis::{Basis, Caveat, CaveatKind, Facts};
pub(crate) use files::PLACEMENT;
pub use plan::Plan;
pub(crate) use schedule::{Activity, Slice};
pub use schedule::{Schedule, Window};
pub(crate) use sensitivity::Sensitivity;
pub(crate) use shares::NodeShare;

use crate::{Error, Validated, units};

/// How many stretches of simulation time the parallelism is given for, at most.
const STRETCHES: usize = 80;

/// Everything that a report says of one trace under one profile. It is small, and does not hold the trace.
pub struct Study {
    pub(crate) label: String,
    pub(crate) predictions: Vec<Prediction>,
    pub(crate) explanation: Explanation,
    /// The engine, and the lookahead of the verdict's run, as a sentence has them.
    pub(crate) engine: String,
    pub(crate) lookahead: Option<String>,
    /// The name and the text of each file with the verdict's placement.
    pub(crate) placement_files: Vec<(String, String)>,
    pub(crate) work_ns: f64,
    pub(crate) critical_path_ns: f64,
    pub(crate) nodes: usize,
    pub(crate) busiest_nodes: Vec<NodeShare>,
    pub(crate) critical_nodes: Vec<NodeShare>,
    pub(crate) scale: TimeScale,
    pub(crate) parallelism: Vec<simval_antrace::Stretch>,
    pub(crate) schedule: Schedule,
    pub(crate) against_lookahead: Option<Sensitivity>,
    pub(crate) against_overhead: Option<Sensitivity>,
    pub(crate) measured: Vec<Validated>,
    pub(crate) basis: Basis,
}

impl Study {
    /// Replays on all cores. `name` is the trace's; `replayed` is called after each of about [`Plan::replays`] replays.
    pub fn new(name: &str, playback: &Playback, plan: &Plan, replayed: &(dyn Fn() + Sync)) -> Result<Self, Error> {
        let trace = playback.trace();
        let mut basis = Basis::new(name, playback);
        let (protocols, counts) = (plan.all_protocols(playback), plan.all_cpus());
        let (playback, sweep) = playback.decide(&|playback| playback.sweep(&protocols, &counts, replayed), replayed);
        let playback = &playback;
        if let (true, Some(skipped)) = (sweep.predictions.is_empty(), sweep.skipped.first()) {
            return Err(skipped.error.clone().into());
        }
        basis.add_sweep(&sweep);
        let predictions = sweep.predictions;
        let mut explanation = playback.explain_best(&predictions, replayed)?;
        add_labels(&mut explanation);
        let placement_files = files::placement_files(playback, &explanation.prediction).unwrap_or_else(|error| {
            basis.add(CaveatKind::OwnWarning, error);
            explanation.verdict.plan = None;
            Vec::new()
        });

        let best = &explanation.prediction;
        basis.add_method(playback, best);
        let prober = sensitivity::Prober { plan, known: &predictions, best, replayed };
        let (against_lookahead, against_overhead) = (prober.vary_lookahead(playback), prober.vary_overhead(playback));
        let schedule = Schedule::for_report(playback, best, plan.window)?;
        replayed();

        Ok(Self {
            label: name.to_owned(),
            engine: playback.engine().title().to_owned(),
            lookahead: best.lookahead.map(|_| units::span(trace.header().scale, best.lookahead_ticks())),
            placement_files,
            work_ns: trace.work().0 as f64,
            critical_path_ns: trace.critical_path().length.0 as f64,
            nodes: trace.nodes(),
            busiest_nodes: shares::top_nodes(trace, |node| trace.node_work(node)),
            critical_nodes: shares::top_nodes(trace, |node| trace.critical_path().work_by_node[node.index()]),
            scale: trace.header().scale,
            parallelism: simval_antrace::parallelism(
                trace,
                (trace.events() / (4 * trace.nodes().max(1))).clamp(1, STRETCHES),
            ),
            predictions,
            explanation,
            schedule,
            against_lookahead,
            against_overhead,
            measured: Vec::new(),
            basis,
        })
    }

    /// Names the study in a comparison. Until then it has the name of its trace.
    #[must_use]
    pub fn labelled(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Shows real runs of the same simulation beside the predictions. `source` says where the rows came from.
    #[must_use]
    pub fn with_measured(mut self, source: &str, rows: Vec<Validated>) -> Self {
        self.basis.add_measured(source, &rows, &self.predictions);
        Self { measured: rows, ..self }
    }

    /// Shows the command that `next` gives for the verdict as the one to run next.
    #[doc(hidden)]
    #[must_use]
    pub fn with_next_command(mut self, next: impl FnOnce(&Verdict) -> Option<String>) -> Self {
        self.explanation.verdict.next_command = next(&self.explanation.verdict);
        self
    }

    /// Puts `prefix` before the name of each file of the placement, and has the plan speak of that file.
    pub(crate) fn name_files(&mut self, prefix: &str) {
        self.placement_files.iter_mut().for_each(|(name, _)| name.insert_str(0, prefix));
        if let Some((plan, (name, _))) = self.explanation.verdict.plan.as_mut().zip(self.placement_files.last()) {
            plan.use_file(name);
        }
    }

    /// A row for each protocol and CPU count that can run.
    pub fn predictions(&self) -> &[Prediction] {
        &self.predictions
    }

    /// The answer, in a sentence or two.
    pub fn verdict(&self) -> &str {
        &self.explanation.verdict.sentence
    }

    /// The warnings that arose here, beyond those of the trace and the playback.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.basis.caveats.iter().filter(|caveat| caveat.kind == CaveatKind::OwnWarning).map(Caveat::to_string)
    }

    /// The rows of each protocol.
    pub(crate) fn by_protocol(&self) -> Vec<(&str, Vec<&Prediction>)> {
        by_protocol(&self.predictions)
    }

    /// The speedup that no number of CPUs can pass.
    pub(crate) fn bound(&self) -> f64 {
        if self.critical_path_ns > 0.0 { self.work_ns / self.critical_path_ns } else { 1.0 }
    }

    /// The run that the verdict is about, and that the explanation, the timeline and the what-ifs look into.
    pub(crate) fn best(&self) -> &Prediction {
        &self.explanation.prediction
    }
}

/// The rows of each protocol, by rising CPU count, with the protocols in the order of their first rows.
pub(crate) fn by_protocol(rows: &[Prediction]) -> Vec<(&str, Vec<&Prediction>)> {
    let mut groups: Vec<(&str, Vec<&Prediction>)> = Vec::new();
    for row in rows {
        match groups.iter_mut().find(|(protocol, _)| *protocol == row.protocol) {
            Some((_, group)) => group.push(row),
            None => groups.push((&row.protocol, vec![row])),
        }
    }
    groups.iter_mut().for_each(|(_, group)| group.sort_by_key(|row| row.cpus));
    groups
}

/// Gives the nodes that the page draws their labels, as in `3 (switch T1)`.
fn add_labels(Explanation { holdups, groups, lookahead_link, labels, .. }: &mut Explanation) {
    let names = (holdups.iter_mut().flat_map(|holdup| [&mut holdup.waiter, &mut holdup.holder]))
        .chain(groups.iter_mut().flat_map(|group| &mut group.nodes))
        .chain(lookahead_link.iter_mut().flat_map(|link| [&mut link.from, &mut link.to]));
    for name in names {
        if let Some(label) = labels.get(name).filter(|&label| label != name) {
            *name += &format!(" ({label})");
        }
    }
}
