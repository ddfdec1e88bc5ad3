//! `simval calibrate --from`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use simval_antrace::units::{self, listed, percent};
use simval_antrace::{Engine, Machine, Placement, Playback};
use simval_ideal_trace::IdealTrace;
use simval_validation::{Error, Fit, Outlier, TimedRuns};

use crate::commands::replay::usual_protocol;
use crate::options::trace::TraceOptions;
use crate::runs::{Description, Runs};
use crate::terminal::{self, FormatOption, Progress};
use crate::{job, outputs};

/// A fit that misses its own runs by more than this at the median is not to be trusted.
const POOR: f64 = 0.25;
/// A sequential run that is this many times slower or faster than its trace is possible, but more likely a mistake.
const UNUSUAL_WORK: f64 = 4.0;

pub(super) fn run(from: &Path, usual: &Description, output: &Path, format: FormatOption) -> Result<()> {
    let (profile, runs) = (usual.playback.only_profile()?, Runs::read(from)?);
    outputs::spare(&Vec::from_iter(runs.cases.iter().map(|case| case.trace.clone())), [output])?;
    let mut traces: Vec<((&PathBuf, TraceOptions), IdealTrace)> = Vec::new();
    let mut described = Vec::new();
    for case in &runs.cases {
        let Description { playback, reading } = runs.at(case, || case.description(usual))?;
        let key = (&case.trace, reading);
        let place = traces.iter().position(|(known, _)| *known == key).unwrap_or(traces.len());
        if place == traces.len() {
            let trace = runs.at(case, || key.1.load(&case.trace))?;
            traces.push((key, trace));
        }
        described.push((case, playback, place));
    }
    let mut cases: Vec<TimedRuns<'_>> = Vec::new();
    let machine_file = described.first().and_then(|(_, options, _)| options.machine_file().map(Path::to_owned));
    for (case, options, place) in described {
        let timed = || {
            let playback = options.quiet_playback(&traces[place].1, profile.clone(), Placement::Blocks)?;
            let protocol = options.protocols(&playback).map_or(usual_protocol(&playback), |listed| listed[0]);
            playback.check_run(protocol, case.cpus)?;
            cases.first().map_or(Ok(()), |first| is_same_setting(&first.playback, &playback))?;
            let protocol = playback.protocol(protocol.name()).expect("it comes with playback");
            let mut timed = TimedRuns::new(&case.label, playback, protocol, case.cpus);
            timed.seconds.clone_from(&case.seconds);
            Ok(timed)
        };
        cases.push(runs.at(case, timed)?);
    }

    let progress = Progress::new("Fitting", 0);
    let fit = Fit::of(&output.to_string_lossy(), &cases)
        .map_err(|error: Error| anyhow::Error::new(error).context(from.display().to_string()))?;
    drop(progress);
    let mut evidence = fit.profile.evidence().clone();
    let [engine, machine] =
        [cases[0].playback.engine().path(), machine_file.as_deref()].map(|file| seen_from(output, file?));
    (evidence.engine, evidence.fitted_machine) = (engine.or(evidence.engine), machine.or(evidence.fitted_machine));
    if job::leads() {
        simval_files::write(
            output,
            format!("# Fitted by `simval calibrate --from`.\n{}", fit.profile.clone().with_evidence(evidence)),
        )?;
    }
    warn(&fit, &runs);
    print(&fit, cases[0].playback.engine(), format)
}

/// Says why the fit may mislead.
fn warn(fit: &Fit, runs: &Runs) {
    let check = "help: check that the times are in seconds, and give `events` where a trace is a sample of its run";
    match fit.profile.evidence().work_factor {
        None => terminal::warn(
            "no run is sequential, so the traced work is taken as it is\nhelp: add a run on 1 CPU of each model",
        ),
        Some(factor) if factor.max(factor.recip()) > UNUSUAL_WORK => terminal::warn(format!(
            "the sequential runs take {} times as long as the work in their traces\n{check}",
            units::number(factor)
        )),
        Some(_) => {}
    }
    for Outlier { case, runs: row, .. } in &fit.outliers {
        let [measured, predicted] = [row.measured_ns, row.predicted_ns].map(|ns| units::number(ns as f64 / 1e9));
        terminal::warn(format!(
            "{}:{}: the run of {} on {} took {measured} s, where the other runs suggest {predicted} s, so the fit all but \
             ignores it\nhelp: check that it ran to its end and had its CPUs to itself; if so, add runs near that CPU count",
            runs.path().display(),
            runs.cases[*case].line,
            row.trace,
            units::cpus(row.cpus)
        ));
    }
    if !fit.converged {
        terminal::warn(
            "the fit did not converge, so this is the best of its steps\nhelp: leave out runs whose time is very sensitive \
             to the costs, such as optimistic ones that undo most of their events",
        );
    }
    if fit.median_error > POOR {
        terminal::warn(
            "no costs explain these runs well\nhelp: check the engine, and each run's protocol, placement and `events`",
        );
    }
}

fn is_same_setting(first: &Playback<'_>, other: &Playback<'_>) -> Result<()> {
    let refuse = |what: String, help: &str| Err(simval_files::Error::invalid(what, help).into());
    if first.engine() != other.engine() {
        let what = format!("this run is of {}, and the first of {}", other.engine().title(), first.engine().title());
        return refuse(what, "a profile is for one engine: name it with --engine, or fit each engine's runs apart");
    }
    let [first, other] = [first, other].map(|playback| playback.options().machine.as_ref());
    if first != other {
        let [first, other] = [first, other].map(|machine| machine.map_or("no named machine", Machine::name));
        let help = "a profile is for one machine: name it with --machine, or fit each machine's runs apart";
        return refuse(format!("this run is on {other}, and the first on {first}"), help);
    }
    Ok(())
}

/// The name by which `profile` finds `file`: a bare one where they share a folder, so that both can be moved.
fn seen_from(profile: &Path, file: &Path) -> Option<String> {
    let (file, folder) = (file.canonicalize().ok()?, profile.with_file_name(".").canonicalize().ok()?);
    Some(file.strip_prefix(folder).map_or(file.clone(), |inside| Path::new(".").join(inside)).display().to_string())
}

fn print(fit: &Fit, engine: &Engine, format: FormatOption) -> Result<()> {
    if !format.is_table() {
        return terminal::print_object(format, fit, &[]);
    }
    terminal::print_rows(format, &fit.costs, &[])?;
    terminal::print_text("")?;
    terminal::print_rows(format, &fit.runs, &[])?;
    let (median, worst) = (percent(fit.median_error), percent(fit.worst_error));
    terminal::print_text(format!(
        "\nFor {}, the fit misses these runs by {median} at the median, and {worst} at worst.",
        engine.title()
    ))?;
    let names = |keys: &[&str]| listed(keys.iter().map(|&key| key.to_owned()), usize::MAX);
    for set in &fit.inseparable {
        terminal::print_text(format!("The runs could not tell apart {}.", names(set)))?;
    }
    if !fit.unmeasured.is_empty() {
        terminal::print_text(format!("They showed little or nothing of {}.", names(&fit.unmeasured)))?;
    }
    if !(fit.inseparable.is_empty() && fit.unmeasured.is_empty()) {
        terminal::print_text("A prediction that depends on any of those has a wider range.")?;
    }
    Ok(())
}
