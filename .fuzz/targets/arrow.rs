//! Arrow files and streams.
#![no_main]

use simval_fuzz::read_trace;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"ARROW1") || bytes.starts_with(&[0xff; 4]) {
        read_trace(bytes);
    }
});
