//! Rollbacks, and the ways to make them cheaper.

use simval_antrace::{Builtin, Cancellation, Options, Playback, Prediction, Saving};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimSpan};

use crate::models::{Channel, costs, free, options, phold, read, row, table, write};

fn optimistic(trace: &IdealTrace, cpus: usize, change: impl FnOnce(&mut Options)) -> Prediction {
    free(trace).with_options(options(change)).predict(&Builtin::Optimistic, cpus).unwrap()
}

/// Node 0 takes 100 ns to send a straggler to node 1, which has run three events by then. The last caused one on node 2.
fn straggler() -> IdealTrace {
    let early = [row(1, 1, 10, None), row(1, 20, 10, None), row(1, 30, 10, None), row(2, 40, 10, Some(2))];
    table(&[&early[..], &[row(0, 0, 100, None), row(1, 10, 10, Some(4))]].concat())
}

#[test]
fn a_straggler_rolls_its_node_back_and_the_cascade_follows_the_causes() {
    let row = optimistic(&straggler(), 3, |_| ());
    assert_eq!((row.rollbacks, row.anti_messages, row.time.wasted_ns, row.wall_ns), (2, 1, 30, 140));
    assert_eq!(row.peak_saved_states, 6);
}

#[test]
fn lazy_cancellation_spares_the_cascade_unless_the_message_proves_wrong() {
    let right = optimistic(&straggler(), 3, |options| options.cancellation = Cancellation::Lazy);
    assert_eq!((right.rollbacks, right.anti_messages, right.time.wasted_ns), (1, 0, 20));
    let wrong = optimistic(&straggler(), 3, |options| {
        (options.cancellation, options.withdraw) = (Cancellation::Lazy, Some(vec![1.0; 3]));
    });
    assert_eq!((wrong.rollbacks, wrong.anti_messages, wrong.wall_ns), (2, 1, 140));
}

#[test]
fn fewer_checkpoints_cost_work_done_again_and_incremental_saving_costs_each_event_undone() {
    let sparse = optimistic(&straggler(), 3, |options| options.saving = Saving::Every(4));
    assert_eq!((sparse.paid[Overhead::StateSave], sparse.time.wasted_ns, sparse.wall_ns), (4, 40, 150));
    let paid = optimistic(&straggler(), 3, |options| options.saving = Saving::Incremental).paid;
    let kinds = [Overhead::StateSave, Overhead::IncrementalSave, Overhead::IncrementalRestore];
    assert_eq!(kinds.map(|kind| paid[kind]), [0, 9, 3]);
}

#[test]
fn a_bound_on_optimism_trades_rollbacks_for_rounds_and_memory() {
    let row =
        optimistic(&straggler(), 3, |options| (options.optimism, options.state_bytes) = (Some(SimSpan(5)), Some(64)));
    assert_eq!((row.rollbacks, row.syncs, row.peak_saved_bytes), (0, 5, Some(2 * 64)));
}

#[test]
fn a_late_write_rolls_back_the_first_read_that_should_have_seen_it() {
    // With a lookahead of 2, the write at 5 is for the read at 8, and not for the one at 7.
    let reader = vec![read(7, 1), read(8, 1), read(9, 10), write(10, 20)];
    let trace = Channel::one_hop(2, vec![vec![write(5, 100)], reader, vec![read(13, 1), read(14, 5)]]).trace();
    let row = optimistic(&trace, 3, |_| ());
    // Node 1 does its last 30 ns again, and then node 2 its last 5, which it also did after each earlier message.
    assert_eq!((row.wall_ns, row.anti_messages), (135, 1));
    assert_eq!(row.paid[Overhead::Rollback], row.rollbacks);
}

#[test]
fn the_withdraw_probability_is_met_and_follows_the_seed() {
    let node =
        |phase: u64| (0..1500u64).flat_map(|n| [write(n * 100 + phase, 30), read(n * 100 + phase + 40, 30)]).collect();
    let trace = Channel::one_hop(50, vec![node(0), node(30), node(60)]).trace();
    let run = |chance, seed| optimistic(&trace, 1, |it| (it.withdraw, it.seed) = (Some(vec![chance; 3]), seed));
    assert_eq!(run(0.0, 1).anti_messages, 0);
    let row = run(0.25, 1);
    let share = row.anti_messages as f64 / row.rollbacks as f64;
    assert!(row.rollbacks > 500 && (0.21..0.29).contains(&share), "{row:?}");
    assert_ne!(row, run(0.25, 2));
}

#[test]
fn conservative_nodes_of_a_hybrid_save_nothing_and_never_roll_back() {
    let trace = straggler();
    let playback = free(&trace).with_options(options(|options| options.optimistic_nodes = Some(vec![NodeId(0)])));
    let row = playback.predict(&Builtin::Hybrid, 3).unwrap();
    assert_eq!((row.rollbacks, row.paid[Overhead::StateSave]), (0, 1));
}

#[test]
fn on_a_half_busy_half_quiet_network_a_mix_beats_both_pure_protocols() {
    // The busy half has many small events, for which a saved state costs too much. The quiet half has rare long ones,
    // which are worth running ahead of time.
    let hop = |node: u32, random: &mut fastrand::Rng| match node {
        0..32 => (random.u32(..32), 100 + random.u64(..20)),
        _ => (node, 2000 + random.u64(..2000)),
    };
    let mut rows = phold(64, 20_000, |node| if node < 32 { 100 } else { 4000 }, hop);
    rows.extend(
        [row(63, 100, 1, Some(0)), row(0, 300, 1, Some(32))].map(|link| row(link.node, link.at + 200, 1, link.cause)),
    );
    let trace = table(&rows);
    let playback = Playback::from_costs(&trace, costs(&[(Overhead::StateSave, 300.0), (Overhead::SyncSend, 200.0)]));
    let [conservative, optimistic, hybrid] =
        [Builtin::Conservative, Builtin::Optimistic, Builtin::Hybrid].map(|it| playback.predict(&it, 4).unwrap());
    assert!(hybrid.wall_ns < conservative.wall_ns.min(optimistic.wall_ns), "{hybrid:?}");
    assert!(hybrid.optimistic_nodes.unwrap().iter().all(|node| node.0 >= 32));
}

/// One CPU never rolls back, so it saves a state before each of the 6 events and restores none.
#[test]
fn saving_a_state_takes_time_in_proportion_to_its_bytes() {
    let trace = straggler();
    let wall_ns = |bytes, saving| {
        let playback = Playback::from_costs(&trace, costs(&[(Overhead::StateByte, 0.5)]));
        let options = options(|options| (options.state_bytes, options.saving) = (bytes, saving));
        playback.with_options(options).predict(&Builtin::Optimistic, 1).unwrap().wall_ns - trace.work().0
    };
    let whole = [None, Some(64), Some(10_000_000)].map(|bytes| wall_ns(bytes, Saving::Every(1)));
    assert_eq!(whole, [0, 6 * 32, 6 * 5_000_000]);
    assert_eq!(wall_ns(Some(10_000_000), Saving::Incremental), 0);
}
