//! Each sign of a doubtful measurement is warned of, and a healthy trace is not.

use simval_ideal_trace::EventTable;
use simval_trace::{Header, NodeId, SimTime, TableRows, WallTime, WarningKind};

use crate::support::warnings;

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
