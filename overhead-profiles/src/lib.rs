//! What synchronisation costs on a machine.
//!
//! A [`Profile`] gives each [`Overhead`] as one figure or by CPU count, with its spread.
//!
//! ```
//! use simval_overhead_profiles::{Overhead, Profile};
//!
//! let profile = Profile::parse("mine.toml", "context_switch_ns = { 1 = 60, 3 = 210 }")?;
//! assert_eq!(profile.at(2).costs[Overhead::ContextSwitch], 135.0);
//! assert_eq!(profile.at(2).costs[Overhead::Rollback], 0.0);
//! assert!(profile.at(8).extrapolated);
//! # Ok::<(), simval_overhead_profiles::Error>(())
//! ```
//!
//! # Guarantees
//!
//! - Every cost is finite and not negative, and lies between the low and the high end of its spread.
//! - A profile that is written reads back the same.

mod curve;
mod evidence;
mod fit;
mod machine;
#[doc(hidden)]
pub mod mixture;
mod overhead;
mod parse;
mod posterior;
mod prior;
mod profile;
mod tangent;
mod write;

#[doc(hidden)]
pub use evidence::DRAWS;
pub use evidence::{Draw, Evidence};
pub use fit::Uncertainty;
#[doc(hidden)]
pub use fit::{Observation, fit};
#[doc(hidden)]
pub use machine::this_machine;
pub use overhead::{Costs, Overhead, PerOverhead, Tally};
#[doc(hidden)]
pub use posterior::{Posterior, Timed};
#[doc(hidden)]
pub use prior::Prior;
pub use profile::{Estimate, Measurement, Profile, Scaling};
pub use simval_files::Error;
#[doc(hidden)]
pub use tangent::Tangent;
