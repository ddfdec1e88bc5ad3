//! `simval explain`.

use super::{NO_LOOKAHEAD, with_traces};

#[test]
fn the_cpu_time_adds_up_and_each_suggested_option_gives_the_time_promised() {
    let scratch = with_traces();
    for trace in ["ring.csv", "phold.csv"] {
        let explanation = scratch.json(&format!("explain {trace} --cpus 3"));
        let field = |name: &str| explanation["prediction"][name].as_u64().unwrap();
        let parts = ["work_ns", "waiting_ns", "sync_ns", "switching_ns", "wasted_ns", "idle_ns"];
        assert_eq!(parts.map(field).iter().sum::<u64>(), 3 * field("wall_ns"));

        let suggestions = explanation["suggestions"].as_array().unwrap();
        let with_options: Vec<_> =
            suggestions.iter().filter_map(|it| Some((it["options"].as_str()?, &it["wall_ns"]))).collect();
        assert!(!with_options.is_empty());
        for (options, wall_ns) in with_options {
            assert_eq!(
                &scratch.json(&format!("replay {trace} --cpus 3 {options}"))[0]["wall_ns"],
                wall_ns,
                "{options}"
            );
        }
    }
}

#[test]
fn a_model_without_lookahead_is_explained_under_a_protocol_that_can_advance() {
    let scratch = with_traces();
    let text = scratch.write("zero.csv", NO_LOOKAHEAD).ok("explain zero.csv");
    assert!(
        text.contains("With the optimistic protocol on 2 CPUs") && text.starts_with("Do not parallelise this"),
        "{text}"
    );
}
