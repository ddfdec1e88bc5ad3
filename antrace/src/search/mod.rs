//! Searches that take many replays: over placements, protocols and CPU counts.

mod confirm;
pub(crate) mod placement;
pub(crate) mod ranks;
pub(crate) mod sweep;
