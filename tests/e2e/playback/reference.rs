//! Predictions whose answers were worked out as longest paths.

use super::with_traces;

#[test]
fn every_expected_time_is_met_exactly() {
    let scratch = with_traces();
    let expected = scratch.read("expected.csv");
    let cases: Vec<Vec<_>> = expected.lines().skip(1).map(|line| line.split(',').collect()).collect();
    assert_eq!(cases.len(), 4);
    for case in cases {
        let [trace, lookahead, work_ns, _, protocol, cpus, wall_ns] = case[..] else { panic!("{case:?}") };
        let options = format!("--profile zero --lookahead {lookahead}");
        let rows = scratch.json(&format!("replay {trace} {options} --protocol {protocol} --cpus 1,{cpus}"));
        assert_eq!([rows[0]["wall_ns"].to_string(), rows[1]["wall_ns"].to_string()], [work_ns, wall_ns], "{trace}");
    }
}

#[test]
fn a_sweep_has_a_row_for_each_protocol_and_count_and_repeats_byte_for_byte() {
    let scratch = with_traces();
    for trace in ["thesis-6.3.csv", "ring.csv", "phold.csv"] {
        let line = format!("replay {trace} --protocol all --cpus 1-3,8 --withdraw 25% --format csv");
        let csv = scratch.ok(&line);
        assert!(csv.starts_with("protocol,cpus,wall_ns,speedup,syncs,context_switches,rollbacks,"));
        assert_eq!(csv.lines().count(), 1 + 5 * 4);
        let on_one_core = scratch.command(&line).env("RAYON_NUM_THREADS", "1").output().unwrap();
        assert_eq!(csv.as_bytes(), on_one_core.stdout);
    }
}
