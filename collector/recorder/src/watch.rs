//! What `simval trace` asks of a program that records through the C functions.
//!
//! It takes the recording from a folder of its own. With `--shared` it also loads a watch into the program, which
//! `adapters/common/simval-watch.h` describes.

use std::env;
use std::ffi::{CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{SystemTime, UNIX_EPOCH};

const ID_MARK: u64 = 0x5AD3_E700_0000_0000;
const ID_BITS: u64 = 0xFF_FFFF_FFFF;

/// The members of `simval_watch`.
#[repr(C)]
pub(crate) struct Watch {
    open: extern "C" fn(*const c_char),
    enter: extern "C" fn(u32, u64, *const c_void),
    pub(crate) leave: extern "C" fn(),
    pub(crate) flush: extern "C" fn(),
    ignore: extern "C" fn(*const c_void, usize),
    excuse: extern "C" fn(*const c_void),
    pause: extern "C" fn(c_int),
}

static WATCH: OnceLock<&Watch> = OnceLock::new();

/// The watch on this run, once a recording has been started for `simval trace`.
#[inline]
pub(crate) fn watch() -> Option<&'static Watch> {
    WATCH.get().copied()
}

/// The file for a new recording, if `simval trace` runs this program. Any watch is told of it.
pub(crate) fn start_for_trace() -> Option<PathBuf> {
    let folder = env::var_os("SIMVAL_OWN_SIMULATOR").and(env::var_os("SIMVAL_RECORD"))?;
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
    let path = Path::new(&folder).join(format!("{now:020}-{}.rec", std::process::id()));
    if let Some((watch, path)) = find().zip(CString::new(path.as_os_str().as_encoded_bytes()).ok()) {
        (WATCH.get_or_init(|| watch).open)(path.as_ptr());
    }
    Some(path)
}

#[cfg(all(target_os = "linux", not(miri)))]
fn find() -> Option<&'static Watch> {
    unsafe extern "C" {
        fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    }
    // SAFETY: a null library means all that are loaded. The symbol is a pointer, which is null or to a static table.
    unsafe { *dlsym(std::ptr::null_mut(), c"simval_watch_1".as_ptr()).cast::<Option<&Watch>>().as_ref()? }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
fn find() -> Option<&'static Watch> {
    None
}

impl Watch {
    /// Tells the watch of the event that `begin` records from its cause, and marks that event's id.
    #[cold]
    pub(crate) fn event(&self, node: u32, time: u64, cause: u64, begin: impl FnOnce(u64) -> u64) -> u64 {
        (self.enter)(node, time, std::ptr::null());
        // This library is linked into the model, so the watch would take its copying for the model's.
        (self.pause)(1);
        let id = begin(cause & ID_BITS);
        (self.pause)(-1);
        id | ID_MARK
    }
}

/// The id that the model has been given `marked`.
pub(crate) fn unmarked(marked: u64) -> u64 {
    if watch().is_some() { marked & ID_BITS } else { marked }
}
