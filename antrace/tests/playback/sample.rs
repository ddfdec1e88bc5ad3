//! Estimates from a sample of a channel trace, against closed forms and full replays.

use simval_antrace::{Builtin, Placement, Playback};
use simval_overhead_profiles::Overhead;
use simval_trace::{Event, EventKind, SimTime};

use crate::models::{Channel, costs, free, options, read, write};

const LOOKAHEAD: u64 = 10;

/// Each node has an event each lookahead. The last one also sleeps for stretches that are longer than an excerpt.
fn long_channel() -> Channel {
    let busy = |node: u64| {
        let event = |step: u64| if step % 50 == node { write } else { read }(step * LOOKAHEAD, 100);
        (1..=210_000).map(event).collect()
    };
    let sleep = |nap: u64| (Event::lasting(EventKind::Sleep, SimTime(nap * 100_000), SimTime((nap + 1) * 100_000)), 0);
    Channel::one_hop(LOOKAHEAD, (0..4).map(busy).chain([(0..21).map(sleep).collect()]).collect())
}

#[test]
fn a_sample_of_a_channel_trace_gives_the_time_and_the_null_messages_of_the_whole() {
    let trace = long_channel().trace();
    let row = free(&trace).quick().predict(&Builtin::Conservative, 5).unwrap();
    let is_near = |found: u64, expected: u64| found.abs_diff(expected) * 100 <= expected;
    assert!(row.estimated && is_near(row.wall_ns, 210_000 * 100) && is_near(row.null_messages, 210_000), "{row:?}");

    let given = costs(&[(Overhead::Latency, 80.0), (Overhead::SyncSend, 20.0), (Overhead::StateSave, 30.0)]);
    let playback = Playback::from_costs(&trace, given);
    for protocol in [Builtin::LazySync, Builtin::Windowed, Builtin::Optimistic] {
        let [estimate, exact] = [playback.quick(), playback.exact()].map(|it| it.predict(&protocol, 2).unwrap());
        assert!(is_near(estimate.wall_ns, exact.wall_ns) && !exact.estimated, "{estimate:?} {exact:?}");
    }
}

#[test]
fn a_few_long_steps_weigh_as_much_in_a_sample_as_in_the_whole() {
    let mut channel = long_channel();
    // The nodes move in lockstep, so each of these holds up all CPUs. Together they double the run's time.
    (1..=7).for_each(|place| channel.nodes[place % 4][place * 26_003].1 += 3_000_000);
    let rows = free(&channel.trace()).sweep_sample(&[Builtin::Conservative], &[5], &|| ()).predictions;
    let expected = 210_000 * 100 + 7 * 3_000_000;
    assert!(rows[0].estimated && rows[0].wall_ns.abs_diff(expected) * 100 <= expected, "{rows:?}");
}

#[test]
fn a_quick_search_on_a_trace_too_short_for_a_sample_finds_the_balance_and_gives_its_exact_time() {
    // Neither blocks nor round-robin has the heavy node alone.
    let node = |work| (1..=25_000).map(|step| read(step * LOOKAHEAD, work)).collect();
    let trace = Channel::one_hop(LOOKAHEAD, [300, 100, 100, 100].map(node).into()).trace();
    let playback = free(&trace).with_options(options(|options| options.placement = Placement::Best)).quick();
    let row = playback.predict(&Builtin::Windowed, 2).unwrap();
    assert_eq!((row.wall_ns, row.estimated), (25_000 * 300, false));
}

#[test]
fn a_channel_trace_whose_events_crowd_into_one_moment_is_replayed_in_full() {
    let mut channel = long_channel();
    channel.nodes[0].push(read(1 << 40, 100));
    assert!(!free(&channel.trace()).quick().predict(&Builtin::Windowed, 1).unwrap().estimated);
}
