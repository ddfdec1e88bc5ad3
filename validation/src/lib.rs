//! Measures this machine's overheads, and checks predictions against real runs.
//!
//! [`Calibration`] makes a profile from workloads of its own, and a [`Fit`] from timed runs of any engine. [`validate`]
//! predicts a [`Subject`] with a profile, runs
//! the real engines, and sets the two side by side.
//!
//! ```
//! use simval_overhead_profiles::Profile;
//! use simval_scenario::Scenario;
//! use simval_validation::{Plan, validate};
//!
//! let text = "seconds = 0.1\nnodes = [{ firmware = 'sender', count = 2 }]";
//! let scenario = Scenario::from_text("pair.toml", text, &[])?;
//! let mut plan = Plan::default();
//! plan.cpus = vec![1];
//! plan.repeats = Some(1);
//! let conservative = &validate(&scenario, &Profile::default(), &plan, &|_| ())?.rows[0];
//! assert_eq!(conservative.predicted_syncs, conservative.measured_syncs);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Guarantees
//!
//! - A prediction comes from one trace, collected on one CPU, and the profile. It sees nothing of the timed runs.
//! - A measured time is that of a real run, uncorrected, and every run has the digest of the traced one.
//! - Rows with time stretched are marked, and share no figure with the others.

mod calibration;
mod comparison;
mod conditions;
mod dilated;
mod error;
mod excerpt;
mod fit;
mod packet;
mod predict;
mod subject;
mod trial;
mod validate;

pub use calibration::Calibration;
pub use comparison::Comparison;
#[doc(hidden)]
pub use dilated::DilatedTrial;
pub use error::Error;
pub use fit::{Fit, FittedCost, FittedRuns, Outlier, TimedRuns};
pub use subject::{Run, Subject};
pub use validate::{Plan, Validation, validate};
