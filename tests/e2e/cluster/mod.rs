//! Jobs of several MPI ranks, on this machine. `.ci/checks/mpi.sh` runs the ignored tests.

mod failures;
mod predictions;
mod runs;

use std::process::{Command, Output};

use serde_json::Value;

use crate::support::Scratch;

const MOTES: &str = r#"
    seconds = 0.4
    random_start_seconds = 0.02
    period_ms = 150
    range_m = 11
    layout.grid = { columns = 3, spacing_m = 10 }
    nodes = [{ firmware = "sender" }, { firmware = "forwarder", count = 5 }]
"#;

const PACKETS: &str = r#"
    model = "packet"
    node_count = 12
    seconds = 2
    range_m = 250
    radio = { model = "802.11b", turnaround_s = 2e-4, detection_s = 2e-4 }
    routing = "aodv"
    transport = "tcp"
    layout.uniform = { width_m = 500, height_m = 500 }
    application = { model = "cbr", random_flows = 5, interval_s = 0.1, stagger_s = 0 }
"#;

/// A folder with `motes.toml` and `packets.toml`.
fn networks() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("motes.toml", MOTES).write("packets.toml", PACKETS);
    scratch
}

impl Scratch {
    /// Open MPI's launcher, kept to shared memory, with `words` as its arguments. `simval` stands for the built command.
    fn mpirun(&self, words: &str) -> Command {
        let mut command = Command::new("mpirun");
        command.args(["--oversubscribe", "--timeout", "600", "--mca", "btl", "self,vader"]);
        command.args(
            words.split_whitespace().map(|word| if word == "simval" { env!("CARGO_BIN_EXE_simval") } else { word }),
        );
        command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
        command.current_dir(self.path(""));
        command
    }

    /// Runs a job that must end with `status`.
    fn job_exits(&self, status: i32, words: &str) -> Output {
        let output = self.mpirun(words).output().expect("mpirun is installed");
        assert_eq!(output.status.code(), Some(status), "mpirun {words}\n{}", String::from_utf8_lossy(&output.stderr));
        output
    }

    /// The standard output of a command that must succeed on so many ranks.
    fn on_ranks(&self, ranks: usize, line: &str) -> String {
        String::from_utf8(self.job_exits(0, &format!("-n {ranks} simval {line}")).stdout).unwrap()
    }

    fn json_on_ranks(&self, ranks: usize, line: &str) -> Value {
        serde_json::from_str(&self.on_ranks(ranks, &format!("{line} --format json"))).unwrap()
    }

    /// The standard error of a job that must fail.
    fn job_fails(&self, words: &str) -> String {
        String::from_utf8(self.job_exits(1, words).stderr).unwrap()
    }
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_refuses_to_be_one_of_several_ranks() {
    let scratch = networks();
    let mut command = scratch.command("run motes.toml");
    let refusal = command.env("OMPI_COMM_WORLD_SIZE", "2").output().unwrap();
    assert_eq!(refusal.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("--features mpi"));
    assert!(command.env("SIMVAL_NO_MPI", "1").output().unwrap().status.success());
}
