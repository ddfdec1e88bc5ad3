//! DESMetrics JSON, and after a zero byte the CSV file that it may name as `@`.
#![no_main]

use simval_fuzz::{file, read_trace};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let (json, events) = text.split_once('\0').unwrap_or((&text, ""));
    let events = file("events.csv", events.as_bytes());
    read_trace(format!("{{{}", json.replace('@', events.to_str().unwrap())).as_bytes());
});
