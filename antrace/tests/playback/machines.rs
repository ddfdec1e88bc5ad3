//! Machines and placements.

use simval_antrace::{Builtin, Error, Machine, Placement, Playback};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;

use crate::models::{Channel, free, options, phold, read, row, table, write};

fn wall_on(trace: &IdealTrace, machine: &str, protocol: Builtin) -> u64 {
    let machine = Machine::parse("m.toml", machine).unwrap();
    let cpus = machine.cpus();
    free(trace)
        .with_options(options(|options| options.machine = Some(machine)))
        .predict(&protocol, cpus)
        .unwrap()
        .wall_ns
}

#[test]
fn work_takes_as_long_as_its_cpu_is_slow() {
    let trace = table(&[row(0, 0, 1000, None), row(1, 5, 1000, Some(0))]);
    for &protocol in Builtin::ALL {
        assert_eq!(wall_on(&trace, "[[hosts]]\nspeeds = [2, 0.5]", protocol), 500 + 2000);
    }
}

#[test]
fn only_messages_between_hosts_take_the_networks_latency() {
    let (one_host, two_hosts) =
        ("latency_ns = 700\n[[hosts]]\ncpus = 2", "latency_ns = 700\n[[hosts]]\ncount = 2\ncpus = 1");
    let events = table(&[row(0, 0, 100, None), row(1, 5, 100, Some(0))]);
    let channel = Channel::one_hop(0, vec![vec![write(5, 100)], vec![read(5, 0), write(6, 100)]]).trace();
    for trace in [events, channel] {
        assert_eq!(wall_on(&trace, one_host, Builtin::Conservative), 200);
        assert_eq!(wall_on(&trace, two_hosts, Builtin::Conservative), 900);
    }
}

#[test]
fn a_message_pays_for_the_tier_that_it_crosses() {
    let machine = include_str!("versions/machine-2.toml");
    for (receiver, latency) in [(1, 20), (2, 100), (4, 1000)] {
        let trace = table(&[row(0, 0, 100, None), row(receiver, 5, 100, Some(0)), row(7, 0, 0, None)]);
        assert_eq!(wall_on(&trace, machine, Builtin::Optimistic), 200 + latency + 3 * 2000);
    }
}

#[test]
fn a_file_of_version_3_opens() {
    let machine = Machine::parse("m.toml", include_str!("versions/machine-3.toml")).unwrap();
    assert_eq!((machine.hosts(), machine.cpus()), (2, 8));
}

#[test]
fn messages_queue_for_the_bandwidth() {
    // 100 messages of 1,000 bytes take 800 µs at 1 Gbit/s. The barrier after them takes one message more.
    let rows: Vec<_> = (0..100).flat_map(|n| [row(0, n, 0, None), row(1, n + 500, 0, Some(2 * n as usize))]).collect();
    let cluster = "bandwidth_gbps = 1\nmessage_bytes = 1000\n[[hosts]]\ncount = 2\ncpus = 1";
    assert_eq!(wall_on(&table(&rows), cluster, Builtin::Windowed), 808_000);
}

#[test]
fn the_files_of_version_1_still_load() {
    // 50 bytes take 50 ns at 8 Gbit/s.
    let trace = Channel::one_hop(0, vec![vec![write(5, 100)], vec![read(5, 0), write(6, 100)]]).trace();
    let wall = wall_on(&trace, include_str!("versions/machine-1.toml"), Builtin::Conservative);
    assert!((50 + 50 + 700 + 200..1200).contains(&wall), "{wall}");
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/playback/versions/placement-1.csv");
    assert_eq!(Placement::load(path, &trace.header().nodes).unwrap(), Placement::Given(vec![1, 0]));
}

#[test]
fn a_wrong_machine_file_gives_its_line() {
    let cases = [
        ("[[hosts]]\ncpus = 2\nspeed = -1", "m.toml:3: `speed` cannot be -1"),
        ("latency_ns = nan\n[[hosts]]\ncpus = 2", "m.toml:1: `latency_ns` cannot be NaN"),
        ("[[hosts]]\ncpus = 2\n[[hosts]]\ncount = 2", "m.toml:3: this host has no CPUs"),
        ("[[hosts]]\ncpus = 3\nspeeds = [1, 2]", "disagrees"),
        ("[[hosts]]\ncpus = 4000000000\ncount = 4000000000", "more than"),
        ("version = 4\n[[hosts]]\ncpus = 2", "m.toml:1: this machine file is of version 4"),
        ("[[hosts]]\ncpus = 2\nmemory_gb = 0", "m.toml:3: `memory_gb` cannot be 0"),
        (
            "tiers = [{ cpus = 4, latency_ns = 1 },\n{ cpus = 6, latency_ns = 2 }]\n[[hosts]]\ncpus = 2",
            "m.toml:2: a tier of 6",
        ),
        ("latency = 5\n[[hosts]]\ncpus = 2", "did you mean `latency_ns`?"),
    ];
    for (text, expected) in cases {
        let error = Machine::parse("m.toml", text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_partition_finds_communities_that_ids_hide() {
    let community = |node: u32| (node * 7 + node / 4) % 4;
    let hop = |node: u32, random: &mut fastrand::Rng| {
        let stays = random.u8(..50) > 0;
        let mut others = std::iter::repeat_with(|| random.u32(..64));
        (others.find(|&other| !stays || community(other) == community(node)).unwrap(), 100)
    };
    let trace = table(&phold(64, 20_000, |_| 100, hop));
    let playback = Playback::new(&trace, Profile::default());
    let playback = playback.with_options(options(|options| options.placement = Placement::Partition));
    let cpus = playback.placement(4).unwrap().unwrap();
    let misplaced = |node: u32| {
        (0..64)
            .filter(|&other| community(other) == community(node) && cpus[other as usize] != cpus[node as usize])
            .count()
            > 8
    };
    assert!((0..64).filter(|&node| misplaced(node)).count() <= 3, "{cpus:?}");
}

#[test]
fn dynamic_placement_gives_a_free_cpu_to_the_lowest_runnable_node() {
    let trace = Channel::one_hop(0, [30, 30, 10, 10, 40].map(|work| vec![write(1, work)]).to_vec()).trace();
    let wall = |placement| {
        let playback = free(&trace).with_options(options(|options| options.placement = placement));
        playback.predict(&Builtin::Conservative, 2).map(|row| row.wall_ns)
    };
    assert_eq!(wall(Placement::Dynamic), Ok(30 + 10 + 40));
    assert_eq!(wall(Placement::Blocks), Ok(30 + 30 + 10));
    assert_eq!(wall(Placement::RoundRobin), Ok(30 + 10 + 40));
    assert_eq!(wall(Placement::Partition), Ok(60));
    assert_eq!(wall(Placement::Given(vec![0, 0, 0, 0, 2])), Err(Error::PlacementCpus { needs: 3, cpus: 2 }));
}
