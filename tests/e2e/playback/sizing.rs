//! Memory, campaigns, requests, tuning and threads. The expected values are worked out by hand.

use serde_json::{Value, json};

use super::shapes::Table;
use crate::support::Scratch;

const GB: u64 = 1_000_000_000;

/// 16 nodes in a ring, with 1.6 s of work in 100 steps. It takes 8 GB to build, and 2 GB more to run.
fn model() -> Scratch {
    let memory = format!("# lookahead: 100\n# setup_bytes: {}\n# peak_bytes: {}\n", 8 * GB, 10 * GB);
    let (mut table, mut last) = (Table::new(&memory), [0; 16]);
    for step in 0..100 {
        last = std::array::from_fn(|node| table.add(&node.to_string(), 100 * step, 1_000_000, last[(node + 1) % 16]));
    }
    let scratch = Scratch::new();
    for setup in ["repeated", "divided"] {
        let engine = format!("protocols = ['windowed']\nprofile = 'p.toml'\nchecked = true\nsetup = '{setup}'");
        scratch.write(&format!("{setup}.toml"), engine);
    }
    scratch.write("t.csv", table).write("p.toml", "barrier_ns = 0");
    scratch
}

fn on_hosts(scratch: &Scratch, engine: &str, [count, cpus, gb]: [u32; 3], more: &str) -> Value {
    scratch.write("m.toml", format!("[[hosts]]\ncount = {count}\ncpus = {cpus}\nmemory_gb = {gb}"));
    scratch.json(&format!("explain t.csv --engine {engine}.toml --machine m.toml {more}"))["verdict"].take()
}

#[test]
fn a_rank_has_its_share_of_the_run_and_of_a_divided_set_up() {
    let scratch = model();
    let bytes =
        |engine: &str| scratch.json(&format!("replay t.csv --engine {engine} --cpus 4"))[0]["bytes_per_rank"].take();
    assert_eq!(bytes("repeated.toml"), 8 * GB + 2 * GB / 4);
    assert_eq!(bytes("divided.toml"), 10 * GB / 4);
    assert_eq!(bytes("simval"), 10 * GB);
    assert!(super::with_traces().json("replay ring.csv --cpus 2")[0]["bytes_per_rank"].is_null());
}

#[test]
fn a_plan_that_does_not_fit_is_not_offered() {
    // Each further rank takes 8 GB, so 4 ranks need 34 and 6 need 50.
    assert_eq!(on_hosts(&model(), "repeated", [1, 16, 40], "")["cpus"], 4);
    let verdict = on_hosts(&model(), "repeated", [1, 16, 12], "");
    assert_eq!((&verdict["answer"], &verdict["plan"]), (&json!("do_not_parallelise"), &Value::Null));
}

#[test]
fn ranks_spread_over_more_hosts_where_a_full_host_would_not_hold_them() {
    let request = &on_hosts(&model(), "repeated", [8, 16, 20], "")["request"];
    assert_eq!([&request["ranks"], &request["hosts"], &request["ranks_per_host"]], [16, 8, 2]);
    assert!(request["slurm_script"].as_str().unwrap().contains("#SBATCH --ntasks-per-node=2\n"));
}

#[test]
fn memory_alone_can_be_the_reason_to_go_parallel() {
    let scratch = model();
    scratch.write("p.toml", "barrier_ns = 50_000_000");
    assert_eq!(on_hosts(&scratch, "divided", [4, 1, 16], "")["parallelise"], false);
    let verdict = on_hosts(&scratch, "divided", [4, 1, 4], "");
    assert!(verdict["parallelise"] == true && verdict["speedup"].as_f64() < Some(1.0), "{verdict}");
    assert!(verdict["headline"].as_str().unwrap().contains("for memory alone"));
    assert!(on_hosts(&scratch, "divided", [4, 1, 1], "")["headline"].as_str().unwrap().contains("does not fit"));
}

#[test]
fn a_campaign_fills_the_cores_in_the_way_that_ends_soonest() {
    let scratch = model();
    scratch.write("p.toml", "barrier_ns = 500_000");
    let plan = |gb, runs| {
        let campaign = &on_hosts(&scratch, "divided", [1, 16, gb], &format!("--runs {runs}"))["campaign"];
        ["cpus_per_run", "at_once", "wall_ns"].map(|field| campaign[field].as_u64().unwrap())
    };
    // A run on n CPUs takes 1.6 s / n, and 50 ms for its barriers.
    assert_eq!(plan(1000, 160), [1, 16, 10 * 1_600_000_000]);
    assert_eq!(plan(1000, 4), [4, 4, 450_000_000]);
    assert_eq!(plan(1000, 1), [16, 1, 150_000_000]);
    assert_eq!(plan(21, 160), [8, 2, 80 * 250_000_000]);
}

#[test]
fn runs_that_go_side_by_side_become_a_job_array() {
    let verdict = on_hosts(&model(), "divided", [1, 16, 1000], "--runs 160");
    assert_eq!(verdict["answer"], "do_not_parallelise");
    assert!((verdict["campaign"]["cpu_hours"].as_f64().unwrap() - 160.0 * 1.6 / 3600.0).abs() < 1e-9);
    let script = verdict["request"]["slurm_script"].as_str().unwrap();
    assert!(script.contains("--array=1-160%16\n") && script.contains("--ntasks=1\n"), "{script}");
}

#[test]
fn dear_null_messages_are_sent_as_seldom_as_the_engine_allows() {
    let (mut table, scratch) = (Table::new("# lookahead: 100\n"), Scratch::new());
    for step in 0..200 {
        let cause = ["a", "b"].map(|node| table.add(node, 1000 * step, 100_000, 0))[step % 2];
        table.add(["b", "a"][step % 2], 1000 * step + 100, 0, cause);
    }
    scratch.write("t.csv", table).write("p.toml", "null_message_ns = 2000");
    let verdict =
        |more| scratch.json(&format!("explain t.csv --engine omnetpp --profile p.toml {more}"))["verdict"].take();
    let (tuned, usual, option) = (verdict(""), verdict("--no-tuning"), "--parsim-nullmessageprotocol-laziness");
    assert_eq!([&tuned["settings"][option], &usual["settings"][option]], [0.9, 0.5]);
    assert!(tuned["plan"]["command"].as_str().unwrap().ends_with(&format!("{option}=0.9")));
    assert!(tuned["wall_ns"].as_u64() < usual["wall_ns"].as_u64());
}

#[test]
fn ranks_with_threads_meet_only_as_often_as_the_links_between_ranks_demand() {
    // Two pairs of nodes, with links of 10 ticks within a pair and of 1,000 between them, run for 100,000 ticks.
    let scratch = Scratch::new();
    scratch.write("t.csv", super::shapes::lans(10));
    let row = |threads| scratch.json(&format!("replay t.csv --engine sst --cpus 4 --threads {threads}"))[0].take();
    let (ranks, threads) = (row(1), row(2));
    assert_eq!([&ranks["syncs"], &threads["syncs"]], [10_001, 101]);
    assert_eq!(ranks["remote_events"], threads["remote_events"]);
    scratch.write("m.toml", "latency_ns = 1000\n[[hosts]]\ncount = 2\ncpus = 2");
    let verdict =
        scratch.json("explain t.csv --engine sst --machine m.toml --cpus 1,4 --placement blocks")["verdict"].take();
    let command = "mpirun -n 2 --map-by slot:PE=2 simval rank placement.py -- sst --num-threads=2 MODEL.py";
    assert_eq!(verdict["plan"]["command"], command);
    scratch.exits(2, "replay t.csv --engine ross --threads 2");
}
