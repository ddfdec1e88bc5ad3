//! A real model that crashes, hangs or is interrupted. `troubled.cc` gives each of its nodes 500 packets in a second.

use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{fs, thread};

use serde_json::Value;

use crate::support::{Scratch, repository};

static MODEL: LazyLock<PathBuf> = LazyLock::new(|| {
    let model = Path::new(env!("CARGO_TARGET_TMPDIR")).join("troubled");
    let mut compiler = Command::new("c++");
    compiler.arg("-std=c++17").arg(repository("tests/e2e/launch/troubled.cc")).arg("-o").arg(&model);
    assert!(compiler.args(["-lns3-point-to-point", "-lns3-network", "-lns3-core"]).status().unwrap().success());
    model
});

fn command(scratch: &Scratch, line: &str, trouble: &str) -> Command {
    let mut command = scratch.command(line);
    command.arg("--").arg(&*MODEL).env("TROUBLE", trouble).env("HANG_MARK", mark(scratch).file_name().unwrap());
    command
}

fn traced() -> Scratch {
    let scratch = Scratch::new();
    assert!(command(&scratch, "trace", "").output().unwrap().status.success());
    scratch
}

fn tried(scratch: &Scratch, options: &str, trouble: &str) -> (Option<i32>, Value) {
    let line = format!("try trace.arrow --cpus 2 --format json {options}");
    let output = command(scratch, &line, trouble).env("ONLY_ON_RANKS", "1").output().unwrap();
    (output.status.code(), serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", errors(&output))))
}

fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

fn receptions(scratch: &Scratch) -> u64 {
    let info = scratch.json("info trace.arrow");
    let kinds = info["kinds"].as_array().unwrap().iter();
    kinds
        .filter(|kind| kind["kind"] == "PointToPointNetDevice::Receive")
        .map(|kind| kind["events"].as_u64().unwrap())
        .sum()
}

fn mark(scratch: &Scratch) -> PathBuf {
    Path::new("/dev/shm").join(format!("simval-test{}", scratch.path("").file_name().unwrap().display()))
}

/// Waits for the model to hang, and gives its folder in /proc.
fn hung_process(scratch: &Scratch) -> PathBuf {
    let start = Instant::now();
    loop {
        if let Some(id) = fs::read_to_string(mark(scratch)).ok().filter(|id| id.ends_with('\n')) {
            fs::remove_file(mark(scratch)).unwrap();
            return Path::new("/proc").join(id.trim());
        }
        assert!(start.elapsed() < Duration::from_secs(600), "the model never got that far");
        thread::sleep(Duration::from_millis(20));
    }
}

/// A process that has ended has no command line, even before its parent has waited for it.
fn is_running(process: &Path) -> bool {
    fs::read(process.join("cmdline")).is_ok_and(|line| !line.is_empty())
}

/// Sends SIGINT to SimVal alone once the model hangs, and checks that both end.
fn interrupt(scratch: &Scratch, command: &mut Command) {
    let mut simval = command.stderr(Stdio::null()).spawn().unwrap();
    let model = hung_process(scratch);
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", simval.id())]).status().unwrap().success());
    assert_eq!(simval.wait().unwrap().signal(), Some(2));
    assert!(!is_running(&model));
}

#[test]
#[ignore = "needs ns-3 and a C++ compiler"]
fn a_traced_model_prints_and_writes_as_it_does_alone() {
    let scratch = Scratch::new();
    let output = command(&scratch, "trace --repeats 3", "").output().unwrap();
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(0), &b"done\n"[..]), "{}", errors(&output));
    assert_eq!((scratch.read("results.txt").as_str(), receptions(&scratch)), ("left 500\nright 500\n", 1000));
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 2);

    assert!(command(&scratch, "trace --from 100ms --until 0.3", "").output().unwrap().status.success());
    assert_eq!(receptions(&scratch), 200);
}

#[test]
#[ignore = "needs ns-3 and a C++ compiler"]
fn a_crash_an_error_or_an_interrupt_keeps_the_trace_so_far() {
    for (trouble, status, words) in [("crash", 139, "segmentation fault"), ("exit", 7, "exit status 7")] {
        let scratch = Scratch::new();
        let output = command(&scratch, "trace", trouble).output().unwrap();
        assert!(output.status.code() == Some(status) && errors(&output).contains(words), "{}", errors(&output));
        assert!((498..=499).contains(&receptions(&scratch)));
    }
    let scratch = Scratch::new();
    interrupt(&scratch, &mut command(&scratch, "trace", "hang"));
    assert!((498..=499).contains(&receptions(&scratch)));
}

#[test]
#[ignore = "needs ns-3"]
fn a_missing_compiler_is_named() {
    let scratch = Scratch::new();
    let output =
        command(&scratch, "trace", "").env("CXX", "no-such-c++").env("SIMVAL_CACHE", scratch.path("cache")).output();
    assert!(errors(&output.unwrap()).contains("needs the compiler no-such-c++"));
    assert!(!scratch.path("results.txt").exists());
}

#[test]
#[ignore = "needs ns-3, a C++ compiler and MPI"]
fn a_trial_tells_same_from_differs_and_leaves_the_users_results_alone() {
    let scratch = traced();
    scratch.write("results.txt", "mine");
    let (status, same) = tried(&scratch, "", "");
    assert_eq!((status, &same["outcome"], &same["lines_compared"]), (Some(0), &"same".into(), &3.into()), "{same}");
    assert!(["sequential_ns", "wall_ns", "predicted_ns"].iter().all(|time| same[time].is_u64()), "{same}");

    let (status, differs) = tried(&scratch, "", "miscount");
    assert_eq!((status, &differs["outcome"]), (Some(1), &"differs".into()));
    let [difference] = &differs["differences"].as_array().unwrap()[..] else { panic!("{differs}") };
    assert_eq!([&difference["where"], &difference["sequential"]], ["results.txt", "right 500"]);
    assert!(difference["parallel"].as_str().unwrap().contains("right 501"));
    assert_eq!(scratch.read("results.txt"), "mine");
    assert_eq!(scratch.read("trace.tried/1/sequential/results.txt"), "left 500\nright 500\n");
}

#[test]
#[ignore = "needs ns-3, a C++ compiler and MPI"]
fn a_rank_that_crashes_or_hangs_fails_the_trial_and_no_rank_is_left() {
    let scratch = traced();
    for (trouble, words) in [("crash", "segmentation fault"), ("hang", "hung")] {
        let (status, result) = tried(&scratch, "", trouble);
        assert_eq!((status, &result["outcome"]), (Some(1), &"failed".into()));
        assert!(result["failure"]["what"].as_str().unwrap().contains(words), "{result}");
    }
    assert!(!is_running(&hung_process(&scratch)));
    interrupt(&scratch, command(&scratch, "try trace.arrow --cpus 2", "hang").env("ONLY_ON_RANKS", "1"));
}
