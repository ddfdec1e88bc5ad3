//! The three engines of `examples/own-engine`, and the example that is carried through to them.

use std::process::Command;

use serde_json::Value;

use super::{WATCHED, compile, subjects, trace};
use crate::support::Scratch;

const SEQUENTIAL: &str = "@examples/own-engine/sequential.c -I@adapters/c @adapters/c/simval_recorder.c -pthread";

fn run(scratch: &Scratch, line: &str) -> Value {
    let output = Command::new("sh").args(["-c", line]).current_dir(scratch.path("")).output().unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{line}: {}", String::from_utf8_lossy(&output.stderr)))
}

#[test]
#[ignore = "needs GCC, Open MPI and Python"]
fn each_engine_has_the_sequential_results_and_the_counts_that_its_file_predicts() {
    const MODEL: &str = "40 3 60 20000";
    let scratch = Scratch::new();
    scratch.copy("examples/own-engine/processes.py");
    compile(&scratch, &format!("cc -O1 @examples/own-engine/tokens.c {SEQUENTIAL} -o sequential"));
    compile(&scratch, "cc -O1 -pthread @examples/own-engine/tokens.c @examples/own-engine/threads.c -o threads");
    compile(&scratch, "mpicc -O1 @examples/own-engine/tokens.c @examples/own-engine/mpi.c -o mpi");
    trace(&scratch, &format!("-- ./sequential {MODEL}"));
    let alone = run(&scratch, &format!("./sequential {MODEL}"));
    for (engine, command) in [
        ("threads", "THREADS=4 ./threads"),
        ("mpi", "mpirun --allow-run-as-root --oversubscribe -n 4 ./mpi"),
        ("python", "python3 processes.py --processes 4"),
    ] {
        let real = run(&scratch, &format!("{command} {MODEL}"));
        let row = &scratch.json(&format!("replay trace.arrow --engine {engine} --cpus 4 --placement blocks"))[0];
        assert_eq!((&real["results"], &real["events"]), (&alone["results"], &alone["events"]), "{engine}");
        // The real engine also sends the events that are due after the run's end, one for each token at most.
        let beyond = |real: &Value, predicted: &Value| real.as_i64().unwrap() - predicted.as_i64().unwrap();
        assert!((0..=40).contains(&beyond(&real["remote_events"], &row["remote_events"])), "{real} {row}");
        assert!(beyond(&real["windows"], &row["syncs"]).abs() <= 1, "{real} {row}");
    }
}

#[test]
#[ignore = "needs GCC with ThreadSanitizer"]
fn the_depots_share_three_things_and_once_changed_run_on_threads_with_the_same_results() {
    let scratch = Scratch::new();
    let verdict = |model: &str| {
        compile(&scratch, &format!("cc {WATCHED} @examples/own-engine/{model}.c {SEQUENTIAL} -o watched"));
        trace(&scratch, "--shared -- ./watched 600");
        scratch.json("explain trace.arrow --engine threads --cpus 2")["verdict"].take()
    };
    let before = verdict("depots");
    assert_eq!(
        (subjects(&before), &before["parallelise"]),
        (["distance_driven", "seed", "stock"].into(), &false.into())
    );
    assert_eq!(verdict("depots-split")["ready"], true);

    compile(&scratch, &format!("cc -O1 @examples/own-engine/depots-split.c {SEQUENTIAL} -o sequential"));
    compile(&scratch, "cc -O1 -pthread @examples/own-engine/depots-split.c @examples/own-engine/threads.c -o threads");
    assert_eq!(run(&scratch, "./threads 600")["results"], run(&scratch, "./sequential 600")["results"]);
}
