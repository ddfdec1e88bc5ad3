//! The options of `replay`, and what it says of wrong ones.

use super::{NO_LOOKAHEAD, with_traces};
use crate::support::Scratch;

#[test]
fn a_row_whose_formula_failed_is_no_comment() {
    let scratch = Scratch::new();
    scratch.write("t.csv", "id,node,sim_time,work_ns,cause\n1,a,0,100,\n2,b,5,30,1\n");
    scratch.write("groups.csv", "name,node\n#N/A,x\nb,x\n");
    scratch.write("light.csv", "#DIV/0!,300\n1,700\n");
    scratch.write("s.toml", "seconds = 0.01\n[[nodes]]\nfirmware = 'blink'\nlight = 'light.csv'\n");
    for (line, place) in [("info t.csv --group groups.csv", "groups.csv:2"), ("run s.toml", "light.csv:1")] {
        let output = scratch.command(line).output().unwrap();
        assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains(place), "{line}");
    }
}

#[test]
fn every_format_names_the_profile_and_marks_what_is_extrapolated() {
    let scratch = with_traces();
    scratch.write("mine.toml", "context_switch_ns = { 1 = 60, 2 = 210 }");
    let line = "replay ring.csv --profile mine.toml --cpus 2,4";
    for format in ["table", "csv", "json"] {
        let output = scratch.ok(&format!("{line} --format {format}"));
        assert!(output.contains("mine.toml") && output.contains("extrapolated"), "{output}");
    }
    let rows = scratch.json(line);
    assert_eq!([&rows[0]["extrapolated"], &rows[1]["extrapolated"]], [false, true]);
}

#[test]
fn a_written_partition_reads_back_to_the_same_prediction() {
    let scratch = with_traces();
    let computed = scratch.json("replay phold.csv --cpus 3 --placement partition --write-placement parts.csv");
    assert_eq!(scratch.read("parts.csv").lines().count(), 1 + 6);
    assert_eq!(scratch.json("replay phold.csv --placement parts.csv"), computed);
    let untidy = scratch.read("parts.csv").replace("node,cpu", "My plan\n\nNode,CPU").replace(',', " ; ");
    scratch.write("untidy.csv", format!("\u{feff}{}", untidy.replace('\n', "\r\n")));
    assert_eq!(scratch.json("replay phold.csv --placement untidy.csv"), computed);
}

#[test]
fn a_wrong_placement_file_gives_its_line() {
    let scratch = with_traces();
    let cases = [
        ("node,cpu\nA,0\nC,1\n", "p.csv:3: the trace has no node \"C\""),
        ("node,cpu\n\nA,0\n\nB,-1\n", "p.csv:5: \"-1\" is no CPU"),
        ("node,cpu\nA,0\nA,1\n", "p.csv:3: node \"A\" is placed twice"),
        ("node,cpu\nA,0\n", "node \"B\" has no CPU"),
        ("", "p.csv: the file is empty"),
        ("node,core\nA,0\n", "p.csv:1: there is no column `cpu`"),
    ];
    for (text, expected) in cases {
        let error = scratch.write("p.csv", text).fails("replay thesis-6.3.csv --placement p.csv");
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_machine_gives_the_cpus_and_limits_them() {
    let scratch = with_traces();
    scratch.write("m.toml", "[[hosts]]\ncpus = 6\nspeed = 2");
    let row = &scratch.json("replay phold.csv --machine m.toml --profile zero --protocol windowed --lookahead 1000")[0];
    assert_eq!([&row["cpus"], &row["wall_ns"]], [6, 570_936 / 2]);
    assert!(scratch.fails("replay phold.csv --machine m.toml --cpus 7").contains("from 1 to 6"));
}

#[test]
fn zero_lookahead_names_its_links_and_the_protocols_that_cannot_advance() {
    let scratch = with_traces();
    let error = scratch.write("zero.csv", NO_LOOKAHEAD).fails("replay zero.csv --cpus 2");
    assert!(error.contains("error: conservative cannot advance") && error.contains(r#""ping" -> "pong""#), "{error}");
    let rows = scratch.json("replay zero.csv --cpus 2 --protocol all");
    let protocols: Vec<_> = rows.as_array().unwrap().iter().map(|row| &row["protocol"]).collect();
    assert_eq!(protocols, ["optimistic", "hybrid"]);
}

#[test]
fn nodes_are_named_as_in_the_trace() {
    let scratch = with_traces();
    scratch.ok("replay ring.csv --cpus 2 --protocol hybrid --optimistic-nodes n4,n1 --write-placement p.csv");
    assert!(scratch.read("p.csv").starts_with("node,cpu,protocol\nn0,0,conservative\nn1,0,optimistic\n"));
    let anti_messages = |withdraw| {
        scratch.json(&format!("replay one-hop.csv --protocol optimistic --withdraw {withdraw}"))[0]["anti_messages"]
            .as_u64()
    };
    assert!(anti_messages("0") == Some(0) && anti_messages("n0=1") > Some(0));
    assert!(scratch.fails("replay ring.csv --withdraw n9=0.5").contains("no node \"n9\""));
}

#[test]
fn malformed_options_are_bad_usage() {
    let scratch = with_traces();
    let wrong = ["--cpus 0", "--cpus 4-2", "--cpus 1-999999", "--protocol lazy", "--withdraw 1.5", "--placement block"];
    for option in wrong {
        assert!(scratch.exits(2, &format!("replay ring.csv {option}")).stdout.is_empty());
    }
}
