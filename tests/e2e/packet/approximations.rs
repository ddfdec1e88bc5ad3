use super::scratch_with_small;
use crate::support::Scratch;

#[test]
fn a_time_parallel_result_is_labelled_approximate_unless_it_is_exact() {
    let scratch = scratch_with_small();
    let exact = scratch.json("run small.toml");
    let cut = scratch.json("run small.toml --time-parallel 5 --warmup 500ms");
    assert_eq!(
        (&exact["approximate"], &cut["approximate"], &cut["warmup_s"]),
        (&false.into(), &true.into(), &0.5.into())
    );
    assert!(scratch.warnings("run small.toml --time-parallel 5 --warmup 0.5").contains("this result is approximate"));

    let whole = scratch.json("run small.toml --time-parallel 5 --warmup 4");
    assert_eq!((&whole["digest"], &whole["approximate"]), (&exact["digest"], &false.into()));
    let refined = scratch.json("run small.toml --time-parallel 5 --tolerance 0");
    assert_eq!((&refined["digest"], refined["iterations"].as_array().unwrap().len()), (&exact["digest"], 5));
    assert_eq!(scratch.warnings("run small.toml --time-parallel 5 --tolerance 0%").matches("of warm-up").count(), 5);
}

#[test]
fn a_comparison_gives_each_seeds_error_against_its_exact_run() {
    let scratch = Scratch::new();
    scratch.copy("examples/maca-flows.toml");
    let run = "run maca-flows.toml --set seconds=30 --set abstraction.stride=500";
    let rows = scratch.json(&format!("{run} --set seed=7 --abstract-mac --compare 2 --plot errors.svg"));
    let [exact, abstracted] =
        ["", "--abstract-mac"].map(|option| scratch.json(&format!("{run} --set seed=8 {option}")));
    assert_eq!((&rows[1]["seed"], &rows[1]["abstract_share"]), (&8.into(), &abstracted["abstract_share"]));
    assert_eq!((&abstracted["approximate"], &abstracted["method"]), (&true.into(), &"abstract-mac".into()));
    let [exact, abstracted] = [exact, abstracted].map(|run| run["mean_delay_s"].as_f64().unwrap());
    assert!((rows[1]["mean_delay_error"].as_f64().unwrap() - (abstracted / exact - 1.0)).abs() < 1e-12);
    assert!(scratch.read("errors.svg").contains("Error in mean delay"));
}

#[test]
fn the_mobile_examples_deliver_most_packets() {
    for name in ["manet-aodv.toml", "manet-dsdv.toml"] {
        let run = Scratch::new().copy(&format!("examples/{name}")).json(&format!("run {name} --set seconds=25"));
        assert!(run["sent"] == 500 && run["delivery_ratio"].as_f64() > Some(0.6), "{run}");
    }
}

#[test]
fn an_approximation_that_makes_no_sense_is_refused() {
    let scratch = scratch_with_small();
    scratch.copy("examples/twelve-and-twelve.toml");
    for (status, line, message) in [
        (1, "twelve-and-twelve.toml --time-parallel 4", "--time-parallel is for packet-level scenarios"),
        (1, "twelve-and-twelve.toml --abstract-mac", "--abstract-mac is for packet-level scenarios"),
        (1, "small.toml --time-parallel 0", "cannot be cut into 0 segments"),
        (1, "small.toml --time-parallel 99999999", "help: give from 1 to 10000"),
        (1, "small.toml --time-parallel 5000", "shorter than one frame"),
        (1, "small.toml --abstract-mac --cpus 2", "only on one CPU"),
        (1, "small.toml --abstract-mac --compare 2 --plot errors.eps", "errors.eps"),
        (2, "small.toml --time-parallel 4 --warmup soon", "give a number of segments"),
        (2, "small.toml --time-parallel 4 --warmup=-1", "give a number of segments"),
        (2, "small.toml --warmup 2", "--time-parallel"),
        (2, "small.toml --compare 2", "--abstract-mac"),
        (2, "small.toml --time-parallel 4 --abstract-mac", "cannot be used with"),
        (2, "small.toml --time-parallel 4 --log log.csv", "cannot be used with"),
    ] {
        let error = String::from_utf8(scratch.exits(status, &format!("run {line}")).stderr).unwrap();
        assert!(error.contains(message), "{line}: {error}");
    }
}

/// Twelve nodes that take turns leave nothing for an exact protocol to gain, and twelve that never meet leave all.
#[test]
fn explain_offers_a_time_parallel_run_only_where_it_beats_the_exact_protocols() {
    let scratch = Scratch::new();
    let table = |row: fn(usize) -> String| {
        let origin = r#"# origin: {"simulator": "simval 0.1.0"}"#;
        format!("{origin}\nid,node,sim_time,work_ns,cause\n{}", (0..2400).map(row).collect::<String>())
    };
    scratch.write(
        "relay.csv",
        table(|id| {
            format!(
                "{id},{},{id},1000,{}\n",
                id % 12,
                id.checked_sub(1).map_or(String::new(), |cause| cause.to_string())
            )
        }),
    );
    scratch.write("apart.csv", table(|id| format!("{id},{},{},100000,\n", id % 12, id / 12)));

    let row = &scratch.json("replay relay.csv --time-parallel 20 --warmup 3 --cpus 20")[0];
    assert_eq!((&row["speedup"], &row["approximate"]), (&5.0.into(), &true.into()));
    let offer = &scratch.json("explain relay.csv --cpus 18")["time_parallel"];
    assert_eq!((&offer["wall_ns"], &offer["approximate"]), (&360_000.into(), &true.into()));
    assert!(scratch.ok("explain relay.csv --cpus 18").contains("Faster, but approximate"));
    assert!(scratch.json("explain apart.csv --cpus 12")["time_parallel"].is_null());
}
