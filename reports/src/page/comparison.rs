//! The top of a page that compares several studies.

use serde::Serialize;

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
    protocol: &'a str,
    cpus: usize,
    time_ns: u64,
    speedup: f64,
    speedup_bound: f64,
    work_ns: f64,
    warnings: usize,
}

pub(super) fn view(studies: &[Study]) -> Result<View, Error> {
    let winner = winner(studies);
    let summaries: Vec<_> = studies.iter().map(summary).collect();
    let columns = [
        "case",
        "time_ns",
        "speedup",
        "protocol",
        "cpus",
        "parallelise",
        "speedup_bound:ceiling",
        "work_ns",
        "warnings",
    ];
    let grid = Grid::new(&summaries, &columns, |row| (row.case, row.case == winner.label))?;
    let table = Block::new("verdicts", "The verdicts side by side", "", Content::Table(grid));

    let details = [figures::compared_time, figures::compared_protocols, figures::compared_cpu_time];
    let list = vec![
        ("Verdicts", "", vec![Some(table), Some(figures::compared_speedup(studies).into())]),
        ("Differences", "Where they differ", details.map(|figure| Some(figure(studies).into())).into()),
    ];
    let (headline, reason) = verdict(studies);
    Ok(View {
        label: String::new(),
        is_gain: winner.explanation.verdict.parallelise,
        headline,
        reason,
        doubts: None,
        tiles: Vec::new(),
        sections: sections("", list),
    })
}

fn winner(studies: &[Study]) -> &Study {
    studies.iter().min_by_key(|study| study.best().wall_ns).unwrap_or(&studies[0])
}

/// Which study is the fastest, and then its own verdict.
pub(super) fn verdict(studies: &[Study]) -> (String, String) {
    let winner = winner(studies);
    (headline(studies, winner), format!("For {}: {}", winner.label, winner.verdict()))
}

fn summary(study: &Study) -> Summary<'_> {
    let best = study.best();
    Summary {
        case: &study.label,
        parallelise: study.explanation.verdict.parallelise,
        protocol: &best.protocol,
        cpus: best.cpus,
        time_ns: best.wall_ns,
        speedup: best.speedup,
        speedup_bound: study.bound(),
        work_ns: study.work_ns,
        warnings: study.basis.caveats.iter().filter(|caveat| caveat.kind != CaveatKind::Assumption).count(),
    }
}

/// Sets the winner against the first study or, if it is the first, against the next best.
fn headline(studies: &[Study], winner: &Study) -> String {
    let others = || studies.iter().filter(|study| !std::ptr::eq(*study, winner));
    let rival = if std::ptr::eq(winner, &studies[0]) {
        others().min_by_key(|study| study.best().wall_ns)
    } else {
        others().next()
    };
    let rival = rival.unwrap_or(winner);
    let [fast, slow] = [winner, rival].map(|study| study.best().wall_ns as f64);
    if slow <= fast * SAME {
        return format!("{} and {} are as fast as each other: {}.", winner.label, rival.label, units::duration(fast));
    }
    let (gain, fast, slow) = (units::factor(slow / fast), units::duration(fast), units::duration(slow));
    format!("{} is {gain} as fast as {}: {fast} against {slow}.", winner.label, rival.label)
}
