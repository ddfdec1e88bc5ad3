//! What the system knows of this process. Each figure is `None` where it does not say.

/// The time that the calling thread has spent on a CPU.
pub(crate) fn thread_cpu_ns() -> Option<u64> {
    cpu_ns(false)
}

/// The same for all threads together.
pub(crate) fn process_cpu_ns() -> Option<u64> {
    cpu_ns(true)
}

#[cfg(unix)]
fn cpu_ns(of_process: bool) -> Option<u64> {
    let clock = if of_process { libc::CLOCK_PROCESS_CPUTIME_ID } else { libc::CLOCK_THREAD_CPUTIME_ID };
    let mut time = std::mem::MaybeUninit::uninit();
    // SAFETY: the call writes only `time`, and has written all of it if it returns 0.
    let time = unsafe { (libc::clock_gettime(clock, time.as_mut_ptr()) == 0).then(|| time.assume_init()) }?;
    Some(time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64)
}

#[cfg(not(unix))]
fn cpu_ns(_: bool) -> Option<u64> {
    None
}

pub(crate) fn resident_bytes() -> Option<u64> {
    memory("VmRSS:")
}

/// Unlike `getrusage`, this does not count the program that started this one.
pub(crate) fn peak_bytes() -> Option<u64> {
    memory("VmHWM:")
}

fn memory(field: &str) -> Option<u64> {
    let status = std::fs::read("/proc/self/status").ok()?;
    let kilobytes = |line: &str| line.strip_prefix(field)?.split_whitespace().next()?.parse::<u64>().ok();
    String::from_utf8_lossy(&status).lines().find_map(kilobytes).map(|kilobytes| 1024 * kilobytes)
}
