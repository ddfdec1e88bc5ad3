//! Where the CPU time goes.

use simval_antrace::Prediction;

use super::curves::SHORT;
use super::{Figure, activity_ink, activity_legend, run_name};
use crate::plot::{Axis, Layer, Mark, Panel, Plot, Point, Region, Tip, Unit};
use crate::study::{Activity, Study};
use crate::units;

/// With more columns than this, they would be too thin to read.
const MOST_COLUMNS: usize = 24;

pub(crate) fn cpu_time(study: &Study) -> Figure {
    let panels = study.by_protocol().iter().map(|(protocol, rows)| panel(protocol, rows)).collect();
    let legend = activity_legend(|activity| study.predictions.iter().any(|row| activity.share(row) > 0.0));
    Figure {
        name: "cpu-time",
        plot: Plot::new("Where the CPU time goes", legend, panels).in_columns(2),
        finding: largest_loss(study.best()),
        guide: "Each column is all the time of all the CPUs. Only work moves the simulation on. \
                A CPU waits while its nodes are held back by others, and is idle when it has none left to run.",
    }
}

/// The share of work in a run, and of what takes most of the rest.
fn largest_loss(row: &Prediction) -> String {
    let losses = Activity::ALL.into_iter().filter(|&loss| loss != Activity::Work && loss.share(row) > 0.0);
    let loss = losses.max_by(|a, b| a.share(row).total_cmp(&b.share(row)));
    let loss = loss.map(|loss| format!(" and {} is {}", units::percent(loss.share(row)), loss.name()));
    format!(
        "With {}, {} of the CPU time is work{}.",
        run_name(row),
        units::percent(Activity::Work.share(row)),
        loss.unwrap_or_default()
    )
}

fn panel(protocol: &str, rows: &[&Prediction]) -> Panel {
    let mut rows: Vec<_> = rows.iter().rev().step_by(rows.len().div_ceil(MOST_COLUMNS)).collect();
    rows.reverse();
    let x = Axis::columns("CPUs", rows.iter().map(|row| row.cpus.to_string()).collect());
    let mut panel =
        Panel::new(x, Axis::linear("share of CPU time", 0.0, 1.0, Unit::Percent), SHORT - 30.0).titled(protocol);
    panel.switch = Some(protocol.to_owned());

    let half_width = 0.4_f64.min(0.12 * rows.len() as f64);
    for (column, row) in rows.iter().enumerate() {
        let x = column as f64;
        panel.layers.push(stack(row, |from, to| ((x - half_width, from), (x + half_width, to))));
        panel.tips.push(Tip { region: Region::Column(x), lines: tip_lines(run_name(row), row) });
    }
    panel
}

/// A bar for each activity of `row`. `corners` places the bar between two shares.
pub(super) fn stack(row: &Prediction, corners: impl Fn(f64, f64) -> (Point, Point)) -> Layer {
    let mut below = 0.0;
    Layer::new(Activity::ALL.into_iter().filter(|activity| activity.share(row) > 0.0).map(|activity| {
        let (from, to) = corners(below, below + activity.share(row));
        below += activity.share(row);
        Mark::bar(from, to, activity_ink(activity))
    }))
}

pub(super) fn tip_lines(heading: String, row: &Prediction) -> Vec<String> {
    let occurring = Activity::ALL.into_iter().rev().filter(|activity| activity.share(row) > 0.0);
    let shares = occurring.map(|activity| format!("{}: {}", activity.name(), units::percent(activity.share(row))));
    std::iter::once(heading).chain(shares).collect()
}
