//! Hazards, settings and plans. The engine is the test file of version 2, unless a bundled one is named.

use std::fmt::Write;

use serde_json::{Value, json};

use super::shapes::{Table, lockstep, neighbour, ring};
use crate::support::Scratch;

const MINE: &str = "t.csv --engine engine-2.toml";

fn with(trace: impl AsRef<[u8]>) -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("antrace/tests/playback/versions/engine-2.toml").write("t.csv", trace);
    scratch
}

/// The settings of a trace whose recorder found these facts, and looked for shared random streams.
fn found(facts: Value) -> String {
    format!("# facts: {facts}\n# looked_for: [\"shared-random\"]\n")
}

fn shared_by(nodes: impl IntoIterator<Item = usize>) -> String {
    let group = Vec::from_iter(nodes.into_iter().map(|node| format!("n{node}")));
    found(json!([{"kind": "shared-random", "subject": "rng-0", "groups": [group]}]))
}

fn verdict(scratch: &Scratch, options: &str) -> Value {
    scratch.json(&format!("explain {options}"))["verdict"].take()
}

fn kinds(verdict: &Value) -> Vec<&str> {
    verdict["hazards"].as_array().unwrap().iter().map(|hazard| hazard["kind"].as_str().unwrap()).collect()
}

fn cpus_in(placement: &str) -> Vec<usize> {
    placement.lines().filter_map(|line| line.rsplit_once(',')?.1.parse().ok()).collect()
}

/// A ring of 16 nodes with 16 tokens, which take 100 ticks a hop. `odd` changes the size and the delay of some hops, and
/// a hop whose delay it changes stays on its node.
fn tokens(settings: &str, steps: usize, odd: impl Fn(usize, usize) -> (usize, Option<usize>)) -> String {
    let mut text = format!("{settings}id,node,sim_time,work_ns,cause,bytes,kind\n");
    for step in 0..steps {
        for node in 0..16 {
            let (id, (bytes, delay)) = (step * 16 + node + 1, odd(step, node));
            let cause = if step > 0 { ((step - 1) * 16 + (node + 15) % 16 + 1).to_string() } else { String::new() };
            writeln!(text, "{id},n{node},{},20000,{cause},{bytes},Token", step * 100).unwrap();
            if let Some(delay) = delay {
                writeln!(text, "x{id},n{node},{},100,{id},0,Timer", step * 100 + delay).unwrap();
            }
        }
    }
    text
}

fn declared_ring(delay: usize) -> String {
    let links = (0..16).map(|node| [format!("n{node}"), format!("n{}", (node + 1) % 16), delay.to_string()]);
    format!("# link_lookaheads: {}\n", json!(Vec::from_iter(links)))
}

#[test]
fn the_first_line_tells_a_ready_plan_from_one_that_needs_changes_and_from_one_that_was_not_checked() {
    let cases = [
        (found(json!([])), "Parallelise: about 4.0 times as fast on 4 CPUs. The plan is ready."),
        (
            shared_by(0..16),
            "Change the model first, then parallelise: about 4.0 times as fast on 4 CPUs. \
             The plan needs changes: as it is, the results would change (1 hazard).",
        ),
        (
            String::new(),
            "Parallelise: about 4.0 times as fast on 4 CPUs. This trace cannot show whether the plan would work.",
        ),
    ];
    for (settings, expected) in cases {
        let scratch = with(ring(&settings));
        assert_eq!(scratch.ok(&format!("explain {MINE} --cpus 4")).lines().next(), Some(expected));
        scratch.ok(&format!("report {MINE} --cpus 4 --plots none -o out"));
        assert!(scratch.read("out/report.html").contains(&format!("<h1>{expected}</h1>")));
    }
}

#[test]
fn a_hazard_has_its_subject_effect_and_remedy_in_the_json_the_text_and_the_page() {
    let scratch = with(ring(&shared_by(0..16)));
    let verdict = verdict(&scratch, &format!("{MINE} --cpus 4"));
    let hazard = &verdict["hazards"][0];
    assert_eq!((&hazard["subject"], &hazard["effect"]), (&json!("rng-0"), &json!("changes_results")));
    assert_eq!((&verdict["ready"], &verdict["unchecked"]), (&json!(false), &json!(["the size of messages"])));
    scratch.ok(&format!("report {MINE} --cpus 4 --plots none -o out"));
    for text in [scratch.ok(&format!("explain {MINE} --cpus 4")), scratch.read("out/report.html")] {
        for expected in ["draw from rng-0", "Give each node a stream of its own.", "the size of messages"] {
            assert!(text.split("<svg").next().unwrap().contains(expected), "{expected}");
        }
    }
}

#[test]
fn a_fact_is_a_hazard_only_if_the_cut_splits_one_of_its_groups() {
    let scratch = with(ring(&shared_by([7, 8])));
    for (first_half, expected) in [(8, 1), (9, 0)] {
        let rows: String = (0..16).map(|node| format!("n{node},{}\n", usize::from(node >= first_half))).collect();
        scratch.write("p.csv", format!("node,cpu\n{rows}"));
        assert_eq!(kinds(&verdict(&scratch, &format!("{MINE} --placement p.csv"))).len(), expected);
    }
}

#[test]
fn a_placement_that_keeps_a_facts_nodes_together_is_preferred_if_it_is_nearly_as_fast() {
    let scratch = with(ring(&shared_by([0, 8])));
    let verdict = verdict(&scratch, &format!("{MINE} --cpus 4 --write-placement p.csv"));
    assert_eq!((&verdict["ready"], &verdict["speedup"]), (&json!(true), &json!(4.0)));
    let cpus = cpus_in(&scratch.read("p.csv"));
    assert_eq!(cpus[0], cpus[8]);
}

#[test]
fn a_count_that_meets_no_hazard_is_preferred_if_it_is_nearly_as_fast() {
    // Node 0 has a third of the work, so 3 CPUs are as fast as 4, and would be chosen.
    let trace = |settings: &str| lockstep(settings, |node, _| if node == 0 { 80_000 } else { 10_000 }, neighbour);
    assert_eq!(verdict(&with(trace("")), &format!("{MINE} --cpus 4"))["cpus"], 3);
    let settings = found(json!([{"kind": "node-count", "subject": "nlp", "value": "16"}]));
    let verdict = verdict(&with(trace(&settings)), &format!("{MINE} --cpus 4"));
    assert_eq!((&verdict["cpus"], &verdict["ready"]), (&json!(4), &json!(true)));
}

#[test]
fn what_the_plan_handles_is_a_note_and_a_line_of_its_file_and_stays_on_that_line() {
    let scratch = with(ring(&found(json!([{"kind": "output-file", "subject": "flows.txt\nn0,1"}]))));
    let text = scratch.ok(&format!("explain {MINE} --cpus 2 --write-placement p.csv"));
    assert!(text.contains("The plan is ready.") && text.contains("Each of the 2 ranks writes its own flows.txt"));
    assert!(scratch.read("p.csv").starts_with("# one for each rank: flows.txt n0,1\nnode,cpu\n"));
    scratch.ok(&format!("replay {MINE} --placement p.csv"));
}

#[test]
fn one_large_or_short_message_is_found_whether_the_trace_is_held_or_streamed() {
    let odd =
        |step, node| (if (step, node) == (333, 8) { 2001 } else { 2000 }, ((step, node) == (401, 3)).then_some(7));
    let scratch = with(tokens("# lookahead: 100\n", 500, odd));
    for hold in ["", "--hold 1000"] {
        let verdict = verdict(&scratch, &format!("{MINE} --cpus 2 --protocol windowed --placement blocks {hold}"));
        assert_eq!(kinds(&verdict), ["large-message", "short-send"], "{hold}");
        assert_eq!(verdict["hazards"][0]["what"], "Token has 2,001 bytes");
        assert_eq!(verdict["hazards"][1]["what"], "Timer has a delay of 7, where the lookahead is 100");
        assert_eq!(verdict["hazards"][1]["remedy"], "Lower the lookahead to 7.");
    }
    // A search can keep the large message's link on one CPU, and the optimistic protocol allows any delay.
    let verdict = verdict(&scratch, &format!("{MINE} --cpus 2"));
    assert_eq!((&verdict["hazards"], &verdict["protocol"]), (&json!([]), &json!("optimistic")));
}

#[test]
fn a_cut_with_no_way_back_is_a_hazard() {
    let line = lockstep("", |_, _| 10_000, |node| node.checked_sub(1));
    let verdict = verdict(&with(line), &format!("{MINE} --cpus 2 --placement blocks"));
    assert_eq!(verdict["hazards"][0]["what"], "No link leads from CPU 1 to CPU 0");
}

#[test]
fn the_command_carries_each_setting_in_the_engines_unit_and_the_prediction_is_of_that_run() {
    let scratch = with(ring(""));
    let line = format!("{MINE} --cpus 2 --protocol optimistic --gvt-interval 70 --optimism 150");
    assert!(scratch.warnings(&format!("explain {line}")).contains("so this predicts 64"));
    let verdict = verdict(&scratch, &line);
    let Value::Object(settings) = &verdict["settings"] else { panic!("{verdict}") };
    assert_eq!((&settings["--batches"], &settings["--ahead"]), (&json!(4), &json!(150)));
    let command = format!("mpirun -n 2 ./MODEL --optimistic --ahead=150 --batches=4 --events={}", settings["--events"]);
    assert_eq!(verdict["plan"]["command"], command);
    // Each of 8 nodes of a CPU has one event pending, and a round has 256.
    assert_eq!(self::verdict(&scratch, &format!("{MINE} --cpus 2 --protocol windowed"))["settings"]["--events"], 628);
}

#[test]
fn blocks_are_the_engines_own_with_the_idle_processes_counted() {
    let mut table = Table::new("# process_count: 10\n");
    for step in 0..100 {
        let first = table.add("0", step * 10, 10_000, 0);
        [3, 6, 8].iter().for_each(|node| _ = table.add(&node.to_string(), step * 10 + 10, 10_000, first));
    }
    let scratch = with(table);
    scratch.ok(&format!("explain {MINE} --cpus 4 --placement blocks --write-placement p.csv"));
    assert_eq!(cpus_in(&scratch.read("p.csv")), [0, 0, 0, 1, 1, 1, 2, 2, 3, 3]);
}

#[test]
fn a_wrong_rule_is_refused_with_its_reason() {
    let scratch = with(ring(""));
    let cases = [
        ("[[hazards]]\nkind = 'k'\neffect = 'fails'\nwhat = 'w'", "needs a `remedy`"),
        ("[[hazards]]\nkind = 'k'\neffect = 'fail'\nwhat = 'w'", "`fails`"),
        ("[[hazards]]\nkind = 'large-message'\neffect = 'handled'\nwhat = 'w'", "needs `max_bytes`"),
        ("[plan.settings]\nx = { value = 'cpus', times = 0 }", "above 0"),
        ("version = 3", "upgrade SimVal"),
    ];
    for (text, expected) in cases {
        let error = scratch
            .write("bad.toml", format!("protocols = ['windowed']\n{text}"))
            .fails("explain t.csv --engine bad.toml");
        assert!(error.contains("bad.toml:") && error.contains(expected), "{error}");
    }
}

#[test]
fn an_engine_file_of_version_1_still_gives_its_plan() {
    let scratch = with(ring(""));
    scratch.copy("antrace/tests/playback/versions/engine-1.toml");
    let verdict = verdict(&scratch, "t.csv --engine engine-1.toml --cpus 2 --write-placement p.ini");
    assert_eq!(verdict["plan"]["command"], "mpirun -n 2 ./MODEL -u Cmdenv -c CONFIG p.ini omnetpp.ini");
    assert_eq!((&verdict["hazards"], &verdict["settings"]), (&json!([]), &json!({})));
    assert_eq!(verdict["ready"], false, "a file with no rules cannot show that a plan is safe");
    assert!(scratch.read("p.ini").contains("\nn0.partition-id = 0\n"));
}

#[test]
fn a_plan_for_groups_has_a_line_for_each_of_the_models_own_names_under_every_engine() {
    let scratch = with(ring(""));
    for (engine, file) in
        [("omnetpp", "g.ini"), ("sst", "g.py"), ("ns3", "g.csv"), ("ross", "g.csv"), ("simval", "g.csv")]
    {
        let options = format!("t.csv --engine {engine} --group blocks:4");
        let verdict = verdict(&scratch, &format!("{options} --cpus 4 --write-placement {file}"));
        let plan = scratch.read(file);
        let has_line =
            |node| [format!("\nn{node},"), format!("\nn{node}."), format!("\"n{node}\"")].map(|it| plan.contains(&it));
        assert!((0..16).all(|node| has_line(node).contains(&true)), "{plan}");
        if file == "g.csv" {
            let again = scratch.json(&format!(
                "replay {options} --placement g.csv --protocol {}",
                verdict["protocol"].as_str().unwrap()
            ));
            assert_eq!(again[0]["wall_ns"], verdict["wall_ns"]);
        }
    }
}

#[test]
fn names_that_an_ini_pattern_cannot_tell_apart_are_an_error_and_an_exact_name_goes_first() {
    let trace = |names: [&str; 2]| {
        let mut table = Table::new("");
        (0..200)
            .for_each(|step| _ = table.add(names[step % 2], step / 2 * 10, 100_000, step.saturating_sub(2 + step % 2)));
        with(table)
    };
    let line = "explain t.csv --engine omnetpp --cpus 2 --write-placement p.ini";
    let scratch = trace(["a#b", "a=b"]);
    assert!(scratch.fails(line).contains(r#"cannot tell the names "a#b" and "a=b" apart"#));
    assert!(!scratch.path("p.ini").exists());
    let scratch = trace(["a#b", "axb"]);
    scratch.ok(line);
    let plan = scratch.read("p.ini");
    assert!(plan.find("axb.partition-id").unwrap() < plan.find("a?b.partition-id").unwrap(), "{plan}");
}

#[test]
fn no_plan_is_written_for_a_model_that_cannot_be_cut() {
    let everyone = json!([Vec::from_iter((0..16).map(|node| format!("n{node}")))]);
    let bindings = json!([{"nodes": everyone[0], "by": "Wi-Fi channel 3"}]);
    let scratch = with(ring(&format!("# together: {everyone}\n# bindings: {bindings}\n")));
    let line = "explain t.csv --engine omnetpp --cpus 2 --write-placement p.ini";
    assert!(scratch.warnings(line).contains("p.ini was not written"));
    let text = scratch.ok(line);
    assert!(
        text.starts_with("Do not parallelise this: OMNeT++ cannot split") && text.contains("bound by Wi-Fi channel 3")
    );
    scratch.ok("report t.csv --engine omnetpp --plots none -o .");
    assert!(["p.ini", "placement.ini", "placement.csv"].iter().all(|name| !scratch.path(name).exists()));
    assert!(verdict(&scratch, "t.csv --engine omnetpp")["plan"].is_null());
}

#[test]
fn a_delay_that_the_events_keep_is_named_with_the_gain_that_declaring_it_gives() {
    for (declared, words) in [(1, "declares a delay of 1,"), (0, "declares no delay")] {
        let scratch = with(tokens(&declared_ring(declared), 200, |_, _| (0, None)));
        let options = "t.csv --engine omnetpp --cpus 4";
        let per_link = verdict(&scratch, &format!("{options} --lookahead per-link"))["speedup"].as_f64().unwrap();
        for (hold, tolerance) in [("", 0.0), ("--hold 1000", 0.1)] {
            let opening = &verdict(&scratch, &format!("{options} {hold}"))["opening"];
            let sentence = opening["sentence"].as_str().unwrap();
            assert!(sentence.contains(words) && sentence.contains("in under 100."), "{sentence}");
            assert!((opening["speedup"].as_f64().unwrap() / per_link - 1.0).abs() <= tolerance, "{opening}");
        }
    }
    let honest = with(tokens(&declared_ring(100), 200, |_, _| (0, None)));
    assert!(verdict(&honest, "t.csv --engine omnetpp --cpus 4")["opening"].is_null());
}

#[test]
fn settings_that_stop_an_optimistic_run_from_thrashing_are_chosen_and_carried_by_the_command() {
    // Cheap nodes run far ahead of the dear ones that send to them, and withdrawing a message is dear too.
    let (mut table, mut last) = (Table::new(""), [0; 8]);
    for step in 0..200 {
        for (node, last) in last.iter_mut().enumerate() {
            *last = table.add(&format!("n{node}"), step * 100, if node < 4 { 1000 } else { 10_000 }, *last);
            table.add(&format!("n{}", (node + 4) % 8), step * 100 + 100, 100, *last);
        }
    }
    let scratch = with(table);
    scratch.write("p.toml", "anti_message_send_ns = 2000");
    let options = format!("{MINE} --profile p.toml --protocol optimistic --cpus 8 --placement blocks");
    let verdict = verdict(&scratch, &options);
    let tuning = verdict["tuning"].as_str().unwrap_or_else(|| panic!("{verdict}"));
    let replay = |more: &str| {
        let line = options.replace("--cpus 8", &format!("--cpus {} {more}", verdict["cpus"]));
        scratch.json(&format!("replay {line}"))[0]["wall_ns"].as_u64().unwrap()
    };
    assert_eq!(verdict["wall_ns"], replay(tuning));
    assert!(replay("") > replay(tuning) * 115 / 100);
    assert!(verdict["plan"]["command"].as_str().unwrap().contains("--ahead="), "{verdict}");
    assert!(self::verdict(&scratch, &format!("{options} --gvt-interval 512"))["tuning"].is_null());
}

const FROM_ROSS: &str = "# origin: {\"simulator\": \"ROSS\"}\n# lookahead: 100\n";

#[test]
fn ross_is_not_told_to_run_conservatively_with_a_send_to_oneself_below_the_lookahead() {
    let scratch = with(tokens(FROM_ROSS, 200, |step, node| (64, ((step, node) == (99, 3)).then_some(1))));
    let windowed = verdict(&scratch, "t.csv --cpus 2 --protocol windowed");
    assert_eq!((kinds(&windowed), &windowed["hazards"][0]["effect"]), (vec!["short-send"], &json!("fails")));
    let free = verdict(&scratch, "t.csv --cpus 2");
    assert!(free["protocol"] == "optimistic" || free["answer"] == "change_first", "{free}");
}

#[test]
fn a_message_too_large_for_the_buffers_of_ns_3_is_a_hazard() {
    let settings = format!("# origin: {{\"simulator\": \"ns-3\"}}\n{}", declared_ring(100));
    for (bytes, expected) in [(9100, &["large-message"][..]), (1500, &[])] {
        assert_eq!(kinds(&verdict(&with(tokens(&settings, 100, |_, _| (bytes, None))), "t.csv --cpus 4")), expected);
    }
}

#[test]
fn a_round_of_ross_is_given_in_batches_and_a_longer_one_gets_more_memory() {
    let scratch = with(ring(FROM_ROSS));
    let settings = |events| {
        verdict(&scratch, &format!("t.csv --cpus 4 --protocol optimistic --gvt-interval {events}"))["settings"].take()
    };
    let (short, long) = (settings(64), settings(2048));
    assert_eq!((&long["--batch"], &long["--gvt-interval"]), (&json!(16), &json!(128)));
    assert!(long["--extramem"].as_u64() > short["--extramem"].as_u64().max(Some(2048)));
}

#[test]
fn the_command_for_ross_makes_the_run_that_was_predicted() {
    // Times have a decimal here, so that half a unit is a bound that playback can take and ROSS cannot.
    let scratch = with(tokens(FROM_ROSS, 100, |_, _| (64, None)) + "last,n0,10000.5,1,,0,Token\n");
    let options = "t.csv --protocol optimistic --placement blocks --gvt-interval 64";
    let verdict = verdict(&scratch, &format!("{options} --cpus 2 --optimism 0.5"));
    let command = verdict["plan"]["command"].as_str().unwrap();
    for option in ["--batch=16", "--gvt-interval=4", "--max-opt-lookahead=1"] {
        assert!(command.split(' ').any(|word| word == option), "{command}");
    }
    assert_eq!(scratch.json(&format!("replay {options} --cpus 2 --optimism 1"))[0]["wall_ns"], verdict["wall_ns"]);
}
