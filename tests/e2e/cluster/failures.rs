//! A rank that fails ends the job, and no older file is harmed.

use std::fs;

use super::{MOTES, networks};

#[test]
#[ignore = "needs Open MPI and --features mpi"]
fn an_error_of_all_ranks_is_said_once() {
    let errors = networks().job_fails("-n 3 simval run missing.toml");
    assert_eq!(errors.matches("error: missing.toml").count(), 1, "{errors}");
}

#[test]
#[ignore = "needs Open MPI and --features mpi"]
fn a_rank_that_fails_alone_is_named_and_ends_the_job() {
    let scratch = networks();
    fs::create_dir(scratch.path("elsewhere")).unwrap();
    scratch.write("run.arrow", "older");
    let line = "simval collect motes.toml -o run.arrow";
    let job = format!("-n 1 {line} : -n 1 --wdir {} {line}", scratch.path("elsewhere").display());
    let errors = scratch.job_fails(&job);
    assert!(errors.contains("error: rank 1: motes.toml"), "{errors}");

    scratch.write("elsewhere/motes.toml", MOTES.replace("period_ms = 150", "period_ms = 140"));
    let errors = scratch.job_fails(&job);
    assert!(errors.contains("rank 1 has another"), "{errors}");
    assert_eq!(scratch.read("run.arrow"), "older");
}

#[test]
#[ignore = "needs Open MPI and --features mpi"]
fn a_stale_copy_of_any_input_is_noticed() {
    let scratch = networks();
    fs::create_dir(scratch.path("elsewhere")).unwrap();
    let files = [
        ("pair.toml", "model = 'packet'\nnode_count = 2\nseconds = 0.01\nlayout.file = 'pair.txt'"),
        ("pair.txt", "a 0 0 0\nb 10 0 0"),
        ("run.csv", "id,node,sim_time,work_ns,cause\n1,a,0,100,\n2,b,10,100,1"),
        ("hosts.toml", "latency_ns = 10\nhosts = [{ count = 2, cpus = 1 }]"),
    ];
    for (name, text) in files {
        scratch.write(name, text).write(&format!("elsewhere/{name}"), text);
    }
    let replay = "replay run.csv --machine hosts.toml --cpus 1,2";
    for (line, stale, said) in [("run pair.toml", 1, "pair.txt: rank 1 has another"), (replay, 3, "rank 1 has another")]
    {
        let job = format!("-n 1 simval {line} : -n 1 --wdir {} simval {line}", scratch.path("elsewhere").display());
        scratch.job_exits(0, &job);
        let (name, text) = files[stale];
        scratch.write(&format!("elsewhere/{name}"), text.replace("10", "20"));
        let errors = scratch.job_fails(&job);
        assert!(errors.contains(said), "{errors}");
    }
}

#[test]
#[ignore = "needs Open MPI and --features mpi"]
fn ranks_with_different_commands_say_so() {
    let errors = networks().job_fails("-n 1 simval run motes.toml : -n 1 simval run packets.toml");
    assert!(errors.contains("rank 1 has another command"), "{errors}");
}

#[test]
#[ignore = "needs Open MPI and --features mpi"]
fn a_rank_that_is_killed_ends_the_job_and_leaves_the_older_trace() {
    let scratch = networks();
    scratch.write("run.arrow", "older");
    let line = "simval collect motes.toml --set seconds=1e6 -o run.arrow";
    let output = scratch.mpirun(&format!("-n 1 {line} : -n 1 timeout -s KILL 3 {line}")).output().unwrap();
    assert_eq!(output.status.code(), Some(128 + 9), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(scratch.read("run.arrow"), "older");
}

#[test]
#[ignore = "needs Open MPI and --features mpi"]
fn a_signal_to_one_rank_keeps_a_whole_trace() {
    let scratch = networks();
    for scenario in ["motes.toml", "packets.toml"] {
        let line = format!("simval collect {scenario} --set seconds=1e6 --protocol windowed -o run.arrow");
        let output = scratch.mpirun(&format!("-n 1 {line} : -n 1 timeout 4 {line}")).output().unwrap();
        assert!(!output.status.success());
        let info = scratch.json("info run.arrow");
        assert!(info["cut_short"] == true && info["events"].as_u64().unwrap() > 0, "{info}");
        fs::remove_file(scratch.path("run.arrow")).unwrap();
    }
}
