//! The Mica2 mote: an ATmega128, a CC1000 radio, three LEDs, a light sensor, a serial ID and an external flash.
//!
//! A [`Mote`] is a [`Node`](simval_engine::Node), so any of the engine's protocols can run a network of them.
//!
//! ```
//! use simval_engine::{Network, Protocol, Settings};
//! use simval_mica2::{Activity, CLOCK_HZ, Firmware, LOOKAHEAD, Mote, MoteOptions};
//! use simval_trace::{Links, NodeId, SimTime};
//!
//! let mut motes = Vec::new();
//! for (id, name) in NodeId::all(2).zip(["sender", "receiver"]) {
//!     let firmware = Firmware::parse(name, simval_firmware::image(name).unwrap())?;
//!     let mut options = MoteOptions::new(id, SimTime(2 * CLOCK_HZ));
//!     options.log = true;
//!     motes.push(Mote::new(&firmware, &options)?);
//! }
//! let settings = Settings::new(Protocol::Conservative, 1);
//! let outcome = Network::new(&mut motes, &Links::all(2), LOOKAHEAD).run(&settings)?;
//! assert!(outcome.outputs[1].iter().any(|output| matches!(output.activity, Activity::Rx(_))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Guarantees
//!
//! - Times are cycles of the 7,372,800 Hz clock, from the start of the simulation.
//! - The digest depends on the firmware, the options that describe the world, and what the mote hears. It does not
//!   depend on logging or profiling, on the interpreter, or on whether the mote has neighbours to tell the time to.
//! - Whatever it runs and hears, a mote neither panics nor hangs. It reaches its end or stops with a [`Fault`].
//! - A mote is about 6 kB of plain data, which `clone_from` copies without allocating.

mod agenda;
mod backoff;
mod board;
mod cc1000;
mod data_flash;
mod energy;
mod firmware;
mod frames;
mod light;
mod listening;
mod monitors;
mod mote;
mod noise;
mod options;
mod output;
mod pattern;
mod profile;
mod report;
mod serial_id;

pub use agenda::{Agenda, PowerChange, SerialInput};
pub use cc1000::RadioByte;
pub use energy::{Currents, Energy};
pub use firmware::{Firmware, SymbolError};
pub use light::Light;
pub use mote::Mote;
pub use options::MoteOptions;
pub use output::{Activity, Fault, Output, Warning};
pub use profile::FunctionCost;
pub use report::Report;
pub use simval_avr::{CLOCK_HZ, ImageError, Reset};
use simval_trace::SimSpan;

// These serve `simval-scenario`, and are no part of the promised interface.
#[doc(hidden)]
pub use {
    monitors::Cell,
    simval_avr::{Atmega128, Fault as ChipFault, Image, Memory, Observer, Step},
};

/// How long a byte takes to reach a neighbour: one byte at the usual 19,200 bits a second.
pub const LOOKAHEAD: SimSpan = SimSpan(3072);

/// The time of something that is not going to happen.
const NEVER: u64 = u64::MAX;
