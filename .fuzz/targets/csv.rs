//! Both forms of trace as text, with their settings, in any encoding and compression.
#![no_main]

use simval_fuzz::read_trace;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| read_trace(bytes));
