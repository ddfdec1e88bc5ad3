//! What people have measured: a table of timed runs, and the output of the benchmarks that describe a machine.
#![no_main]

use simval_antrace::{Benchmarks, Machine};
use simval_fuzz::{accepted, file};
use simval_trace::Sheet;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(sheet) = accepted(Sheet::find(&String::from_utf8_lossy(bytes), &["trace", "cpus", "seconds"], "help")) {
        for row in sheet.rows() {
            assert!(row.number("seconds").is_none_or(f64::is_finite));
            assert!(row.count("cpus").is_none() || row.text("cpus").contains(|digit: char| digit.is_ascii_digit()));
        }
    }
    let mut benchmarks = Benchmarks::default();
    if accepted(benchmarks.add(file("benchmark", bytes))).is_some() {
        accepted(Machine::parse("machine", &benchmarks.machine_file(2, benchmarks.cores().unwrap_or(4), 4)));
    }
});
