//! The verdict on models whose best plan is plain to see.

use serde_json::Value;

use super::shapes::{Table, chain, fan_in, lans, lockstep, neighbour, pairs, quiet_zero_link, ring};
use crate::support::Scratch;

fn with(table: Table) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("t.csv", table);
    scratch
}

fn figure(row: &Value, field: &str) -> f64 {
    row[field].as_f64().unwrap()
}

fn sentence(explanation: &Value) -> &str {
    explanation["verdict"]["sentence"].as_str().unwrap()
}

fn cpu_of<'a>(placement: &'a str, node: &str) -> &'a str {
    placement.lines().find_map(|line| line.strip_prefix(node)?.strip_prefix(',')).unwrap()
}

#[test]
fn on_a_cluster_each_pair_gets_a_host_and_the_written_plan_takes_the_verdicts_time() {
    let scratch = with(pairs());
    scratch.write("m.toml", "latency_ns = 5000\n[[hosts]]\ncount = 16\ncpus = 1\n");
    let verdict = &scratch.json("explain t.csv --machine m.toml --write-placement p.csv")["verdict"];
    assert!((14.0..=16.0).contains(&figure(verdict, "speedup")), "{verdict}");
    let placement = scratch.read("p.csv");
    assert!((0..16).all(|n| cpu_of(&placement, &format!("client{n}")) == cpu_of(&placement, &format!("server{n}"))));
    let (protocol, cpus) = (verdict["protocol"].as_str().unwrap(), &verdict["cpus"]);
    let replay = format!("replay t.csv --machine m.toml --protocol {protocol} --cpus {cpus} --placement p.csv");
    assert_eq!(scratch.json(&replay)[0]["wall_ns"], verdict["wall_ns"]);
}

#[test]
fn links_inside_a_cpu_bound_nothing() {
    for inner_delay in [0, 1] {
        let row = &with(lans(inner_delay)).json("replay t.csv --cpus 2 --protocol windowed --profile zero")[0];
        assert_eq!((figure(row, "syncs"), figure(row, "lookahead")), (100.0, 1000.0));
    }
}

#[test]
fn a_lookahead_that_is_given_holds_as_given() {
    let rows = with(lans(1)).json("replay t.csv --cpus 2 --protocol windowed --profile zero --lookahead 100");
    assert_eq!(rows[0]["syncs"], 1000);
}

#[test]
fn a_partition_keeps_a_link_with_no_delay_on_one_cpu_however_quiet_it_is() {
    let scratch = with(quiet_zero_link());
    let replay =
        "replay t.csv --cpus 2 --protocol windowed --profile zero --placement partition --write-placement p.csv";
    assert!(figure(&scratch.json(replay)[0], "speedup") > 1.9);
    let placement = scratch.read("p.csv");
    assert_eq!(cpu_of(&placement, "n2"), cpu_of(&placement, "n3"));
}

#[test]
fn null_messages_reach_any_number_of_cpus() {
    let rows = with(fan_in()).json("replay t.csv --cpus 45 --protocol conservative --profile zero");
    assert!((43.0..45.0).contains(&figure(&rows[0], "speedup")), "{rows}");
}

#[test]
fn a_speedup_is_over_one_cpu_of_the_same_machine() {
    let fast = with(chain()).write("m.toml", "[[hosts]]\ncpus = 8\nspeed = 2\n").json("explain t.csv --machine m.toml");
    assert!(sentence(&fast).starts_with("Do not") && figure(&fast["verdict"], "speedup") <= 1.0, "{fast}");
    let slow =
        with(ring("")).write("m.toml", "[[hosts]]\ncpus = 2\nspeed = 0.5\n").json("explain t.csv --machine m.toml");
    assert!(sentence(&slow).starts_with("Parallelise") && figure(&slow["verdict"], "speedup") > 1.9, "{slow}");
}

#[test]
fn an_efficient_run_has_nothing_in_its_way_and_is_offered_only_what_its_user_can_do() {
    let text = with(ring("")).ok("explain t.csv");
    assert!(text.contains("Nothing significant slows the run down"), "{text}");
    assert!(!text.contains("too fine") && !text.contains("--time-parallel") && !text.contains("is poor"), "{text}");
}

#[test]
fn two_hot_nodes_are_named_first() {
    let hot = lockstep("", |node, _| if node % 8 == 0 { 400_000 } else { 10_000 }, neighbour);
    let cause = &with(hot).json("explain t.csv --cpus 8")["causes"][0];
    assert!(cause["sentence"].as_str().unwrap().starts_with(r#"Nodes "n0" and "n8" are hot"#), "{cause}");
}

#[test]
fn a_trace_with_no_causes_gives_only_a_bound_wherever_its_verdict_goes() {
    let scratch = with(lockstep("", |_, _| 10_000, |_| None));
    let explanation = scratch.json("explain t.csv --cpus 16");
    assert_eq!(explanation["verdict"]["doubts"][0]["kind"], "no_causes");
    scratch.write("ring.csv", ring(""));
    scratch.ok("report t.csv --cpus 4 -o one --plots none");
    scratch.ok("report ring.csv t.csv --cpus 4 -o two --plots none");
    for text in [sentence(&explanation), &scratch.read("one/report.html"), &scratch.read("two/report.html")] {
        assert!(text.split("<svg").next().unwrap().contains("only a bound"), "{text}");
    }
}

#[test]
fn a_trace_that_ends_before_any_link_is_used_does_not_say_no() {
    let settings = "# setup_ns: 10000000000\n# link_lookaheads: [[\"n0\", \"n1\", \"100\"]]\n";
    let verdict = &with(lockstep(settings, |_, _| 10_000, |_| None)).json("explain t.csv --cpus 2")["verdict"];
    assert_eq!(verdict["answer"], "cannot_tell");
    assert!(verdict["headline"].as_str().unwrap().contains("no message crosses any link"), "{verdict}");
}

#[test]
fn a_no_that_is_due_to_set_up_says_that_a_longer_run_may_gain() {
    let scratch = with(ring("# setup_ns: 10000000000\n"));
    let text = scratch.ok("explain t.csv --cpus 4");
    assert!(text.starts_with("Do not parallelise") && text.contains("number of events with --events"), "{text}");
    assert!(scratch.ok("explain t.csv --cpus 4 --events 1000000000").starts_with("Parallelise"));
}

#[test]
fn the_options_that_are_said_to_repeat_a_prediction_do_so() {
    let scratch = with(ring(""));
    for engine in ["simval", "ns3", "omnetpp", "ross", "threads"] {
        let explain = format!("explain t.csv --engine {engine}");
        let text = scratch.ok(&explain);
        let options =
            text.lines().find_map(|line| line.split_once("options that you gave, and these: ")).expect(&text).1;
        let replayed = scratch.json(&format!("replay t.csv {options}"));
        assert_eq!(replayed[0]["wall_ns"], scratch.json(&explain)["prediction"]["wall_ns"], "{options}");
    }
}

#[test]
fn a_trace_that_ends_early_is_replayed_as_far_as_it_goes() {
    let scratch = with(ring("# simulated_length: 500000000\n"));
    scratch.write("whole.csv", ring(""));
    let [cut, whole] = ["t", "whole"].map(|name| scratch.json(&format!("replay {name}.csv --cpus 4")));
    assert_eq!(cut[0]["wall_ns"], whole[0]["wall_ns"]);
    assert!(scratch.warnings("replay t.csv --cpus 4").contains("ends early"));
}

#[test]
fn a_few_stalls_that_hold_much_of_the_work_are_descheduling() {
    let work = |_, id| {
        if id % 650 == 0 {
            2_500_000
        } else if id % 20 == 0 {
            17_000
        } else {
            5000
        }
    };
    let scratch = with(lockstep("", work, neighbour));
    assert!(scratch.warnings("info t.csv").contains("descheduled"));
    assert!(sentence(&scratch.json("explain t.csv --cpus 2")).contains("descheduled"));
}

#[test]
fn traces_are_compared_on_the_same_cpus() {
    let scratch = Scratch::new();
    scratch.write("lighter.csv", lockstep("", |node, _| if node == 0 { 10_000 } else { 1050 }, Some));
    scratch.write("heavier.csv", lockstep("", |_, _| 10_500, Some));
    let text = scratch.ok("report heavier.csv lighter.csv --plots none");
    let verdict = text.lines().find(|line| line.contains("as fast as")).unwrap();
    assert!(verdict.starts_with("lighter.csv is") && verdict.contains("less work"), "{verdict}");
}

#[test]
fn a_wrong_placement_gives_its_line() {
    let scratch = Scratch::new();
    scratch.write("t.csv", "# together: [[\"a\", \"b\"]]\nnode,sim_time,work_ns\na,0,5\nb,0,5\nc,0,5\n");
    let cases = [
        ("node,cpu\na,0\nc,1\nb,1\n", "p.csv:4: this parts two nodes"),
        ("node,cpu\na,0\nb,0\n", "p.csv:3: node \"c\" has no CPU"),
        ("node,cpu\na,0\nb,0\nd,1\n", "p.csv:4: the trace has no node \"d\""),
    ];
    for (placement, expected) in cases {
        let error = scratch.write("p.csv", placement).fails("replay t.csv --placement p.csv");
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_hybrid_placement_is_read_back_with_its_protocols() {
    let scratch = with(ring(""));
    let written =
        scratch.json("replay t.csv --cpus 4 --protocol hybrid --optimistic-nodes n2,n3 --write-placement p.csv");
    assert_eq!(scratch.json("replay t.csv --protocol hybrid --placement p.csv")[0]["wall_ns"], written[0]["wall_ns"]);
}

#[test]
fn a_deadline_gets_the_cheapest_count_that_meets_it() {
    // The ring's 80 ms take 20 ms on 4 CPUs, and 26.7 ms or more on 3.
    let line = "explain t.csv --cpus 16 --protocol windowed --deadline 23ms";
    assert_eq!(with(ring("")).json(line)["verdict"]["deadline"]["cpus"], 4);
}
