//! The range of a prediction, from each kind of evidence that a profile can have.

use simval_antrace::{Builtin, Engine, Machine, Options, Playback, Prediction};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;

use crate::models::{phold, row, table};

/// One round on 2 CPUs, with a microsecond of work on each.
fn one_round(profile: &str) -> [f64; 3] {
    let trace = table(&[row(0, 0, 1000, None), row(1, 0, 1000, None)]);
    let row = Playback::new(&trace, Profile::parse("p.toml", profile).unwrap()).predict(&Builtin::Windowed, 2).unwrap();
    [row.wall_low_ns, row.wall_ns, row.wall_high_ns].map(|ns| ns as f64)
}

fn assert_near(found: [f64; 3], expected: [f64; 3]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 0.005), "{found:?} is not {expected:?}");
}

#[test]
fn costs_with_no_evidence_are_exact() {
    assert_eq!(one_round("barrier_ns = 1000"), [2000.0; 3]);
}

#[test]
fn an_error_alone_gives_the_percentiles_of_a_log_normal_distribution() {
    let factor = (1.645_f64 * 0.5).exp();
    assert_near(
        one_round("barrier_ns = 1000\nerror = 0.3\ntrace_error = 0.4"),
        [2000.0 / factor, 2000.0, 2000.0 * factor],
    );
}

#[test]
fn draws_give_their_own_5th_and_95th_percentiles() {
    let draws = Vec::from_iter((-500..=500).map(|ns| ns.to_string())).join(", ");
    assert_near(one_round(&format!("barrier_ns = 1000\n[draws]\nbarrier_ns = [{draws}]")), [1550.0, 2000.0, 2450.0]);
}

#[test]
fn the_doubts_of_a_version_2_profile_are_normal_errors_that_may_cancel() {
    let profile = "version = 2\nbarrier_ns = 500\nevent_ns = 500\n[[doubt]]\nbarrier_ns = 100\n";
    assert_near(one_round(profile), [2000.0 - 164.5, 2000.0, 2000.0 + 164.5]);
    assert_near(one_round(&format!("{profile}event_ns = -100")), [2000.0; 3]);
}

fn on_cluster(trace: &IdealTrace, engine: &str, protocol: Builtin, cpus: usize) -> Prediction {
    let engine = Engine::bundled(engine).unwrap();
    let (profile, mut options) = (engine.profile().unwrap(), Options::for_engine(engine));
    options.machine = Some(Machine::load("ethernet").unwrap());
    Playback::new(trace, profile).with_options(options).predict(&protocol, cpus).unwrap()
}

fn even(nodes: u32, work_ns: u64) -> IdealTrace {
    table(&phold(nodes, 1000, |_| work_ns, |node, _| ((node + 1) % nodes, 100)))
}

#[test]
fn costs_from_two_cores_are_assumed_on_a_cluster_and_have_a_wide_range() {
    for engine in ["simval", "ross"] {
        let row = on_cluster(&even(1024, 20_000), engine, Builtin::Windowed, 1024);
        assert!(row.assumed_overheads && row.wall_high_ns > 3 * row.wall_low_ns, "{row:?}");
    }
}

#[test]
fn no_range_claims_more_than_the_cpus_can_give_long_events() {
    let row = on_cluster(&even(32, 5_000_000), "omnetpp", Builtin::Conservative, 32);
    assert!(row.speedup < row.speedup_high && row.speedup_high < 32.1, "{row:?}");
}

#[test]
fn costs_that_grow_with_the_cpus_widen_the_slow_side_beyond_the_measured_counts() {
    let trace = even(256, 20_000);
    let playback = Playback::new(&trace, Profile::default());
    let slow_side = |cpus| {
        let row = playback.predict(&Builtin::Windowed, cpus).unwrap();
        row.wall_high_ns as f64 / row.wall_ns as f64
    };
    assert!(slow_side(2) < 1.2 && slow_side(256) > 2.0, "{} and {}", slow_side(2), slow_side(256));
}
