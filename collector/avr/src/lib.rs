//! A cycle-accurate ATmega128, clocked as on a Mica2. It knows no radio and no threads.
//!
//! A board loads an [`Image`], runs an [`Atmega128`] up to a cycle of its choice, and acts on each [`Signal`].
//!
//! ```
//! use simval_avr::{Atmega128, Image, Port, Signal};
//!
//! // sbi DDRA, 0; sbi PORTA, 0; rjmp .-2
//! let image = Image::parse("pin.hex", b":06000000D09AD89AFFCF50\n:00000001FF\n")?;
//! let mut chip = Atmega128::new(&image, 0);
//! chip.watch_pins(Port::A, 1);
//!
//! let mut changes = Vec::new();
//! while chip.now() < 1000 {
//!     chip.run(1000);
//!     while let Some((Signal::Pins(port), cycle)) = chip.take_signal() {
//!         changes.push((cycle, chip.levels(port)));
//!     }
//! }
//! assert_eq!(changes, [(0, 0), (2, 1)]);
//! # Ok::<(), simval_avr::ImageError>(())
//! ```
//!
//! # Guarantees
//!
//! - What a chip does depends on its image and on what the board does to it. It does not depend on where the board
//!   pauses it, nor on which interpreter runs it.
//! - No program makes it panic or hang: it stops with a [`Fault`], or it reaches the cycle that it was given.
//! - A clone is a snapshot of about 6 kB. The flash and the EEPROM are shared until they are written.

mod bus;
mod chip;
mod cpu;
mod flash;
mod fuses;
mod image;
mod inspect;
mod interrupts;
mod machine;
mod peripherals;
mod polling;
mod registers;
mod resets;
mod schedule;
mod shared;
mod signal;
mod stack;

pub use chip::Atmega128;
pub use image::{Image, ImageError, Variable};
pub use peripherals::{AnalogInput, Drive, Port, SleepMode};
pub use resets::Reset;
pub use signal::{Fault, Signal, Unmodelled};

// These serve `simval-mica2`, and are no part of the promised interface.
#[doc(hidden)]
pub use {
    image::Function,
    inspect::{Memory, Observer, Step},
    polling::Round,
    shared::Shared,
    stack::Backtrace,
};

/// The main clock, in cycles a second.
pub const CLOCK_HZ: u64 = 7_372_800;

/// The supply, which is also on the AREF and AVCC pins.
pub const SUPPLY_MICROVOLTS: u32 = 3_000_000;

/// The cycles in a number of microseconds, rounded down.
pub const fn cycles_in_microseconds(microseconds: u64) -> u64 {
    microseconds * CLOCK_HZ / 1_000_000
}
