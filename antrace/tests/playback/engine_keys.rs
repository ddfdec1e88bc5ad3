//! What each key of an engine's file changes, on traces small enough to work out by hand.

use simval_antrace::{Builtin, Engine, Machine, Options, Playback, Prediction, Warning};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Overhead;
use simval_trace::{LinkLookahead, NodeId, SimSpan};

use crate::models::{Row, costs, row, table, table_with};

fn under<'a>(keys: &str, trace: &'a IdealTrace, given: &[(Overhead, f64)]) -> Playback<'a> {
    let engine = Engine::parse("e.toml", &format!("protocols = ['windowed', 'conservative', 'optimistic']\n{keys}"));
    Playback::from_costs(trace, costs(given)).with_options(Options::for_engine(engine.unwrap()))
}

fn run(keys: &str, trace: &IdealTrace, given: &[(Overhead, f64)], protocol: Builtin, cpus: usize) -> Prediction {
    under(keys, trace, given).predict(&protocol, cpus).unwrap()
}

fn link(from: u32, to: u32, delay: u64) -> LinkLookahead {
    LinkLookahead { from: NodeId(from), to: NodeId(to), lookahead: SimSpan(delay) }
}

/// A table whose links are declared, each as its two ends and its delay.
fn linked(rows: &[Row], links: &[(u32, u32, u64)]) -> IdealTrace {
    let both_ways = links.iter().flat_map(|&(a, b, delay)| [(a, b, delay), (b, a, delay)]);
    let links = both_ways.map(|(from, to, delay)| link(from, to, delay));
    table_with(rows, |header| header.link_lookaheads = links.collect())
}

/// Node 0 works for 100 at time 0, and node 1 for 100 at time 10. The link between them has a delay of 10.
fn one_lookahead_apart() -> IdealTrace {
    linked(&[row(0, 0, 100, None), row(1, 10, 100, None)], &[(0, 1, 10)])
}

/// The same, but the first event sends the second.
fn one_message() -> IdealTrace {
    linked(&[row(0, 0, 100, None), row(1, 10, 100, Some(0))], &[(0, 1, 10)])
}

/// Node 0 has a link to each of three others, and all four work for 100 at time 0.
fn star() -> IdealTrace {
    linked(&[0, 1, 2, 3].map(|node| row(node, 0, 100, None)), &[(0, 1, 10), (0, 2, 10), (0, 3, 10)])
}

#[test]
fn includes_end_runs_an_event_at_the_end_of_the_window_unless_it_is_on_its_way() {
    let rounds_and_time = |keys, trace| {
        let row = run(keys, &trace, &[], Builtin::Windowed, 2);
        (row.syncs, row.wall_ns)
    };
    assert_eq!(rounds_and_time("", one_lookahead_apart()), (2, 200));
    assert_eq!(rounds_and_time("windowed.includes_end = true", one_lookahead_apart()), (1, 100));
    assert_eq!(rounds_and_time("windowed.includes_end = true", one_message()), (2, 200));
}

#[test]
fn peer_ns_is_paid_for_each_doubling_of_the_cpus_that_the_sender_has_sent_to() {
    // One event sends to five other CPUs, whose events take no time. The messages pay 0, 1, 1, 2 and 2 times.
    let rows = Vec::from_iter([row(0, 0, 100, None)].into_iter().chain((1..6).map(|to| row(to, 10, 0, Some(0)))));
    let time = |keys| run(keys, &table(&rows), &[(Overhead::Peer, 7.0)], Builtin::Windowed, 6).wall_ns;
    assert_eq!(time("costs = ['peer_ns']"), 100 + 6 * 7);
    assert_eq!(time("costs = ['barrier_ns']"), 100);
}

#[test]
fn repeats_round_adds_a_round_to_each_window_that_has_a_message() {
    let time =
        |trace| run("windowed.repeats_round = true", &trace, &[(Overhead::Barrier, 7.0)], Builtin::Windowed, 2).wall_ns;
    assert_eq!(time(one_lookahead_apart()), 200 + 2 * 7);
    assert_eq!(time(one_message()), 200 + 3 * 7);
}

#[test]
fn a_window_of_its_own_lets_a_distant_cpu_run_further() {
    let trace = linked(&[row(0, 0, 100, None), row(1, 0, 100, None), row(2, 40, 100, None)], &[(0, 1, 10), (1, 2, 50)]);
    assert_eq!(run("", &trace, &[], Builtin::Windowed, 3).wall_ns, 200);
    assert_eq!(run("windowed.window = 'own'", &trace, &[], Builtin::Windowed, 3).wall_ns, 100);
}

#[test]
fn a_promise_from_the_next_event_frees_the_receiver_before_that_event_has_run() {
    // Node 1 needs a promise of 118. From its clock, node 0 makes that at 110, after its event at 109. From its next event
    // it promises 109 + 10 with its first null message.
    let rows = [row(0, 100, 0, None), row(0, 109, 100, None), row(1, 118, 100, None)];
    let trace = table_with(&rows, |header| {
        header.link_lookaheads = vec![link(0, 1, 10)];
    });
    let time = |promise| {
        let keys = format!("[conservative]\nnull_every = 1\npromise = '{promise}'");
        run(&keys, &trace, &[], Builtin::Conservative, 2).wall_ns
    };
    assert_eq!((time("clock"), time("next-event")), (200, 100));
}

#[test]
fn both_ends_pay_for_a_null_message() {
    // Each CPU works for 100 and sends its promise of 10 for 3. Node 1 takes in node 0's for 5, and runs its second event.
    let trace = linked(&[row(0, 0, 100, None), row(1, 0, 100, None), row(1, 5, 100, None)], &[(0, 1, 10)]);
    let given = [(Overhead::NullMessage, 3.0), (Overhead::NullReceive, 5.0)];
    assert_eq!(run("conservative.null_every = 1", &trace, &given, Builtin::Conservative, 2).wall_ns, 100 + 3 + 5 + 100);
}

#[test]
fn tests_neighbours_costs_each_event_a_test_for_each_neighbour() {
    let keys = "[conservative]\nnull_every = 1\ntests_neighbours = true";
    assert_eq!(run(keys, &star(), &[(Overhead::RequestTest, 7.0)], Builtin::Conservative, 4).wall_ns, 100 + 3 * 7);
}

#[test]
fn a_gather_costs_a_round_one_record_for_each_other_cpu() {
    assert_eq!(
        run("windowed.gathers = true", &star(), &[(Overhead::Gather, 7.0)], Builtin::Windowed, 4).wall_ns,
        100 + 3 * 7
    );
}

#[test]
fn tests_every_cpu_costs_each_round_and_each_message_a_test_for_each_cpu() {
    let row =
        run("windowed.tests_every_cpu = true", &one_message(), &[(Overhead::RequestTest, 7.0)], Builtin::Windowed, 2);
    assert_eq!(row.wall_ns, 200 + (2 + 1) * 2 * 7);
}

#[test]
fn an_exchange_costs_a_round_what_the_cpu_with_most_neighbours_pays_even_with_no_events_to_send() {
    let row = run("windowed.exchanges = true", &star(), &[(Overhead::Exchange, 7.0)], Builtin::Windowed, 4);
    assert_eq!((row.wall_ns, row.paid[Overhead::Exchange]), (100 + 3 * 7, 3 + 1 + 1 + 1));
}

#[test]
fn events_in_an_exchange_leave_their_host_in_one_message() {
    let rows = [row(0, 0, 100, None), row(1, 10, 100, Some(0)), row(1, 11, 100, Some(0)), row(1, 12, 100, Some(0))];
    let trace = linked(&rows, &[(0, 1, 10)]);
    let network_sends = |keys| {
        let playback = under(keys, &trace, &[]);
        let mut options = playback.options().clone();
        options.machine = Some(Machine::parse("two", "[[hosts]]\ncount = 2\ncpus = 1").unwrap());
        playback.with_options(options).predict(&Builtin::Windowed, 2).unwrap().paid[Overhead::NetworkSend]
    };
    // Each of two CPUs sends one message for each of two barriers.
    assert_eq!(network_sends(""), 4 + 3);
    assert_eq!(network_sends("windowed.exchanges = true"), 4 + 4);
}

#[test]
fn runs_all_batches_costs_a_round_a_look_for_each_batch_of_its_interval() {
    let keys = "gvt_interval = 40\noptimistic.batch = 8\nwindowed.runs_all_batches = true";
    assert_eq!(run(keys, &star(), &[(Overhead::Look, 7.0)], Builtin::Windowed, 4).wall_ns, 100 + 5 * 7);
}

#[test]
fn pieces_go_to_free_cpus_the_longest_first() {
    // In the first round nothing is known, so 30 starts after 10. In the second 30 starts first, beside 10 and 10.
    let round = |at| [row(0, at, 10, None), row(1, at, 10, None), row(2, at, 30, None)];
    let trace = linked(&[round(0), round(10)].concat(), &[(0, 1, 10), (1, 2, 10)]);
    assert_eq!(run("placement = 'pieces'", &trace, &[], Builtin::Windowed, 2).wall_ns, 40 + 30);
}

#[test]
fn longer_half_cuts_only_the_links_from_the_median_up() {
    let rows = [0, 1, 2, 3, 4].map(|node| row(node, 0, 100, None));
    let trace = linked(&rows, &[(0, 1, 1), (1, 2, 50), (2, 3, 2), (3, 4, 60)]);
    assert_eq!(under("cut = 'declared-links'", &trace, &[]).pieces(), 5);
    let playback = under("cut = 'longer-half'", &trace, &[]);
    assert_eq!(playback.placement(5).unwrap().unwrap(), [0, 0, 1, 1, 2]);
    assert_eq!(playback.predict(&Builtin::Windowed, 5).unwrap().lookahead_ticks(), 50);
}

#[test]
fn a_rollback_undoes_the_later_events_of_its_whole_group() {
    // Nodes 2 and 3 share a CPU, and have run 10 and 20 of work when node 0's straggler for node 2 arrives at 100.
    let rows =
        [row(0, 0, 100, None), row(1, 0, 0, None), row(2, 5, 1, Some(0)), row(2, 8, 10, None), row(3, 9, 20, None)];
    let wasted_and_time = |keys| {
        let row = run(keys, &table(&rows), &[], Builtin::Optimistic, 2);
        (row.time.wasted_ns, row.wall_ns)
    };
    assert_eq!(wasted_and_time("optimistic.rollback_groups = 2"), (10, 100 + 1 + 10));
    assert_eq!(wasted_and_time("optimistic.rollback_groups = 1"), (30, 100 + 1 + 30));
}

#[test]
fn excludes_bound_holds_back_an_event_exactly_at_the_bound_on_optimism() {
    let trace = one_lookahead_apart();
    let time = |keys| {
        let playback = under(keys, &trace, &[]);
        let mut options = playback.options().clone();
        options.optimism = Some(SimSpan(10));
        playback.with_options(options).predict(&Builtin::Optimistic, 2).unwrap().wall_ns
    };
    assert_eq!((time(""), time("optimistic.excludes_bound = true")), (100, 200));
}

#[test]
fn a_cpu_that_blocks_in_gvt_acts_on_a_message_only_after_the_round() {
    // CPU 1 has nothing to run, and so enters the round at once. The message reaches it at 10, and CPU 0 enters at 110.
    let trace = table(&[row(0, 0, 10, None), row(0, 1, 100, None), row(1, 5, 100, Some(0))]);
    assert_eq!(run("", &trace, &[], Builtin::Optimistic, 2).wall_ns, 110);
    let row = run("optimistic.blocks_in_gvt = true", &trace, &[], Builtin::Optimistic, 2);
    assert_eq!((row.wall_ns, row.syncs), (110 + 100, 2));
}

#[test]
fn a_key_with_no_effect_is_refused_at_its_line() {
    let cases = [
        ("conservative", "windowed.includes_end = true"),
        ("conservative", "reductions = 2"),
        ("conservative", "conservative.promise = 'next-event'"),
        ("windowed", "conservative.null_every = 0.5"),
        ("windowed", "optimistic.rollback_groups = 4"),
        ("windowed", "windowed.runs_all_batches = true"),
    ];
    for (protocol, key) in cases {
        let error = Engine::parse("e.toml", &format!("protocols = ['{protocol}']\n{key}")).unwrap_err().to_string();
        assert!(
            error.starts_with("e.toml:2") && error.contains("has no effect") && error.contains("help: it needs"),
            "{error}"
        );
    }
}

#[test]
fn a_file_of_version_1_with_such_a_key_still_opens_with_a_warning() {
    let engine =
        Engine::parse("e.toml", "version = 1\nchecked = true\nprotocols = ['conservative']\nreductions = 2").unwrap();
    let trace = star();
    let warnings = Playback::from_costs(&trace, costs(&[])).with_options(Options::for_engine(engine)).warnings();
    assert!(
        matches!(&warnings[..], [warning @ Warning::IdleKey { .. }] if warning.to_string().contains("`reductions`"))
    );
}
