//! The window for Perfetto.

use serde_json::Value;

use super::{MARKUP, node, scratch_with_rings};
use crate::support::Scratch;

fn events(scratch: &Scratch, phase: &str) -> Vec<Value> {
    let file: Value = serde_json::from_str(&scratch.read("out.json")).unwrap();
    file["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == phase).cloned().collect()
}

fn microseconds_of_work(scratch: &Scratch) -> f64 {
    events(scratch, "X").iter().filter(|slice| slice["cat"] == "work").map(|slice| slice["dur"].as_f64().unwrap()).sum()
}

#[test]
fn a_whole_run_has_a_track_for_each_cpu_all_the_work_and_an_arrow_for_each_cause() {
    let scratch = scratch_with_rings(MARKUP);
    scratch.ok("export hot.csv --profile zero --protocol conservative --cpus 4 -o out.json");
    let tracks: Vec<_> = events(&scratch, "M").iter().skip(1).map(|event| event["args"]["name"].clone()).collect();
    assert_eq!(tracks, ["CPU 0", "CPU 1", "CPU 2", "CPU 3"]);
    assert_eq!(microseconds_of_work(&scratch), 4000.0);
    assert_eq!((events(&scratch, "s").len(), events(&scratch, "f").len()), (4 * 19, 4 * 19));
    assert!(events(&scratch, "X").iter().any(|slice| slice["args"]["node"] == MARKUP));
}

#[test]
fn a_window_holds_only_its_own_time() {
    let scratch = scratch_with_rings("c");
    scratch.ok("export even.csv --profile zero --window 200us..0.3ms -o out.json");
    assert_eq!(microseconds_of_work(&scratch), 4.0 * 100.0, "the best run keeps 4 CPUs busy");
    assert!(events(&scratch, "X").iter().all(|slice| (200.0..300.0).contains(&slice["ts"].as_f64().unwrap())));
}

#[test]
#[ignore = "needs Node.js, and Perfetto's trace processor in the folder SIMVAL_PERFETTO"]
fn perfetto_loads_every_slice_and_arrow_with_no_import_error() {
    let processor = std::env::var("SIMVAL_PERFETTO").expect("SIMVAL_PERFETTO is set");
    let scratch = scratch_with_rings(MARKUP);
    scratch.copy("examples/one-and-three.toml").ok("collect one-and-three.toml --set seconds=2 -o motes.arrow");

    let runs = [
        "hot.csv --protocol conservative --cpus 4 --profile zero",
        "hot.csv --protocol windowed --cpus 2",
        "hot.csv --protocol optimistic --cpus 3 --window 100us..2ms",
        "motes.arrow --protocol lazysync --cpus 3",
        "motes.arrow --protocol optimistic --cpus 4",
    ];
    for run in runs {
        scratch.ok(&format!("export {run} -o out.json"));
        let file = scratch.path("out.json");
        let arguments = [
            &processor,
            file.to_str().unwrap(),
            "select coalesce(group_concat(name), 'no errors') from stats where severity != 'info' and value > 0",
            "select count(*) || ' slices' from slice",
            "select count(*) || ' arrows' from flow",
            "select count(*) || ' tracks' from thread where name like 'CPU %'",
        ];
        let [slices, arrows, names] = ["X", "s", "M"].map(|phase| events(&scratch, phase).len());
        let expected = format!("no errors\n{slices} slices\n{arrows} arrows\n{} tracks\n", names - 1);
        assert_eq!(node("trace-processor.cjs", &arguments), expected, "{run}");
        assert!(arrows > 0, "{run}");
    }
}
