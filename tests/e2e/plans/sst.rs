//! Real runs of `benches/engines/models/sst/habits.py`.

use std::sync::LazyLock;

use super::{result, shell, simval, tried};
use crate::support::{Scratch, repository};

/// The folder of the model's element library.
static LIBRARY: LazyLock<String> = LazyLock::new(|| {
    let (folder, source) = (env!("CARGO_TARGET_TMPDIR"), repository("benches/engines/models/sst/habits.cc"));
    let compiler = "$(sst-config --CXX) $(sst-config --ELEMENT_CXXFLAGS) $(sst-config --ELEMENT_LDFLAGS)";
    shell(&Scratch::new(), &format!("{compiler} -O1 '{}' -o '{folder}/libhabits.so'", source.display()));
    folder.to_owned()
});

fn model(scratch: &Scratch, habit: &str) -> String {
    scratch.copy("benches/engines/models/sst/habits.py");
    format!("sst --add-lib-path={} habits.py -- {habit}", *LIBRARY)
}

/// The sum of what the stations print.
fn hops(printed: &str) -> u64 {
    printed.lines().filter_map(|line| line.split_once(": ")?.1.split_once(" hops")?.0.parse::<u64>().ok()).sum()
}

#[test]
#[ignore = "needs SST 16 with MPI on the path"]
fn tracing_leaves_the_output_alone_and_records_each_event() {
    let scratch = Scratch::new();
    let command = model(&scratch, "plain");
    let plain = shell(&scratch, &command);
    assert_eq!(String::from_utf8(simval(&scratch, &format!("trace -- {command}")).stdout).unwrap(), plain);
    assert_eq!(scratch.json("info trace.arrow")["events"], hops(&plain));
}

#[test]
#[ignore = "needs SST 16 with MPI on the path"]
fn a_window_ends_the_run_early_but_never_late_and_a_crash_keeps_the_trace() {
    let scratch = Scratch::new();
    let command = model(&scratch, "plain");
    let hops_until = |stop: &str| hops(&shell(&scratch, &command.replace("sst ", &format!("sst --stop-at={stop} "))));
    for (window, expected) in
        [("--from 200ns --until 500ns", hops_until("500ns") - hops_until("200ns")), ("--until 1ms", hops_until("2us"))]
    {
        result(&scratch, &format!("trace {window}"), &command);
        assert_eq!(scratch.json("info trace.arrow")["events"], expected, "{window}");
    }
    assert_ne!(result(&scratch, "trace", &model(&scratch, "crash"))["exit_status"], 0);
    assert!(scratch.json("info trace.arrow")["events"].as_u64().unwrap() > 50);
}

#[test]
#[ignore = "needs SST 16 with MPI on the path"]
fn ordinary_habits_raise_no_alarm_and_give_the_same_results() {
    for (habit, cpus) in [("plain", 2), ("idle", 4), ("stops-clock", 2)] {
        let scratch = Scratch::new();
        assert_eq!(
            tried(&scratch, &format!("--cpus {cpus}"), &model(&scratch, habit)),
            (vec![], "same".into()),
            "{habit}"
        );
    }
}

#[test]
#[ignore = "needs SST 16 with MPI on the path"]
fn each_hazard_is_named_before_the_run_and_then_comes_true() {
    for (habit, kind) in [
        ("unserialisable", "unserialisable-event"),
        ("global", "shared-variable"),
        ("rand", "shared-random"),
        ("no-primary", "no-primary-component"),
        ("late-end", "late-end"),
    ] {
        let scratch = Scratch::new();
        assert_eq!(
            tried(&scratch, "--cpus 2", &model(&scratch, habit)),
            (vec![kind.to_owned()], "differs".into()),
            "{habit}"
        );
    }
}

#[test]
#[ignore = "needs SST 16 with MPI on the path"]
fn stopping_at_a_set_time_cures_a_late_end() {
    let scratch = Scratch::new();
    let command = model(&scratch, "late-end").replace("sst ", "sst --stop-at=500ns ");
    assert_eq!(tried(&scratch, "--cpus 2", &command), (vec![], "same".into()));
}

#[test]
#[ignore = "needs SST 16 with MPI on the path"]
fn the_recording_script_still_writes_csv() {
    let scratch = Scratch::new();
    scratch.ok("adapter sst -o simval");
    let printed = shell(&scratch, &model(&scratch, "plain").replace("sst ", "python3 simval/record.py events.csv "));
    assert_eq!(scratch.json("info events.csv")["events"], hops(&printed));
}
