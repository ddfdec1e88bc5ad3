//! `--seeds` and `--sweep`.

use std::fs;
use std::path::PathBuf;

use super::results::{column, examples};
use crate::support::Scratch;

const PACKETS: &str = "run manet-aodv.toml --set seconds=12";

fn journals(scratch: &Scratch) -> Vec<PathBuf> {
    let files = fs::read_dir(scratch.path("")).unwrap().map(|file| file.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|end| end == "sweep")).collect()
}

/// Student's t for three samples is 4.303.
#[test]
fn a_sweep_gives_the_mean_and_the_interval_of_the_single_runs() {
    let scratch = examples();
    let sweep = "--set seed=5 --seeds 3 --sweep range_m=150,200 --sweep routing=aodv,dsdv";
    let rows = scratch.json(&format!("{PACKETS} {sweep} --per-run runs.csv --per-node nodes.csv --plot plot.svg"));
    let single = |seed| scratch.json(&format!("{PACKETS} --set range_m=200 --set routing=aodv --set seed={seed}"));
    let runs = [5, 6, 7].map(|seed| single(seed)["energy_j"].as_f64().unwrap());
    let mean = runs.iter().sum::<f64>() / 3.0;
    let margin = 4.303 * (runs.iter().map(|run| (run - mean).powi(2)).sum::<f64>() / 2.0 / 3.0).sqrt();

    let row = &rows[2];
    assert!(rows.as_array().unwrap().len() == 4 && row["range_m"] == 200 && row["routing"] == "aodv", "{rows}");
    assert!((row["energy_j"].as_f64().unwrap() / mean - 1.0).abs() < 1e-12);
    assert!((row["energy_j_ci95"].as_f64().unwrap() / margin - 1.0).abs() < 1e-3);
    assert_eq!(column(&scratch, "runs.csv", "seed")[6..9], [5.0, 6.0, 7.0]);
    assert_eq!(column(&scratch, "nodes.csv", "range_m").len() as u64, 12 * single(5)["nodes"].as_u64().unwrap());
    assert!(["range_m", "routing=dsdv", "delivery_ratio"].iter().all(|word| scratch.read("plot.svg").contains(word)));
    assert_eq!(scratch.json(&format!("{PACKETS} {sweep} --cpus 1")), rows);
    assert!(journals(&scratch).is_empty());
}

#[test]
fn a_sweep_that_is_killed_goes_on_from_the_runs_that_it_finished() {
    let scratch = examples();
    let line = "run duty-cycle.toml --sweep seconds=1.5,12 --seeds 3 --cpus 1 --format csv";
    let mut child = scratch.command(line).spawn().unwrap();
    while !journals(&scratch).iter().any(|journal| fs::read_to_string(journal).unwrap().contains("\"run\":1")) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    // As if the kill came within a write.
    let journal = journals(&scratch).remove(0);
    fs::write(&journal, fs::read_to_string(&journal).unwrap() + "\n{\"run\":5,\"se").unwrap();

    assert!(!scratch.warnings(&format!("{line} --set seed=9")).contains("going on"));
    let resumed = scratch.exits(0, line);
    assert!(String::from_utf8(resumed.stderr).unwrap().contains(" of 6 runs that duty-cycle-"));
    assert_eq!(String::from_utf8(resumed.stdout).unwrap(), scratch.ok(line));
    assert!(journals(&scratch).is_empty());
}

#[test]
fn a_mistake_in_a_sweep_is_named_before_any_run() {
    let scratch = examples();
    assert!(scratch.fails(&format!("{PACKETS} --sweep range_m=100,far")).contains("--sweep range_m=far: "));
    for options in [
        "--sweep range_m",
        "--sweep seed=1,,2",
        "--sweep seed=1,1",
        "--seeds 0",
        "--seeds 2 --pcap p.pcap",
        "--plot p.svg",
    ] {
        scratch.exits(2, &format!("{PACKETS} {options}"));
    }
    assert!(journals(&scratch).is_empty());
}
