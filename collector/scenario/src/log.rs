//! What the motes reported in a run. `outputs` has each node's reports, in order of node and then of time.

use std::collections::HashSet;
use std::io::{self, Write};

use serde::Serialize;
use simval_mica2::{Activity, CLOCK_HZ, Output};
use simval_trace::{NodeId, SimTime};

/// Writes the CSV columns `node,cycle,event,value`, sorted by cycle and then by node.
pub fn write_log(outputs: &[Vec<Output>], to: impl Write) -> io::Result<()> {
    let is_logged = |output: &&Output| {
        !matches!(
            output.activity,
            Activity::Warning(_) | Activity::Frame(_) | Activity::Line { .. } | Activity::Variable { .. }
        )
    };
    let mut rows: Vec<_> = outputs.iter().flatten().filter(is_logged).collect();
    rows.sort_by_key(|output| (output.at, output.node));

    let mut log = csv::Writer::from_writer(to);
    log.write_record(["node", "cycle", "event", "value"])?;
    for Output { node, at, activity, .. } in rows {
        log.serialize((node, at, activity.name(), activity.to_string()))?;
    }
    log.flush()
}

/// One line of a mote's serial output.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SerialLine {
    /// The mote.
    pub node: NodeId,
    /// When the line ended.
    pub seconds: f64,
    /// 0 or 1.
    pub usart: u8,
    /// The line without its break. A byte that is not text is written as `\xNN`.
    pub text: String,
}

/// The lines of a run [with serial lines](crate::Simulation::with_serial_lines), sorted by time and then by node.
pub fn serial_lines(outputs: &[Vec<Output>]) -> impl Iterator<Item = SerialLine> {
    let sent = outputs.iter().flatten().filter_map(|output| match output.activity {
        Activity::Line { usart, .. } => Some((output, usart)),
        _ => None,
    });
    let mut lines: Vec<_> = sent.collect();
    lines.sort_by_key(|(output, _)| (output.at, output.node));
    lines.into_iter().map(|(Output { node, at, activity, .. }, usart)| SerialLine {
        node: *node,
        seconds: at.0 as f64 / CLOCK_HZ as f64,
        usart,
        text: activity.to_string(),
    })
}

/// The frames of a [captured](crate::Simulation::captured) run: when each ended, its sender, and what followed its sync
/// word. They are sorted by cycle and then by node.
pub fn frames(outputs: &[Vec<Output>]) -> Vec<(SimTime, NodeId, &[u8])> {
    let sent = outputs.iter().flatten().filter_map(|output| match &output.activity {
        Activity::Frame(bytes) => Some((output.at, output.node, &bytes[..])),
        _ => None,
    });
    let mut frames: Vec<_> = sent.collect();
    frames.sort_unstable();
    frames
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
