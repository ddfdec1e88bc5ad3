//! The options of every command that reads a scenario.

use std::path::PathBuf;

use clap::Args;
use simval_scenario::{Document, Override};

#[derive(Args, Debug)]
pub(crate) struct ScenarioOptions {
    /// The scenario: a TOML file that lists the nodes and their firmware
    #[arg(value_name = "SCENARIO")]
    pub(crate) path: PathBuf,

    /// Overrides one key of the scenario, such as seconds=10 or nodes.0.count=4; repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<Override>,
}

impl ScenarioOptions {
    /// The file with its overrides, whatever its model.
    pub(crate) fn document(&self) -> anyhow::Result<Document> {
        let document = Document::load(&self.path, &self.set)?;
        crate::inputs::check_copies(&document)?;
        Ok(document)
    }
}
