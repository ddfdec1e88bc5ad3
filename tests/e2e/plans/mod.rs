//! Plans for ROSS and SST: what the verdict says of them, and what happens when they are followed.

mod ross;
mod ross_verdict;
mod sst;

use std::process::{Command, Output};

use serde_json::Value;

use crate::support::Scratch;

/// Runs `simval` with the compiled adapters that all these tests share.
fn simval(scratch: &Scratch, line: &str) -> Output {
    scratch.command(line).env("SIMVAL_CACHE", env!("CARGO_TARGET_TMPDIR")).output().unwrap()
}

/// The result of a command that runs the model `command`, whatever its exit status.
fn result(scratch: &Scratch, line: &str, command: &str) -> Value {
    let output = simval(scratch, &format!("{line} --format json -- {command}"));
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

/// Traces `command` and tries a plan. Returns the kinds of its hazards, and the outcome.
fn tried(scratch: &Scratch, options: &str, command: &str) -> (Vec<String>, String) {
    assert_eq!(result(scratch, "trace", command)["exit_status"], 0);
    let trial = result(scratch, &format!("try trace.arrow {options}"), command);
    (kinds(&trial["hazards"]), trial["outcome"].as_str().unwrap().to_owned())
}

fn kinds(hazards: &Value) -> Vec<String> {
    hazards.as_array().unwrap().iter().map(|hazard| hazard["kind"].as_str().unwrap().to_owned()).collect()
}

/// The standard output of a shell's command that must succeed.
fn shell(scratch: &Scratch, line: &str) -> String {
    let output = Command::new("sh").args(["-c", line]).current_dir(scratch.path("")).output().unwrap();
    assert!(output.status.success(), "{line}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
