//! The verdict on traces of ROSS, which needs no ROSS.

use std::fmt::Write;

use serde_json::Value;

use super::kinds;
use crate::support::Scratch;

/// Each of 16 processes has an event at every whole time. With `self_delay`, each also sends itself one after that.
fn ring(settings: &str, self_delay: Option<f64>) -> Scratch {
    let mut table =
        format!("# origin: {{\"simulator\": \"ROSS\"}}\n# lookahead: 1\n{settings}id,node,sim_time,work_ns,cause\n");
    for step in 0..200 {
        for node in 0..16 {
            let cause =
                if step == 0 { String::new() } else { format!("{}", 2 * (16 * (step - 1) + (node + 15) % 16) + 1) };
            writeln!(table, "{},{node},{step},50000,{cause}", 2 * (16 * step + node) + 1).unwrap();
        }
        for (node, delay) in (0..16).filter_map(|node| Some((node, self_delay?))) {
            let cause = 2 * (16 * step + node) + 1;
            writeln!(table, "{},{node},{},50000,{cause}", cause + 1, f64::from(step) + delay).unwrap();
        }
    }
    let scratch = Scratch::new();
    scratch.write("ring.csv", table);
    scratch
}

fn verdict(scratch: &Scratch, options: &str) -> Value {
    scratch.json(&format!("explain ring.csv {options}"))["verdict"].take()
}

#[test]
fn a_send_to_oneself_within_the_lookahead_fails_only_the_windowed_plan() {
    let scratch = ring("", Some(0.001));
    let windowed = verdict(&scratch, "--cpus 2 --protocol windowed");
    assert_eq!(kinds(&windowed["hazards"]), ["short-send"]);
    assert_eq!(windowed["hazards"][0]["effect"], "fails");
    assert!(kinds(&verdict(&scratch, "--cpus 2 --protocol optimistic")["hazards"]).is_empty());
    assert!(kinds(&verdict(&ring("", None), "--cpus 2 --protocol windowed")["hazards"]).is_empty());
}

#[test]
fn the_command_has_the_assumed_settings_in_the_units_of_ross() {
    let (scratch, options) = (ring("", None), "--cpus 2 --protocol optimistic --optimism 0.5 --gvt-interval 64");
    let settings = &verdict(&scratch, options)["settings"];
    // ROSS counts the interval in batches of 16 events, and takes only a whole bound on optimism.
    assert_eq!([&settings["--batch"], &settings["--gvt-interval"], &settings["--max-opt-lookahead"]], [16, 4, 1]);
    let text = scratch.ok(&format!("explain ring.csv {options}"));
    let command = text.lines().find(|line| line.contains("--synch=3")).unwrap();
    for (name, value) in settings.as_object().unwrap() {
        assert!(command.contains(&format!(" {name}={value}")), "{command}");
    }
}

#[test]
fn a_rank_gets_more_events_than_it_runs_between_two_computations_of_gvt() {
    let settings = &verdict(&ring("", None), "--cpus 4 --protocol optimistic --gvt-interval 2048")["settings"];
    assert_eq!(settings["--gvt-interval"], 128);
    assert!(settings["--extramem"].as_u64().unwrap() > 2048);
}

#[test]
fn blocks_count_idle_processes_and_give_the_remainder_to_the_first_ranks() {
    let scratch = ring("# process_count: 23\n", None);
    scratch.ok("explain ring.csv --cpus 3 --placement blocks --write-placement plan.csv");
    let rows = (0..23).map(|process| format!("{process},{}\n", process / 8));
    assert_eq!(scratch.read("plan.csv"), format!("node,cpu\n{}", rows.collect::<String>()));
}

#[test]
fn a_model_that_needs_equal_shares_is_ready_only_where_the_ranks_divide_it() {
    let scratch =
        ring("# facts: [{\"kind\": \"equal-shares\", \"subject\": \"tw_define_lps\", \"value\": \"16\"}]\n", None);
    assert_eq!(kinds(&verdict(&scratch, "--cpus 3")["hazards"]), ["equal-shares"]);
    assert!(kinds(&verdict(&scratch, "--cpus 4")["hazards"]).is_empty());
}
