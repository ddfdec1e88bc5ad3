//! Joining and leaving the job that a launcher has started.

use std::env;

use crate::Cluster;

/// Where Open MPI, MPICH and its kin, and Slurm with a PMIx plugin tell a process how many ranks there are.
const SIZES: [(&str, &str); 3] =
    [("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_SIZE"), ("PMI_SIZE", "PMI_SIZE"), ("PMIX_RANK", "SLURM_STEP_NUM_TASKS")];
/// With this set, each process of a launcher is alone.
const SOLO: &str = "SIMVAL_NO_MPI";

/// Why a process cannot join its job.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The cargo feature `mpi` is off.
    #[error(
        "this process is one of {0} MPI ranks, but was built without MPI\n\
         help: install it with `--features mpi`, or set {SOLO}=1 if each process is meant to work alone"
    )]
    NotBuiltIn(usize),
    /// The launcher and the library do not know each other, so each process takes itself for the only rank.
    #[error(
        "{launched} ranks were started, but MPI counts {joined}\n\
         help: use the mpirun of the MPI library that this was built with"
    )]
    #[non_exhaustive]
    OtherLauncher {
        /// What the launcher says.
        launched: usize,
        /// What the library says.
        joined: usize,
    },
    /// The MPI library allows calls from one thread only.
    #[error("this MPI library does not support MPI_THREAD_SERIALIZED\nhelp: build against one that does")]
    NoThreads,
    /// MPI starts once in a process.
    #[error("MPI has been started before\nhelp: join the job once, and clone its cluster")]
    JoinedTwice,
}

/// A process's part in a job. Dropping it waits for the other ranks to drop theirs.
pub struct Job {
    cluster: Cluster,
    #[cfg(feature = "mpi")]
    _universe: Option<mpi::environment::Universe>,
}

impl Job {
    /// Joins the other ranks if `mpirun` or `srun` has started several. Otherwise the process is alone, and MPI is not
    /// started.
    pub fn join() -> Result<Self, Error> {
        let size = |(sign, size)| env::var_os(sign).and_then(|_| env::var(size).ok()?.parse::<usize>().ok());
        match SIZES.into_iter().find_map(size) {
            Some(launched @ 2..) if env::var_os(SOLO).is_none() => Self::among(launched),
            _ => Ok(Self {
                cluster: Cluster::ALONE,
                #[cfg(feature = "mpi")]
                _universe: None,
            }),
        }
    }

    #[cfg(feature = "mpi")]
    fn among(launched: usize) -> Result<Self, Error> {
        let (universe, cluster) = crate::over_mpi::join()?;
        match cluster.ranks() {
            joined if joined == launched => Ok(Self { cluster, _universe: Some(universe) }),
            joined => Err(Error::OtherLauncher { launched, joined }),
        }
    }

    #[cfg(not(feature = "mpi"))]
    fn among(launched: usize) -> Result<Self, Error> {
        Err(Error::NotBuiltIn(launched))
    }

    /// The ranks.
    pub fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    /// Ends every rank at once, with an exit status. A rank that fails must, or the others would wait for it for ever.
    pub fn abort(status: u8) -> ! {
        #[cfg(feature = "mpi")]
        if mpi::environment::is_initialized() && !mpi::environment::is_finalized() {
            crate::over_mpi::abort(status);
        }
        std::process::exit(status.into())
    }
}
