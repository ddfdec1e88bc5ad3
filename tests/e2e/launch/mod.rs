//! `simval trace`, `try` and `rank`, whatever the simulator.

mod refusals;
mod troubles;
