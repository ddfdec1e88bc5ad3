//! The options of every command that starts a model.

use std::ffi::OsString;

use anyhow::Result;
use simval_launch::{Model, Subject};
use simval_trace::TimeValue;

#[derive(clap::Args)]
pub(crate) struct ModelOptions {
    /// The model's simulator, if it is not recognised: ns3, omnetpp, ross, sst, simpy, or c for one that calls the C recorder
    #[arg(long, value_name = "NAME")]
    pub(crate) simulator: Option<String>,

    /// The command that runs the model in sequence, after `--`
    #[arg(last = true, required = true, value_name = "COMMAND")]
    pub(crate) command: Vec<OsString>,
}

impl ModelOptions {
    pub(crate) fn subject(&self) -> Result<Subject> {
        Ok(Subject::new(Model::new(&self.command)?, self.simulator.as_deref())?)
    }
}

/// A time such as `200ms` in seconds. A bare number is in seconds, or in the unit of a model that has no seconds.
pub(crate) fn simulated_time(text: &str) -> Result<f64, String> {
    let time: TimeValue = text.parse()?;
    let has_unit = text.trim().ends_with(['s', 'S']);
    Ok(if has_unit { time.nanoseconds() / 1e9 } else { time.nanoseconds() })
}
