//! What is refused before any model runs.

use std::fs;

use crate::support::Scratch;

#[test]
fn a_command_that_is_no_model_gets_an_error_that_says_what_to_give() {
    let scratch = Scratch::new();
    scratch.write("model.py", "").write("model.cc", "");
    for (command, advice) in [
        ("-- ./missing", "give the command with which you run the model"),
        ("-- ./model.cc", "build the model"),
        ("-- model.py", "put `python3` or `sst` before it"),
        ("-- touch ran", "--simulator"),
        ("-- env A=1 touch ran", "touch: this program uses no simulator"),
        ("-- mpirun -n 2 touch ran", "sequential run"),
        ("--simulator ns2 -- touch ran", "there is no simulator \"ns2\""),
        ("-o trace.json -- touch ran", "trace.json"),
    ] {
        let error = scratch.fails(&format!("trace {command}"));
        assert!(error.contains(advice), "{command}: {error}");
    }
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[test]
fn a_window_must_have_a_length_whatever_its_units() {
    let error = Scratch::new().exits(2, "trace --from 2 --until 1500ms -- true").stderr;
    assert!(String::from_utf8(error).unwrap().contains("later than --from"));
}

#[test]
fn a_rank_needs_a_launcher() {
    assert!(Scratch::new().fails("rank placement.csv -- true").contains("mpirun -n"));
}

#[test]
fn try_takes_no_command_from_a_trace() {
    let scratch = Scratch::new();
    scratch.write(
        "run.csv",
        "# origin: {\"simulator\": \"ns-3\", \"scenario\": \"touch ran\"}\nnode,sim_time,work_ns\n0,1,5\n",
    );
    scratch.exits(2, "try run.csv");
    assert!(!scratch.path("ran").exists());
}
