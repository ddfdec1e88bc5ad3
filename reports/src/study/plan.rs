//! Which replays to run.

use simval_antrace::{Builtin, Playback, Protocol};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;

use super::Window;

/// A trace of more events than this is replayed at fewer settings, unless the user lists them.
const LARGE: usize = 500_000;

/// About how many replays an explanation makes.
const EXPLANATION_REPLAYS: usize = 12;

/// What a [`Study`](crate::Study) replays.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The protocols to compare.
    pub protocols: Vec<Builtin>,
    /// The CPU counts to predict for.
    pub cpus: Vec<usize>,
    /// Other counts that the verdict may draw on. They get rows of results too.
    pub further_cpus: Vec<usize>,
    /// The part of the predicted run that the timeline shows. Without one it shows a short stretch from the middle.
    pub window: Option<Window>,
    pub(super) lookahead_factors: &'static [f64],
    pub(super) overhead_factors: &'static [f64],
}

impl Plan {
    /// Every protocol but `hybrid`, whose search is slow, on up to a CPU for each node.
    pub fn new(trace: &IdealTrace) -> Self {
        Self::of(&Playback::new(trace, Profile::zero()))
    }

    /// The [protocols](Playback::usual_protocols) and [counts](Playback::usual_cpus) that suit a playback's engine,
    /// machine and placement.
    pub fn of(playback: &Playback<'_>) -> Self {
        let is_large = playback.trace().events() > LARGE;
        Self {
            protocols: playback.usual_protocols(),
            cpus: playback.usual_cpus(),
            further_cpus: Vec::new(),
            window: None,
            lookahead_factors: if is_large { &[1.0, 4.0, 16.0] } else { &[0.25, 1.0, 4.0, 16.0, 64.0] },
            overhead_factors: if is_large { &[0.0, 1.0, 4.0] } else { &[0.0, 0.25, 1.0, 4.0, 16.0] },
        }
    }

    /// About how many replays the plan takes.
    pub fn replays(&self) -> usize {
        let settings = self.all_cpus().len() + self.lookahead_factors.len() + self.overhead_factors.len() - 2;
        self.protocols.len() * settings + EXPLANATION_REPLAYS + 1
    }

    pub(super) fn all_cpus(&self) -> Vec<usize> {
        self.further_cpus.iter().filter(|cpus| !self.cpus.contains(cpus)).chain(&self.cpus).copied().collect()
    }

    /// Its protocols, and those that were added to `playback`.
    pub(super) fn all_protocols<'a>(&'a self, playback: &Playback<'a>) -> Vec<&'a dyn Protocol> {
        self.protocols.iter().map(|protocol| protocol as &dyn Protocol).chain(playback.added_protocols()).collect()
    }
}
