//! The verdict on real OMNeT++ runs. Each trace is the first milliseconds of that configuration of
//! `benches/engines/models/omnetpp-habits`, whose parallel runs `benches/engines/run.py plan omnetpp` makes.

use serde_json::{Value, json};

use crate::support::Scratch;

fn explained(config: &str) -> (Scratch, Value) {
    let scratch = Scratch::new();
    scratch.copy(&format!("tests/e2e/playback/omnetpp/{config}.arrow"));
    let verdict = scratch.json(&format!("explain {config}.arrow --cpus 4 --write-placement p.ini"))["verdict"].take();
    (scratch, verdict)
}

#[test]
fn a_model_with_no_bad_habit_raises_no_alarm() {
    for config in ["plain", "one-way"] {
        assert_eq!(explained(config).1["hazards"], json!([]), "{config}");
    }
}

#[test]
fn each_habit_that_breaks_a_parallel_run_is_named_with_its_effect() {
    for (config, expected) in [
        ("random", ["shared-random", "rng-0", "changes_results"]),
        ("global", ["shared-variable", "tickets", "changes_results"]),
        ("lookup", ["module-lookup", "Host", "fails"]),
        ("own-class", ["unpackable-message", "Unregistered", "fails"]),
    ] {
        let (_, verdict) = explained(config);
        let named = |hazard: &Value| json!([hazard["kind"], hazard["subject"], hazard["effect"]]);
        let hazards: Vec<_> = verdict["hazards"].as_array().unwrap().iter().map(named).collect();
        assert_eq!(hazards, [json!(expected)], "{config}");
    }
}

#[test]
fn the_plan_asks_for_a_generator_for_each_node_only_if_it_cuts_a_shared_one() {
    let asks = |config| explained(config).0.read("p.ini").contains("\n# simval: generators for each node\n");
    assert!(asks("random") && !asks("plain"));
}

#[test]
fn a_model_that_delays_its_own_sends_is_told_which_delay_to_declare() {
    let (_, verdict) = explained("delayed");
    let advice = verdict["opening"]["sentence"].as_str().unwrap();
    assert!(advice.contains("declares no delay") && advice.contains("1.00 ms"), "{advice}");
}
