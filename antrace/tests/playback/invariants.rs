//! What holds for every trace. The expected values come from plain longest paths, worked out here.

use std::collections::BTreeMap;

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use simval_antrace::{Builtin, Cancellation, CpuTime, Engine, Error, Machine, Options, Placement, Playback, Saving};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Costs, Overhead};
use simval_trace::{EventKind, Exploits, NodeId, SimSpan, WallTime};

use crate::models::{Channel, Row, free, options, random_rows, shuffled, table, table_with};

fn random_trace(random: &mut Rng) -> IdealTrace {
    if random.bool() {
        return Channel::random(random, true).trace();
    }
    let least_gap = random.u64(..3) * 5;
    let rows = random_rows(random, least_gap);
    table_with(&shuffled(&rows, random), |header| match random.u8(..4) {
        0 => header.per_link = true,
        1 => header.lookahead = Some(SimSpan(random.u64(..200))),
        _ => {}
    })
}

fn random_options(random: &mut Rng, nodes: usize) -> Options {
    options(|options| {
        options.placement = Placement::NAMED[random.usize(..Placement::NAMED.len())].clone();
        options.exploits = if random.bool() { Exploits::all() } else { Exploits::NONE };
        options.quantum = WallTime([0, 700, 8_000_000][random.usize(..3)]);
        options.optimism = random.bool().then(|| SimSpan(random.u64(..100)));
        options.gvt_interval = [1, 5, 256][random.usize(..3)];
        options.saving = [Saving::Every(1), Saving::Every(3), Saving::Incremental][random.usize(..3)];
        options.cancellation = if random.u8(..3) == 0 { Cancellation::Lazy } else { Cancellation::Aggressive };
        options.withdraw = (random.u8(..3) == 0).then(|| vec![random.f64(); nodes]);
        options.optimistic_nodes = random.bool().then(|| NodeId::all(nodes).filter(|_| random.bool()).collect());
    })
}

/// When each node of a channel trace ends, if each has a CPU and waits at a read for its neighbours' clocks.
fn longest_path_through_waits(channel: &Channel) -> u64 {
    let mut reached: Vec<Vec<u64>> = channel.nodes.iter().map(|steps| vec![0; steps.len() + 1]).collect();
    loop {
        let before = reached.clone();
        for (node, steps) in channel.nodes.iter().enumerate() {
            let mut now = 0;
            for (index, &(event, work)) in steps.iter().enumerate() {
                now += work;
                reached[node][index] = now;
                let is_read = event.kind == EventKind::Read && event.at.0 > channel.lookahead;
                for other in channel.links.neighbours(NodeId(node as u32)).filter(|_| is_read) {
                    let theirs = &channel.nodes[other.index()];
                    let enough = theirs.partition_point(|step| step.0.at.0 + channel.lookahead < event.at.0);
                    now = now.max(reached[other.index()][enough]);
                }
            }
            reached[node][steps.len()] = now;
        }
        if reached == before {
            return reached.iter().flatten().copied().max().unwrap();
        }
    }
}

fn sum_of_busiest_per_window(rows: &[Row], lookahead: u64) -> u64 {
    let (mut left, mut total) = (rows.to_vec(), 0);
    while let Some(earliest) = left.iter().map(|row| row.at).min() {
        let mut by_node = BTreeMap::new();
        for row in left.extract_if(.., |row| row.at < earliest.saturating_add(lookahead)) {
            *by_node.entry(row.node).or_insert(0) += row.work;
        }
        total += by_node.into_values().max().unwrap();
    }
    total
}

/// Null messages let an event run once each node has run its events that are at least their distance earlier.
fn longest_path_through_null_messages(rows: &[Row], nodes: usize) -> u64 {
    const FAR: u64 = u64::MAX / 4;
    let mut distance = vec![vec![FAR; nodes]; nodes];
    for (row, cause) in rows.iter().filter_map(|row| Some((row, rows[row.cause?]))) {
        let link = &mut distance[cause.node as usize][row.node as usize];
        *link = (row.at - cause.at).min(*link);
    }
    for via in 0..nodes {
        for (from, to) in (0..nodes * nodes).map(|pair| (pair / nodes, pair % nodes)) {
            distance[from][to] = distance[from][to].min(distance[from][via] + distance[via][to]);
        }
    }
    let mut in_order = rows.to_vec();
    in_order.sort_by_key(|row| row.at);
    let mut ends: Vec<u64> = Vec::new();
    for row in &in_order {
        let holds_up = |earlier: &Row| {
            earlier.node == row.node || earlier.at + distance[earlier.node as usize][row.node as usize] <= row.at
        };
        let start = in_order.iter().zip(&ends).filter(|(earlier, _)| holds_up(earlier)).map(|(_, &end)| end).max();
        ends.push(start.unwrap_or(0) + row.work);
    }
    ends.into_iter().max().unwrap()
}

#[test]
fn many_cpus_that_all_hear_each_other_keep_to_the_longest_path_too() {
    let random = &mut Rng::with_seed(1);
    for lookahead in [0, 30, 100] {
        let nodes = std::iter::repeat_with(|| Channel::random(random, false).nodes).flatten().take(70).collect();
        let channel = Channel::one_hop(lookahead, nodes);
        let row = free(&channel.trace()).predict(&Builtin::Conservative, 70).unwrap();
        assert_eq!(row.wall_ns, longest_path_through_waits(&channel));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_prediction_beats_the_work_or_the_critical_path_and_one_cpu_takes_the_work(seed: u64) {
        let random = &mut Rng::with_seed(seed);
        let trace = random_trace(random);
        let playback = free(&trace).with_options(random_options(random, trace.nodes()));
        for (protocol, cpus) in Builtin::ALL.iter().flat_map(|protocol| [(protocol, 1), (protocol, random.usize(2..10))]) {
            let row = match playback.predict(protocol, cpus) {
                Err(Error::ZeroLookahead { .. }) if trace.lookahead() == SimSpan::ZERO => continue,
                other => other.unwrap(),
            };
            prop_assert!(row.wall_ns * cpus as u64 >= trace.work().0, "{row:?}");
            prop_assert!(row.wall_ns >= trace.critical_path().length.0, "{row:?}");
            prop_assert!(cpus > 1 || row.rollbacks > 0 || row.wall_ns == trace.work().0, "{row:?}");
            prop_assert_eq!(row.time.work_ns, trace.work().0);
        }
    }

    #[test]
    fn every_engine_keeps_to_the_work_and_the_critical_path(seed: u64) {
        let random = &mut Rng::with_seed(seed);
        let rows = random_rows(random, 5);
        let trace = table_with(&shuffled(&rows, random), |header| header.per_link = random.bool());
        for engine in Engine::all() {
            let mut options = Options::for_engine(engine.clone());
            if engine.takes_placement() && random.bool() {
                options.placement = Placement::RoundRobin;
            }
            options.gvt_interval = [1, 5, 256][random.usize(..3)];
            options.optimism = random.bool().then(|| SimSpan(random.u64(..100)));
            options.cancellation = if random.u8(..3) == 0 { Cancellation::Lazy } else { Cancellation::Aggressive };
            let (playback, many) = (free(&trace).with_options(options.clone()), random.usize(2..10));
            let priced = Playback::from_costs(&trace, Costs::from_fn(|_| random.f64() * 60.0)).with_options(options);
            for (protocol, cpus) in engine.protocols().iter().flat_map(|protocol| [(protocol, 1), (protocol, many)]) {
                let row = match playback.predict(protocol, cpus) {
                    Err(Error::ZeroLookahead { .. }) if engine.name() == "ross" => continue,
                    other => other.unwrap(),
                };
                prop_assert!(row.wall_ns * cpus as u64 >= trace.work().0, "{row:?}");
                prop_assert!(row.wall_ns >= trace.critical_path().length.0, "{row:?}");
                prop_assert!(cpus > 1 || row.rollbacks > 0 || row.wall_ns == trace.work().0, "{row:?}");
                prop_assert_eq!(row.time.work_ns, trace.work().0);
                prop_assert_eq!(priced.predict(protocol, cpus).unwrap(), priced.predict(protocol, cpus).unwrap());
            }
        }
    }

    #[test]
    fn replays_repeat_and_their_cpu_time_adds_up_on_any_machine(seed: u64) {
        let random = &mut Rng::with_seed(seed);
        let trace = random_trace(random);
        let cluster = "latency_ns = 90\nbandwidth_gbps = 3\n[[hosts]]\ncount = 3\nspeeds = [1, 0.7, 2]";
        let mut options = random_options(random, trace.nodes());
        let is_cluster = options.placement != Placement::Dynamic && random.bool();
        options.machine = is_cluster.then(|| Machine::parse("cluster", cluster).unwrap());
        let costs = Costs::from_fn(|_| random.f64() * 60.0);
        let playback = || Playback::from_costs(&trace, costs).with_options(options.clone());
        let cpus = [random.usize(1..10)];
        let sweep = playback().sweep(Builtin::ALL, &cpus, &|| ());
        prop_assert_eq!(&sweep, &playback().sweep(Builtin::ALL, &cpus, &|| ()));
        prop_assert!(sweep.skipped.is_empty() || trace.lookahead() == SimSpan::ZERO);
        for row in &sweep.predictions {
            let CpuTime { work_ns, waiting_ns, sync_ns, switching_ns, wasted_ns, idle_ns, .. } = row.time;
            let all = work_ns + waiting_ns + sync_ns + switching_ns + wasted_ns + idle_ns;
            prop_assert_eq!(all, row.wall_ns * row.cpus as u64);
            let overheads = costs.total(&row.paid) - costs[Overhead::Latency] * row.paid[Overhead::Latency] as f64;
            prop_assert!(is_cluster || (overheads - (row.time.sync_ns + row.time.switching_ns) as f64).abs() <= 2.0);
        }
    }

    #[test]
    fn conservative_with_a_cpu_per_node_is_the_longest_path_through_its_waits(seed: u64) {
        let channel = Channel::random(&mut Rng::with_seed(seed), false);
        let trace = channel.trace();
        for placement in [Placement::Blocks, Placement::Dynamic] {
            let playback = free(&trace).with_options(options(|options| options.placement = placement));
            let row = playback.predict(&Builtin::Conservative, trace.nodes()).unwrap();
            prop_assert_eq!(row.wall_ns, longest_path_through_waits(&channel));
        }
    }

    #[test]
    fn windowed_with_a_cpu_per_node_is_the_sum_of_each_rounds_busiest_node(seed: u64) {
        let random = &mut Rng::with_seed(seed);
        let rows = random_rows(random, 5);
        let trace = table(&shuffled(&rows, random));
        let row = free(&trace).predict(&Builtin::Windowed, trace.nodes()).unwrap();
        prop_assert_eq!(row.wall_ns, sum_of_busiest_per_window(&rows, trace.lookahead().0));
    }

    #[test]
    fn conservative_on_a_table_knows_what_null_messages_can_tell_and_no_more(seed: u64) {
        let rows = random_rows(&mut Rng::with_seed(seed), 5);
        let trace = table_with(&rows, |header| header.per_link = true);
        let row = free(&trace).predict(&Builtin::Conservative, trace.nodes()).unwrap();
        prop_assert_eq!(row.wall_ns, longest_path_through_null_messages(&rows, trace.nodes()));
    }

    #[test]
    fn the_order_of_rows_changes_nothing_where_no_times_tie(seed: u64) {
        let random = &mut Rng::with_seed(seed);
        let mut rows = random_rows(random, 5);
        rows.iter_mut().zip(0..).for_each(|(row, place)| row.at = row.at * 100 + place);
        let (costs, cpus) = (Costs::from_fn(|_| random.f64() * 60.0), [random.usize(1..6)]);
        let sweep = |rows: &[Row]| Playback::from_costs(&table(rows), costs).sweep(Builtin::ALL, &cpus, &|| ());
        prop_assert_eq!(sweep(&rows), sweep(&shuffled(&rows, random)));
    }

    #[test]
    fn the_hybrid_search_is_never_worse_than_a_pure_protocol(seed: u64) {
        let random = &mut Rng::with_seed(seed);
        let trace = random_trace(random);
        let playback = Playback::from_costs(&trace, Costs::from_fn(|_| random.f64() * 60.0));
        let cpus = random.usize(1..6);
        let pure = playback.sweep(&[Builtin::Conservative, Builtin::Optimistic], &[cpus], &|| ()).predictions;
        let hybrid = playback.predict(&Builtin::Hybrid, cpus).unwrap();
        prop_assert!(pure.iter().all(|row| hybrid.wall_ns <= row.wall_ns));
    }
}
