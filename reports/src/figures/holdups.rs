//! Who makes whom wait or roll back.

use simval_antrace::Holdup;

use super::{Figure, run_name};
use crate::plot::{Axis, Ink, Layer, Mark, Panel, Plot, Region, Tip, Unit};
use crate::study::Study;
use crate::units;

const MOST_PAIRS: usize = 8;

pub(crate) fn holdups(study: &Study) -> Option<Figure> {
    let all = &study.explanation.holdups;
    let waits = worst(all, |pair| (&pair.waiter, &pair.holder, pair.wait_ns as f64));
    let rollbacks = worst(all, |pair| (&pair.holder, &pair.waiter, pair.rollbacks as f64));
    let count = |rollbacks: f64| units::counted(rollbacks as usize, "rollback");

    let mut panels = Vec::new();
    let mut findings = Vec::new();
    if let Some(&(waiter, holder, longest)) = waits.first() {
        let (size, unit) = units::time_unit(longest);
        let x = Axis::linear(format!("time spent waiting ({unit})"), 0.0, 1.03 * longest / size, Unit::Plain);
        panels.push(pairs_panel(&waits, "waits for", (x, size), Ink::Orange, &units::duration));
        findings.push(format!("node {waiter} waits {} for node {holder}", units::duration(longest)));
    }
    if let Some(&(cause, victim, most)) = rollbacks.first() {
        let x = Axis::linear("rollbacks", 0.0, 1.03 * most, Unit::Count);
        panels.push(pairs_panel(&rollbacks, "rolls back", (x, 1.0), Ink::Vermilion, &count));
        findings.push(format!("node {cause} causes {} of node {victim}", count(most)));
    }
    (!panels.is_empty()).then(|| Figure {
        name: "holdups",
        plot: Plot::new("Who holds up whom", Vec::new(), panels).in_columns(2),
        finding: format!("With {}, {}.", run_name(&study.explanation.prediction), findings.join(", and ")),
        guide: "These are the worst pairs. \
                A pair that stands out wants more lookahead between its nodes, or one CPU for both.",
    })
}

/// Who does it, to whom, and how much.
type Pair<'a> = (&'a String, &'a String, f64);

fn worst<'a>(holdups: &'a [Holdup], pair: impl Fn(&'a Holdup) -> Pair<'a>) -> Vec<Pair<'a>> {
    let mut pairs: Vec<_> = holdups.iter().map(pair).filter(|&(.., amount)| amount > 0.0).collect();
    pairs.sort_by(|a, b| b.2.total_cmp(&a.2));
    pairs.truncate(MOST_PAIRS);
    pairs
}

/// A bar for each pair, under its words, where two long names have the whole width. `size` is the axis's unit.
fn pairs_panel(
    pairs: &[Pair],
    verb: &'static str,
    (x, size): (Axis, f64),
    ink: Ink,
    write: &dyn Fn(f64) -> String,
) -> Panel {
    let mut panel = Panel::new(x, Axis::rows("", vec![String::new(); pairs.len()]), 32.0 * pairs.len() as f64);
    for (row, &(subject, object, amount)) in pairs.iter().enumerate() {
        let y = row as f64;
        panel.layers.push(Layer::new([
            Mark::Relation { y: y - 0.22, subject: spoken(subject), verb, object: spoken(object) },
            Mark::bar((0.0, y + 0.06), (amount / size, y + 0.36), ink),
        ]));
        panel.tips.push(Tip {
            region: Region::Row(row),
            lines: vec![format!("Node {subject} {verb} {object}"), write(amount)],
        });
    }
    panel
}

/// A bare number would not read as a name.
fn spoken(name: &str) -> String {
    if name.parse::<u64>().is_ok() { format!("node {name}") } else { name.to_owned() }
}
