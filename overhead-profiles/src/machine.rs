//! Which machine this is.

use std::env::consts::{ARCH, OS};
use std::fs;

/// A name for this kind of machine: its processor, where the system tells it, with its architecture and system.
///
/// Traces and profiles carry it, so that costs from one machine are not applied to work from another unawares.
pub fn this_machine() -> String {
    let description = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = description.lines().filter_map(|line| line.split_once(':')).find(|(key, _)| key.trim() == "model name");
    match model {
        Some((_, model)) => format!("{} ({ARCH} {OS})", model.trim()),
        None => format!("{ARCH} {OS}"),
    }
}
