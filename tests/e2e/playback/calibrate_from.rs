//! `simval calibrate --from`, on runs whose times follow from a formula.

use std::fmt::Write;

use super::shapes::{lockstep, neighbour};
use crate::support::Scratch;

const ENGINE: &str = "protocols = ['windowed']\nreductions = 1\ncosts = ['barrier_ns', 'event_ns', 'remote_byte_ns']";

/// 500 rounds of 16 events, where a round costs 3 µs and a parallel event 200 ns more.
fn seconds(work_ns: usize, cpus: usize) -> f64 {
    let round = if cpus == 1 { 16 * work_ns } else { 16 / cpus * (work_ns + 200) + 3000 };
    500.0 * round as f64 / 1e9
}

fn with_runs(cases: &[(usize, usize)]) -> Scratch {
    let (scratch, mut runs) = (Scratch::new(), String::from("trace,cpus,seconds\n"));
    for &(work_ns, cpus) in cases {
        scratch.write(&format!("{work_ns}.csv"), lockstep("", |_, _| work_ns, neighbour));
        writeln!(runs, "{work_ns}.csv,{cpus},{}", seconds(work_ns, cpus)).unwrap();
    }
    scratch.write("runs.csv", runs).write("mine.toml", ENGINE);
    scratch
}

const FIT: &str = "calibrate --from runs.csv --engine mine.toml -o fit.toml";

#[test]
fn a_fit_predicts_a_larger_run_and_says_what_it_could_not_see() {
    let scratch = with_runs(&[(500, 1), (500, 2), (500, 4), (500, 8), (100, 1), (100, 2), (100, 8)]);
    assert_eq!(scratch.json(FIT)["unmeasured"][0], "remote_byte_ns");
    let row = &scratch.json("replay 500.csv --profile fit.toml --cpus 16")[0];
    let [low, wall, high] = ["wall_low_ns", "wall_ns", "wall_high_ns"].map(|field| row[field].as_f64().unwrap() / 1e9);
    assert!((wall / seconds(500, 16) - 1.0).abs() < 0.03 && low < wall && wall < high, "{row}");
    assert_eq!((&row["engine"], &row["extrapolated"]), (&"mine".into(), &true.into()));
    let verdict = &scratch.json("explain 500.csv --profile fit.toml --cpus 16")["verdict"];
    assert!(verdict["next_run"]["cpus"].as_u64().unwrap() > 8, "{verdict}");
}

#[test]
fn too_few_runs_give_no_profile() {
    let scratch = with_runs(&[(500, 1), (500, 2), (500, 2)]);
    assert!(scratch.fails(FIT).contains("help:"));
    assert!(!scratch.path("fit.toml").exists());
}

#[test]
fn a_wrong_row_gives_its_line() {
    let scratch = with_runs(&[(500, 1)]);
    for row in ["500.csv,two,1", "500.csv,2,-1", ",2,1", "absent.csv,2,1"] {
        let error = scratch.write("runs.csv", format!("trace,cpus,seconds\n500.csv,1,1\n{row}\n")).fails(FIT);
        assert!(error.contains("runs.csv:3"), "{error}");
    }
}

const CASES: [(usize, usize); 5] = [(500, 1), (500, 2), (500, 4), (500, 8), (500, 16)];

/// The runs of `CASES` under a header with `columns` added, with the last cells of each row from `cells`.
fn with_cells(columns: &str, cells: impl Fn(usize, f64) -> String) -> Scratch {
    let scratch = with_runs(&CASES);
    let row = |(work_ns, cpus)| format!("500.csv,{cpus},{}\n", cells(cpus, seconds(work_ns, cpus)));
    scratch.write("runs.csv", format!("trace,cpus,seconds{columns}\n{}", CASES.map(row).concat()));
    scratch
}

#[test]
fn runs_of_a_far_longer_model_than_the_trace_are_refused_until_their_events_are_given() {
    let error = with_cells("", |_, seconds| (seconds * 1e4).to_string()).fails(FIT);
    assert!(error.contains("500.csv on 1 CPU") && error.contains("`events`"), "{error}");
    let fit = with_cells(",events", |_, seconds| format!("{},80000000", seconds * 1e4)).json(FIT);
    assert!(fit["worst_error"].as_f64().unwrap() < 0.03, "{fit}");
}

#[test]
fn a_run_that_crashed_is_named_and_outweighed() {
    let scratch = with_cells("", |cpus, seconds| (if cpus == 8 { seconds / 80.0 } else { seconds }).to_string());
    assert!(scratch.warnings(FIT).contains("runs.csv:5: the run of 500.csv on 8 CPUs"));
    let wall_ns = scratch.json("replay 500.csv --profile fit.toml --cpus 8")[0]["wall_ns"].as_f64().unwrap();
    assert!((wall_ns / 1e9 / seconds(500, 8) - 1.0).abs() < 0.05, "{wall_ns}");
}

#[test]
fn a_time_is_read_as_a_shell_or_a_batch_system_prints_it() {
    let forms: [fn(f64) -> String; 3] =
        [|seconds| format!("0m{seconds}s"), |seconds| format!("0:00:{seconds}"), |seconds| format!("{seconds} s")];
    for written in forms {
        let fit = with_cells("", |_, seconds: f64| written(seconds)).json(FIT);
        assert_eq!(fit["runs"][0]["measured_ns"], 500 * (8 * 700 + 3000));
    }
}

#[test]
fn the_columns_engine_and_machine_are_used_and_must_agree() {
    let command = "calibrate --from runs.csv -o fit.toml";
    let scratch = with_cells(",engine,machine", |_, seconds| format!("{seconds},mine.toml,ethernet"));
    scratch.ok(command);
    let profile = scratch.read("fit.toml");
    assert!(profile.contains("engine = \"./mine.toml\"") && profile.contains("fitted_machine = \"ethernet\""));
    let mixed =
        with_cells(",machine", |cpus, seconds| format!("{seconds},{}", if cpus < 8 { "laptop" } else { "ethernet" }));
    assert!(mixed.fails(command).contains("runs.csv:5"));
}
