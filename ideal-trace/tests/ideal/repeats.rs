//! Repeats of one run give each event the median of its costs.

use simval_ideal_trace::IdealTrace;
use simval_trace::{ReadOptions, Result, WallTime, WarningKind};

use crate::support::*;

fn median_of(header: &str, runs: &[&str]) -> Result<IdealTrace> {
    let folder = Folder::new();
    let paths: Vec<_> =
        (1..).zip(runs).map(|(run, rows)| folder.write(&format!("run{run}"), format!("{header}{rows}"))).collect();
    IdealTrace::load_repeats(&paths, &ReadOptions::default())
}

const FIRST: &str = "1,a,0,10,\n2,b,5,20,1\n3,c,5,70,1\n";

#[test]
fn events_are_matched_whatever_their_ids_and_the_order_of_a_tie() {
    let runs = [FIRST, "x,a,0,150,\nz,c,5,20,x\ny,b,5,30,x\n", "1,a,0,12,\n2,b,5,358,1\n3,c,5,30,1\n"];
    let trace = median_of(TABLE_HEADER, &runs).unwrap();
    let header = trace.header();
    // The totals are 100, 200 and 400, whose logarithms are ln 2 apart.
    assert_eq!((header.repeats, header.median_work), (3, Some(WallTime(200))));
    assert!((header.work_spread.unwrap() - 2f64.ln()).abs() < 1e-12);
    let folder = Folder::new();
    for name in ["copy.csv", "copy.arrow"] {
        trace.write(folder.path(name)).unwrap();
        assert_eq!(shown(&load_path(folder.path(name))), shown(&trace));
    }
    let table = as_table(trace);
    assert_eq!([0, 1, 2].map(|event| table.work_of(event).0), [12, 30, 30]);
}

#[test]
fn a_channel_trace_gets_medians_too_and_two_runs_give_their_mean() {
    let runs = ["A,start,0,0\nA,read,10,5\nA,stop,50,9\n", "A,start,7,0\nA,read,37,5\nA,stop,39,9\n"];
    assert_eq!(median_of(CHANNEL_HEADER, &runs).unwrap().work(), WallTime(20 + 21));
    let error = median_of(CHANNEL_HEADER, &[runs[0], &runs[1].replace("read", "write")]).unwrap_err();
    assert!(error.to_string().contains("the event of \"A\" at sim_time 5 is another there"), "{error}");
}

#[test]
fn runs_that_differ_are_refused_with_the_first_difference() {
    for (other, difference) in [
        ("1,a,0,10,\n", "it has 1 events, not 3"),
        ("1,a,0,10,\n2,b,5,20,1\n3,d,5,70,1\n", "it has other nodes"),
        ("1,a,0,10,\n2,b,5,20,1\n3,c,5.5,70,1\n", "the event of \"c\" at sim_time 5.5 is at 5 there"),
        ("1,a,0,10,\n2,b,5,20,1\n3,c,5,70,2\n", "the event of \"c\" at sim_time 5 has another cause"),
    ] {
        let error = median_of(TABLE_HEADER, &[FIRST, FIRST, other]).unwrap_err().to_string();
        assert!(error.contains("run3: this is no repeat of") && error.contains(difference), "{error}");
    }
}

/// A run of `events` events of `work_ns` each, of which those that `is_hit` lose 4 ms.
fn disturbed_run(events: u64, work_ns: u64, is_hit: impl Fn(u64) -> bool) -> String {
    let row = |id| format!("{id},a,{id},{},\n", work_ns + if is_hit(id) { 4_000_000 } else { 0 });
    (1..=events).map(row).collect()
}

#[test]
fn lost_time_is_in_neither_the_medians_nor_their_runs_total() {
    let runs = [0, 1, 2].map(|run| disturbed_run(2000, 10_000, |id| id % 200 == run));
    assert_eq!(warnings(&load(format!("{TABLE_HEADER}{}", runs[0]))), [WarningKind::Descheduled]);
    let trace = median_of(TABLE_HEADER, &runs.each_ref().map(String::as_str)).unwrap();
    let quiet = WallTime(2000 * 10_000);
    assert_eq!((trace.work(), trace.header().median_work), (quiet, Some(quiet)));
    assert_eq!(warnings(&trace), []);
}

#[test]
fn medians_that_still_hold_lost_time_keep_the_warning() {
    let runs = [0, 1, 2].map(|run| disturbed_run(300, 1_000_000, |id| id % 3 != run));
    let trace = median_of(TABLE_HEADER, &runs.each_ref().map(String::as_str)).unwrap();
    assert_eq!(warnings(&trace), [WarningKind::Descheduled]);
}

#[test]
fn a_stated_total_that_holds_lost_time_is_not_used() {
    let stated = |total: u64| {
        let rows = disturbed_run(100, 1_000_000, |_| false);
        load(format!("# work_repeats: 3\n# median_work_ns: {total}\n{TABLE_HEADER}{rows}")).header().median_work
    };
    assert_eq!([110_000_000, 300_000_000].map(stated), [Some(WallTime(110_000_000)), None]);
}

#[test]
fn set_up_and_memory_get_medians_too() {
    let runs = [(5, 30), (900, 10), (7, 20)]
        .map(|(ns, bytes)| format!("# setup_ns: {ns}\n# peak_bytes: {bytes}\n# descheduled_ns: {ns}\n{FIRST}"));
    let trace = median_of(TABLE_HEADER, &runs.each_ref().map(String::as_str)).unwrap();
    let header = trace.header();
    assert_eq!((header.setup, header.peak_bytes, header.descheduled), (Some(WallTime(7)), Some(20), Some(WallTime(7))));
}
