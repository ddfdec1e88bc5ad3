//! `simval trace --shared`, on programs whose shared state was planted.
//!
//! A comment `shared: NAME ROLE NODES` marks the line that writes each planted piece. Nothing else may be found.

mod engines;

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Scratch, repository};

const WATCHED: &str = "-g -Og -fsanitize=thread";

/// Runs a compiler in the scratch folder. In `line`, `@` stands for the root of the repository.
fn compile(scratch: &Scratch, line: &str) {
    let root = repository("");
    let mut words = line.split_whitespace().map(|word| word.replace('@', root.to_str().unwrap()));
    let output = Command::new(words.next().unwrap()).args(words).current_dir(scratch.path("")).output().unwrap();
    assert!(output.status.success(), "{line}\n{}", String::from_utf8_lossy(&output.stderr));
}

/// Builds a planted program, with the C recorder, as `program`.
fn build(scratch: &Scratch, file: &str, flags: &str, program: &str) {
    scratch.copy("tests/e2e/sharing/planted/ring.h").copy(&format!("tests/e2e/sharing/planted/{file}"));
    let compiler = if file.ends_with(".cc") { "c++" } else { "cc" };
    let recorder = "-I@adapters/c @adapters/c/simval_recorder.c";
    compile(scratch, &format!("{compiler} {flags} -Wall -Wextra -Werror -pthread {file} {recorder} -o {program}"));
}

fn trace(scratch: &Scratch, options: &str) -> Value {
    serde_json::from_str(&scratch.ok(&format!("trace --format json {options}"))).unwrap()
}

fn assert_finds_what_was_planted(scratch: &Scratch, file: &str, command: &str) {
    let source = scratch.read(file);
    let marks = source.lines().zip(1..).filter_map(|(line, number)| Some((line.split_once(" shared: ")?.1, number)));
    let planted: BTreeSet<_> = marks.map(|(mark, number)| format!("{mark} {file}:{number}")).collect();
    let traced = trace(scratch, &format!("--shared -- {command}"));
    let describe = |piece: &Value| {
        let [state, role, source] = ["state", "role", "source"].map(|field| piece[field].as_str().unwrap());
        format!("{state} {role} {} {source}", piece["nodes"].as_array().unwrap().len())
    };
    assert_eq!(BTreeSet::from_iter(traced["shared"].as_array().unwrap().iter().map(describe)), planted, "{command}");
}

fn subjects(verdict: &Value) -> BTreeSet<&str> {
    verdict["hazards"].as_array().unwrap().iter().map(|hazard| hazard["subject"].as_str().unwrap()).collect()
}

#[test]
#[ignore = "needs GCC with ThreadSanitizer"]
fn all_that_was_planted_in_c_is_named_with_its_line_role_and_nodes_and_nothing_else_is() {
    let names = fs::read_dir(repository("tests/e2e/sharing/planted")).unwrap().map(|it| it.unwrap().file_name());
    let programs: Vec<_> = names.map(|name| name.into_string().unwrap()).filter(|name| name != "ring.h").collect();
    assert!(programs.len() > 10);
    for (file, level) in programs.iter().flat_map(|file| ["-O0", "-Og", "-O2"].map(|level| (file, level))) {
        let (scratch, program) = (Scratch::new(), format!("./{file}{level}"));
        build(&scratch, file, &format!("-g {level} -fsanitize=thread"), &program);
        assert_finds_what_was_planted(&scratch, file, &program);
    }
}

#[test]
#[ignore = "needs GCC with ThreadSanitizer, and libsimval_recorder.a beside the command"]
fn the_recorders_library_finds_the_same_as_its_plain_c_file() {
    let scratch = Scratch::new();
    scratch.copy("tests/e2e/sharing/planted/ring.h").copy("tests/e2e/sharing/planted/counters.c");
    let library = std::path::Path::new(env!("CARGO_BIN_EXE_simval")).with_file_name("libsimval_recorder.a");
    fs::copy(library, scratch.path("recorder.a")).unwrap();
    compile(&scratch, &format!("cc {WATCHED} -pthread -I@adapters/c counters.c recorder.a -lm -ldl -o model"));
    assert_finds_what_was_planted(&scratch, "counters.c", "./model");
}

#[test]
#[ignore = "needs Python with SimPy"]
fn all_that_was_planted_in_simpy_is_named_and_is_a_hazard() {
    let scratch = Scratch::new();
    assert_finds_what_was_planted(scratch.copy("tests/e2e/sharing/shop.py"), "shop.py", "python3 shop.py");
    for engine in ["simval", "python"] {
        let explained = scratch.json(&format!("explain trace.arrow --cpus 2 --engine {engine}"));
        assert_eq!(subjects(&explained["verdict"]).len(), scratch.read("shop.py").matches(" shared: ").count());
    }
}

#[test]
#[ignore = "needs GCC with ThreadSanitizer, and ns-3"]
fn a_models_own_code_in_ns3_is_watched_and_the_simulators_is_not() {
    let scratch = Scratch::new();
    scratch.copy("tests/e2e/sharing/sinks.cc");
    compile(
        &scratch,
        &format!("c++ -std=c++17 {WATCHED} sinks.cc -lns3-point-to-point -lns3-network -lns3-core -o model"),
    );
    assert_finds_what_was_planted(&scratch, "sinks.cc", "./model");
}

#[test]
#[ignore = "needs GCC with ThreadSanitizer"]
fn the_findings_get_the_work_of_the_normal_build_and_become_hazards() {
    let scratch = Scratch::new();
    build(&scratch, "counters.c", "-O2", "normal");
    build(&scratch, "counters.c", WATCHED, "watched");
    let normal = trace(&scratch, "-o normal.arrow -- ./normal");
    let joined = trace(&scratch, "--shared --work-from normal.arrow -- ./watched");
    assert_eq!((&joined["work_ns"], &joined["events"]), (&normal["work_ns"], &normal["events"]));

    let verdict = |trace: &str| {
        scratch.json(&format!("explain {trace} --engine threads --profile zero --cpus 4"))["verdict"].take()
    };
    let (before, after) = (verdict("normal.arrow"), verdict("trace.arrow"));
    assert!(before["unchecked"].to_string().contains("--shared") && subjects(&before).is_empty());
    assert_eq!(after["unchecked"], json!([]));
    assert_eq!(subjects(&after), ["budget", "packets", "statistics.bytes", "statistics.sizes"].into());
    assert!(after["hazards"][0]["source"].as_str().unwrap().starts_with("counters.c:"));
    assert!(
        scratch.warnings("trace --shared -- ./watched").contains("the work is that of a build with ThreadSanitizer")
    );
}

#[test]
#[ignore = "needs GCC with ThreadSanitizer"]
fn nodes_that_share_only_in_pairs_can_still_be_split_between_the_pairs() {
    let scratch = Scratch::new();
    build(&scratch, "neighbour.c", WATCHED, "model");
    trace(&scratch, "--shared -- ./model");
    scratch.ok("explain trace.arrow --engine threads --profile zero --cpus 4 --write-placement homes.csv");
    let placement = scratch.read("homes.csv");
    let homes: Vec<_> = placement.lines().filter(|line| line.starts_with(|it: char| it.is_ascii_digit())).collect();
    let homes: Vec<_> = homes.iter().map(|line| line.split_once(',').unwrap().1).collect();
    assert!(homes.chunks(2).all(|pair| pair[0] == pair[1]) && BTreeSet::from_iter(&homes).len() > 1, "{placement}");
}

#[test]
#[ignore = "needs GCC with ThreadSanitizer"]
fn a_program_that_cannot_be_watched_gets_an_error_that_says_how_to_build_it() {
    let scratch = Scratch::new();
    build(&scratch, "global.c", "-O1", "plain");
    build(&scratch, "global.c", "-fsanitize=thread -static-libtsan", "static");
    compile(&scratch, "cc -c -I@adapters/c global.c @adapters/c/simval_recorder.c");
    compile(&scratch, "cc -fsanitize=thread global.o simval_recorder.o -o only-linked");
    for (program, advice) in [("plain", WATCHED), ("only-linked", WATCHED), ("static", "leave out -static-libtsan")] {
        let error = scratch.fails(&format!("trace --shared -- ./{program}"));
        assert!(error.contains(advice), "{program}: {error}");
    }
    assert!(scratch.fails("trace --until 5 -- ./plain").contains("the model's own arguments"));
    assert!(!scratch.path("trace.arrow").exists());
}
