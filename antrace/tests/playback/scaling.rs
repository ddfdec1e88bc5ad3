//! The costs that grow with the CPU count, worked out by hand, and the shortcut for very many null messages.

use simval_antrace::{Builtin, Engine, Machine, Options, Placement, Playback};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Overhead, Profile};
use simval_trace::SimSpan;

use crate::models::{costs, options, phold, row, table, table_with};

/// The time of one round, in which each of eight nodes works for a microsecond, on `cpus` CPUs of hosts that have four.
fn round(profile: &str, cpus: usize) -> u64 {
    let trace = table(&Vec::from_iter((0..8).map(|node| row(node, 0, 1000, None))));
    let machine = Machine::parse("two", "[[hosts]]\ncount = 2\ncpus = 4").unwrap();
    let playback = Playback::new(&trace, Profile::parse("p.toml", profile).unwrap());
    playback.with_options(options(|it| it.machine = Some(machine))).predict(&Builtin::Windowed, cpus).unwrap().wall_ns
}

#[test]
fn each_event_of_a_parallel_run_takes_event_ns_longer() {
    assert_eq!([1, 2, 8].map(|cpus| round("event_ns = 50", cpus)), [8000, 4 * 1050, 1050]);
}

#[test]
fn each_halving_of_the_queue_saves_as_much_down_to_the_least_work() {
    assert_eq!([1, 2, 4, 8].map(|cpus| round("queue_saving_ns = 100", cpus)), [8000, 4 * 900, 2 * 800, 700]);
    assert_eq!(round("queue_saving_ns = 400", 8), 250);
    assert_eq!(round("queue_saving_ns = 400\nleast_work = 0.6", 8), 600);
}

#[test]
fn shared_memory_slows_work_for_each_doubling_of_the_busy_cpus_of_one_host() {
    assert_eq!([1, 2, 4, 8].map(|cpus| round("shared_memory_ns = 100", cpus)), [8000, 4 * 1100, 2 * 1200, 1200]);
}

#[test]
fn jitter_stretches_a_round_for_each_doubling_of_the_hosts() {
    assert_eq!([4, 8].map(|cpus| round("jitter_ns = 100", cpus)), [2000, 1100]);
}

#[test]
fn noise_delays_a_round_for_each_other_cpu_and_a_short_round_in_proportion() {
    assert_eq!(round("noise_ns = 500\nnoise_round_ns = 1000", 4), 2000 + 3 * 500);
    assert_eq!(round("noise_ns = 500\nnoise_round_ns = 10000", 8), 1000 + 7 * 500 / 10);
    assert_eq!(round("noise_ns = 500", 8), 1000 + 7 * 500 / 250);
}

#[test]
fn the_range_of_a_barriers_cost_doubles_on_cpus_of_half_the_speed() {
    let trace = table(&[row(0, 0, 1000, None), row(1, 0, 1000, None)]);
    let machine = Machine::parse("slow", "[[hosts]]\ncpus = 2\nspeed = 0.5").unwrap();
    let profile = Profile::parse("p.toml", "barrier_ns = 1000\n[spread]\nbarrier_ns = 0.5").unwrap();
    let playback = Playback::new(&trace, profile).with_options(options(|it| it.machine = Some(machine)));
    let row = playback.predict(&Builtin::Windowed, 2).unwrap();
    assert_eq!(row.wall_ns, 2 * (1000 + 1000));
    assert!(row.wall_high_ns.abs_diff(2 * (1000 + 1500)) < 50, "{}", row.wall_high_ns);
}

fn with_timers(trace: &IdealTrace, lookahead: u64) -> Playback<'_> {
    let engine = Engine::parse("timers", "protocols = ['conservative']\nconservative.null_every = 1").unwrap();
    let given = [(Overhead::NullMessage, 30.0), (Overhead::NullReceive, 20.0), (Overhead::Latency, 200.0)];
    Playback::from_costs(trace, costs(&given))
        .with_options(Options::for_engine(engine))
        .with_lookahead(SimSpan(lookahead))
}

#[test]
fn the_shortcut_for_many_null_messages_leaves_no_jump() {
    // The 992 channels send a million null messages, which is the budget, at a lookahead of about 930.
    let trace = table(&phold(32, 1_000_000, |_| 20_000, |_, random| (random.u32(..32), 2000 + random.u64(..30_000))));
    let time = |lookahead| with_timers(&trace, lookahead).predict(&Builtin::Conservative, 32).unwrap().wall_ns as f64;
    let [exact, nearly_exact, partly_estimated] = [1000, 950, 900].map(time);
    let expected = nearly_exact * (nearly_exact / exact);
    assert!((partly_estimated / expected - 1.0).abs() < 0.03, "{exact}, {nearly_exact}, {partly_estimated}");
}

#[test]
fn a_trillion_null_messages_each_take_a_send_a_trip_and_a_receive() {
    let gap = 1_000_000_000_000;
    let rows = [row(0, 0, 10, None), row(1, 1, 10, Some(0)), row(0, gap, 10, Some(1))];
    let trace = table_with(&rows, |header| header.lookahead = Some(SimSpan(1)));
    let row = with_timers(&trace, 1).predict(&Builtin::Conservative, 2).unwrap();
    assert!(row.null_messages.abs_diff(2 * gap) < 10, "{row:?}");
    assert!((row.wall_ns as f64 / (250 * gap) as f64 - 1.0).abs() < 1e-3, "{row:?}");
}

#[test]
fn a_message_never_overtakes_another_when_its_sender_moves_to_a_nearer_cpu() {
    let trace =
        table(&phold(64, 4000, |node| 5 + u64::from(node % 7), |_, random| (random.u32(..64), 1 + random.u64(..400))));
    let tiers = "tiers = [{ cpus = 2, latency_ns = 1 }, { cpus = 8, latency_ns = 900 }]\n[[hosts]]\ncpus = 8";
    let options = options(|it| (it.machine, it.placement) = (Machine::parse("tiers", tiers).ok(), Placement::Dynamic));
    let row = Playback::from_costs(&trace, costs(&[])).with_options(options).predict(&Builtin::Optimistic, 8).unwrap();
    assert!(row.anti_messages > 0 && row.time.work_ns == trace.work().0, "{row:?}");
}
