//! `simval scale`. The expected values are closed forms, or replays of the large model's own trace.

use serde_json::Value;

use super::shapes::Table;
use crate::support::Scratch;

const OPTIONS: &str = "--protocol windowed --cpus 4,64";

/// A token on each node makes 12 hops of 100 ticks or more. `hop` gives the next node from the present one.
fn tokens(settings: &str, nodes: usize, work_ns: usize, mut hop: impl FnMut(usize) -> (usize, usize)) -> Table {
    let mut table = Table::new(&format!("# lookahead: 100\n{settings}"));
    for start in 0..nodes {
        let (mut node, mut time, mut cause) = (start, 0, 0);
        while time < 1200 {
            cause = table.add(&node.to_string(), time, work_ns, cause);
            let (next, wait) = hop(node);
            (node, time) = (next, time + 100 + wait);
        }
    }
    table
}

fn ring(nodes: usize) -> Table {
    tokens("", nodes, 5000, |node| ((node + 1) % nodes, 0))
}

/// Traces of a family at the sizes 16, 32 and 64, and `large.csv` at 512.
fn family(model: impl Fn(usize) -> Table) -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", model(16))
        .write("b.csv", model(32))
        .write("c.csv", model(64))
        .write("large.csv", model(512));
    scratch
}

const SCALE: &str = "scale 16=a.csv 32=b.csv 64=c.csv --to 512";

fn assert_like_its_replay(scratch: &Scratch, field: &str, tolerance: f64) {
    let (predicted, real) =
        (scratch.json(&format!("{SCALE} {OPTIONS}")), scratch.json(&format!("replay large.csv {OPTIONS}")));
    for row in 0..2 {
        let [predicted, real] = [&predicted["rows"][row], &real[row]].map(|row| row[field].as_f64().unwrap());
        assert!((predicted / real - 1.0).abs() <= tolerance, "{field} of row {row}: {predicted} for {real}");
    }
}

#[test]
fn a_ring_in_lockstep_has_the_counts_and_the_time_of_its_closed_form() {
    let model = family(ring).json(&format!("{SCALE} {OPTIONS} --profile zero"));
    assert_eq!([&model["nodes"], &model["events"], &model["work_ns"]], [512, 512 * 12, 512 * 12 * 5000]);
    for (row, cpus) in model["rows"].as_array().unwrap().iter().zip([4, 64]) {
        assert_eq!(row["cpus"], cpus);
        // The stand-in is scaled to a whole number of events, which leaves a rounding error.
        let exact = (512 * 12 * 5000 / cpus) as f64;
        assert!((row["wall_ns"].as_f64().unwrap() / exact - 1.0).abs() < 1e-4, "{row}");
        // One token crosses each boundary between two of the 12 steps.
        assert!((11 * cpus..=12 * cpus).contains(&row["remote_events"].as_i64().unwrap()), "{row}");
    }
    assert_eq!(model["verdict"]["cpus"], 64);
}

#[test]
fn a_node_for_global_events_does_not_bend_the_law_of_a_fat_trees_nodes() {
    let scratch = Scratch::new();
    for k in [4, 6, 8] {
        let nodes = k * k * k / 4 + 5 * k * k / 4;
        let mut table = tokens("# unplaced: [\"global\"]\n", nodes, 5000, |node| ((node + 1) % nodes, 0));
        table.add("global", 0, 5000, 0);
        scratch.write(&format!("{k}.csv"), table);
    }
    assert_eq!(scratch.json(&format!("scale 4=4.csv 6=6.csv 8=8.csv --to 24 {OPTIONS}"))["nodes"], 3456 + 720 + 1);
}

#[test]
fn rows_have_the_fields_of_replay() {
    let scratch = family(ring);
    let fields = |row: &Value| Vec::from_iter(row.as_object().unwrap().keys().cloned());
    assert_eq!(
        fields(&scratch.json(&format!("{SCALE} {OPTIONS}"))["rows"][0]),
        fields(&scratch.json("replay a.csv")[0])
    );
}

#[test]
fn messages_that_go_anywhere_stay_remote_in_the_large_model() {
    let scratch = family(|nodes| {
        let mut random = fastrand::Rng::with_seed(nodes as u64);
        tokens("", nodes, 5000, |_| (random.usize(..nodes), random.usize(..20)))
    });
    assert_like_its_replay(&scratch, "remote_events", 0.1);
    assert_like_its_replay(&scratch, "wall_ns", 0.15);
}

#[test]
fn many_messages_on_their_way_add_no_events_and_no_imbalance() {
    let scratch = family(|nodes| {
        let (mut table, mut random) = (Table::new("# lookahead: 100\n"), fastrand::Rng::with_seed(nodes as u64));
        for token in 0..64 * nodes {
            let (mut node, mut cause) = (token % nodes, 0);
            for time in (random.usize(..400)..2400).step_by(400) {
                (cause, node) = (table.add(&node.to_string(), time, 1000, cause), random.usize(..nodes));
            }
        }
        table
    });
    scratch.write("p.toml", "event_ns = 1000");
    let model = scratch.json("scale 16=a.csv 32=b.csv 64=c.csv --to 128 --protocol windowed --cpus 2 --profile p.toml");
    // Each token makes 6 hops of 2 µs, and the two CPUs share them evenly.
    let even = f64::from(128 * 64 * 6 * 2000 / 2);
    assert!((model["rows"][0]["wall_ns"].as_f64().unwrap() / even - 1.0).abs() < 0.05, "{model}");
}

#[test]
fn a_hub_stays_one_node_and_bounds_the_speedup() {
    let scratch = family(|leaves| {
        let mut next = (1..=leaves).cycle();
        tokens("", leaves + 1, 5000, |node| (if node == 0 { next.next().unwrap() } else { 0 }, 0))
    });
    assert_like_its_replay(&scratch, "speedup", 0.1);
}

#[test]
fn a_single_slow_node_does_not_multiply() {
    let scratch = family(|nodes| {
        let (mut table, mut last) = (Table::new("# lookahead: 100\n"), vec![0; nodes]);
        for step in 0..12 {
            let work = |node| if node == 3 { 40_000 } else { 5000 };
            last = Vec::from_iter(
                (0..nodes).map(|node| table.add(&node.to_string(), 100 * step, work(node), last[(node + 1) % nodes])),
            );
        }
        table
    });
    assert_like_its_replay(&scratch, "wall_ns", 0.1);
}

#[test]
fn set_up_and_memory_grow_apart_from_their_constant() {
    let scratch = family(|nodes| {
        let bytes = 20_000_000 + 1_000_000 * nodes;
        let settings = format!("# setup_ns: {}\n# setup_bytes: {bytes}\n# peak_bytes: {bytes}\n", 1000 * nodes);
        tokens(&settings, nodes, 5000, |node| ((node + 1) % nodes, 0))
    });
    let model = scratch.json(&format!("{SCALE} {OPTIONS}"));
    assert_eq!([&model["setup_ns"], &model["peak_bytes"]], [512_000, 532_000_000]);
}

#[test]
fn sizes_with_no_steady_law_get_no_figure() {
    let scratch = family(ring);
    scratch.write("c.csv", ring(300));
    let output = scratch.exits(1, SCALE);
    assert!(output.stdout.is_empty() && String::from_utf8_lossy(&output.stderr).contains("no steady law"));
    scratch.write("c.csv", tokens("", 64, 90_000, |node| ((node + 1) % 64, 0)));
    assert!(scratch.fails(SCALE).contains("no steady law"));
}

#[test]
fn traces_that_cannot_be_one_model_at_growing_sizes_are_refused() {
    let scratch = family(ring);
    scratch.write("ross.csv", tokens("# origin: {\"simulator\": \"ROSS\"}\n", 64, 5000, |node| ((node + 1) % 64, 0)));
    scratch.write("star.csv", tokens("", 64, 5000, |node| (usize::from(node == 0), 0)));
    for (line, expected) in [
        ("16=a.csv 32=b.csv --to 512", "3 sizes or more"),
        ("16=a.csv 32=b.csv 32=c.csv --to 512", "the size 32 is given twice"),
        ("16=a.csv 32=b.csv 64=c.csv --to 48", "not above the largest traced size, 64"),
        ("16=a.csv 32=b.csv 64=ross.csv --to 512", "different models"),
        ("16=a.csv 32=b.csv 64=star.csv --to 512", "of one model"),
        ("16=b.csv 32=a.csv 64=c.csv --to 512", "no more nodes or events"),
        ("16=a.csv 32=b.csv 64=c.csv --to 1e30", "give a smaller --to"),
    ] {
        let error = scratch.fails(&format!("scale {line}"));
        assert!(error.contains(expected), "{line}: {error}");
    }
    scratch.exits(2, "scale a.csv b.csv c.csv --to 512");
}

#[test]
fn the_page_has_the_scaling_plot_and_the_request() {
    let scratch = family(ring);
    let text = scratch.ok(&format!("{SCALE} {OPTIONS} --engine ross --machine infiniband -o page"));
    let page = scratch.read("page/report.html");
    for expected in ["#SBATCH --nodes=2", "#SBATCH --ntasks=64", "Core-hours"] {
        assert!(text.contains(expected) && page.contains(expected), "{expected}");
    }
    assert!(scratch.read("page/scaling.svg").contains("wall-clock time"));
}
