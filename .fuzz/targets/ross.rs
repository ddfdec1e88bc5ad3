//! ROSS's event trace, after two records by which it is recognised.
#![no_main]

use simval_fuzz::read_trace;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let record = [0, 1, 0, 1f32.to_bits(), 0, 0].map(u32::to_le_bytes).concat();
    read_trace(&[&record, &record, bytes].concat());
});
