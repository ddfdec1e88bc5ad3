//! What a collected trace holds, and that playback of it does what the engines do.

use super::{PROTOCOLS, networks};

#[test]
fn a_trace_has_every_event_of_the_thesis() {
    let scratch = networks();
    scratch.ok("collect multi-hop.toml -o run.arrow");
    scratch.ok("convert run.arrow -o run.csv");
    let rows = scratch.read("run.csv");
    let pairs = ["sync_", "wait_", "safe_time_", ""].map(|pause| [format!("{pause}start"), format!("{pause}stop")]);
    let others = ["read", "write", "tx_on", "tx_off", "rx_on", "rx_off"].map(String::from);
    for event in pairs.as_flattened().iter().chain(&others) {
        assert!(rows.contains(&format!(",{event},")), "{event}");
    }
}

#[test]
fn the_ideal_events_do_not_depend_on_how_they_were_collected() {
    let scratch = networks();
    let events = |options: &str| {
        scratch.ok(&format!("collect multi-hop.toml -o run.arrow {options}"));
        scratch.ok("ideal run.arrow -o ideal.csv");
        let text = scratch.read("ideal.csv");
        let rows = text.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(',').collect::<Vec<_>>());
        let mut untimed: Vec<_> = rows.map(|cells| [&cells[..2], &cells[3..]].concat().join(",")).collect();
        untimed.sort();
        untimed
    };
    let plain = events("");
    for protocol in PROTOCOLS {
        assert!(events(&format!("--protocol {protocol} --cpus 2 --exploit all")) == plain, "{protocol}");
    }
}

/// On one CPU nothing depends on timing, so playback must take the engine's very steps.
#[test]
fn playback_on_one_cpu_counts_what_the_engine_counts() {
    let scratch = networks();
    for scenario in ["one-hop.toml", "multi-hop.toml"] {
        scratch.ok(&format!("collect {scenario} -o run.arrow"));
        for protocol in ["conservative", "lazysync", "windowed"] {
            for exploit in ["none", "sleep", "radio", "backoff"] {
                let options = format!("--protocol {protocol} --cpus 1 --exploit {exploit}");
                let real = scratch.json(&format!("run {scenario} {options}"));
                let predicted = scratch.json(&format!("replay run.arrow {options}"));
                for count in ["syncs", "waits", "context_switches"] {
                    assert_eq!(predicted[0][count], real[count], "{count} of {scenario} {options}");
                }
            }
        }
    }
}

#[test]
fn an_unwritable_output_is_refused() {
    assert!(networks().fails("collect one-hop.toml -o missing/run.arrow").contains("missing/run.arrow"));
    assert!(networks().fails("run one-hop.toml --log missing/log.csv").contains("missing/log.csv"));
}
