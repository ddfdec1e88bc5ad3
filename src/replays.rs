//! What the commands that predict have in common: a sweep with its progress, and the file of a plan.

use std::path::Path;

use anyhow::Result;
use simval_antrace::{Builtin, Engine, Machine, Placement, Playback, Prediction, Skipped, Sweep, cpu_counts_to};
use simval_files::OutputName;

use crate::job;
use crate::terminal::{self, Progress};

/// The CPU count that a placement file or a machine implies.
pub(crate) fn implied_cpus(playback: &Playback<'_>) -> Option<usize> {
    match &playback.options().placement {
        Placement::Given(cpus) => cpus.iter().max().map(|last| last + 1),
        _ => playback.options().machine.as_ref().map(Machine::cpus),
    }
}

/// The counts that a verdict is drawn from. A single one that is `listed` is the most that the user has.
pub(crate) fn verdict_cpus(playback: &Playback<'_>, listed: Option<Vec<usize>>) -> Vec<usize> {
    let is_placed = matches!(playback.options().placement, Placement::Given(_));
    match listed.as_deref() {
        Some(&[most]) if !is_placed => cpu_counts_to(most),
        _ => listed.unwrap_or_else(|| playback.usual_cpus()),
    }
}

/// Predicts each protocol on each CPU count.
pub(crate) fn sweep(playback: &Playback<'_>, protocols: &[Builtin], cpus: &[usize]) -> Result<Vec<Prediction>> {
    rows_of(protocols.len() * cpus.len(), |progress| playback.sweep(protocols, cpus, progress))
}

/// The rows of a sweep of so many `replays`. One that cannot be made is a warning, unless none can be.
pub(crate) fn rows_of(
    replays: usize,
    sweep: impl FnOnce(simval_antrace::Progress<'_>) -> Sweep,
) -> Result<Vec<Prediction>> {
    let progress = Progress::new("Replaying", replays as u64);
    let sweep = sweep(&|| progress.advance(1));
    drop(progress);
    let is_alike = |a: &Skipped, b: &Skipped| {
        a.protocol == b.protocol && std::mem::discriminant(&a.error) == std::mem::discriminant(&b.error)
    };
    let mut groups: Vec<_> = sweep.skipped.chunk_by(is_alike).collect();
    let fatal = groups.pop_if(|_| sweep.predictions.is_empty());
    for group in groups {
        let counts: Vec<_> = group.iter().map(|skipped| skipped.cpus.to_string()).collect();
        terminal::warn(format!(
            "no row for {} with --cpus {}: {}",
            group[0].protocol,
            counts.join(","),
            group[0].error
        ));
    }
    fatal.map_or(Ok(sweep.predictions), |group| Err(group[0].error.clone().into()))
}

/// Refuses, before any replay, to write a placement that there will not be, or in another engine's form.
pub(crate) fn check_placement_file(path: &Path, playback: &Playback<'_>) -> Result<()> {
    let engine = playback.engine();
    if playback.options().placement == Placement::Dynamic {
        return Err(terminal::usage(match engine.takes_placement() {
            true => "under dynamic placement no node has a CPU to write\nhelp: give --placement partition".to_owned(),
            false => format!("{} places the nodes by itself\nhelp: leave out --write-placement", engine.title()),
        }));
    }
    match Engine::all().iter().find(|other| is_own_form(path, other) && !is_own_form(path, engine)) {
        Some(other) => {
            let what =
                format!("this is the name of a plan for {}, and the engine is {}", other.title(), engine.title());
            let help = format!("end it in .csv, or give --engine {}", other.name());
            Err(simval_files::Error::invalid(what, help).in_file(path).into())
        }
        None if is_own_form(path, engine) => Ok(()),
        None => Ok(OutputName::of(path).expect(&["csv"])?),
    }
}

/// Writes each node's CPU in the run of `row`: in the engine's own form if the name ends as that file's does.
pub(crate) fn write_placement(path: &Path, playback: &Playback<'_>, row: &Prediction) -> Result<()> {
    let (text, form) = if is_own_form(path, playback.engine()) {
        (playback.try_placement_for_engine(row)?, format!("in {}'s form", playback.engine().title()))
    } else {
        (playback.placement_csv(row), "as CSV".to_owned())
    };
    if let Some(text) = text.filter(|_| job::leads()) {
        simval_files::write(path, text)?;
        terminal::note(format!(
            "{} has the placement for the {} protocol with --cpus {}, {form}",
            path.display(),
            row.protocol,
            row.cpus_used()
        ));
    }
    Ok(())
}

/// Whether the engine can take a placement that was written under this name as it is.
pub(crate) fn is_read_by(path: &Path, engine: &Engine) -> bool {
    let ending = engine.own_plan_file().map_or(Some("csv".as_ref()), |file| Path::new(file).extension());
    path.extension() == ending
}

fn is_own_form(path: &Path, engine: &Engine) -> bool {
    engine.own_plan_file().is_some_and(|file| OutputName::of(Path::new(file)).ending() == OutputName::of(path).ending())
}
