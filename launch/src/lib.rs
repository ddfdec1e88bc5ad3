//! Starts other simulators' models: to record a run, to be one rank of a plan, and to compare the two.
//!
//! A model is a program that is already built. Its libraries tell which simulator it uses and where that is installed.
//! The adapter for that installation is compiled once, kept in a cache, and loaded into the program when it starts.
//!
//! This crate serves `simval trace`, `simval rank` and `simval try`. Those commands are the stable interface, so nothing
//! here is listed.
//!
//! # Guarantees
//!
//! - The command always comes from the user, and never from a trace.
//! - A version of a simulator that the adapter cannot serve is refused before the run.
//! - No process that was started here outlives an interrupt or a hang.
#![doc(hidden)]

mod cache;
mod launch;
mod model;
mod plan;
mod process;
mod recording;
mod sharing;
mod simulators;
mod trial;

pub use cache::{Cache, Sources};
pub use model::Model;
pub use plan::{Plan, become_rank};
pub use process::{Ending, Observer};
pub use recording::{Recording, Watch, Window};
pub use sharing::{SharedPiece, Sharing, with_work_of};
pub use simulators::{Subject, simulator_names};
pub use trial::{Difference, Failure, Findings, Times, Trial};
