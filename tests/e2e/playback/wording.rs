//! What the verdict and the page say, on inputs where the right words are plain to see.

use serde_json::{Value, json};

use super::shapes::{Table, chain, lockstep, neighbour, ring};
use crate::support::Scratch;

fn with(table: Table) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("t.csv", table);
    scratch
}

fn page(scratch: &Scratch, options: &str) -> String {
    scratch.ok(&format!("report t.csv {options} --plots none -o out"));
    scratch.read("out/report.html")
}

fn verdict(scratch: &Scratch, options: &str) -> Value {
    scratch.json(&format!("explain t.csv {options}"))["verdict"].take()
}

/// Nodes that never meet, each with 100 events of 10 µs.
fn unlinked(nodes: usize) -> Table {
    let mut table = Table::new("");
    for node in 0..nodes {
        (0..100).fold(0, |cause, step| table.add(&format!("n{node}"), step, 10_000, cause));
    }
    table
}

#[test]
fn the_details_are_about_the_run_that_the_verdict_recommends() {
    let hot = with(lockstep("", |node, _| if node == 0 { 150_000 } else { 10_000 }, neighbour));
    let text = hot.ok("explain t.csv --cpus 16 --profile zero");
    assert!(text.starts_with("Parallelise: about 2.0 times as fast on 2 CPUs.\n"), "{text}");
    assert!(text.contains("The recommended run in detail\n  With the conservative protocol on 2 CPUs"), "{text}");
    assert!(text.contains(r#"gain nothing more; up to 16 were tried. Node "n0" alone does 50.0% of the work."#));
    assert!(
        hot.ok("explain t.csv --cpus 16 --profile zero --as-given")
            .contains("With the conservative protocol on 16 CPUs")
    );
    assert_eq!(hot.json("explain t.csv --cpus 16 --profile zero")["prediction"]["cpus"], 16);
}

#[test]
fn one_protocol_narrows_the_verdict() {
    let scratch = with(ring("# lookahead: 1\n"));
    for protocol in ["conservative", "windowed", "optimistic"] {
        assert_eq!(verdict(&scratch, &format!("--cpus 4 --protocol {protocol}"))["protocol"], protocol);
    }
}

#[test]
fn set_up_that_every_rank_repeats_does_not_shrink_and_one_that_is_divided_does() {
    // The events take 80 ms on one CPU, and 20 ms on four.
    let scratch = with(ring("# setup_ns: 40000000\n"));
    for (setup, wall_ms) in [("repeated", 60.0), ("divided", 30.0)] {
        scratch.write("e.toml", format!("version = 2\nprotocols = ['windowed']\nprofile = 'zero'\nsetup = '{setup}'"));
        let verdict = verdict(&scratch, "--cpus 4 --engine e.toml");
        assert_eq!(
            (&verdict["speedup"], &verdict["wall_ns"]),
            (&json!(120.0 / wall_ms), &json!(wall_ms as u64 * 1_000_000))
        );
    }
    let text = with(ring("# setup_ns: 4000000000\n")).ok("explain t.csv --cpus 4 --profile zero");
    assert!(
        text.starts_with("Do not parallelise") && text.contains("Set-up, before the first event, takes 98.0%"),
        "{text}"
    );
}

#[test]
fn a_disturbed_trace_gets_no_answer() {
    let warning = json!([{"kind": "descheduled", "message": "it was descheduled", "help": "record again"}]);
    let verdict = verdict(&with(ring(&format!("# warnings: {warning}\n"))), "--cpus 4");
    assert_eq!((&verdict["answer"], &verdict["certain"]), (&json!("cannot_tell"), &json!(false)));
    assert!(verdict["sentence"].as_str().unwrap().starts_with("SimVal cannot tell"));
}

#[test]
fn a_node_is_shown_with_its_label_and_keeps_its_name_in_data() {
    let settings = "# labels: {\"n3\": \"switch T1\"}\n";
    let scratch = with(lockstep(settings, |node, _| if node == 3 { 900_000 } else { 10_000 }, neighbour));
    assert!(scratch.ok("explain t.csv --cpus 4").contains(r#"Node "n3" (switch T1) is hot"#));
    assert!(page(&scratch, "--cpus 4").contains("Node n3 (switch T1) does"));
    let data = scratch.json("explain t.csv --cpus 4");
    assert_eq!((&data["nodes"][0]["node"], &data["labels"]), (&json!("n3"), &json!({"n3": "switch T1"})));
}

#[test]
fn a_debug_build_is_the_first_advice_for_a_sequential_run() {
    let warning = json!([{"kind": "debug_build", "message": "ns-3 is a debug build", "help": "optimise it"}]);
    let mut table = Table::new(&format!("# warnings: {warning}\n"));
    (0..400).for_each(|step| _ = table.add(&format!("n{}", step % 8), step * 10, 10_000, step));
    let scratch = with(table);
    assert!(scratch.ok("explain t.csv").contains("To make the sequential run faster\n  Use an optimised build"));
    assert_eq!(verdict(&scratch, "")["doubts"][0]["kind"], "debug_build");
}

#[test]
fn cpus_with_no_link_are_idle_and_do_not_wait() {
    let text = with(unlinked(9)).ok("explain t.csv --cpus 8");
    assert!(text.contains("idle 10.0% of the time, since 9 nodes do not divide evenly among 5 CPUs"), "{text}");
    assert!(!text.contains("wait for each other"), "{text}");
}

#[test]
fn long_events_that_shared_memory_slows_are_not_called_too_fine() {
    let scratch = with(lockstep("", |_, _| 5_000_000, neighbour));
    let cause = &scratch.write("p.toml", "shared_memory_ns = 100").json("explain t.csv --cpus 16 --profile p.toml")["causes"]
        [0];
    assert_eq!(cause["kind"], "shared_memory");
    assert!(cause["sentence"].as_str().unwrap().contains("40.0% longer"), "{cause}");
}

#[test]
fn an_efficient_run_gets_no_complaint() {
    // Each event of 10 µs pays 1.2 µs, for a speedup of 14.3.
    let scratch = with(ring(""));
    let data = scratch.write("p.toml", "event_ns = 1200").json("explain t.csv --cpus 16 --profile p.toml");
    assert!((14.2..14.4).contains(&data["verdict"]["speedup"].as_f64().unwrap()));
    assert_eq!(data["causes"], json!([]));
}

#[test]
fn a_scaled_run_has_the_shares_of_the_trace_and_says_that_it_is_scaled() {
    let page = page(&with(ring("")), "--cpus 4 --profile zero --events 2000000000");
    assert!(page.contains("100.0% of the CPU time is work") && page.contains("scaled to 250,000 times"));
    assert!(page.contains("wall-clock time (min)"));
}

#[test]
fn the_plan_is_the_cheapest_that_meets_a_deadline_though_its_count_was_not_listed() {
    // 60 nodes of 1 ms take 6 ms on 10 CPUs, and 7 ms on 9. Each doubling of the CPUs costs a hundredth more.
    let scratch = with(unlinked(60));
    scratch.write(
        "e.toml",
        "protocols = ['conservative']\nprofile = 'p.toml'\nplan.command.conservative = 'run -n {cpus}'",
    );
    let page =
        page(scratch.write("p.toml", "shared_memory_ns = 10"), "--engine e.toml --cpus 8,16,50 --deadline 6.5ms");
    assert!(
        page.contains("run -n 10\n") && page.contains("times as fast on 10 CPUs") && page.contains("cheapest in time")
    );
    let text = scratch.ok("explain t.csv --engine e.toml --cpus 60 --deadline 1s");
    assert!(text.starts_with("Do not parallelise this: a sequential run takes 60.0 ms"), "{text}");
}

#[test]
fn each_plan_of_a_comparison_names_its_own_file_and_a_stale_one_is_removed() {
    let scratch = with(ring(""));
    scratch.write("u.csv", ring("")).ok("report t.csv --engine ns3 --cpus 2 --plots none -o out");
    let page = page(&scratch, "u.csv --engine ns3 --cpus 2");
    for name in ["1-placement.csv", "2-placement.csv"] {
        assert!(page.contains(&format!("<kbd>{name}</kbd>")) && scratch.path("out").join(name).exists());
    }
    assert!(!scratch.path("out/placement.csv").exists());
}

#[test]
fn a_placement_that_the_user_wrote_or_gives_is_never_removed() {
    let scratch = with(ring(""));
    scratch.write("placement.csv", "mine").ok("report t.csv --placement dynamic --cpus 2 --plots none -o .");
    assert_eq!(scratch.read("placement.csv"), "mine");
    page(&scratch, "--cpus 2");
    page(&scratch, "--placement out/placement.csv");
    assert!(scratch.path("out/placement.csv").exists());
}

#[test]
fn a_model_that_gains_nothing_is_fastest_on_one_cpu() {
    assert!(page(&with(chain()), "--cpus 4").contains("The time is least on 1 CPU."));
}

#[test]
fn a_run_that_may_gain_is_not_also_called_worthless() {
    let scratch = with(lockstep("", |node, _| if node == 0 { 600_000 } else { 10_000 }, neighbour));
    let page = page(scratch.write("p.toml", "version = 2\nerror = 0.3"), "--cpus 4 --profile p.toml");
    assert!(page.contains("<h1>SimVal cannot tell") && !page.contains("not worth making"));
}

#[test]
fn more_cpus_than_nodes_give_one_count_everywhere() {
    let verdict = verdict(&with(unlinked(45)), "--cpus 64 --engine sst");
    assert_eq!(verdict["cpus"], 45);
    assert!(verdict["plan"]["command"].as_str().unwrap().contains("-n 45 "));
    let hours = verdict["wall_ns"].as_f64().unwrap() * 45.0 / 3.6e12;
    assert!((verdict["cpu_hours"].as_f64().unwrap() / hours - 1.0).abs() < 1e-9);
}

#[test]
fn a_one_way_link_with_no_delay_is_not_said_to_need_optimism() {
    let mut table = Table::new("");
    for step in 0..200 {
        let cause = table.add("a", step, 50_000, 0);
        table.add("b", step, 50_000, cause);
    }
    let scratch = with(table);
    assert_eq!(verdict(&scratch, "")["protocol"], "conservative");
    assert!(!scratch.warnings("explain t.csv").contains("must"));
}

#[test]
fn leaving_the_traces_engine_gets_a_note_and_a_missing_protocol_is_named_as_missing() {
    let scratch = with(lockstep("# origin: {\"simulator\": \"ns-3\"}\n# lookahead: 1\n", |_, _| 2000, neighbour));
    for option in ["--profile zero", "--protocol optimistic"] {
        assert!(scratch.warnings(&format!("explain t.csv --cpus 2 {option}")).contains("SimVal's own engine"));
    }
    let other = &scratch.json("explain t.csv --cpus 4 --engine omnetpp")["other_engine"];
    let sentence = other["sentence"].as_str().unwrap();
    assert!(sentence.starts_with("The windowed protocol") && sentence.ends_with("OMNeT++ does not have it."));
}
