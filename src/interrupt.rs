//! Ctrl-C, a batch system's SIGTERM, and the SIGHUP of a lost connection: a collection keeps what it has, and all else
//! ends at once.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use std::{fmt, thread};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};
use simval_engine::{Control, Timer};
use simval_trace::{Ending, SimSpan, WallTime};

use crate::{job, terminal};

/// How often a signal is looked for. Two within this time are one, since `timeout` and `mpirun` may send each twice.
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// What the signal handlers share with the rest.
struct Flags {
    /// Whether a signal ends the process, as it would with no handler.
    is_fatal: Arc<AtomicBool>,
    /// The number of the last signal, or 0.
    caught: Arc<AtomicUsize>,
}

static FLAGS: LazyLock<Flags> = LazyLock::new(|| {
    let flags = Flags { is_fatal: Arc::new(true.into()), caught: Arc::default() };
    for signal in hang_up().into_iter().chain([SIGINT, SIGTERM]) {
        flag::register_conditional_default(signal, flags.is_fatal.clone())
            .and_then(|_| flag::register_usize(signal, flags.caught.clone(), signal as usize))
            .expect("these signals can be caught");
    }
    flags
});

/// SIGHUP, unless `nohup` has had it ignored so that the run goes on.
#[cfg(target_os = "linux")]
fn hang_up() -> Option<c_int> {
    use signal_hook::consts::SIGHUP;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let ignored =
        u128::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16).ok()?;
    (ignored >> (SIGHUP - 1) & 1 == 0).then_some(SIGHUP)
}

#[cfg(not(target_os = "linux"))]
fn hang_up() -> Option<c_int> {
    None
}

/// Runs `collect`, which must finish its trace even if `control` is cancelled. A signal cancels it, and then the result
/// is the error [`Interrupted`]. A second signal ends the process.
pub(crate) fn keeping_trace<T>(control: &Control, collect: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<T> {
    let Flags { is_fatal, caught } = &*FLAGS;
    let (running, ended) = mpsc::channel::<()>();
    is_fatal.store(false, SeqCst);
    let collected = thread::scope(|scope| {
        scope.spawn(move || {
            let goes_on = || ended.recv_timeout(LOOK_EVERY) == Err(RecvTimeoutError::Timeout);
            while caught.load(SeqCst) == 0 {
                if !goes_on() {
                    return;
                }
            }
            control.cancel();
            if goes_on() {
                is_fatal.store(true, SeqCst);
                terminal::note("finishing the trace; press Ctrl-C again to give it up");
            }
        });
        let _running = running;
        collect()
    });
    is_fatal.store(true, SeqCst);
    match caught.load(SeqCst) {
        0 => collected,
        signal => collected.and(Err(Interrupted(signal as c_int).into())),
    }
}

/// Runs `supervise`, which starts other programs and must end them itself once a signal is [`caught`].
pub(crate) fn deferred<T>(supervise: impl FnOnce() -> T) -> T {
    FLAGS.is_fatal.store(false, SeqCst);
    let result = supervise();
    FLAGS.is_fatal.store(true, SeqCst);
    result
}

/// The signal that has asked the command to stop, if any.
pub(crate) fn caught() -> Option<c_int> {
    Some(FLAGS.caught.load(SeqCst) as c_int).filter(|&signal| signal != 0)
}

/// The end of the trace of a run in which `clocks` nodes or partitions each kept their own time. If it was cancelled,
/// they stopped at slightly different times, and the trace's length is their mean.
pub(crate) fn ending(timer: &Timer, control: &Control, clocks: usize, pace_ns: f64) -> Ending {
    let mut ending = timer.ending();
    for lost in [&mut ending.descheduled, &mut ending.disturbed] {
        *lost = lost.map(|own| WallTime(job::cluster().gather(own.0).into_iter().sum()));
    }
    ending.pace_ns = Some(pace_ns);
    let simulated: u64 = job::cluster().gather(control.simulated().0).into_iter().sum();
    ending.cut_short_after = control.is_cancelled().then(|| SimSpan(simulated / clocks as u64));
    ending
}

/// A signal ended a collection, whose trace is kept.
#[derive(Debug)]
pub(crate) struct Interrupted(c_int);

impl Interrupted {
    pub(crate) fn by(signal: c_int) -> Self {
        Self(signal)
    }

    /// Ends the process by its signal, so that a shell stops the loop or script around it too.
    pub(crate) fn pass_on(&self) {
        _ = low_level::emulate_default_handler(self.0);
    }
}

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("interrupted; the trace holds what was simulated, and `simval info` says how much that is")
    }
}

impl std::error::Error for Interrupted {}

/// Makes a write past `ulimit -f` an error like that of a full disk, where it would end the process without a word.
pub(crate) fn outlive_file_size_limit() {
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).expect("this signal can be caught");
}
