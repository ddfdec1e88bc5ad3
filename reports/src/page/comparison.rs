//! The top of a page that compares several studies.

use serde::Serialize;
use simval_antrace::Prediction;

use super::view::{Block, Content, Grid, View, sections};
use crate::figures;
use crate::study::{CaveatKind, Study};
use crate::{Error, units};

/// Times that differ by less than this factor count as equal.
const SAME: f64 = 1.01;

#[derive(Serialize)]
struct Summary<'a> {
    case: &'a str,
    parallelise: bool,
    engine: &'a str,
    protocol: &'a str,
    cpus: usize,
    time_ns: u64,
    speedup: f64,
    speedup_bound: f64,
    work_ns: u64,
    warnings: usize,
}

pub(super) fn view(studies: &[Study]) -> Result<View, Error> {
    let winner = winner(studies);
    let summaries: Vec<_> = studies.iter().map(|study| summary(study, shared_cpus(studies))).collect();
    let columns = [
        "case",
        "time_ns",
        "speedup",
        "engine",
        "protocol",
        "cpus",
        "parallelise",
        "speedup_bound:ceiling",
        "work_ns",
        "warnings",
    ];
    let grid = Grid::new(&summaries, &columns, |row| (row.case, row.case == winner.label))?;
    let table = Block::new(
        "verdicts",
        "The verdicts side by side",
        format!("Each is its fastest run on up to {}.", units::cpus(shared_cpus(studies))),
        Content::Table(grid),
    );

    let details = [figures::compared_time, figures::compared_protocols, figures::compared_cpu_time];
    let list = vec![
        ("Verdicts", "", vec![Some(table), Some(figures::compared_speedup(studies).into())]),
        ("Differences", "Where they differ", details.map(|figure| Some(figure(studies).into())).into()),
    ];
    let (headline, reason) = verdict(studies);
    Ok(View {
        label: String::new(),
        tone: super::single::tone(&winner.explanation.verdict),
        headline,
        reason,
        summary: Vec::new(),
        hazards: Vec::new(),
        cautions: cautions(studies),
        doubts: None,
        tiles: Vec::new(),
        sections: sections("", list),
    })
}

/// The CPUs that all studies are compared on: the most that any of their verdicts asks for.
fn shared_cpus(studies: &[Study]) -> usize {
    studies.iter().map(|study| study.best().cpus).max().unwrap_or(1)
}

/// A study's fastest run on at most `cpus` CPUs.
fn fastest(study: &Study, cpus: usize) -> &Prediction {
    study.predictions.iter().filter(|row| row.cpus <= cpus).min_by_key(|row| row.wall_ns).unwrap_or(study.best())
}

fn winner(studies: &[Study]) -> &Study {
    studies.iter().min_by_key(|study| fastest(study, shared_cpus(studies)).wall_ns).unwrap_or(&studies[0])
}

/// Which study is the fastest; and then why, and its own verdict.
///
/// It sets the winner against the first study or, if it is the first, against the next best.
pub(super) fn verdict(studies: &[Study]) -> (String, String) {
    let (winner, cpus) = (winner(studies), shared_cpus(studies));
    let mut others = studies.iter().filter(|study| !std::ptr::eq(*study, winner));
    let is_first = std::ptr::eq(winner, &studies[0]);
    let rival = if is_first { others.min_by_key(|study| fastest(study, cpus).wall_ns) } else { others.next() }
        .unwrap_or(winner);
    let ([won, lost], (first, second)) =
        ([winner, rival].map(|study| fastest(study, cpus)), (&winner.label, &rival.label));
    let ([fast, slow], on) = ([won, lost].map(|row| row.wall_ns as f64), units::cpus(cpus));
    let own = format!("For {first}: {}", winner.verdict());
    if slow <= fast * SAME {
        return (
            format!("{first} and {second} are as fast as each other on up to {on}: {}.", units::duration(fast)),
            own,
        );
    }
    let (gain, fast, slow) = (units::factor(slow / fast), units::duration(fast), units::duration(slow));
    (
        format!("{first} is {gain} as fast as {second} on up to {on}: {fast} against {slow}."),
        format!("{} {own}", why(won, lost)),
    )
}

/// A run's time is its work over its speedup, so one or both of those explain a win.
fn why(won: &Prediction, lost: &Prediction) -> String {
    let [work, other_work] = [won, lost].map(|row| units::duration(row.sequential_ns as f64));
    let [speedup, other_speedup] = [won, lost].map(|row| units::number(row.speedup));
    let (works, speedups) =
        (format!("{work} against {other_work}"), format!("a speedup of {speedup} against {other_speedup}"));
    match (won.sequential_ns as f64 * SAME < lost.sequential_ns as f64, won.speedup > lost.speedup * SAME) {
        (true, true) => format!("It has less work, {works}, and gains more from the CPUs, with {speedups}."),
        (true, false) => format!("It has less work: {works}."),
        (false, _) => format!("It gains more from the CPUs, with {speedups}."),
    }
}

/// The doubts about each study's verdict, under its label.
pub(super) fn cautions(studies: &[Study]) -> Vec<String> {
    studies
        .iter()
        .flat_map(|study| {
            super::single::cautions(&study.explanation.verdict).map(|caution| format!("{}: {caution}", study.label))
        })
        .collect()
}

fn summary(study: &Study, cpus: usize) -> Summary<'_> {
    let best = fastest(study, cpus);
    Summary {
        case: &study.label,
        parallelise: study.explanation.verdict.parallelise,
        engine: &best.engine,
        protocol: &best.protocol,
        cpus: best.cpus,
        time_ns: best.wall_ns,
        speedup: best.speedup,
        speedup_bound: study.bound(),
        work_ns: best.sequential_ns,
        warnings: study.basis.caveats.iter().filter(|caveat| caveat.kind != CaveatKind::Assumption).count(),
    }
}
