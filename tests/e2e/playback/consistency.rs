//! No output contradicts itself, over seeded random traces and options.

use std::collections::HashMap;
use std::fmt::Write;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::Scratch;

const PARTS: [&str; 6] = ["work_ns", "waiting_ns", "sync_ns", "switching_ns", "wasted_ns", "idle_ns"];

fn one_of<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// Tokens that hop among a few nodes, with any of the settings that a verdict looks at.
fn trace(random: &mut Rng) -> String {
    let (nodes, work) = (one_of(random, &[1, 2, 5, 9, 14, 20]), one_of(random, &[30, 2000, 50_000, 5_000_000]));
    let (delay, stays, heat) = (one_of(random, &[0, 1, 100, 100]), random.usize(..5), one_of(random, &[1, 1, 20]));
    let some = json!(Vec::from_iter((0..nodes.min(random.usize(2..9))).map(|node| format!("n{node}"))));
    let settings = [
        format!("# setup_ns: {}\n", work * random.usize(..300)),
        format!("# together: [{some}]\n"),
        format!("# lookahead: {}\n", delay / 10),
        "# labels: {\"n0\": \"gateway\"}\n".to_owned(),
        format!("# facts: [{{\"kind\": \"shared-random\", \"subject\": \"rng\", \"groups\": [{some}]}}]\n"),
    ];
    let mut text: String = settings.into_iter().filter(|_| random.u8(..3) == 0).collect();
    text += "id,node,sim_time,work_ns,cause,bytes\n";
    let mut id = 0;
    for token in 0..nodes * random.usize(1..3) {
        let (mut node, mut time, mut cause) = (token % nodes, random.usize(..100), String::new());
        for _ in 0..20 {
            id += 1;
            let work = work * if node == 0 { heat } else { 1 };
            writeln!(text, "{id},n{node},{time},{work},{cause},{}", random.usize(..2010)).unwrap();
            node = if random.usize(..4) < stays { node } else { (node + random.usize(1..3)) % nodes };
            (time, cause) = (time + delay + random.usize(..20), id.to_string());
        }
    }
    text
}

fn options(random: &mut Rng) -> String {
    let engines = ["", "--engine ns3", "--engine omnetpp", "--engine ross", "--engine sst", "--engine unison"];
    let choices: [&[&str]; 5] = [
        &engines,
        &["--cpus 2", "--cpus 4", "--cpus 2,8", "--cpus 12", "--cpus 24"],
        &["", "", "--events 1000000000"],
        &["", "", "--deadline 5ms", "--deadline 1h"],
        &["", "", "--machine ethernet", "--group blocks:2"],
    ];
    choices.map(|choices| one_of(random, choices)).join(" ")
}

fn all_between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).map(move |rest| rest.split(end).next().unwrap())
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The cells of each row of a CSV file, by their headings.
fn rows(csv: &str) -> Vec<HashMap<&str, &str>> {
    let headings = csv.lines().next().unwrap().split(',');
    csv.lines().skip(1).map(|line| headings.clone().zip(line.split(',')).collect()).collect()
}

fn the_page_agrees_with_its_files(scratch: &Scratch, verdict: &Value) {
    let (page, csv) = (scratch.read("out/report.html"), scratch.read("out/results.csv"));
    let (results, table) = (rows(&csv), all_between(&page, r#"id="predictions""#, "</table>").next().unwrap());
    let shown: Vec<_> = all_between(table, "<tr", "</tr>").skip(1).collect();
    assert_eq!(shown.len(), results.len());
    for (shown, row) in shown.iter().zip(&results) {
        let cell = |name| row[name].parse::<f64>().unwrap();
        let numbers: Vec<f64> =
            all_between(shown, "data-number=\"", "\"").take(3).map(|it| it.parse().unwrap()).collect();
        assert_eq!(numbers, ["cpus", "wall_ns", "speedup"].map(cell));
        let is_named = verdict["protocol"] == row["protocol"] && number(&verdict["cpus"]) == cell("cpus");
        assert_eq!(shown.contains(r#"class="best""#), is_named);
        assert!((PARTS.map(cell).iter().sum::<f64>() / (cell("cpus") * cell("wall_ns")) - 1.0).abs() < 1e-9);
        if is_named {
            assert_eq!(cell("wall_ns") + verdict["setup_ns"].as_f64().unwrap_or(0.0), number(&verdict["wall_ns"]));
        }
    }
    assert_eq!(table.matches(r#"class="best""#).count(), 1);
    for tip in all_between(all_between(&page, r#"id="cpu-time""#, "</article>").next().unwrap(), "<title>", "</title>")
    {
        let shares: Vec<f64> =
            tip.lines().filter_map(|line| line.rsplit_once(": ")?.1.strip_suffix('%')?.parse().ok()).collect();
        assert!(shares.is_empty() || (shares.iter().sum::<f64>() - 100.0).abs() < 0.31, "{tip}");
    }
    let words = all_between(&page, "<main>", "</main>")
        .next()
        .unwrap()
        .split(|it: char| !it.is_alphanumeric() && !"-.".contains(it));
    for name in words
        .map(|word| word.trim_end_matches('.'))
        .filter(|word| word.contains("placement.") || *word == "results.csv")
    {
        assert!(scratch.path("out").join(name).exists(), "{name}");
    }
    assert_eq!(
        page.contains("not worth making"),
        verdict["answer"] == "do_not_parallelise" && page.contains(r#"id="plan""#)
    );
}

fn the_verdict_agrees_with_itself(verdict: &Value, text: &str, scratch: &Scratch) {
    assert_eq!(text.lines().next(), verdict["headline"].as_str());
    let [cpus, speedup, low, high] =
        ["cpus", "speedup", "speedup_low", "speedup_high"].map(|name| number(&verdict[name]));
    assert!(low <= speedup * 1.000_001 && speedup <= high * 1.000_001);
    assert!((number(&verdict["sequential_ns"]) / number(&verdict["wall_ns"]) / speedup - 1.0).abs() < 1e-3);
    assert!(!text.contains("The plan is ready") || verdict["hazards"] == json!([]));
    let ranks = cpus / verdict["settings"]["--num-threads"].as_f64().unwrap_or(1.0);
    assert!(all_between(text, "mpirun -n ", " ").all(|count| count == ranks.to_string()));
    assert!(all_between(text, "in all: ", " ").all(|count| count == cpus.to_string()));
    if let Some(command) = verdict["plan"]["command"].as_str().filter(|command| command.contains("mpirun")) {
        assert!(command.contains(&format!("-n {ranks} ")));
        let placement = scratch.read("out/placement.csv");
        let used = placement.lines().filter_map(|line| line.rsplit_once(',')?.1.parse::<usize>().ok()).max().unwrap();
        assert_eq!(used as f64 + 1.0, cpus);
    }
}

/// Each cause in the text is checked against the shares of CPU time that the same text gives.
fn the_figures_bear_out_the_causes(text: &str) {
    let table = all_between(text, "Where the CPU time goes\n", "\n\n").next().unwrap();
    let share = |name: &str| {
        let line = table.lines().find(|line| line.ends_with(&format!("%  {name}"))).unwrap();
        line.split('%').next().unwrap().rsplit(' ').next().unwrap().parse::<f64>().unwrap()
    };
    let parts = ["work", "waiting", "synchronisation", "switching between nodes", "work thrown away", "idle"];
    assert!((parts.map(share).iter().sum::<f64>() - 100.0).abs() < 0.31);
    let quoted = |start| all_between(text, start, "%").map(|figure| figure.parse::<f64>().unwrap());
    assert!(quoted("wait for each other ").all(|figure| figure >= 4.5 && (figure - share("waiting")).abs() < 0.11));
    assert!(quoted("CPUs are idle ").all(|figure| figure >= 4.5 && figure <= share("idle") + share("waiting") + 0.2));
    assert!(!text.contains("roll back often") || share("work thrown away") > 0.0);
    let nanoseconds = |time: &str| {
        let (figure, unit) = time.split_once(' ').unwrap();
        figure.parse::<f64>().unwrap()
            * 1e3_f64.powi(["ns", "µs", "ms", "s"].iter().position(|it| *it == unit).unwrap() as i32)
    };
    for figures in all_between(text, "too fine: an event has ", " of parallel overhead") {
        let (work, overhead) = figures.split_once(" of work and ").unwrap();
        assert!(nanoseconds(overhead) >= 0.24 * nanoseconds(work));
    }
}

#[test]
fn the_text_the_data_and_the_page_of_a_random_trace_agree() {
    // SIMVAL_SEEDS=500 makes a longer search.
    for seed in 0..std::env::var("SIMVAL_SEEDS").map_or(16, |count| count.parse().unwrap()) {
        let (mut random, scratch) = (Rng::with_seed(seed), Scratch::new());
        let (trace, options) = (trace(&mut random), options(&mut random));
        let text = scratch.write("t.csv", trace).ok(&format!("explain t.csv {options}"));
        println!("seed {seed}: {options}\n{text}");
        let verdict = &scratch.json(&format!("explain t.csv {options}"))["verdict"];
        scratch.ok(&format!("report t.csv {options} --plots none -o out"));
        the_verdict_agrees_with_itself(verdict, &text, &scratch);
        the_figures_bear_out_the_causes(&text);
        the_page_agrees_with_its_files(&scratch, verdict);
    }
}
