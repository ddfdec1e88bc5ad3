//! The small tables and the values of options. The first byte chooses which.
#![no_main]

use simval_antrace::Placement;
use simval_field::{read_readings, read_topology};
use simval_fuzz::{TABLE, accepted, check_trace, file};
use simval_trace::{Grouping, ReadOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((choice, bytes)) = bytes.split_first() else { return };
    let (path, mut options) = (file("table", bytes), ReadOptions::default());
    let text = String::from_utf8_lossy(bytes);
    match choice % 6 {
        0 => drop(accepted(read_topology(path))),
        1 => drop(accepted(read_readings(path, 0.0..=1023.0))),
        2 => drop(accepted(Placement::load(path, &["a".to_owned(), "b".to_owned()]))),
        3 => options.grouping = Some(Grouping::File(path)),
        4 => options.link_lookaheads = Some(path),
        _ => {
            let word = |index| text.split(' ').nth(index).unwrap_or_default();
            options.lookahead = word(0).parse().ok();
            options.event_cost = word(1).parse().ok();
            options.wall_unit = word(2).parse().ok();
            options.columns.extend(word(3).parse());
            options.grouping = word(4).parse().ok().filter(|grouping| !matches!(grouping, Grouping::File(_)));
        }
    }
    if choice % 6 > 2 {
        check_trace(&file("trace", TABLE.as_bytes()), &options, bytes.len());
    }
});
