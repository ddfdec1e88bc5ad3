//! One run of a trial, in sequence or on ranks.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use rustc_hash::FxHashMap;
use simval_files::{Error, Result};

use super::Trial;
use super::outputs::{STREAMS, Written};
use super::scratch::Scratch;
use crate::cache::words_of;
use crate::model::{file_name, find_program};
use crate::plan::{PRINT_VARIABLE, print_into, printed_files};
use crate::process::{self, RECORD_VARIABLE};
use crate::recording::recorded_files;
use crate::{Ending, Observer};

/// Ranks that wait for each other keep their cores busy, so only the lack of new events shows a hang. A parallel run
/// may go without one for this long, and for [`SET_UPS`] times what the sequential run took outside its events.
const SILENCE: Duration = Duration::from_secs(20);
const SET_UPS: u32 = 3;
/// A parallel run that has recorded this many times as much as the sequential one, and a little more, will not end.
const OVERRUN: u64 = 4;
const LITTLE_BYTES: u64 = 4 << 20;

/// A finished run, whose outputs are kept.
pub(super) struct Run {
    pub(super) ending: Ending,
    pub(super) outputs: Vec<Written>,
    /// They last until the next run.
    pub(super) recordings: Vec<PathBuf>,
    recorded_bytes: u64,
    /// From the start of the command to its end.
    pub(super) total: Duration,
    /// From the first event to the last on the slowest rank, without the recorder's own time.
    pub(super) events: Duration,
}

impl Trial<'_> {
    pub(super) fn run_in_sequence(
        &self,
        mut command: Command,
        scratch: &Scratch,
        kept: &Path,
        observer: &dyn Observer,
    ) -> Result<Run> {
        command.envs(self.variables(scratch));
        let mut run = self.run(command, scratch, kept, observer, || false)?;
        let files = scratch.collect(kept)?.into_iter().map(|(name, path)| Written { name, rank: 0, path });
        run.outputs.extend(streams(kept, None).chain(files));
        Ok(run)
    }

    pub(super) fn run_on_ranks(
        &self,
        sequential: &Run,
        scratch: &Scratch,
        kept: &Path,
        observer: &dyn Observer,
    ) -> Result<Run> {
        let mut command = launcher(self.plan.cpus)?;
        // A launcher does not pass every variable on to other hosts.
        let own = [(RECORD_VARIABLE, scratch.recordings().into()), (PRINT_VARIABLE, kept.into())];
        let assignments =
            self.variables(scratch).chain(own).map(|(name, value)| [name.into(), value].join("=".as_ref()));
        command.arg("env").args(assignments).args(&self.rank_command);

        let shares_of_a_core = self.plan.cpus.div_ceil(cores()) as u32;
        let patience = SILENCE + sequential.total.saturating_sub(sequential.events) * SET_UPS * shares_of_a_core;
        let (mut recorded, mut grew) = (0, Instant::now());
        let is_hung = || {
            let bytes = size_of_files(&recorded_files(&scratch.recordings()));
            if bytes != recorded {
                (recorded, grew) = (bytes, Instant::now());
            }
            let has_overrun = bytes > OVERRUN * sequential.recorded_bytes + LITTLE_BYTES * self.plan.cpus as u64;
            self.timeout.is_none() && (grew.elapsed() > patience || has_overrun)
        };
        let mut run = self.run(command, scratch, kept, observer, is_hung)?;
        let printed = (0..self.plan.cpus).flat_map(|rank| streams(kept, Some(rank)));
        run.outputs.extend(
            printed.chain(scratch.collect(kept)?.into_iter().map(|(name, path)| Written::by_a_rank(&name, path))),
        );
        Ok(run)
    }

    fn variables(&self, scratch: &Scratch) -> impl Iterator<Item = (&'static str, std::ffi::OsString)> {
        let until = self.until.iter().map(|until| ("SIMVAL_UNTIL", until.to_string().into()));
        until.chain([("SIMVAL_SCRATCH", scratch.root().into())])
    }

    fn run(
        &self,
        mut command: Command,
        scratch: &Scratch,
        kept: &Path,
        observer: &dyn Observer,
        mut is_hung: impl FnMut() -> bool,
    ) -> Result<Run> {
        scratch.reset()?;
        fs::create_dir_all(kept).map_err(|error| Error::writing(kept, &error))?;
        let [output, errors] = print_into(kept, None)?;
        let folder = scratch.working_folder();
        command.current_dir(&folder).env("PWD", &folder).stdin(Stdio::null()).stdout(output).stderr(errors);
        let start = Instant::now();
        let is_late = || self.timeout.is_some_and(|timeout| start.elapsed() > timeout) || is_hung();
        let ending = process::run(&mut command, &scratch.recordings(), observer, is_late)?;
        let (total, recordings) = (start.elapsed(), recorded_files(&scratch.recordings()));
        let events = time_of_events(&recordings).unwrap_or(total).min(total);
        Ok(Run { ending, outputs: Vec::new(), recorded_bytes: size_of_files(&recordings), recordings, total, events })
    }
}

fn streams(kept: &Path, rank: Option<usize>) -> impl Iterator<Item = Written> {
    let written = move |(name, path): (&str, PathBuf)| Written { name: name.to_owned(), rank: rank.unwrap_or(0), path };
    STREAMS.into_iter().zip(printed_files(kept, rank)).filter(|(_, path)| path.exists()).map(written)
}

fn size_of_files(paths: &[PathBuf]) -> u64 {
    paths.iter().filter_map(|path| Some(fs::metadata(path).ok()?.len())).sum()
}

/// A recorder leaves the time of its events beside its file, whose name ends with the id of its process.
fn time_of_events(recordings: &[PathBuf]) -> Option<Duration> {
    let mut by_process = FxHashMap::default();
    for path in recordings {
        let elapsed_ns = fs::read_to_string(path.with_added_extension("ns")).ok().and_then(|text| text.parse().ok());
        *by_process.entry(file_name(path).rsplit('-').next()).or_default() +=
            Duration::from_nanos(elapsed_ns.unwrap_or(0));
    }
    by_process.into_values().max().filter(|time: &Duration| !time.is_zero())
}

/// How many cores this process may use.
pub(super) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Whether the user has named a launcher, which may reach other hosts.
pub(super) fn has_own_launcher() -> bool {
    !words_of("MPIRUN").is_empty()
}

/// The start of the command for a job of `ranks`.
pub(super) fn launcher(ranks: usize) -> Result<Command> {
    let words = if has_own_launcher() { words_of("MPIRUN") } else { vec!["mpirun".into()] };
    let program = find_program(&words[0]).ok_or_else(|| {
        let what = format!("the MPI launcher {} is not on the path", words[0].display());
        Error::invalid(what, "install MPI (on Debian, openmpi-bin), or name your launcher and its options in MPIRUN")
    })?;
    let mut command = Command::new(program);
    command.args(&words[1..]).args(["-n", &ranks.to_string()]);
    // Open MPI refuses more ranks than cores, and the root user of a container. Other libraries ignore these.
    let mut allowances = vec![
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ];
    if ranks > cores() && !has_own_launcher() {
        allowances.extend([("OMPI_MCA_mpi_yield_when_idle", "1"), ("OMPI_MCA_hwloc_base_binding_policy", "none")]);
    }
    command.envs(allowances.into_iter().filter(|(name, _)| env::var_os(name).is_none()));
    Ok(command)
}
