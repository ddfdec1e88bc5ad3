//! Real runs of `benches/engines/models/ross/habits.c`, with ROSS as a static library or as a shared one.

use super::{result, shell, simval, tried};
use crate::support::Scratch;

/// The model, built in the usual way and then linked again if `simval trace` asks for that.
fn built() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("benches/engines/models/ross/habits.c");
    let folder = "$(pkg-config --libs-only-L ross | cut -c3-)";
    shell(&scratch, &format!("mpicc -O2 habits.c $(pkg-config --cflags --libs ross) -Wl,-rpath,{folder} -o habits"));
    let first = simval(&scratch, "trace -- ./habits --end=2");
    if !first.status.success() {
        let said = String::from_utf8(first.stderr).unwrap();
        shell(&scratch, said.lines().find(|line| line.contains("--wrap=tw_run")).expect(&said));
    }
    scratch
}

fn habit(scratch: &Scratch, name: &str, options: &str) -> (Vec<String>, String) {
    tried(scratch, options, &format!("./habits --habit={name} --end=150"))
}

fn own_line(printed: &str) -> &str {
    printed.lines().find(|line| line.contains(" hops, ")).expect(printed)
}

#[test]
#[ignore = "needs MPI, and ROSS where pkg-config finds it"]
fn tracing_leaves_the_results_alone_and_records_each_event_under_its_static_handlers_name() {
    let scratch = built();
    let plain = shell(&scratch, "./habits --end=50");
    let traced = simval(&scratch, "trace -- ./habits --end=50");
    assert_eq!(own_line(&String::from_utf8(traced.stdout).unwrap()), own_line(&plain));
    scratch.ok("convert trace.arrow -o events.csv");
    let rows = scratch.read("events.csv").lines().filter(|row| row.contains(",hop,")).count();
    assert!(own_line(&plain).starts_with(&format!("{rows} hops")));
}

#[test]
#[ignore = "needs MPI, and ROSS where pkg-config finds it"]
fn a_window_has_the_events_between_its_ends_and_a_crash_keeps_those_before_it() {
    let scratch = built();
    let hops = |end: u32| -> u64 {
        own_line(&shell(&scratch, &format!("./habits --end={end}"))).split(' ').next().unwrap().parse().unwrap()
    };
    result(&scratch, "trace --from 20 --until 50", "./habits --end=1000");
    assert_eq!(scratch.json("info trace.arrow")["events"], hops(50) - hops(20));
    assert_ne!(result(&scratch, "trace", "./habits --habit=crash")["exit_status"], 0);
    assert_eq!(scratch.json("info trace.arrow")["events"], hops(50) + 1);
}

#[test]
#[ignore = "needs MPI, and ROSS where pkg-config finds it"]
fn ordinary_habits_raise_no_alarm_and_give_the_same_results() {
    let scratch = built();
    for (name, options) in [
        ("plain", "--cpus 2 --protocol windowed"),
        ("reduced", "--cpus 2 --protocol optimistic"),
        ("idle", "--cpus 4 --protocol windowed --placement blocks"),
        ("per-rank", "--cpus 4 --protocol optimistic --gvt-interval 2048"),
        ("evens", "--cpus 2 --protocol optimistic --placement round-robin"),
        ("short-send", "--cpus 2 --protocol optimistic"),
        ("commit-message", "--cpus 2 --protocol optimistic"),
        ("no-reverse", "--cpus 2 --protocol windowed"),
    ] {
        assert_eq!(habit(&scratch, name, options), (vec![], "same".into()), "{name}");
    }
}

#[test]
#[ignore = "needs MPI, and ROSS where pkg-config finds it"]
fn each_hazard_is_named_before_the_run_and_then_comes_true() {
    let scratch = built();
    for (name, protocol, kind, outcome) in [
        ("short-send", "windowed", "short-send", "failed"),
        ("short-start", "windowed", "short-first-send", "failed"),
        ("rounded", "windowed", "short-send rounded-send", "failed"),
        ("global", "windowed", "shared-variable", "differs"),
        ("rand", "windowed", "shared-random", "differs"),
        ("local-id", "windowed", "local-id", "differs"),
        ("pointer", "windowed", "pointer-in-message", "failed"),
        ("fixed-per-rank", "windowed", "size-per-rank", "differs"),
        ("no-reverse", "optimistic", "no-reverse-handler", "failed"),
        ("unreversed-state", "optimistic", "wrong-reverse-handler", "differs"),
        ("unreversed-draw", "optimistic", "wrong-reverse-handler", "differs"),
        ("unreversed-global", "optimistic", "wrong-reverse-handler", "differs"),
        ("print", "optimistic", "output-in-handler", "differs"),
        ("commit-state", "optimistic", "state-in-commit", "differs"),
    ] {
        let options = format!("--cpus 2 --protocol {protocol} --placement blocks");
        let (hazards, found) = habit(&scratch, name, &options);
        assert_eq!([hazards.join(" "), found], [kind, outcome], "{name}");
    }
    assert_eq!(habit(&scratch, "plain", "--cpus 3").0, ["equal-shares"]);
}

#[test]
#[ignore = "needs MPI, and ROSS where pkg-config finds it"]
fn the_recipe_with_a_variable_still_writes_csv() {
    let scratch = Scratch::new();
    scratch.copy("benches/engines/models/ross/habits.c").ok("adapter ross -o simval");
    let link = "simval/simval-ross.c -rdynamic -Wl,--wrap=tw_run $(pkg-config --cflags --libs ross)";
    shell(
        &scratch,
        &format!("mpicc -O2 habits.c {link} -Wl,-rpath,$(pkg-config --libs-only-L ross | cut -c3-) -o habits"),
    );
    let printed = shell(&scratch, "SIMVAL_TRACE=events.csv ./habits --synch=1 --end=50");
    assert!(own_line(&printed).starts_with(&format!("{} hops", scratch.json("info events.csv")["events"])));
}
