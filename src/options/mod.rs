//! Groups of options that several subcommands take.

pub(crate) mod deadline;
pub(crate) mod engine;
pub(crate) mod exploit;
pub(crate) mod fraction;
pub(crate) mod lists;
pub(crate) mod model;
pub(crate) mod playback;
pub(crate) mod plot;
pub(crate) mod scenario;
pub(crate) mod segments;
pub(crate) mod trace;
