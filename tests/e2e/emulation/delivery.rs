//! The bundled programs do what they say.

use super::log::Log;
use crate::support::Scratch;

const CYCLES_PER_SECOND: u64 = 7_372_800;

#[test]
fn every_packet_is_delivered_in_every_listening_mode() {
    for (mode, off_ms) in [0, 20, 85, 135, 185].into_iter().enumerate() {
        let options = "--set seconds=2.6 --set random_start_seconds=0.2 --set nodes.0.period_ms=500";
        let log = Log::of_example("one-and-three", &format!("{options} --set listening_mode={mode}"));
        for receiver in 1..=3 {
            assert_eq!(log.leds(receiver)[..4], [1, 2, 3, 4], "mode {mode}, node {receiver}");
        }
        let burst = &log.rows(0, "tx").find(|row| row.value.contains("33cc")).unwrap().value;
        let preamble_ms = burst.matches("aa").count() * 8 * 1000 / 19_200;
        assert!(preamble_ms > off_ms, "mode {mode}: {burst}");
    }
}

/// The CRC is that of Python's `binascii.crc_hqx`, low byte first.
#[test]
fn a_frame_holds_the_count_and_the_senders_id() {
    let log = Log::of_example("one-and-three", "--set seconds=1.5 --set nodes.0.count=3 --set nodes.1.count=1");
    let frame = "aaaa33ccffff047d0401000200bb4b";
    assert!(log.rows(2, "tx").any(|row| row.value.contains(frame)));
    assert!(log.rows(3, "rx").any(|row| row.value.contains(frame)));
}

#[test]
fn a_send_only_node_delivers_and_hears_nothing() {
    let options = "--set seconds=2 --set nodes.0.count=2 --set nodes.0.send_only=true --set nodes.0.period_ms=400";
    let log = Log::of_example("one-and-three", options);
    assert!(log.leds(2).len() >= 2);
    assert_eq!(log.rows(0, "rx").filter(|row| row.value.contains("33cc")).count(), 0);
}

#[test]
fn the_flood_reaches_the_far_corner() {
    for example in ["flood-500ms", "flood-1000ms"] {
        let counts = Log::of_example(example, "--set seconds=5").leds(24);
        assert!(!counts.is_empty() && counts.is_sorted(), "{example}: {counts:?}");
    }
}

#[test]
fn a_node_out_of_range_hears_nothing() {
    let layout = "--set range_m=15 --set layout.positions=[[0,0],[15,0],[15.1,0],[0,-9,12]]";
    let log = Log::of_example("one-and-three", &format!("--set seconds=1 --set random_start_seconds=0 {layout}"));
    assert_eq!([1, 2, 3].map(|node| log.leds(node)), [vec![1, 2, 3], vec![], vec![1, 2, 3]]);
}

#[test]
fn a_period_that_is_no_whole_number_of_ticks_does_not_drift() {
    let scratch = Scratch::new();
    scratch.write("blink.toml", "seconds = 30.05\n[[nodes]]\nfirmware = 'blink'\nperiod_ms = 300");
    let changes: Vec<_> = Log::of(&scratch, "blink.toml").rows(0, "led").map(|row| row.cycle).collect();
    assert_eq!(changes.len(), 100);
    let tick = CYCLES_PER_SECOND / 1024;
    assert!((changes[99] - changes[0]).abs_diff(99 * CYCLES_PER_SECOND * 3 / 10) <= tick);
}
