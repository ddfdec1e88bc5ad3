//! The verdict for an engine that is not yet written.

use simval_antrace::{Builtin, NewEngine};
use simval_ideal_trace::IdealTrace;

use crate::models::{free, row, table, table_with};

/// In each of 500 windows, each of two nodes works once and sends to the other.
fn ping_pong(work: [u64; 2]) -> Vec<crate::models::Row> {
    let event = |place: usize| {
        row(place as u32 % 2, 10 * (place as u64 / 2), work[place % 2], (place >= 2).then(|| (place - 2) ^ 1))
    };
    (0..1000).map(event).collect()
}

fn new_engine(trace: &IdealTrace) -> Option<NewEngine> {
    let playback = free(trace);
    playback.explain_best(&[playback.predict(&Builtin::Windowed, 2).unwrap()], &|| ()).unwrap().new_engine
}

/// A window takes `W + 2m`: the work, half a message each to send and to receive, and a barrier. Alone it takes `2W`.
#[test]
fn the_break_even_cost_is_where_the_speedup_falls_to_what_is_worth_having() {
    for work in [300, 40_000, 9_000_000] {
        let found = new_engine(&table(&ping_pong([work; 2]))).unwrap().break_even_ns.unwrap();
        let expected = work as f64 * (2.0 / 1.15 - 1.0) / 2.0;
        assert!((found / expected - 1.0).abs() < 0.02, "{work}: {found} for {expected}");
    }
}

#[test]
fn no_message_is_cheap_enough_where_one_node_has_nearly_all_the_work() {
    assert_eq!(new_engine(&table(&ping_pong([10_000, 500]))).unwrap().break_even_ns, Some(0.0));
}

#[test]
fn events_of_ten_microseconds_are_worth_threads_and_mpi_but_not_python_processes() {
    let ways = new_engine(&table(&ping_pong([10_000; 2]))).unwrap().ways;
    let gains: Vec<_> = ways.iter().map(|way| (&*way.engine, way.speedup > 1.15)).collect();
    assert_eq!(gains, [("threads", true), ("mpi", true), ("python", false)]);
}

#[test]
fn a_trace_of_simvals_own_simulator_needs_no_new_engine() {
    let own = table_with(&ping_pong([10_000; 2]), |header| header.origin.simulator = Some("simval 0.1.0".into()));
    assert_eq!(new_engine(&own), None);
}
