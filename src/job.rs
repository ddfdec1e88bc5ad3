//! This process's part in an MPI job. Without `mpirun` it is the only rank.
//!
//! Every rank runs the same command. Rank 0 alone prints and writes files, and any rank that fails ends them all.

use std::process::ExitCode;
use std::sync::OnceLock;
use std::time::Duration;
use std::{env, panic, thread};

use anyhow::{Result, bail};
use simval_cluster::{Cluster, Job};

use crate::terminal;

/// Most errors are the same on every rank. The others give rank 0 this long to report one and end the job.
const LEADER_FIRST: Duration = Duration::from_secs(2);

static CLUSTER: OnceLock<Cluster> = OnceLock::new();

/// The ranks that share the command's work.
pub(crate) fn cluster() -> &'static Cluster {
    static ALONE: Cluster = Cluster::ALONE;
    CLUSTER.get().unwrap_or(&ALONE)
}

/// Whether this process prints and writes files.
pub(crate) fn leads() -> bool {
    cluster().is_leader()
}

/// Runs `command` on every rank if they can share it, and else on rank 0.
pub(crate) fn run(is_shared: bool, command: impl FnOnce() -> Result<()>) -> ExitCode {
    let job = match Job::join() {
        Ok(job) => job,
        Err(error) => return terminal::fail(&error.into()).into(),
    };
    let cluster = job.cluster();
    if cluster.is_alone() {
        return command().map_or_else(|error| terminal::fail(&error).into(), |()| ExitCode::SUCCESS);
    }
    abort_on_panic(cluster.rank());
    if is_shared {
        CLUSTER.get_or_init(|| cluster.clone());
    }
    let result =
        check_commands(cluster).and_then(|()| if is_shared || cluster.is_leader() { command() } else { Ok(()) });
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if cluster.is_leader() => Job::abort(terminal::fail(&error)),
        Err(error) => {
            thread::sleep(LEADER_FIRST);
            Job::abort(terminal::fail(&error.context(format!("rank {}", cluster.rank()))))
        }
    }
}

/// Ranks with different commands would wait for each other for ever.
fn check_commands(cluster: &Cluster) -> Result<()> {
    let words: Vec<_> = env::args_os().skip(1).collect();
    if let Some(rank) = cluster.dissenter((env!("CARGO_PKG_VERSION"), words)) {
        bail!(
            "rank {rank} has another command or version than rank 0\n\
             help: start one command on all ranks, or set SIMVAL_NO_MPI=1 if each is meant to work alone"
        );
    }
    Ok(())
}

fn abort_on_panic(rank: usize) {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        report(panic);
        Job::abort(terminal::fail(&anyhow::anyhow!("rank {rank} has failed\nhelp: this is a bug; please report it")))
    }));
}
