//! The functions of `include/simval_recorder.h`, which documents them.
//!
//! A C pointer to a recorder or a log is a `Box` or a reference here, and null is `None`. These have the same
//! representation, so only strings and arrays need `unsafe`.

use std::ffi::{CStr, c_char, c_int};
use std::num::NonZeroU64;
use std::path::PathBuf;

use crate::watch::{start_for_trace, unmarked, watch};
use crate::{Error, EventId, Log, Recorder};

/// These numbers are the same on Linux, macOS and Windows.
const EIO: c_int = 5;
const EBUSY: c_int = 16;
const EINVAL: c_int = 22;

fn error_number(error: Error) -> c_int {
    match error {
        Error::Write { cause, .. } => cause.raw_os_error().unwrap_or(EIO),
        Error::LogStillOpen { .. } => EBUSY,
    }
}

/// # Safety
///
/// `text` is null, or ends with a zero byte and lives for `'a`.
unsafe fn c_string<'a>(text: *const c_char) -> Option<&'a CStr> {
    // SAFETY: it is not null, and the caller promises the rest.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) })
}

#[cfg(unix)]
fn to_path(path: &CStr) -> PathBuf {
    use std::os::unix::ffi::OsStrExt;
    std::ffi::OsStr::from_bytes(path.to_bytes()).into()
}

#[cfg(not(unix))]
fn to_path(path: &CStr) -> PathBuf {
    path.to_string_lossy().into_owned().into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn simval_recorder_create(
    path: *const c_char,
    ticks_per_second: u64,
    error: Option<&mut std::mem::MaybeUninit<c_int>>,
) -> Option<Box<Recorder>> {
    // SAFETY: the header asks for a C string, which is used only during this call.
    let path = unsafe { c_string(path) }.ok_or(EINVAL);
    let path = path.map(|path| start_for_trace().unwrap_or_else(|| to_path(path)));
    let created = path.and_then(|path| Recorder::create(path, ticks_per_second).map_err(error_number));
    if let Some(error) = error {
        error.write(created.as_ref().err().copied().unwrap_or(0));
    }
    created.ok().map(Box::new)
}

#[unsafe(no_mangle)]
extern "C" fn simval_recorder_set_lookahead(recorder: Option<&Recorder>, ticks: u64) {
    if let Some(recorder) = recorder {
        recorder.set_lookahead(ticks);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn simval_recorder_name_node(recorder: Option<&Recorder>, node: u32, name: *const c_char) {
    // SAFETY: the header asks for a C string, which is used only during this call.
    if let (Some(recorder), Some(name)) = (recorder, unsafe { c_string(name) }) {
        recorder.name_node(node, &name.to_string_lossy());
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn simval_recorder_name_kind(recorder: Option<&Recorder>, kind: u32, name: *const c_char) {
    // SAFETY: the header asks for a C string, which is used only during this call.
    if let (Some(recorder), Some(name)) = (recorder, unsafe { c_string(name) }) {
        recorder.name_kind(kind, &name.to_string_lossy());
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_recorder_set_link_delay(recorder: Option<&Recorder>, from: u32, to: u32, ticks: u64) {
    if let Some(recorder) = recorder {
        recorder.set_link_delay(from, to, ticks);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn simval_recorder_keep_together(recorder: Option<&Recorder>, nodes: *const u32, count: usize) {
    if let Some(recorder) = recorder.filter(|_| !nodes.is_null()) {
        // SAFETY: it is not null, and the header asks for `count` nodes, which are used only during this call.
        recorder.keep_together(unsafe { std::slice::from_raw_parts(nodes, count) });
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_recorder_set_unplaced(recorder: Option<&Recorder>, node: u32) {
    if let Some(recorder) = recorder {
        recorder.set_unplaced(node);
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_recorder_finish(recorder: Option<Box<Recorder>>) -> c_int {
    watch().inspect(|watch| (watch.flush)());
    recorder.and_then(|recorder| recorder.finish().err()).map_or(0, error_number)
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_open(recorder: Option<&Recorder>) -> Option<Box<Log>> {
    recorder.map(|recorder| Box::new(recorder.log()))
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_begin(log: Option<&mut Log>, node: u32, time: u64, cause: u64) -> u64 {
    let Some(log) = log else { return 0 };
    let mut begin = |cause| log.begin(node, time, NonZeroU64::new(cause).map(EventId)).0.get();
    match watch() {
        Some(watch) => watch.event(node, time, cause, begin),
        None => begin(cause),
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_set_kind(log: Option<&mut Log>, kind: u32) {
    if let Some(log) = log {
        log.set_kind(kind);
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_set_bytes(log: Option<&mut Log>, bytes: u64) {
    if let Some(log) = log {
        log.set_bytes(bytes);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn simval_recorder_name_state(recorder: Option<&Recorder>, state: u32, name: *const c_char) {
    // SAFETY: the header asks for a C string, which is used only during this call.
    if let (Some(recorder), Some(name)) = (recorder, unsafe { c_string(name) }) {
        recorder.name_state(state, &name.to_string_lossy());
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_add_read(log: Option<&mut Log>, state: u32) {
    if let Some(log) = log {
        log.add_read(state);
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_add_write(log: Option<&mut Log>, state: u32) {
    if let Some(log) = log {
        log.add_write(state);
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_add_after(log: Option<&mut Log>, cause: u64) {
    if let (Some(log), Some(cause)) = (log, NonZeroU64::new(unmarked(cause))) {
        log.add_after(EventId(cause));
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_end(log: Option<&mut Log>) {
    if let Some(log) = log {
        log.end();
        watch().inspect(|watch| (watch.leave)());
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_flush(log: Option<&mut Log>) {
    if let Some(log) = log {
        log.flush();
        watch().inspect(|watch| (watch.leave)());
    }
}

#[unsafe(no_mangle)]
extern "C" fn simval_log_close(log: Option<Box<Log>>) {
    watch().inspect(|watch| (watch.leave)());
    drop(log);
}
