//! Runs a program to its end, and ends it with all that it started when it is interrupted or hangs.

use std::ffi::c_int;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};
use std::{fmt, fs, thread};

use simval_files::{Error, Result};

/// Names the folder that recorders write in. No two runs share one, so it also marks the processes of a run.
pub(crate) const RECORD_VARIABLE: &str = "SIMVAL_RECORD";

const LOOK_EVERY: Duration = Duration::from_millis(10);
/// A terminal sends Ctrl-C to the model too, and a second one may make it give up its results. It has this long first.
const GRACE: Duration = Duration::from_secs(1);
/// How long a process has between being asked to end and being killed.
const PATIENCE: Duration = Duration::from_secs(3);

/// The caller's side of a run.
pub trait Observer {
    /// The signal by which the user has asked to stop, if any.
    fn interrupted(&self) -> Option<c_int>;

    /// Called often with how far the run has got: its events, and its simulated time.
    fn progress(&self, events: u64, simulated: f64);

    /// Says which of several runs begins.
    fn begins(&self, run: &str);
}

/// How a program ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// By itself, with this status.
    Exited(c_int),
    /// By this signal, which did not come from SimVal.
    Crashed(c_int),
    /// Because SimVal got this signal.
    Interrupted(c_int),
    /// SimVal ended it, since it made no progress or ran too long.
    Hung,
}

impl Ending {
    /// Whether the program did its work.
    pub fn is_success(self) -> bool {
        self == Self::Exited(0)
    }

    /// The status that a shell would show.
    pub fn status(self) -> u8 {
        match self {
            Self::Exited(status) => status as u8,
            Self::Crashed(signal) | Self::Interrupted(signal) => 128 + signal as u8,
            Self::Hung => 1,
        }
    }

    fn of(status: ExitStatus) -> Self {
        status.signal().map_or(Self::Exited(status.code().unwrap_or(1)), Self::Crashed)
    }
}

/// Follows the name of what ended.
impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Exited(status) => write!(f, "ended with exit status {status}"),
            Self::Crashed(libc::SIGSEGV) => f.write_str("crashed with a segmentation fault"),
            Self::Crashed(libc::SIGABRT) => f.write_str("aborted"),
            Self::Crashed(libc::SIGKILL) => f.write_str("was killed, perhaps for lack of memory"),
            Self::Crashed(signal) => write!(f, "was ended by signal {signal}"),
            Self::Interrupted(_) => f.write_str("was interrupted"),
            Self::Hung => f.write_str("did not end, and was stopped"),
        }
    }
}

/// Runs `command`, whose recorders write in `folder`, until it ends, the user interrupts it, or it `is_hung`.
pub(crate) fn run(
    command: &mut Command,
    folder: &Path,
    observer: &dyn Observer,
    mut is_hung: impl FnMut() -> bool,
) -> Result<Ending> {
    let mut child = command.env(RECORD_VARIABLE, folder).spawn().map_err(|error| {
        Error::invalid(format!("cannot start it: {error}"), "check that the command runs by itself")
            .in_file(command.get_program())
    })?;
    loop {
        let status = wait(&mut child, LOOK_EVERY);
        if let Some(signal) = observer.interrupted() {
            wait(&mut child, GRACE);
            end_all(&mut child, folder, signal);
            return Ok(Ending::Interrupted(signal));
        }
        if let Some(status) = status {
            if !status.success() {
                end_all(&mut child, folder, libc::SIGTERM);
            }
            return Ok(Ending::of(status));
        }
        if is_hung() {
            end_all(&mut child, folder, libc::SIGTERM);
            return Ok(Ending::Hung);
        }
        if let Some((events, simulated)) = progress_in(folder) {
            observer.progress(events, simulated);
        }
    }
}

fn progress_in(folder: &Path) -> Option<(u64, f64)> {
    let text = fs::read_to_string(folder.join("progress")).ok()?;
    let mut words = text.split_whitespace();
    Some((words.next()?.parse().ok()?, words.next()?.parse().ok()?))
}

fn wait(child: &mut Child, longest: Duration) -> Option<ExitStatus> {
    let start = Instant::now();
    loop {
        let status = child.try_wait().ok().flatten();
        if status.is_some() || start.elapsed() >= longest {
            return status;
        }
        thread::sleep(LOOK_EVERY);
    }
}

/// Sends `signal` to every process of a run, and kills those that do not heed it.
fn end_all(child: &mut Child, folder: &Path, signal: c_int) {
    for signal in [signal, libc::SIGKILL] {
        let mut running = || {
            let mut processes = marked_processes(folder);
            let own = child.id() as libc::pid_t;
            processes.extend((matches!(child.try_wait(), Ok(None)) && !processes.contains(&own)).then_some(own));
            processes
        };
        for process in running() {
            // SAFETY: `kill` touches no memory.
            unsafe { libc::kill(process, signal) };
        }
        let start = Instant::now();
        while !running().is_empty() && start.elapsed() < PATIENCE {
            thread::sleep(LOOK_EVERY);
        }
    }
}

/// The processes that record in `folder`. MPI gives each rank a process group of its own, and a rank whose launcher has
/// died has a new parent, so only its environment still tells whose it is.
fn marked_processes(folder: &Path) -> Vec<libc::pid_t> {
    let mark = [RECORD_VARIABLE.as_bytes(), b"=", folder.as_os_str().as_encoded_bytes()].concat();
    let marked = |entry: fs::DirEntry| {
        let process = entry.file_name().to_str()?.parse().ok()?;
        fs::read(entry.path().join("environ")).ok()?.split(|&byte| byte == 0).any(|it| it == mark).then_some(process)
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(marked).collect()
}
