//! Reads a scenario file and builds its network.
//!
//! ```
//! use simval_scenario::{Logging, Scenario};
//!
//! let text = r#"
//!     seconds = 2
//!
//!     [[nodes]]
//!     firmware = "sender"
//!
//!     [[nodes]]
//!     firmware = "receiver"
//! "#;
//! let scenario = Scenario::from_text("pair.toml", text, &["nodes.1.count=3".parse()?])?;
//! assert_eq!(scenario.motes(Logging::Off).len(), 4);
//! assert!(scenario.links().is_all());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Guarantees
//!
//! - Loading checks everything and reads every file, so building the motes cannot fail and touches no disk.
//! - The same text, overrides and images give the same motes, however often they are built.
//! - An error names the file and line, or the override, that is at fault. An unknown key is an error.

mod agenda;
mod debug;
mod energy;
mod group;
mod images;
mod links;
mod log;
mod metrics;
mod results;
mod scenario;
mod settings;
mod simulation;

pub use debug::Debugger;
pub use log::{SerialLine, frames, serial_lines, warnings, write_log};
pub use metrics::Metrics;
pub use results::{FlowResults, FunctionResults, NodeResults, Results};
pub use scenario::{Logging, Scenario};
pub use simulation::{Crash, Run, Simulation};
pub use simval_document::{Item as Document, Override, OverrideError};
pub use simval_mica2::{Energy, Fault, Mote, Output};
