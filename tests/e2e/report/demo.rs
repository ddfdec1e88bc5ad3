//! The first command that anyone runs.

use crate::support::Scratch;

#[test]
fn the_demo_emulates_replays_and_reports_outside_the_checkout() {
    let scratch = Scratch::new();
    let printed = scratch.ok("demo --seconds 0.3 -o out");
    let page = scratch.read("out/report.html");
    assert!(page.contains("on 24 nodes") && page.contains(r#"id="speed""#));

    let rows: Vec<Vec<&str>> = printed.lines().map(|line| line.split_whitespace().collect()).collect();
    for protocol in ["conservative", "lazysync", "optimistic"] {
        assert!(["1", "24"].iter().all(|cpus| rows.iter().any(|row| row.starts_with(&[protocol, cpus]))), "{printed}");
    }
    assert!(printed.contains(super::between(&page, "<h1>", "</h1>")), "{printed}");
    assert_eq!(scratch.json("info out/trace.arrow")["nodes"], 24);
}
