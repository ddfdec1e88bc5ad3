//! Each sign of a doubtful measurement is warned of, and a healthy trace is not.

use simval_ideal_trace::EventTable;
use simval_trace::{Header, NodeId, SimSpan, SimTime, TableRows, WallTime, WarningKind};

use crate::support::*;

fn warnings_for(events: u64, work: impl Fn(u64) -> u64, set: impl FnOnce(&mut Header)) -> Vec<WarningKind> {
    let mut header = Header::numbered(1);
    header.timer_resolution_ns = Some(10.0);
    (header.origin.cpus, header.origin.machine_cpus) = (Some(2), Some(2));
    set(&mut header);
    let mut rows = TableRows::new(header);
    for event in 0..events {
        rows.push(NodeId(0), SimTime(event), WallTime(work(event)), None);
    }
    warnings(&EventTable::new(rows).unwrap().into())
}

#[test]
fn a_healthy_trace_has_no_warning() {
    let interrupted_now_and_then = |event| if event % 5000 == 0 { 60_000 } else { 100 + event % 400 };
    assert_eq!(warnings_for(20_000, interrupted_now_and_then, |_| {}), []);
    let heavy_events_are_common = |event| if event % 10 == 0 { 50_000_000 } else { 300 };
    assert_eq!(warnings_for(20_000, heavy_events_are_common, |_| {}), []);
    let written_by_hand = |header: &mut Header| header.timer_resolution_ns = None;
    assert_eq!(warnings_for(9, |_| 3, written_by_hand), []);
}

#[test]
fn a_lost_time_slice_is_noticed() {
    let work = |event| if event == 777 { 3_000_000 } else { 300 };
    assert_eq!(warnings_for(20_000, work, |_| {}), [WarningKind::Descheduled]);
}

#[test]
fn a_coarse_timer_is_noticed_whether_or_not_the_trace_states_it() {
    let work = |event| if event % 4 == 0 { 1000 } else { 0 };
    for resolution in [Some(1000.0), None] {
        assert_eq!(
            warnings_for(20_000, work, |header| header.timer_resolution_ns = resolution),
            [WarningKind::CoarseTimer]
        );
    }
}

#[test]
fn a_short_or_oversubscribed_collection_is_noticed() {
    assert_eq!(warnings_for(200, |_| 300, |_| {}), [WarningKind::TooShort]);
    assert_eq!(warnings_for(20_000, |_| 300, |header| header.origin.cpus = Some(3)), [WarningKind::Oversubscribed]);
}

#[test]
fn a_dozen_stalls_are_noticed_among_events_of_any_usual_length() {
    for usual in [3000, 5000, 9000, 17_000] {
        let work = |event| {
            if event % 650 == 1 {
                2_500_000
            } else if event % 20 == 0 {
                3 * usual
            } else {
                usual
            }
        };
        assert_eq!(warnings_for(8000, work, |_| {}), [WarningKind::Descheduled], "{usual}");
        assert_eq!(warnings_for(8000, work, |header| header.repeats = 3), []);
    }
}

#[test]
fn nodes_that_no_cause_ties_together_are_warned_of() {
    assert_eq!(warnings(&load(format!("{TABLE_HEADER}1,a,0,5,\n2,b,1,5,\n"))), [WarningKind::NoCauses]);
    assert_eq!(warnings(&load(format!("{TABLE_HEADER}1,a,0,5,\n2,b,1,5,\n3,b,2,5,2\n"))), [WarningKind::NoCauses]);
    assert_eq!(warnings(&load(format!("{TABLE_HEADER}1,a,0,5,\n2,b,1,5,\n3,b,2,5,1\n"))), []);
}

#[test]
fn a_table_that_ends_far_before_its_stated_length_is_replayed_as_far_as_it_goes() {
    let rows: String = (1..=100).map(|id| format!("{id},a,{},5,{}\n", 10 * id, id - 1)).collect();
    let with_length = |length: u64| load(format!("# simulated_length: {length}\n{TABLE_HEADER}{rows}"));
    for length in [1500, 500_000_000] {
        let trace = with_length(length);
        assert_eq!((warnings(&trace), trace.header().length), (vec![WarningKind::CutShort], None));
    }
    let trace = with_length(1200);
    assert_eq!((warnings(&trace), trace.header().length), (vec![], Some(SimSpan(1200))));
    assert_eq!(warnings(&load(format!("# simulated_length: 19\n{TABLE_HEADER}1,a,0,5,\n2,a,10,5,1\n"))), []);
}

#[test]
fn a_run_that_fell_quiet_is_told_from_a_copy_that_lost_its_end() {
    let mut rows = TableRows::new(Header::numbered(1));
    rows.header.length = Some(SimSpan(1_000_000));
    for time in 0..100 {
        rows.push(NodeId(0), SimTime(time), WallTime(5), None);
    }
    let folder = Folder::new();
    for name in ["whole.arrow", "whole.csv"] {
        rows.write(folder.path(name)).unwrap();
        assert_eq!(warnings(&load_path(folder.path(name))), []);
    }
    let start: String =
        std::fs::read_to_string(folder.path("whole.csv")).unwrap().split_inclusive('\n').take(50).collect();
    assert_eq!(warnings(&load(start)), [WarningKind::CutShort]);
}
