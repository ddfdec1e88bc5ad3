//! `--engine`, `simval engines` and `simval machines`.

use super::shapes::{lans, ring};
use crate::support::Scratch;

fn of_simulator(name: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("t.csv", ring(&format!("# origin: {{\"simulator\": \"{name}\"}}\n")));
    scratch
}

#[test]
fn a_trace_gets_its_simulators_engine_unless_more_is_asked_of_it() {
    let scratch = of_simulator("ns-3");
    assert!(scratch.warnings("replay t.csv --cpus 2").contains("(--engine ns3)"));
    let cases =
        [("", "ns3"), ("--protocol optimistic", "simval"), ("--profile zero", "simval"), ("--engine ross", "ross")];
    for (options, engine) in cases {
        assert_eq!(scratch.json(&format!("replay t.csv --cpus 2 {options}"))[0]["engine"], engine, "{options}");
    }
}

#[test]
fn a_protocol_that_the_engine_lacks_is_a_usage_error() {
    let output = of_simulator("ns-3").exits(2, "replay t.csv --engine ns3 --protocol optimistic");
    assert!(String::from_utf8_lossy(&output.stderr).contains("it has windowed and conservative"));
}

#[test]
fn the_verdict_stays_within_the_engine_and_writes_its_plan() {
    let scratch = of_simulator("OMNeT++");
    let verdict = &scratch.json("explain t.csv --cpus 2 --write-placement p.ini")["verdict"];
    assert_eq!((&verdict["engine"], &verdict["protocol"]), (&"omnetpp".into(), &"conservative".into()));
    let plan = scratch.read("p.ini");
    assert!(plan.contains("parsim-num-partitions = 2\n") && plan.contains("\nn0.partition-id = 0\n"), "{plan}");
}

#[test]
fn a_seventh_engine_is_a_file() {
    // Each of two CPUs sends a null message every quarter of a lookahead of 1,000, for 100,000 ticks.
    let scratch = Scratch::new();
    scratch.write("t.csv", lans(1)).write("mine.toml", "protocols = ['conservative']\nconservative.null_every = 0.25");
    let row = &scratch.json("replay t.csv --engine mine.toml --cpus 2")[0];
    assert_eq!(row["engine"], "mine");
    assert!((760..=800).contains(&row["null_messages"].as_u64().unwrap()), "{row}");
    let error = scratch.write("bad.toml", "\nprotocols = ['windowd']").fails("replay t.csv --engine bad.toml");
    assert!(error.contains("bad.toml:2") && error.contains("`windowed`"), "{error}");
}

#[test]
fn each_listed_engine_and_machine_prints_as_a_file_that_predicts_the_same() {
    let scratch = of_simulator("mine");
    for kind in ["engine", "machine"] {
        for row in scratch.json(&format!("{kind}s")).as_array().unwrap() {
            let name = row[kind].as_str().unwrap();
            scratch.write("copy.toml", scratch.ok(&format!("{kind}s {name}")));
            let wall = |given| scratch.json(&format!("replay t.csv --cpus 4 --{kind} {given}"))[0]["wall_ns"].clone();
            assert_eq!(wall(name), wall("copy.toml"), "{name}");
        }
    }
}

#[test]
fn a_plan_names_the_file_that_was_written_unless_that_would_need_quoting() {
    let scratch = of_simulator("OMNeT++");
    for (given, named) in [("p.ini", "p.ini"), ("a;b.ini", "placement.ini"), ("p.csv", "placement.ini")] {
        let plan = &scratch.json(&format!("explain t.csv --cpus 2 --write-placement {given}"))["verdict"]["plan"];
        assert_eq!(plan["file"], named);
        let command = plan["command"].as_str().unwrap();
        assert!(command.starts_with(&format!("mpirun -n 2 simval rank {named} -- ./MODEL ARGS")), "{command}");
    }
}

#[test]
fn a_plans_header_is_a_line_of_its_own_and_a_command_is_for_a_protocol() {
    let scratch = of_simulator("mine");
    let engine = "protocols = ['windowed']\n[plan]\nfile = 'p.map'\nheader = 'ranks {cpus}'\nline = '{node} {cpu}'\n";
    scratch.write("mine.toml", engine).ok("explain t.csv --engine mine.toml --cpus 2 --write-placement p.map");
    assert!(scratch.read("p.map").starts_with("ranks 2\n\"n0\" 0\n"));
    let error =
        scratch.write("bad.toml", format!("{engine}command.windowd = 'run'")).fails("replay t.csv --engine bad.toml");
    assert!(error.contains("bad.toml:6") && error.contains("`windowed`"), "{error}");
    let error = scratch.write("bad.toml", engine.replace("file = 'p.map'", "")).fails("replay t.csv --engine bad.toml");
    assert!(error.contains("must name its `file`"), "{error}");
    scratch.write("mine.toml", format!("{engine}steps = 'Keep old-p.map beside p.map.'"));
    let verdict = &scratch.json("explain t.csv --engine mine.toml --cpus 2 --write-placement q.map")["verdict"];
    assert_eq!(verdict["plan"]["steps"], "Keep old-p.map beside q.map.");
}
