//! Ctrl-C, SIGTERM and SIGHUP during `collect`.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::*;

fn send(child: &Child, signal: i32) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
}

/// Waits until the simulation has run for a moment. The handlers are set as it starts.
fn under_way(mut child: Child) -> Child {
    wait_until(&mut child, |child| {
        assert!(child.try_wait().unwrap().is_none(), "the run ended by itself");
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(caught.trim(), 16).unwrap() & (1 << (SIGTERM - 1)) != 0
    });
    thread::sleep(Duration::from_millis(50));
    child
}

fn keeps_a_trace(scenario: &str, protocol: &str, cpus: usize, signal: i32, name: &str) {
    let scratch = inputs();
    fs::create_dir(scratch.path("out")).unwrap();
    scratch.write("out/log.csv", "older");
    let options = format!("--protocol {protocol} --cpus {cpus} -o out/{name} --log out/log.csv");
    let child = under_way(start(&scratch, &format!("collect {scenario} --set seconds=1e6 {options}")));
    send(&child, signal);
    let output = finish(child);
    assert_eq!(output.status.signal(), Some(signal), "{options}: {}", said(&output));
    assert!(said(&output).contains("warning: interrupted") && output.stdout.is_empty(), "{}", said(&output));
    assert_eq!((files_in(&scratch, "out").len(), scratch.read("out/log.csv").as_str()), (2, "older"));

    let info = scratch.json(&format!("info out/{name}"));
    assert_eq!((&info["cut_short"], &info["missing_causes"]), (&true.into(), &0.into()), "{options}");
    let warnings = scratch.warnings(&format!("replay out/{name} --cpus 2 --protocol windowed"));
    let stated = warnings.split_once("cut short after ").and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
    let (stated, last_event): (f64, _) = (stated.expect(&warnings), info["simulated_s"].as_f64().unwrap());
    assert!(
        (stated - last_event).abs() < 0.1 + last_event / 2.0,
        "{options}: {stated} s, and the last event is at {last_event}"
    );
}

#[test]
fn an_emulation_keeps_a_trace_that_says_it_was_cut_short_under_every_protocol() {
    keeps_a_trace("motes.toml", "conservative", 1, SIGINT, "t.csv");
    for protocol in ["conservative", "lazysync", "optimistic", "windowed"] {
        keeps_a_trace("motes.toml", protocol, 2, SIGTERM, "t.arrow");
    }
}

#[test]
fn a_packet_level_run_does_too() {
    keeps_a_trace("packets.toml", "conservative", 1, SIGTERM, "t.arrow");
    for protocol in ["conservative", "windowed"] {
        keeps_a_trace("packets.toml", protocol, 2, SIGINT, "t.csv");
    }
}

#[test]
fn a_hang_up_keeps_the_trace_too_and_under_nohup_does_not_end_the_run() {
    for (handling, ended_by) in [("--default-signal=HUP", SIGHUP), ("--ignore-signal=HUP", SIGTERM)] {
        let scratch = inputs();
        let mut command = Command::new("env");
        command.args([
            handling,
            env!("CARGO_BIN_EXE_simval"),
            "collect",
            "motes.toml",
            "--set=seconds=1e6",
            "-ot.arrow",
        ]);
        let mut child = under_way(command.current_dir(scratch.path("")).stderr(Stdio::piped()).spawn().unwrap());
        send(&child, SIGHUP);
        if ended_by == SIGTERM {
            thread::sleep(Duration::from_millis(500));
            assert!(child.try_wait().unwrap().is_none());
            send(&child, SIGTERM);
        }
        assert_eq!(finish(child).status.signal(), Some(ended_by));
        assert_eq!(scratch.json("info t.arrow")["cut_short"], true);
    }
}

#[test]
fn a_second_signal_ends_a_collection_that_cannot_finish() {
    let scratch = inputs();
    let mut child = start(&scratch, "collect motes.toml --set seconds=1e6 -o /dev/stdout");
    // A buffer of rows is more than the pipe holds, and no more of it is read.
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 10_000]).unwrap();
    send(&child, SIGINT);
    let mut note = [0; 25];
    child.stderr.as_mut().unwrap().read_exact(&mut note).unwrap();
    assert_eq!(&note, b"note: finishing the trace");
    send(&child, SIGINT);
    assert_eq!(finish(child).status.signal(), Some(SIGINT));
}
