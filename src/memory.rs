//! Makes memory that the system refuses an error like any other, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};

use signal_hook::low_level;

#[global_allocator]
static ALLOCATOR: Checked = Checked;

struct Checked;

// SAFETY: each call is passed on to `System` as it is, and none unwinds.
unsafe impl GlobalAlloc for Checked {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of `System`.
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above, and `memory` came from `System`.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above, and `memory` came from `System`.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { give_up() } else { memory }
}

/// Nothing here allocates. Outputs have no name until they are whole, so there is nothing to clean up.
#[cold]
fn give_up() -> ! {
    let message = "error: the system has no more memory for this command\n\
                   help: use a shorter trace or a smaller network, or raise the limit (`ulimit -v`, or the job's)\n";
    _ = io::stderr().write_all(message.as_bytes());
    low_level::exit(1)
}
