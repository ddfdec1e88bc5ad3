//! One rank of a parallel run.

use std::convert::Infallible;
use std::env;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use simval_files::{Error, Result};

use crate::launch::Launch;
use crate::{Cache, Subject};

/// The variables in which Open MPI, MPICH and Slurm give a process its rank and the number of ranks.
const LAUNCHER_VARIABLES: [[&str; 2]; 3] =
    [["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"], ["PMI_RANK", "PMI_SIZE"], ["SLURM_PROCID", "SLURM_NTASKS"]];

/// If this is set, a rank prints into files in the folder that it names, so that the ranks' lines do not mix.
pub(crate) const PRINT_VARIABLE: &str = "SIMVAL_PRINT";

/// A parallel run.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The placement, in the engine's own form. The path is absolute.
    pub file: PathBuf,
    /// How many ranks there are.
    pub cpus: usize,
    /// `conservative`, `windowed` or `optimistic`. Without one it is the engine's usual one, or as the command says.
    pub protocol: Option<String>,
    /// The engine's own options that the command does not have yet, with their values: `("--batch", "8")`.
    pub settings: Vec<(String, String)>,
}

impl Plan {
    /// This process's rank and the number of ranks, as its launcher gives them.
    pub fn place_in_job() -> Result<(usize, usize)> {
        let number = |name| env::var(name).ok()?.parse().ok();
        LAUNCHER_VARIABLES.iter().find_map(|[rank, ranks]| number(rank).zip(number(ranks))).ok_or_else(|| {
            Error::invalid("this is not a rank of an MPI job", "put `mpirun -n CPUS` or `srun` before `simval rank`")
        })
    }

    /// How to start a rank, with all that it needs compiled.
    pub(crate) fn launch(&self, subject: &Subject, cache: &Cache) -> Result<Launch> {
        Ok(subject.simulator.rank(&subject.model, self, cache)?.preload(&cache.outputs_library()?))
    }
}

/// Replaces this process with the model, as rank number `rank` of `plan`.
pub fn become_rank(subject: &Subject, plan: &Plan, rank: usize, cache: &Cache) -> Result<Infallible> {
    File::open(&plan.file).map_err(|error| Error::reading(&plan.file, &error))?;
    let mut command = plan.launch(subject, cache)?.variable("SIMVAL_RANK", rank.to_string()).command();
    // A file's time may lag the clock by a tick.
    let started = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs().saturating_sub(1);
    command.env("SIMVAL_STARTED", started.to_string());
    if let Some(folder) = env::var_os(PRINT_VARIABLE) {
        let [output, errors] = print_into(Path::new(&folder), Some(rank))?;
        command.stdout(output).stderr(errors);
    }
    let what = format!("cannot start it: {}", command.exec());
    Err(Error::invalid(what, "check that the command runs by itself").in_file(command.get_program()))
}

/// The files in `folder` that hold the standard output and the standard error of a rank, or of a whole run.
pub(crate) fn printed_files(folder: &Path, rank: Option<usize>) -> [PathBuf; 2] {
    let rank = rank.map(|rank| format!(".rank{rank}")).unwrap_or_default();
    ["stdout", "stderr"].map(|stream| folder.join(format!("{stream}{rank}.txt")))
}

/// Creates those files.
pub(crate) fn print_into(folder: &Path, rank: Option<usize>) -> Result<[File; 2]> {
    let [output, errors] =
        printed_files(folder, rank).map(|path| File::create(&path).map_err(|it| Error::writing(&path, &it)));
    Ok([output?, errors?])
}
