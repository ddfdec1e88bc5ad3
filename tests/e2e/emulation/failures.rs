//! Motes that fail, restart and run out of battery, and firmware that restarts by itself.

use serde_json::Value;

use super::{hex, rows};
use crate::support::Scratch;

const PAIR: &str = "seconds = 2\nnodes = [{ firmware = 'sender', period_ms = 100 }, { firmware = 'receiver' }]\n";

fn without_effort(mut results: Value) -> Value {
    let effort =
        ["protocol", "cpus", "exploit", "wall_ns", "speed_mhz", "syncs", "waits", "context_switches", "rollbacks"];
    for field in effort.into_iter().chain(["withdraw_probability"]) {
        results[field].take();
    }
    results
}

#[test]
fn failures_at_any_moment_give_one_result_under_every_protocol() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    for _ in 0..3 {
        let mut text = "seconds = 0.8\nperiod_ms = 0\nnodes = [{ firmware = 'source', count = 2 }, \
            { firmware = 'forwarder', battery_mah = 0.002 }, { firmware = 'sink' }]\n"
            .to_owned();
        for action in ["restart", "fail", "restart", "restart", "fail", "restart"] {
            let (seconds, node) = (0.7 * random.f64(), [0, 1, 3][random.usize(..3)]);
            text += &format!("[[events]]\nseconds = {seconds}\nnode = {node}\naction = '{action}'\n");
        }
        scratch.write("s.toml", text + "[[metrics]]\nname = 'lines'\npattern = '.'");
        let expected = (without_effort(scratch.json("run s.toml --cpus 1 --log log.csv")), scratch.read("log.csv"));
        assert!(expected.0["resets"] == 4 && expected.0["frames_sent"].as_u64() > Some(5), "{}", expected.0);
        for protocol in ["conservative", "lazysync", "windowed", "optimistic", "hybrid"] {
            let line = format!("run s.toml --cpus 2 --protocol {protocol} --exploit all --log log.csv");
            assert_eq!((without_effort(scratch.json(&line)), scratch.read("log.csv")), expected, "{protocol}");
        }
    }
}

#[test]
fn a_mote_that_fails_has_sent_and_spent_what_it_would_in_a_run_that_ended_then() {
    let scratch = Scratch::new();
    scratch.write("s.toml", PAIR).ok("run s.toml --set seconds=1.05 --per-node short.csv");
    scratch.write("s.toml", format!("{PAIR}events = [{{ seconds = 1.05, node = 0, action = 'fail' }}]"));
    assert_eq!(scratch.json("run s.toml --per-node failed.csv")["nodes_stopped"], 1);
    let [short, failed] = ["short.csv", "failed.csv"].map(|file| rows(&scratch, file));
    let number = |text: &String| text.parse::<f64>().unwrap();
    assert_eq!((&failed[0]["frames_sent"], &*failed[1]["stopped_s"]), (&short[0]["frames_sent"], ""));
    assert!((number(&failed[0]["energy_j"]) / number(&short[0]["energy_j"]) - 1.0).abs() < 1e-5);
    assert!((number(&failed[0]["stopped_s"]) - 1.05).abs() < 1e-5);
}

#[test]
fn a_restarted_mote_does_what_it_did_after_its_boot() {
    let scratch = Scratch::new();
    let events = "[{ seconds = 1.2, node = 0, action = 'fail' }, { seconds = 2, node = 0, action = 'restart' }]";
    scratch.write("s.toml", format!("seconds = 3.2\nnodes = [{{ firmware = 'blink' }}]\nevents = {events}"));
    assert_eq!(scratch.warnings("run s.toml --log log.csv"), "");
    let log = rows(&scratch, "log.csv");
    let lit = log.iter().filter(|row| row["value"] == "1").map(|row| row["cycle"].parse::<i64>().unwrap());
    let [first, second] = lit.collect::<Vec<_>>()[..] else { panic!("{log:?}") };
    // The watch crystal's phase may differ.
    assert!((second - first - 2 * 7_372_800).abs() < 500, "{first} {second}");
}

/// With 10 mA in all, 0.002 mAh lasts 0.72 s.
#[test]
fn a_mote_stops_when_its_battery_is_empty() {
    let scratch = Scratch::new();
    let currents = "active_ma = 10, led_ma = 0, radio_off_ma = 0, flash_standby_ma = 0";
    let nodes = "[{ firmware = 'crunch', battery_mah = 0.002 }, { firmware = 'crunch' }]";
    scratch.write("s.toml", format!("seconds = 1\nnodes = {nodes}\nenergy = {{ battery_mah = 0.001, {currents} }}"));
    assert!(scratch.warnings("run s.toml --per-node n.csv").contains("stop_when_empty"));
    assert_eq!(rows(&scratch, "n.csv")[1]["stopped_s"], "");
    scratch.ok("run s.toml --set energy.stop_when_empty=true --per-node n.csv");
    for (row, seconds) in rows(&scratch, "n.csv").iter().zip([0.72, 0.36]) {
        assert!((0.0..2e-4).contains(&(row["stopped_s"].parse::<f64>().unwrap() + 1e-9 - seconds)), "{row:?}");
    }
}

#[test]
fn firmware_that_restarts_is_counted_and_told_why_once() {
    // Each vector jumps to zero. The program follows them, and begins by setting the stack pointer.
    let vectors = (0..70).map(|pc: u16| 0xc000 | if pc == 0 { 69 } else { !pc & 0xfff });
    let start = Vec::from_iter(vectors.chain([0xe100, 0xbf0e, 0xef0f, 0xbf0d]));
    let scratch = Scratch::new();
    scratch.write("s.toml", "seconds = 1\nnodes = [{ firmware = 'p.hex' }]");
    for (program, resets, cause) in [
        // Timer 0 overflows every 256 · 1,024 cycles, with its interrupt enabled.
        (&[0xe001, 0xbf07, 0xe007, 0xbf03, 0x9478, 0xcfff][..], 28, "the interrupt TIMER0_OVF_vect (vector 16) has no"),
        // The watchdog runs out after 16.4 ms, and a reset takes 4.1 ms more.
        (&[0xe008, 0xbd01, 0xcfff], 48, "the watchdog ran out"),
        // After 65,536 rounds of 4 cycles, it calls a null pointer.
        (&[0x9701, 0xf7f1, 0x9509], 28, "the program jumped to address 0"),
    ] {
        let warnings = scratch.write("p.hex", hex(&[&start, program].concat())).warnings("run s.toml --log log.csv");
        assert_eq!(warnings.matches(cause).count(), 1, "{warnings}");
        assert_eq!(scratch.read("log.csv").matches(cause).count(), resets);
        assert_eq!(scratch.json("run s.toml")["resets"], resets);
    }
}

#[test]
fn a_mistake_in_an_event_names_its_line() {
    let scratch = Scratch::new();
    for (event, error) in [
        ("seconds = 1, node = 2, action = 'fail'", "s.toml:3: `node` cannot be 2"),
        ("seconds = 1, node = 0, action = 'explode'", "\"fail\" or \"restart\""),
        ("seconds = 1, action = 'fail'", "names no node"),
        ("node = 1, action = 'fail'", "has no `seconds`"),
    ] {
        let message = scratch.write("s.toml", format!("{PAIR}events = [{{ {event} }}]")).fails("run s.toml");
        assert!(message.contains(error), "{message}");
    }
}
