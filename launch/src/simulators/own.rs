//! A simulator of the user's own, which records itself through `simval_recorder.h`.

use simval_files::Result;

use super::Simulator;
use crate::launch::Launch;
use crate::{Cache, Model};

/// With this set, the recorder writes in the folder of `simval trace`, whatever file the model names.
const VARIABLE: &str = "SIMVAL_OWN_SIMULATOR";

pub(super) struct Own;

impl Simulator for Own {
    fn name(&self) -> &'static str {
        "c"
    }

    fn title(&self) -> &'static str {
        "your own simulator"
    }

    fn recognises(&self, model: &Model) -> bool {
        model.defines(|symbol| symbol == "simval_recorder_create")
    }

    fn sequential(&self, model: &Model, _cache: &Cache) -> Result<Launch> {
        Ok(Launch::of(model).variable(VARIABLE, "1"))
    }

    fn has_parallel_engine(&self) -> bool {
        false
    }

    fn takes_window(&self) -> bool {
        false
    }
}
