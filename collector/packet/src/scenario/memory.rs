//! Refuses a run that cannot fit in memory, before the system kills it.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// `what` says what needs the `bytes`, and `help` how to need less.
pub(crate) fn check(bytes: f64, what: &str, help: &str) -> Result<()> {
    let Some(available) = available().filter(|&available| available < bytes) else { return Ok(()) };
    let [needed, available] = [bytes, available].map(|bytes| bytes / 1e9);
    let what = format!("{what} would take at least {needed:.1} GB of memory, and {available:.1} GB is available");
    Err(Error::invalid(what, help))
}

/// The least of what Linux says that the machine, this process's address space and its control groups have.
fn available() -> Option<f64> {
    let number_after = |path: &Path, label: &str| -> Option<f64> {
        fs::read_to_string(path).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
    };
    let limits = [
        number_after("/proc/meminfo".as_ref(), "MemAvailable:").map(|kibibytes| kibibytes * 1024.0),
        number_after("/proc/self/limits".as_ref(), "Max address space"),
    ];
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let of_groups = limit_files(&groups).into_iter().map(|file| number_after(&file, ""));
    limits.into_iter().chain(of_groups).flatten().reduce(f64::min)
}

/// Where a container or a batch system puts a limit: on a process's own group, or on any above it.
fn limit_files(groups: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for (controllers, group) in groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(":/")) {
        let (root, name) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => continue,
        };
        files.extend(Path::new(group).ancestors().map(|group| Path::new(root).join(group).join(name)));
    }
    files
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lines are as in cgroups(7): version 1 has a hierarchy for each controller, and version 2 one for all.
    #[test]
    fn a_limit_is_looked_for_in_each_group_above_the_process() {
        let files = [
            "memory/slurm/memory.limit_in_bytes",
            "memory/memory.limit_in_bytes",
            "job_7/step_0/memory.max",
            "job_7/memory.max",
            "memory.max",
        ];
        let expected = files.map(|file| Path::new("/sys/fs/cgroup").join(file));
        assert_eq!(limit_files("5:cpu,cpuacct:/other\n4:memory:/slurm\n0::/job_7/step_0\n"), expected);
    }
}
