//! The nodes that matter most.

use super::Figure;
use crate::plot::{Axis, Ink, Layer, Mark, Panel, Plot, Region, Tip, Unit};
use crate::study::{NodeShare, Study};
use crate::units;

/// The two rankings have their own scales: among many nodes, a share of the work is far below one of the path.
pub(crate) fn nodes(study: &Study) -> Option<Figure> {
    let (busiest, most_critical) = (study.busiest_nodes.first()?, study.critical_nodes.first()?);
    let panels = vec![
        ranking(study, &study.busiest_nodes, "share of the work", Ink::Blue, |node| node.work),
        ranking(study, &study.critical_nodes, "share of the critical path", Ink::Orange, |node| node.critical_path),
    ];
    let other =
        if busiest.name == most_critical.name { String::new() } else { format!(" node {}", most_critical.name) };
    Some(Figure {
        name: "nodes",
        plot: Plot::new("Work and critical path by node", Vec::new(), panels).in_columns(2),
        finding: format!(
            "Node {} does {} of the work, and{other} is {} of the critical path.",
            busiest.name,
            units::percent(busiest.work),
            units::percent(most_critical.critical_path)
        ),
        guide: "A node runs on one CPU at a time. \
                One with much of the critical path is worth making faster, or splitting.",
    })
}

fn ranking(study: &Study, nodes: &[NodeShare], quantity: &str, ink: Ink, share: fn(&NodeShare) -> f64) -> Panel {
    let x = Axis::linear(quantity, 0.0, (share(&nodes[0]) * 1.05).min(1.0), Unit::Percent);
    let label = if study.nodes > nodes.len() {
        format!("node (the top {} of {})", nodes.len(), units::count(study.nodes as u64))
    } else {
        "node".to_owned()
    };
    let y = Axis::rows(label, nodes.iter().map(|node| node.name.clone()).collect());
    let mut panel = Panel::new(x, y, 20.0 * nodes.len() as f64 + 6.0);
    for (row, node) in nodes.iter().enumerate() {
        let y = row as f64;
        panel.layers.push(Layer::new([Mark::bar((0.0, y - 0.32), (share(node), y + 0.32), ink)]));
        let lines = vec![
            format!("Node {}", node.name),
            format!("work: {} ({})", units::percent(node.work), units::duration(node.work * study.work_ns)),
            format!("critical path: {}", units::percent(node.critical_path)),
        ];
        panel.tips.push(Tip { region: Region::Row(row), lines });
    }
    panel
}
