//! What calibration runs. Each run takes a few milliseconds, so that most are over before the machine's speed changes.

use simval_scenario::Scenario;

use super::drill::Drill;
use crate::Error;

/// Networks without work, which between them pay each overhead in a different proportion.
pub(super) fn drills(cpus: usize) -> Vec<Drill> {
    let few = cpus.max(2);
    vec![
        // Round trips, then switches and state saves among more and more nodes.
        Drill::one_hop(few),
        Drill::one_hop(4 * few),
        Drill::one_hop(16 * few),
        // Rollbacks without anti-messages, then with anti-messages to few listeners and to many.
        Drill::one_hop(4 * few).with_writers(1, 4),
        Drill::one_hop(few).with_writers(few, 3),
        Drill::line(4 * few, 1).with_writers(4 * few, 2),
        Drill::one_hop(4 * few).with_writers(4 * few, 5),
        // Safe times over many neighbours.
        Drill::line(16 * few, 10),
    ]
}

/// Networks of bundled firmware, whose work pushes the engine out of the caches and the branch predictors.
pub(super) fn emulations() -> Result<Vec<Scenario>, Error> {
    let texts = [
        one_hop(1, 1, Traffic { seconds: 2.5, period_ms: 150, listening_mode: 0 }),
        one_hop(3, 3, Traffic { seconds: 1.0, period_ms: 100, listening_mode: 0 }),
        one_hop(8, 8, Traffic { seconds: 0.6, period_ms: 200, listening_mode: 0 }),
        one_hop(4, 76, Traffic { seconds: 0.35, period_ms: 120, listening_mode: 0 }),
        one_hop(3, 7, Traffic { seconds: 1.0, period_ms: 400, listening_mode: 2 }),
        flood(10, 1, 12, Traffic { seconds: 0.7, period_ms: 200, listening_mode: 0 }),
        flood(6, 6, 25, Traffic { seconds: 0.4, period_ms: 120, listening_mode: 0 }),
    ];
    texts.iter().map(|text| Ok(Scenario::from_text("calibration", text, &[])?)).collect()
}

struct Traffic {
    seconds: f64,
    period_ms: u32,
    listening_mode: u32,
}

impl Traffic {
    fn keys(&self) -> String {
        let Self { seconds, period_ms, listening_mode } = self;
        format!(
            "seconds = {seconds}\nrandom_start_seconds = 0.03\nperiod_ms = {period_ms}\nlistening_mode = {listening_mode}"
        )
    }
}

fn one_hop(senders: usize, receivers: usize, traffic: Traffic) -> String {
    [traffic.keys(), group("sender", senders), group("receiver", receivers)].join("\n")
}

fn flood(columns: usize, rows: usize, range_m: u32, traffic: Traffic) -> String {
    let layout = format!("range_m = {range_m}\nlayout.grid = {{ columns = {columns}, spacing_m = 10 }}");
    [traffic.keys(), layout, group("sender", 1), group("forwarder", columns * rows - 1)].join("\n")
}

fn group(firmware: &str, count: usize) -> String {
    format!("[[nodes]]\nfirmware = \"{firmware}\"\ncount = {count}")
}
