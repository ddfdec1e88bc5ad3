//! Scenarios of both simulators, and after a zero byte an override. A small network is also built and started.
#![no_main]

use std::path::Path;

use simval_engine::{Protocol, Settings};
use simval_fuzz::accepted;
use simval_packet::Models;
use simval_scenario::{Document, Scenario, Simulation};

const MOST_NODES: usize = 30;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let (text, change) = text.split_once('\0').unwrap_or((&text, ""));
    let overrides: Vec<_> = change.parse().into_iter().collect();
    let Some(document) = accepted(Document::parse(Path::new("s.toml"), text, &overrides)) else { return };
    // A large network is rightly slow.
    if document.get("node_count").is_some_and(|count| count.whole(MOST_NODES as u64..=u32::MAX.into()).is_ok()) {
        return;
    }
    if simval_packet::Scenario::is_in(&document) {
        if let Some(scenario) = accepted(Models::new().read(&document)).filter(|scenario| scenario.seconds() <= 0.05) {
            accepted(scenario.run());
        }
    } else if let Some(scenario) = accepted(Scenario::from_document(&document))
        && scenario.nodes() <= MOST_NODES
        && scenario.end().0 <= scenario.ticks_per_second() / 100
    {
        accepted(Simulation::new(&scenario).run(&Settings::new(Protocol::Conservative, 1)));
    }
});
