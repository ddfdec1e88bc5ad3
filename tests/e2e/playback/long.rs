//! Tables that stay on disk, against the same tables in memory.

use fastrand::Rng;
use serde_json::Value;

use crate::support::Scratch;

/// PHOLD on 24 nodes, chain by chain and so out of order, with all the optional columns.
fn rows(seed: u64, id: fn(usize) -> String, time: fn(u64) -> String) -> Vec<(u64, String)> {
    let (mut random, mut rows) = (Rng::with_seed(seed), Vec::new());
    for chain in 0..24 {
        let (mut at, mut cause) = (chain, String::new());
        while at < 150_000 {
            let (node, work, kind, bytes) = (random.u32(..24), random.u64(500..3000), random.u8(..3), random.u64(..99));
            let after = if random.u8(..20) == 0 && at > 1000 { id(rows.len() - 1) } else { String::new() };
            let own = id(rows.len() + 1);
            rows.push((at, format!("{own},n{node},{},{work},{cause},k{kind},{bytes},{after}\n", time(at))));
            (at, cause) = (at + 100 + random.u64(..100), own);
        }
    }
    rows
}

fn write(scratch: &Scratch, rows: &[(u64, String)]) {
    let text: String = rows.iter().map(|row| &*row.1).collect();
    scratch.write("t.csv", format!("id,node,sim_time,work_ns,cause,kind,bytes,after\n{text}"));
}

fn is_near(one: &Value, other: &Value, share: f64) -> bool {
    (one.as_f64().unwrap() - other.as_f64().unwrap()).abs() <= share * other.as_f64().unwrap()
}

fn agrees(scratch: &Scratch, file: &str) {
    let both = |line: String| ["", "--hold 16000"].map(|hold| scratch.json(&format!("{line} {hold}")));
    let [held, long] = both(format!("info {file}"));
    for field in ["nodes", "events", "work_ns", "lookahead", "end_time", "missing_causes", "warnings"] {
        assert_eq!(long[field], held[field], "{field}");
    }
    assert_eq!(long["kinds"][0]["work_ns"], held["kinds"][0]["work_ns"]);
    assert!(is_near(&long["critical_path_ns"], &held["critical_path_ns"], 0.02), "{long} {held}");
    for engine in ["simval --protocol conservative,windowed,optimistic", "ns3 --protocol all"] {
        let [held, long] = both(format!("replay {file} --cpus 1,4 --engine {engine}"));
        for (held, long) in held.as_array().unwrap().iter().zip(long.as_array().unwrap()) {
            assert_eq!((&long["remote_events"], &long["estimated"]), (&held["remote_events"], &false.into()));
            assert!(is_near(&long["wall_ns"], &held["wall_ns"], 0.03), "{long} {held}");
        }
    }
    let [held, long] = both(format!("replay {file} --time-parallel 20 --warmup 2 --cpus 20"));
    assert!(is_near(&long[0]["wall_ns"], &held[0]["wall_ns"], 0.001), "{long} {held}");
}

#[test]
fn a_table_in_order_gives_the_same_from_disk_in_each_format() {
    let (scratch, mut rows) = (Scratch::new(), rows(1, |id| id.to_string(), |at| at.to_string()));
    rows.sort_by_key(|row| row.0);
    write(&scratch, &rows);
    agrees(&scratch, "t.csv");
    scratch.ok("convert t.csv -o t.arrow");
    agrees(&scratch, "t.arrow");
}

#[test]
fn a_table_out_of_order_is_sorted_on_disk_whatever_its_ids_and_decimals() {
    let scratch = Scratch::new();
    let mut rows = rows(2, |id| format!("e{id}"), |at| (at as f64 / 8.0).to_string());
    // The first runs have only whole times, so each run has a tick of its own.
    Rng::with_seed(3).shuffle(&mut rows);
    rows.sort_by_key(|row| row.0 % 4 != 0);
    write(&scratch, &rows);
    agrees(&scratch, "t.csv");
}

#[test]
fn a_time_parallel_run_of_a_long_table_takes_as_long_as_its_busiest_segment() {
    let scratch = Scratch::new();
    let row = |event: u64| format!("a,{},{}\n", 700 + event, if event / 50_000 == 2 { 70 } else { 10 });
    scratch.write("t.csv", format!("node,sim_time,work_ns\n{}", (0..200_000).map(row).collect::<String>()));
    let rows = scratch.json("replay t.csv --hold 16000 --time-parallel 4 --warmup 0 --cpus 1,4");
    assert_eq!([&rows[0]["wall_ns"], &rows[1]["wall_ns"]], [50_000 * 100, 50_000 * 70]);
}

#[test]
fn a_verdict_on_a_long_table_ranks_on_a_sample_and_replays_its_plan_in_full() {
    let scratch = Scratch::new();
    write(&scratch, &rows(4, |id| id.to_string(), |at| at.to_string()));
    let quick = scratch.json("explain t.csv --cpus 4 --hold 16000 --write-placement p.csv");
    let exact = scratch.json("explain t.csv --cpus 4 --hold 16000 --exact");
    assert_eq!((&quick["sampled"], &exact["sampled"]), (&true.into(), &false.into()));
    let (verdict, protocol) = (&quick["verdict"], quick["verdict"]["protocol"].as_str().unwrap());
    assert!(is_near(&verdict["wall_ns"], &exact["verdict"]["wall_ns"], 0.05), "{verdict} {exact}");
    let plan = format!("replay t.csv --hold 16000 --protocol {protocol} --placement p.csv");
    assert_eq!(scratch.json(&plan)[0]["wall_ns"], verdict["wall_ns"]);
    assert!(scratch.ok("report t.csv --cpus 4 --hold 16000 --plots none").contains("estimated"));
}

#[test]
fn a_quick_replay_estimates_every_row_and_says_so() {
    let scratch = Scratch::new();
    write(&scratch, &rows(4, |id| id.to_string(), |at| at.to_string()));
    let line = "replay t.csv --cpus 1,4 --protocol conservative,windowed";
    let estimated = |options: &str| {
        let rows = scratch.json(&format!("{line} {options}"));
        Vec::from_iter(rows.as_array().unwrap().iter().map(|row| row["estimated"].as_bool().unwrap()))
    };
    assert_eq!(estimated("--hold 16000 --quick"), [true; 4]);
    assert_eq!(estimated("--hold 16000"), [false; 4]);
    // Held in memory, this table is too short for a sample.
    assert_eq!(estimated("--quick"), [false; 4]);
    assert!(scratch.ok(&format!("{line} --hold 16000 --quick")).contains("estimated from a sample"));
}

#[test]
fn a_verdict_that_leaves_out_the_counts_that_cannot_win_is_that_of_them_all() {
    let scratch = Scratch::new();
    write(&scratch, &rows(6, |id| id.to_string(), |at| at.to_string()));
    for options in ["--profile zero", "--profile zero --lookahead 2000", "--engine ns3"] {
        let [hasty, listed] = ["12", "1,2,3,4,6,8,12"]
            .map(|cpus| scratch.json(&format!("explain t.csv --hold 16000 {options} --cpus {cpus}")));
        for field in ["protocol", "cpus", "wall_ns", "placement", "fastest_cpus"] {
            assert_eq!(hasty["verdict"][field], listed["verdict"][field], "{field} with {options}");
        }
    }
}

#[test]
fn a_temporary_folder_that_is_not_there_is_named_as_the_fault() {
    let scratch = Scratch::new();
    write(&scratch, &rows(5, |id| id.to_string(), |at| at.to_string()));
    let output = scratch.command("info t.csv --hold 1000").env("TMPDIR", "absent").output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("set TMPDIR"));
}
