//! What the motes reported in a run. `outputs` has each node's reports, in order of node and then of time.

use std::collections::HashSet;
use std::io::{self, Write};

use simval_mica2::{Activity, Output};

/// Writes the CSV columns `node,cycle,event,value`, sorted by cycle and then by node.
pub fn write_log(outputs: &[Vec<Output>], to: impl Write) -> io::Result<()> {
    let is_logged = |output: &&Output| !matches!(output.activity, Activity::Warning(_));
    let mut rows: Vec<_> = outputs.iter().flatten().filter(is_logged).collect();
    rows.sort_by_key(|output| (output.at, output.node));

    let mut log = csv::Writer::from_writer(to);
    log.write_record(["node", "cycle", "event", "value"])?;
    for Output { node, at, activity, .. } in rows {
        log.serialize((node, at, activity.name(), activity.to_string()))?;
    }
    log.flush()
}

/// Each different warning once, with the first node that gave it.
pub fn warnings(outputs: &[Vec<Output>]) -> Vec<String> {
    let mut seen = HashSet::new();
    let new_warnings = outputs.iter().flatten().filter_map(|output| match &output.activity {
        Activity::Warning(warning) if seen.insert(warning) => Some(format!("node {}: {warning}", output.node)),
        _ => None,
    });
    new_warnings.collect()
}
