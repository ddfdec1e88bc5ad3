//! The report and the terminal.

mod browser;
mod demo;
mod export;
mod measured;
mod page;
mod terminal;

use std::fmt::Write;
use std::process::Command;

use crate::support::{Scratch, repository};

/// A name that is a tag, an entity, the end of a script and a spreadsheet's formula all at once.
const MARKUP: &str = "=<img src=x onerror=alert(1)>&lt;</script>";

/// An event table of `rounds` rounds. In each, every node works for its time, caused by its neighbour's last event.
fn ring(nodes: &[(&str, u64)], rounds: usize) -> String {
    let mut table = String::from("id,node,sim_time,work_ns,cause\n");
    let id = |round: usize, node: usize| round * nodes.len() + node % nodes.len();
    for round in 0..rounds {
        for (node, (name, work_ns)) in nodes.iter().enumerate() {
            let cause = round.checked_sub(1).map(|before| id(before, node + 1).to_string()).unwrap_or_default();
            writeln!(table, "{},{name},{},{work_ns},{cause}", id(round, node), round * 10).unwrap();
        }
    }
    table
}

/// A folder with `even.csv`, in which four nodes each do 20 times 50 µs of work, and `hot.csv`, in which the node
/// named `hot` does 70% of the same total.
fn scratch_with_rings(hot: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("even.csv", ring(&[("a", 50_000), ("b", 50_000), ("c", 50_000), ("d", 50_000)], 20));
    scratch.write("hot.csv", ring(&[("a", 20_000), ("b", 20_000), (hot, 140_000), ("d", 20_000)], 20));
    scratch
}

/// The standard output of one of the Node.js scripts, which must succeed.
fn node(script: &str, arguments: &[&str]) -> String {
    let script = repository("tests/e2e/report/scripts").join(script);
    let output = Command::new("node").arg(script).args(arguments).output().expect("Node.js is installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The part of `text` between the first `start` and the next `end`.
fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let (_, rest) = text.split_once(start).unwrap_or_else(|| panic!("there is no {start}"));
    rest.split_once(end).unwrap_or_else(|| panic!("there is no {end}")).0
}
