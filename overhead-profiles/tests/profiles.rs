//! Reading, interpolating and writing profiles.

use std::collections::BTreeMap;

use proptest::prelude::*;
use simval_overhead_profiles::{Costs, Measurement, Overhead, Profile};

fn parse(text: &str) -> Profile {
    Profile::parse("p.toml", text).unwrap()
}

#[test]
fn the_bundled_profiles_read_and_only_zero_is_free() {
    for name in Profile::bundled_names() {
        assert_eq!(Profile::load(name).unwrap().at(2).costs == Costs::default(), name == "zero");
    }
}

#[test]
fn a_version_1_file_reads() {
    let profile = parse(include_str!("version-1.toml"));
    assert_eq!((profile.machine(), profile.date()), (Some("A test machine"), Some("2026-12-21")));
    let estimate = profile.at(2);
    let switch = [estimate.low, estimate.costs, estimate.high].map(|costs| costs[Overhead::ContextSwitch]);
    assert_eq!(switch, [100.0, 200.0, 300.0]);
    assert_eq!(estimate.costs[Overhead::SyncSend], 40.0);
}

#[test]
fn a_version_2_file_reads() {
    let profile = parse(include_str!("version-2.toml"));
    assert_eq!((profile.at(2).costs[Overhead::Noise], profile.scaling().noise_round_ns), (60.0, 250_000.0));
    assert_eq!(profile.evidence().doubts[0][Overhead::Reduction], -45.0);
}

#[test]
fn a_version_3_file_reads_and_is_written_back_the_same() {
    let profile = parse(include_str!("version-3.toml"));
    let draws = &profile.evidence().draws;
    assert_eq!((draws.len(), draws[1].costs[Overhead::Look], draws[2].work_ratio), (3, -20.0, 1.02));
    assert_eq!((profile.scaling().noise_round_ns, profile.scaling().least_work), (100_000.0, 0.5));
    assert_eq!(parse(&profile.to_string()), profile);
}

#[test]
fn costs_are_interpolated_between_counts_and_held_past_the_ends() {
    let profile = parse("rollback_ns = { 2 = 100, 4 = 140 }");
    let at = |cpus| {
        let estimate = profile.at(cpus);
        (estimate.costs[Overhead::Rollback], estimate.high[Overhead::Rollback].round(), estimate.extrapolated)
    };
    assert_eq!(at(1), (100.0, 100.0, true));
    assert_eq!(at(2), (100.0, 100.0, false));
    assert_eq!(at(3), (120.0, 120.0, false));
    assert_eq!(at(4), (140.0, 140.0, false));
    assert_eq!(at(16), (140.0, 220.0, true), "two more doublings, of 40 each at worst");
    assert_eq!(parse("poll_ns = { 1 = 0, 2 = 90 }").at(16).high[Overhead::Poll], 90.0);
    assert!(!parse("rollback_ns = 5").at(1000).extrapolated);
}

#[test]
fn a_slower_core_pays_more_for_its_own_computing_only() {
    let costs = |text, pace| {
        let costs = parse(text).at_pace(pace).at(2).costs;
        (costs[Overhead::StateSave], costs[Overhead::Latency])
    };
    assert_eq!(costs("pace_ns = 1000\nstate_save_ns = 100\nlatency_ns = 50", Some(1500.0)), (150.0, 50.0));
    assert_eq!(costs("pace_ns = 1000\nstate_save_ns = 100\nlatency_ns = 50", None), (100.0, 50.0));
    assert_eq!(costs("state_save_ns = 100\nlatency_ns = 50", Some(1500.0)), (100.0, 50.0));
    assert_eq!(costs("pace_ns = 0\nstate_save_ns = 100\nlatency_ns = 50", Some(1500.0)), (100.0, 50.0));

    let crowded = parse("pace_ns = 1000\nstate_save_crowding_ns = 25").at_pace(Some(1500.0));
    assert_eq!(crowded.at(2).costs[Overhead::StateSaveCrowding], 25.0);
}

#[test]
fn a_bad_entry_is_refused_with_its_line_and_what_to_do() {
    let cases = [
        ("rollback_ns = -1", "-1 is negative"),
        ("rollback_ns = { 1 = 5, 2 = -0.5 }", "-0.5 is negative"),
        ("rollback = 5", "write rollback_ns"),
        ("rollback_us = 5", "did you mean rollback_ns?"),
        ("sync_recieve_ns = 5", "did you mean sync_receive_ns?"),
        ("rollback_ns = \"5 ns\"", "is not a number"),
        ("rollback_ns = nan", "is not a number"),
        ("rollback_ns = inf", "is too large"),
        ("rollback_ns = { 0 = 5 }", "is not a CPU count"),
        ("rollback_ns = { 1 = 5, 01 = 6 }", "two figures for 1 CPUs"),
        ("rollback_ns = {}", "is empty"),
        ("rollback_ns 5", "key = value"),
        ("version = 4", "format version 4"),
        ("least_work = 2", "from 0.01 to 1"),
        ("draws = 5", "not a table"),
        ("draws = { poll_ns = 5 }", "not a list"),
        ("draws = { poll_ns = [1, 2], look_ns = [1] }", "has 1 draws, and the first 2"),
        ("spread = 0.1", "not a table"),
    ];
    for (entry, complaint) in cases {
        let error =
            Profile::parse("p.toml", &format!("# A comment\nsync_send_ns = 1\n{entry}\n")).unwrap_err().to_string();
        assert!(error.starts_with("p.toml:3: ") && error.contains(complaint) && error.contains("\nhelp: "), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_written_profile_reads_back_the_same(
        machine in ".{0,20}",
        figures in prop::collection::btree_map(1..64usize, (0.0..1e4, 0.0..2.0), 1..4),
        cpus in 1..200usize,
    ) {
        let measurement = |(cost, spread): (f64, f64)| {
            let mut measurement = Measurement::default();
            measurement.costs[Overhead::Poll] = cost;
            measurement.spreads[Overhead::Poll] = spread;
            measurement
        };
        let by_cpus: BTreeMap<_, _> = figures.into_iter().map(|(cpus, figures)| (cpus, measurement(figures))).collect();
        let profile = Profile::measured("p.toml", &machine, "2026-12-21", 1000.0, &by_cpus);
        prop_assert_eq!(&parse(&profile.to_string()), &profile);

        let estimate = profile.at(cpus);
        let [low, cost, high] = [estimate.low, estimate.costs, estimate.high].map(|costs| costs[Overhead::Poll]);
        prop_assert!(0.0 <= low && low <= cost && cost <= high);
    }
}
