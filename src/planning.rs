//! From the options of `explain` to the plan that it recommends, and that `try` runs.

use std::ffi::OsString;

use anyhow::{Context, Result, bail};
use simval_antrace::{Engine, Hazard, Placement, Playback, Prediction, Sweep, Verdict};
use simval_ideal_trace::IdealTrace;
use simval_reports::text::shell_word;

use crate::options::playback::PlaybackOptions;
use crate::{replays, terminal};

/// The options of `explain` and `report` that `try` does not take, or that the verdict settles. Each has a value.
const NOT_FOR_TRY: [&str; 12] = [
    "--cpus",
    "--protocol",
    "--deadline",
    "--runs",
    "--format",
    "--write-placement",
    "--output",
    "-o",
    "--title",
    "--measured",
    "--window",
    "--plots",
];

/// All that is needed to make one parallel run, and to compare it with its prediction.
pub(crate) struct PlanToTry {
    pub(crate) engine: Engine,
    /// How many CPUs have a node to run.
    pub(crate) cpus: usize,
    pub(crate) protocol: String,
    /// The placement, in the form that the engine reads.
    pub(crate) file_name: String,
    pub(crate) file_text: String,
    /// The engine's own options, each with its value.
    pub(crate) settings: Vec<(String, String)>,
    pub(crate) hazards: Vec<Hazard>,
    /// The placement as CSV, and the options of `replay` that describe the engine's settings.
    pub(crate) placement_csv: String,
    pub(crate) options: Vec<String>,
}

/// The verdict's plan. With one count in `--cpus`, it is the best plan on that many CPUs, however little that gains.
pub(crate) fn plan_to_try(options: &PlaybackOptions, trace: &IdealTrace) -> Result<PlanToTry> {
    let playback = options.playback(trace, options.only_profile()?, Placement::Best)?;
    let (engine, title) = (playback.engine().clone(), playback.engine().title().to_owned());
    // The events of a trial are compared rank by rank, and the recorder follows one thread.
    let mut one_run = playback.options().clone();
    if one_run.threads.take().is_some_and(|threads| threads.get() > 1) {
        terminal::note("a trial gives each CPU a rank of its own, so it checks the placement but not the threads");
    }
    (one_run.runs, one_run.keeps_settings) = (None, one_run.keeps_settings || engine.has_threads());
    let playback = playback.with_options(one_run);
    let counts = options.cpus().unwrap_or_else(|| playback.usual_cpus());
    if counts.iter().all(|&cpus| cpus < 2) {
        bail!("a parallel run needs 2 CPUs or more\nhelp: give --cpus 2");
    }
    let (playback, rows) = predictions(options, &playback, counts, None)?;
    let verdict = playback.verdict(&rows).context("no run could be predicted")?;
    let prediction = rows.into_iter().find(|row| verdict.names(row)).context("no run could be predicted")?;
    if prediction.fits_in_memory == Some(false) {
        bail!(
            "no parallel run fits in the memory of the machine's hosts\nhelp: `simval explain` says how much a rank needs"
        );
    }
    if prediction.cpus_used() < 2 {
        bail!(
            "{title} cannot split this model anywhere, so there is no parallel run to try\n\
             help: `simval explain` says what binds its nodes"
        );
    }
    let own = playback.try_placement_for_engine(&prediction)?;
    let placement_csv = playback.placement_csv(&prediction).with_context(|| {
        format!(
            "under {title} the nodes have no fixed CPUs, so there is no placement to try\nhelp: give another --engine"
        )
    })?;
    let assumed = playback.options();
    let others = [
        assumed.optimism.map(|span| format!("--optimism={}", trace.header().scale.format(span.0))),
        assumed.batch.map(|batch| format!("--batch={batch}")),
        assumed.rollback_groups.map(|groups| format!("--rollback-groups={groups}")),
        assumed.null_every.map(|share| format!("--null-every={share}")),
    ];
    Ok(PlanToTry {
        engine,
        cpus: prediction.cpus_used(),
        protocol: verdict.protocol,
        file_name: verdict.plan.and_then(|plan| plan.file).unwrap_or_else(|| "placement.csv".to_owned()),
        file_text: own.unwrap_or_else(|| placement_csv.clone()),
        settings: verdict.settings.into_iter().map(|(name, value)| (name, value.to_string())).collect(),
        hazards: verdict.hazards,
        placement_csv,
        options: [format!("--gvt-interval={}", assumed.gvt_interval)]
            .into_iter()
            .chain(others.into_iter().flatten())
            .collect(),
    })
}

/// The rows that a verdict over `counts` is drawn from, and the playback that they come from.
///
/// Unless the user listed the counts, those that cannot win may be left out. `kept` never is.
pub(crate) fn predictions<'a>(
    options: &PlaybackOptions,
    playback: &Playback<'a>,
    mut counts: Vec<usize>,
    kept: Option<usize>,
) -> Result<(Playback<'a>, Vec<Prediction>)> {
    let protocols = options.protocols(playback).unwrap_or_else(|| playback.usual_protocols());
    let are_listed = options.cpus().is_some_and(|listed| listed.len() > 1);
    counts.extend(kept.filter(|kept| !counts.contains(kept)));
    counts.sort_unstable();
    let mut chosen = playback.clone();
    let rows = replays::rows_of(protocols.len() * counts.len(), |progress| {
        let sweep = |playback: &Playback<'a>| -> Sweep {
            match are_listed {
                true => playback.sweep(&protocols, &counts, progress),
                false => playback.sweep_for_verdict(&protocols, &counts, kept.unwrap_or(0), progress),
            }
        };
        let rows;
        (chosen, rows) = playback.decide(&sweep, progress);
        rows
    })?;
    Ok((chosen, rows))
}

/// The `simval try` command for the verdict's run, with the trace and the options of this command line.
///
/// There is none for an engine that `try` cannot start.
pub(crate) fn try_command(verdict: &Verdict, engine: &Engine) -> Option<String> {
    let can_be_tried = engine.takes_placement() && Engine::bundled(engine.name()).is_some();
    verdict.plan.as_ref().filter(|plan| can_be_tried && plan.command.is_some() && verdict.may_be_run())?;
    let words = [for_try(std::env::args_os().skip(2)), Vec::from_iter(verdict.tuning.clone())].concat().join(" ");
    Some(format!("simval try {words} --cpus {} --protocol {} -- ./MODEL ARGS", verdict.cpus, verdict.protocol))
}

/// Those of a subcommand's arguments that `try` takes too, each quoted for a shell.
fn for_try(arguments: impl Iterator<Item = OsString>) -> Vec<String> {
    let (mut arguments, mut kept) = (arguments.map(|word| word.to_string_lossy().into_owned()), Vec::new());
    while let Some(word) = arguments.next() {
        let has_value =
            word.starts_with("-o") || word.split_once('=').is_some_and(|(name, _)| NOT_FOR_TRY.contains(&name));
        if NOT_FOR_TRY.contains(&&*word) {
            arguments.next();
        } else if !has_value && !["--", "--as-given"].contains(&&*word) {
            kept.push(shell_word(&word).into_owned());
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn try_gets_the_options_that_shape_the_plan_and_no_others() {
        let line =
            ["my run.csv", "--cpus=8", "--group", "depth:2", "-o", "out", "-oout", "--format", "json", "--exact"];
        assert_eq!(for_try(line.into_iter().map(OsString::from)), ["'my run.csv'", "--group", "depth:2", "--exact"]);
    }
}
