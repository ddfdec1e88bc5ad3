//! The nodes that matter most, and who holds up whom.

use simval_antrace::{Holdup, NodeShare};

use super::{Figure, run_name};
use crate::plot::{Axis, Ink, Key, Layer, Mark, Panel, Plot, Region, Swatch, Tip, Unit};
use crate::study::Study;
use crate::units;

const MOST_NODES: usize = 12;
const MOST_PAIRS: usize = 8;

pub(crate) fn nodes(study: &Study) -> Option<Figure> {
    let weight = |node: &NodeShare| node.work_share.max(node.critical_path_share);
    let mut nodes: Vec<_> = study.explanation.nodes.iter().collect();
    nodes.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    nodes.truncate(MOST_NODES);
    let first = nodes.first()?;

    let x = Axis::linear("share", 0.0, (weight(first) * 1.05).min(1.0), Unit::Percent);
    let label = if study.nodes > nodes.len() {
        format!("node (the largest {} of {})", nodes.len(), units::count(study.nodes as u64))
    } else {
        "node".to_owned()
    };
    let y = Axis::rows(label, nodes.iter().map(|node| node.node.clone()).collect());
    let mut panel = Panel::new(x, y, 23.0 * nodes.len() as f64 + 6.0);
    for (row, node) in nodes.iter().enumerate() {
        let y = row as f64;
        panel.layers.push(Layer::new([
            Mark::bar((0.0, y - 0.36), (node.work_share, y - 0.02), Ink::Blue),
            Mark::bar((0.0, y + 0.02), (node.critical_path_share, y + 0.36), Ink::Orange),
        ]));
        let lines = vec![
            format!("Node {}", node.node),
            format!("work: {} ({})", units::percent(node.work_share), units::duration(node.work_ns as f64)),
            format!("critical path: {}", units::percent(node.critical_path_share)),
        ];
        panel.tips.push(Tip { region: Region::Row(row), lines });
    }

    let legend = [("work", Ink::Blue), ("critical path", Ink::Orange)]
        .map(|(name, ink)| Key::new(name, Swatch::Block(ink, 1.0)));
    Some(Figure {
        name: "nodes",
        plot: Plot::new("Work and critical path by node", legend.into(), vec![panel]),
        finding: format!(
            "Node {} does {} of the work and is {} of the critical path.",
            first.node,
            units::percent(first.work_share),
            units::percent(first.critical_path_share)
        ),
        guide: "A node runs on one CPU at a time. One with much of the critical path is worth making faster, or splitting.",
    })
}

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
        guide: "These are the worst pairs. A pair that stands out wants more lookahead between its nodes, or one CPU for both.",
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
            Mark::Relation { y: y - 0.22, subject: format!("node {subject}"), verb, object: object.clone() },
            Mark::bar((0.0, y + 0.06), (amount / size, y + 0.36), ink),
        ]));
        panel.tips.push(Tip {
            region: Region::Row(row),
            lines: vec![format!("Node {subject} {verb} {object}"), write(amount)],
        });
    }
    panel
}
