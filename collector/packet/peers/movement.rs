//! Gives other simulators the very paths that a scenario's nodes take.

use std::fmt::Write;

use simval_packet::{NodeId, Scenario};

/// Lines of `place NODE X Y` and `move NODE START X Y DURATION`, which `network.tcl` and `discovery.cc` read.
pub(crate) fn orders(scenario: &Scenario) -> String {
    let (paths, mut text) = (scenario.paths(), String::new());
    for (node, &start) in NodeId::all(scenario.nodes()).zip(paths.starts()) {
        writeln!(text, "place {node} {} {}", start.x, start.y).unwrap();
        let (mut from, mut start_s) = (start, 0.0);
        for leg in paths.legs(node) {
            if start_s >= scenario.seconds() {
                break;
            }
            if leg.to != from {
                writeln!(text, "move {node} {start_s} {} {} {}", leg.to.x, leg.to.y, leg.seconds).unwrap();
            }
            (from, start_s) = (leg.to, start_s + leg.seconds);
        }
    }
    text
}
