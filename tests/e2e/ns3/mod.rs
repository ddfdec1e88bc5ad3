//! ns-3 models through `trace`, `explain` and `try`. `.ci/checks/ns-3.sh` installs what these need, and runs them.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use serde_json::Value;

use crate::support::{Scratch, repository};

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn compiled(name: &str, libraries: &[&str]) -> PathBuf {
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("ns3-{name}"));
    let mut command = Command::new("c++");
    command.args(["-std=c++17", "-I"]).arg(repository("adapters/ns-3")).arg("-o").arg(&program);
    command.arg(repository(&format!("tests/e2e/ns3/{name}.cc")));
    run(command.args(libraries.iter().map(|module| format!("-lns3-{module}"))));
    program
}

/// A run of habits.cc with these arguments, which has been traced.
struct Traced {
    scratch: Scratch,
    command: String,
}

impl Traced {
    fn new(arguments: &str) -> Self {
        static MODEL: OnceLock<PathBuf> = OnceLock::new();
        let modules =
            ["applications", "flow-monitor", "internet", "traffic-control", "point-to-point", "network", "core"];
        let scratch = Scratch::new();
        std::os::unix::fs::symlink(MODEL.get_or_init(|| compiled("habits", &modules)), scratch.path("habits")).unwrap();
        let command = format!("./habits {arguments}");
        scratch.ok(&format!("trace -o trace.arrow -- {command}"));
        Self { scratch, command }
    }

    /// The kinds of the hazards of a plan that deals the nodes out in blocks, and what came of trying it.
    fn tried(&self, ranks: u32, protocol: &str) -> (Vec<String>, Value) {
        let plan = format!("--cpus {ranks} --protocol {protocol} --placement blocks");
        let output =
            self.scratch.command(&format!("try trace.arrow {plan} --format json -- {}", self.command)).output();
        let output = output.unwrap();
        let tried: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        let mut kinds: Vec<_> =
            tried["hazards"].as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap()).collect();
        kinds.dedup();
        (kinds.into_iter().map(str::to_owned).collect(), tried)
    }
}

#[track_caller]
fn is_ready_and_the_same(arguments: &str, ranks: u32, protocols: &[&str]) {
    let traced = Traced::new(arguments);
    for protocol in protocols {
        let (hazards, tried) = traced.tried(ranks, protocol);
        assert!(hazards.is_empty() && tried["outcome"] == "same", "{tried:#}");
    }
}

#[track_caller]
fn is_named_and_goes_wrong(arguments: &str, kind: &str, subject: &str, outcome: &str) {
    let (hazards, tried) = Traced::new(arguments).tried(2, "windowed");
    assert!(hazards == [kind] && tried["outcome"] == outcome, "{tried:#}");
    assert!(tried["hazards"][0]["subject"].as_str().unwrap().contains(subject), "{tried:#}");
}

const BOTH: &[&str] = &["windowed", "conservative"];
const WINDOWED: &[&str] = &["windowed"];

/// Each claim becomes a test.
macro_rules! claims {
    ($($name:ident: $check:expr;)*) => {$(
        #[test]
        #[ignore = "needs ns-3 and MPI"]
        fn $name() {
            $check;
        }
    )*};
}

claims! {
    a_plain_model_raises_no_alarm: is_ready_and_the_same("--habit=plain", 2, BOTH);
    flow_monitors_figures_are_whole: is_ready_and_the_same("--habit=flowmon", 3, BOTH);
    each_rank_writes_its_part_of_a_file: is_ready_and_the_same("--habit=file", 2, WINDOWED);
    a_jumbo_packet_crosses_ranks: is_ready_and_the_same("--habit=jumbo", 2, WINDOWED);
    a_tag_reaches_a_rank_that_has_never_used_its_type: is_ready_and_the_same("--habit=tag", 4, WINDOWED);
    events_from_main_send_once: is_ready_and_the_same("--habit=from-main,flowmon", 2, BOTH);
    simultaneous_arrivals_keep_their_order: is_ready_and_the_same("--tree --habit=flowmon", 4, BOTH);
    a_tracer_connects_from_an_event_with_no_context: is_ready_and_the_same("--tree --habit=tracer", 2, WINDOWED);
    a_sampler_sees_the_sinks_queues_and_flows_of_all_ranks: is_ready_and_the_same("--habit=flowmon,sampler", 2, BOTH);
    a_run_with_no_stop_ends_at_its_last_event: is_ready_and_the_same("--habit=no-stop", 2, BOTH);
    a_second_run_goes_on_from_the_first: is_ready_and_the_same("--habit=twice,flowmon", 2, BOTH);

    a_shared_random_variable_is_named: is_named_and_goes_wrong("--habit=random", "shared-random", "g_gap", "differs");
    a_random_variable_for_each_node_is_the_remedy: is_ready_and_the_same("--habit=own-random", 2, WINDOWED);
    counters_that_one_event_reads_are_named:
        is_named_and_goes_wrong("--habit=counters", "split-variables", "g_received", "differs");
    summing_counters_over_the_ranks_is_the_remedy: is_ready_and_the_same("--habit=counters,summed", 2, BOTH);
    a_socket_taken_with_no_context_is_named:
        is_named_and_goes_wrong("--tree --habit=socket", "socket-without-context", "TraceWindow", "failed");
    giving_that_event_a_context_is_the_remedy: is_ready_and_the_same("--tree --habit=socket,context", 2, WINDOWED);
    a_global_counter_is_named: is_named_and_goes_wrong("--habit=global", "shared-variable", "g_sent", "differs");
    a_counter_in_main_is_named: is_named_and_goes_wrong("--habit=local", "shared-variable", "main", "differs");
    a_stream_made_during_the_run_is_named: is_named_and_goes_wrong("--habit=late-random", "late-random", "Send", "differs");
    a_look_into_another_node_is_named: is_named_and_goes_wrong("--habit=peek", "other-node", "Send", "differs");
    a_stop_from_one_node_is_named: is_named_and_goes_wrong("--habit=node-stop", "stop-from-node", "Send", "differs");
    a_use_of_packet_uids_is_named: is_named_and_goes_wrong("--habit=uid", "packet-uid", "Send", "differs");
    a_model_with_its_own_engine_is_recorded_and_named:
        is_named_and_goes_wrong("--habit=real-time", "own-engine", "Realtime", "failed");
}

#[test]
#[ignore = "needs ns-3"]
fn a_trace_has_the_users_names_and_leaves_the_output_as_it_was() {
    let Traced { scratch, command } = Traced::new("--tree");
    let plain = run(Command::new(scratch.path("habits")).arg("--tree"));
    assert!(scratch.ok(&format!("trace -o again.csv -- {command}")).starts_with(&plain));
    let trace = scratch.read("again.csv");
    let labels = trace.lines().find_map(|line| line.strip_prefix("# labels: ")).unwrap();
    let labels: Value = serde_json::from_str(labels).unwrap();
    assert_eq!([&labels["0"], &labels["1"], &labels["35"]], ["first", "host", "router"]);
    assert!(trace.contains("PointToPointNetDevice::Receive") && !trace.contains("unnamed"));
}

#[test]
#[ignore = "needs ns-3"]
fn a_window_stops_the_run_and_the_model_still_reports() {
    let Traced { scratch, command } = Traced::new("--habit=plain");
    let printed = scratch.ok(&format!("trace -o window.arrow --from 4ms --until 9ms -- {command}"));
    assert!(printed.contains("events until 9000000\n"), "{printed}");
    let seconds = scratch.json("info window.arrow")["simulated_s"].as_f64().unwrap();
    assert!((0.0049..=0.005).contains(&seconds), "{seconds}");
}

#[test]
#[ignore = "needs a C++ compiler"]
fn a_lineage_never_contradicts_the_order_of_scheduling() {
    run(&mut Command::new(compiled("lineage", &[])));
}

#[test]
#[ignore = "needs a C++ compiler"]
fn a_program_with_ns3_linked_in_is_refused_with_the_way_out() {
    let scratch = Scratch::new();
    let source = "namespace ns3 { struct Simulator { static void Run(); }; void Simulator::Run() {} } int main() {}";
    scratch.write("model.cc", source);
    run(Command::new("c++").args(["model.cc", "-o", "model"]).current_dir(scratch.path("")));
    assert!(scratch.fails("trace -- ./model").contains("--enable-static"));
}
