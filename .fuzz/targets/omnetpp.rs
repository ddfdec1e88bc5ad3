//! OMNeT++'s event log.
#![no_main]

use simval_fuzz::read_trace;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| read_trace(&[b"SB ov 1536 ev 2 rid run\n", bytes].concat()));
