//! Asks playback about a real engine's settings.

use simval_antrace::{Builtin, Options, Playback, Prediction};
use simval_engine::{Placement, Settings};
use simval_trace::WallTime;

use crate::Error;

/// What `playback` predicts for a run with `settings`.
pub(crate) fn predict(playback: &Playback<'_>, settings: &Settings) -> Result<Prediction, Error> {
    let mut options = Options::default();
    options.exploits = settings.exploits;
    options.lazy_threshold = settings.lazy_threshold;
    options.optimism = settings.optimism;
    options.quantum = WallTime(settings.quantum.as_nanos() as u64);
    options.placement = match &settings.placement {
        Placement::RoundRobin => simval_antrace::Placement::RoundRobin,
        Placement::Given(given) => simval_antrace::Placement::Given(given.clone()),
        _ => simval_antrace::Placement::Blocks,
    };
    let protocol: Builtin = settings.protocol.name().parse().expect("playback has every protocol that an engine has");
    Ok(playback.with_options(options).predict(&protocol, settings.cpus)?)
}
