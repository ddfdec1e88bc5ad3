//! Nothing is lost: not to a kill, a full disk, Ctrl-C or a damaged file.
//!
//! The seeded trials are a fifth of all by default. `SIMVAL_ALL_TRIALS=1` makes them 100 kills and 1,000 corruptions.
#![cfg(target_os = "linux")]

mod corruptions;
mod interrupts;
mod kills;
mod limits;
mod outputs;

use std::collections::BTreeMap;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::support::{Scratch, repository};

const MOTES: &str = "seconds = 0.2\n[[nodes]]\nfirmware = 'sender'\nperiod_ms = 20\n[[nodes]]\nfirmware = 'receiver'";
const PACKETS: &str = "model = 'packet'\nnode_count = 20\nseconds = 1\napplication = { model = 'cbr', random_flows = 8, interval_s = 0.02 }";

/// What passes for a hang.
const PATIENCE: Duration = Duration::from_secs(120);

/// How many seeded trials to make, of `all`.
fn trials(all: usize) -> usize {
    if std::env::var_os("SIMVAL_ALL_TRIALS").is_some() { all } else { all / 5 }
}

/// A folder with `motes.toml`, `packets.toml` and the trace `phold.csv`.
fn inputs() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("motes.toml", MOTES).write("packets.toml", PACKETS).copy("ideal-trace/tests/data/phold.csv");
    scratch
}

/// Runs a line of `sh` in which `simval` is the built command.
fn shell(scratch: &Scratch, line: &str) -> Output {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("simval() {{ \"$0\" \"$@\"; }}; {line}"), env!("CARGO_BIN_EXE_simval")]);
    command.current_dir(scratch.path("")).output().unwrap()
}

fn start(scratch: &Scratch, line: &str) -> Child {
    scratch.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Waits until `is_ready`. If that never comes, it ends the child and fails.
fn wait_until(child: &mut Child, mut is_ready: impl FnMut(&mut Child) -> bool) {
    let since = Instant::now();
    while !is_ready(child) {
        if since.elapsed() > PATIENCE {
            child.kill().unwrap();
            panic!("the command hangs");
        }
        thread::sleep(Duration::from_millis(1));
    }
}

/// The output of a command that prints less than a pipe holds.
fn finish(mut child: Child) -> Output {
    wait_until(&mut child, |child| child.try_wait().unwrap().is_some());
    child.wait_with_output().unwrap()
}

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Each file in a folder, hidden or not, with its content.
fn files_in(scratch: &Scratch, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(scratch.path(folder)).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())).collect()
}
