//! Runs a scenario and reads its `--log`.

use serde::Deserialize;

use crate::support::Scratch;

#[derive(Debug, Deserialize)]
pub(super) struct Row {
    node: u32,
    pub(super) cycle: u64,
    event: String,
    pub(super) value: String,
}

pub(super) struct Log(Vec<Row>);

impl Log {
    /// Runs the scenario in `examples/` called `name`.
    pub(super) fn of_example(name: &str, options: &str) -> Self {
        Self::of(Scratch::new().copy(&format!("examples/{name}.toml")), &format!("{name}.toml {options}"))
    }

    pub(super) fn of(scratch: &Scratch, arguments: &str) -> Self {
        scratch.ok(&format!("run {arguments} --cpus 1 --log log.csv"));
        let mut rows = csv::Reader::from_path(scratch.path("log.csv")).unwrap();
        Self(rows.deserialize().map(Result::unwrap).collect())
    }

    pub(super) fn rows<'a>(&'a self, node: u32, event: &'a str) -> impl Iterator<Item = &'a Row> {
        self.0.iter().filter(move |row| row.node == node && row.event == event)
    }

    /// The values that the node's LEDs show in turn.
    pub(super) fn leds(&self, node: u32) -> Vec<u8> {
        self.rows(node, "led").map(|row| row.value.parse().unwrap()).collect()
    }
}
