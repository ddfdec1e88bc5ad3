//! Refuses a run that cannot fit in memory, before the system kills it.

use std::fs;

use crate::{Error, Result};

/// `what` says what needs the `bytes`, and `help` how to need less.
pub(crate) fn check(bytes: f64, what: &str, help: &str) -> Result<()> {
    // Reserving touches nothing, and finds a limit on the address space wherever the system has one.
    let can_reserve = || std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes as usize).is_ok();
    let gigabytes = |bytes: f64| format!("{:.1} GB", bytes / 1e9);
    let shortage = match available().filter(|&available| available < bytes) {
        Some(available) => format!("and {} is available", gigabytes(available)),
        None if can_reserve() => return Ok(()),
        None => "which the system refuses".to_owned(),
    };
    Err(Error::invalid(format!("{what} would take at least {} of memory, {shortage}", gigabytes(bytes)), help))
}

/// What Linux says that the machine and this process's container have.
fn available() -> Option<f64> {
    let machine = fs::read_to_string("/proc/meminfo").ok().and_then(|text| {
        let line = text.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
        Some(line.trim().strip_suffix("kB")?.trim().parse::<f64>().ok()? * 1024.0)
    });
    let container = fs::read_to_string("/sys/fs/cgroup/memory.max").ok().and_then(|text| text.trim().parse().ok());
    machine.into_iter().chain(container).reduce(f64::min)
}
