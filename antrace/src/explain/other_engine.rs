//! What another engine would gain. It is no part of the verdict, since the user cannot have it without porting the model.

use serde::Serialize;

use crate::estimate::prediction::WORTH_PARALLELISING;
use crate::protocols::as_dyn;
use crate::units::{self, number};
use crate::{Builtin, Engine, Options, Placement, Playback, Prediction, Progress};

/// The best run of another engine on as many CPUs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OtherEngine {
    /// Its name.
    pub engine: String,
    /// Its best protocol.
    pub protocol: String,
    /// The CPU count.
    pub cpus: usize,
    /// The speedup, at that engine's own costs.
    pub speedup: f64,
    /// All that in a sentence.
    pub sentence: String,
}

impl Playback<'_> {
    /// The first engine to beat `row` by a margin: one that runs the same models if there is one.
    ///
    /// SimVal's own cannot run the model, and stands only for the protocols that the model's engine lacks.
    pub(super) fn other_engine(&self, row: &Prediction, progress: Progress<'_>) -> Option<OtherEngine> {
        let own = self.engine();
        if own.name() == Engine::OWN || row.cpus < 2 {
            return None;
        }
        let is_sibling = |other: &&Engine| {
            other.name() != own.name() && own.rules().simulators.iter().any(|it| other.runs_models_of(it))
        };
        let mut engines = Engine::all().iter().filter(is_sibling).cloned().chain([Engine::default()]);
        engines.find_map(|engine| {
            let Options { machine, lookahead, .. } = self.options().clone();
            let mut options = Options { machine, lookahead, ..Options::for_engine(engine.clone()) };
            if engine.takes_placement() {
                options.placement = Placement::Partition;
            }
            let playback = self.with_options(options).with_profile(engine.profile().ok()?);
            let mut protocols = playback.usual_protocols();
            let is_sibling = engine.name() != Engine::OWN;
            protocols.retain(|&protocol| protocol != Builtin::LazySync && (is_sibling || own.check(protocol).is_err()));
            let rows = playback.sweep_once(&as_dyn(&protocols), &[row.cpus], progress).predictions;
            let best = rows
                .into_iter()
                .filter(|row| row.inner.cpus_used > 1)
                .max_by(|a, b| a.speedup.total_cmp(&b.speedup))?;
            (best.speedup >= WORTH_PARALLELISING * row.speedup.max(1.0)).then(|| OtherEngine::of(best, own))
        })
    }
}

impl OtherEngine {
    fn of(best: Prediction, own: &Engine) -> Self {
        let Prediction { engine, protocol, cpus, speedup, assumed_overheads, inner, .. } = best;
        let gain = format!("a speedup of {} on {}", number(speedup), units::cpus(cpus));
        let costs = if assumed_overheads { ", at assumed costs" } else { "" };
        let sentence = match engine == Engine::OWN {
            true => format!("The {protocol} protocol would give {gain}{costs}, but {} does not have it.", own.title()),
            false => format!(
                "{} runs the same models, and would give {gain} under {protocol}{costs} (--engine {engine}).",
                inner.engine_title
            ),
        };
        Self { engine, protocol, cpus, speedup, sentence }
    }
}
