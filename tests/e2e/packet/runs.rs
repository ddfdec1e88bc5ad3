use super::scratch_with_small;
use crate::support::Scratch;

#[test]
fn a_run_prints_its_results_and_one_digest_under_every_setting() {
    let scratch = scratch_with_small();
    let run = scratch.json("run small.toml");
    for field in ["wall_ns", "speed_mhz", "events", "delivery_ratio", "throughput_bps", "mean_delay_s", "energy_j"] {
        assert!(run[field].as_f64() > Some(0.0), "{field}");
    }
    assert_eq!((&run["nodes"], &run["sent"], &run["rollbacks"]), (&12.into(), &25.into(), &0.into()));
    for options in ["--cpus 2", "--cpus 3 --protocol windowed", "--view run.view --log log.csv"] {
        assert_eq!(scratch.json(&format!("run small.toml {options}"))["digest"], run["digest"], "{options}");
    }
    assert_ne!(scratch.json("run small.toml --set seed=2")["digest"], run["digest"]);

    let log = scratch.read("log.csv");
    assert!(log.starts_with("node,time_s,event,peer,bytes\n"));
    assert_eq!(run["delivered"], log.matches(",deliver,").count());
    assert_eq!(run["transmissions"], log.matches(",tx").count());
}

#[test]
fn a_collected_table_replays_to_the_rounds_of_the_real_engine() {
    let scratch = scratch_with_small();
    let run = scratch.json("run small.toml --cpus 2 --protocol windowed");
    for (trace, cpus) in [("run.arrow", 1), ("run.csv", 2)] {
        assert_eq!(scratch.json(&format!("collect small.toml -o {trace} --cpus {cpus}"))["digest"], run["digest"]);
        let info = scratch.json(&format!("info {trace}"));
        assert_eq!(
            (&info["nodes"], &info["events"], &info["lookahead"]),
            (&12.into(), &run["events"], &600_000.into())
        );
        assert_eq!(scratch.json(&format!("replay {trace} --cpus 2 --protocol windowed"))[0]["syncs"], run["syncs"]);
    }
}

/// A beacon should reach 20 nodes a square kilometre within 270 m, which is 4.58, less a little at the field's edge.
#[test]
fn neighbour_discovery_keeps_its_density_at_any_size() {
    let scratch = Scratch::new();
    scratch.copy("examples/neighbour-discovery.toml");
    for nodes in [1000, 4000] {
        let run = scratch.json(&format!("run neighbour-discovery.toml --set node_count={nodes} --set seconds=3"));
        let receivers = run["delivered"].as_f64().unwrap() / run["sent"].as_f64().unwrap();
        assert!((4.2..4.7).contains(&receivers), "{receivers}");
    }
}

#[test]
fn the_flood_crosses_the_field_once_a_minute() {
    let run = Scratch::new().copy("examples/easisim-flood.toml").json("run easisim-flood.toml --set seconds=600");
    assert_eq!(run["sent"], 10);
    assert!(run["delivery_ratio"].as_f64() >= Some(0.8), "{run}");
}

#[test]
fn what_cannot_run_is_refused_and_leaves_older_files_alone() {
    let scratch = scratch_with_small();
    scratch.copy("examples/twelve-and-twelve.toml").write("run.view", "older");
    for (line, message) in [
        ("small.toml --set mac=tdma", "--set mac=tdma: unknown mac model `tdma`"),
        ("small.toml --set node_count=0", "`node_count` cannot be 0"),
        ("small.toml --set node_count=1e12", "`node_count` cannot be"),
        ("small.toml --protocol optimistic", "help: use conservative or windowed"),
        ("small.toml --cpus 2", "a view cannot be recorded in a parallel"),
        ("twelve-and-twelve.toml", "--view is for packet-level scenarios"),
    ] {
        let error = scratch.fails(&format!("run {line} --view run.view"));
        assert!(error.contains(message), "{error}");
    }
    assert_eq!(scratch.read("run.view"), "older");
    assert!(!scratch.path("run.view.part").exists());
}

#[test]
fn validate_sets_both_engines_beside_their_predictions() {
    let rows = scratch_with_small().json("validate small.toml --repeats 1 --cpus 1");
    let protocols: Vec<_> = rows.as_array().unwrap().iter().map(|row| row["protocol"].as_str().unwrap()).collect();
    assert_eq!(protocols, ["conservative", "windowed"]);
    assert!(rows[0]["predicted_ns"].as_u64() > Some(0) && rows[0]["measured_ns"].as_u64() > Some(0));
}
