//! Refuses a run that cannot fit in memory, before the system kills it.

use std::fs;

use crate::{Error, Result};

/// `what` says what needs the `bytes`, and `help` how to need less.
pub(crate) fn check(bytes: f64, what: &str, help: &str) -> Result<()> {
    let Some(available) = available().filter(|&available| available < bytes) else { return Ok(()) };
    let [needed, available] = [bytes, available].map(|bytes| bytes / 1e9);
    let what = format!("{what} would take at least {needed:.1} GB of memory, and {available:.1} GB is available");
    Err(Error::invalid(what, help))
}

/// The least of what Linux says that the machine, this process's container and its address space have.
fn available() -> Option<f64> {
    let number_after = |path: &str, label: &str| -> Option<f64> {
        fs::read_to_string(path).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
    };
    let limits = [
        number_after("/proc/meminfo", "MemAvailable:").map(|kibibytes| kibibytes * 1024.0),
        number_after("/sys/fs/cgroup/memory.max", ""),
        number_after("/proc/self/limits", "Max address space"),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}
