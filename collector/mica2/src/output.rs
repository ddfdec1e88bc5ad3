//! What a mote has to show the user.

use std::fmt;

use serde::{Deserialize, Serialize};
use simval_avr::{Backtrace, Reset, Unmodelled};
use simval_trace::{NodeId, SimTime};

/// One line of the log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// Which mote.
    pub node: NodeId,
    /// When. For a burst or a serial frame, when it ended.
    pub at: SimTime,
    /// What it did.
    pub activity: Activity,
}

/// What a mote did. `Display` gives the log's `value` column.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Activity {
    /// The LEDs that are lit after a change: red 1, green 2, yellow 4.
    Led(u8),
    /// One burst as the processor shifted it out.
    Tx(Vec<u8>),
    /// One burst as it arrived. Where bursts overlap, it has the bitwise or of their bytes.
    Rx(Vec<u8>),
    /// A byte from a USART.
    Serial {
        /// 0, which is on the expansion connector, or 1.
        usart: u8,
        /// The frame's data.
        byte: u8,
    },
    /// The results may differ from a real mote's. This is put out even when logging is off.
    Warning(Warning),
    /// What followed the sync word in a frame that it has sent. This is put out for a capture, and is not in the log.
    Frame(Vec<u8>),
    /// The program has started again.
    Reset(Reset),
    /// The mote has failed, or its battery is empty, or it is about to be restarted.
    Off,
    /// A line that a USART has sent, without its line break. This is put out on request, and is not in the log.
    Line {
        /// 0 or 1.
        usart: u8,
        /// The line. `Display` gives it as text.
        bytes: Vec<u8>,
    },
    /// A followed variable has a new value. It serves `simval-scenario`, and is no part of the promised interface.
    #[doc(hidden)]
    Variable { address: u16, bytes: u8, value: u64 },
}

impl Activity {
    /// The log's `event` column.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Led(_) => "led",
            Self::Tx(_) => "tx",
            Self::Rx(_) => "rx",
            Self::Serial { usart: 0, .. } => "serial",
            Self::Serial { .. } => "serial1",
            Self::Warning(_) => "warning",
            Self::Frame(_) => "frame",
            Self::Reset(_) => "reset",
            Self::Off => "off",
            Self::Line { .. } => "line",
            Self::Variable { .. } => "variable",
        }
    }
}

impl fmt::Display for Activity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Led(lit) => lit.fmt(f),
            Self::Tx(bytes) | Self::Rx(bytes) | Self::Frame(bytes) => {
                bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
            }
            Self::Serial { byte, .. } => write!(f, "{byte:02x}"),
            Self::Warning(warning) => warning.fmt(f),
            Self::Reset(cause) => cause.fmt(f),
            Self::Off => Ok(()),
            Self::Line { bytes, .. } => write_as_text(bytes, f),
            Self::Variable { value, .. } => value.fmt(f),
        }
    }
}

/// Writes UTF-8. Any other byte, and each byte of a control character but the tab, becomes `\xNN`.
fn write_as_text(bytes: &[u8], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let escape =
        |bytes: &[u8], f: &mut fmt::Formatter<'_>| bytes.iter().try_for_each(|byte| write!(f, "\\x{byte:02x}"));
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_control() && character != '\t' {
                escape(character.encode_utf8(&mut [0; 4]).as_bytes(), f)?;
            } else {
                write!(f, "{character}")?;
            }
        }
        escape(chunk.invalid(), f)?;
    }
    Ok(())
}

/// Where the firmware has left what is modelled, or has done something that is seldom meant. A mote gives each once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Warning {
    /// In the ATmega128.
    Chip(Unmodelled),
    /// The radio was used without calibration.
    UncalibratedRadio,
    /// The radio was used in its transparent UART mode, or at a rate that the datasheet does not define.
    UnclockedRadio,
    /// The program used the SPI and never set the radio up, as one for another board does.
    OtherRadio,
    /// The program has started again by itself.
    Reset(Reset),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Chip(unmodelled) => unmodelled.fmt(f),
            Self::UncalibratedRadio => {
                f.write_str("the CC1000 is used without calibration: it works here, but a real one may not lock")
            }
            Self::UnclockedRadio => {
                f.write_str("the CC1000's MODEM0 asks for UART mode or an undefined rate, so no data is sent or heard")
            }
            Self::OtherRadio => f.write_str(
                "the image uses the SPI and never sets up the CC1000, so nothing is sent or heard\n\
                 help: if it is for another board, such as the MicaZ, build it with `make mica2`",
            ),
            Self::Reset(cause) => {
                let help = match cause {
                    Reset::UnhandledInterrupt(_) => "write a handler for it, or do not enable it",
                    Reset::Watchdog => "unless that is meant, call wdt_reset() sooner, or look for an endless loop",
                    _ => "unless that is meant, look for a null function pointer or an overwritten return address",
                };
                write!(f, "the firmware restarted, because {cause}\nhelp: {help}; --log has the time of each restart")
            }
        }
    }
}

/// Why a mote stopped before its time was up.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fault {
    /// The name of its image.
    pub firmware: String,
    /// What the processor ran into.
    pub cause: simval_avr::Fault,
    /// Where: `function+0x1a`, or else an address. If the image has source lines, each place ends with
    /// its own, as in `function+0x1a (file.c:12)`.
    pub place: String,
    /// The return that led straight there, if one did.
    pub returned_from: Option<String>,
    /// The calls on the stack, the latest first.
    pub calls: Vec<String>,
}

impl Fault {
    /// A longer list of calls is shown by its two ends.
    const MOST_CALLS: usize = 16;

    pub(crate) fn new(firmware: &str, cause: simval_avr::Fault, backtrace: Backtrace) -> Self {
        let Backtrace { place, returned_from, calls } = backtrace;
        Self { firmware: firmware.to_owned(), cause, place, returned_from, calls }
    }

    fn help(&self) -> &'static str {
        match self.cause {
            simval_avr::Fault::StackOverflow { .. } => {
                "look for endless recursion, or make locals or variables smaller"
            }
            _ if self.returned_from.is_some() => "a return address was overwritten; check the bounds of local arrays",
            _ => "check function pointers, and that the image is whole and for the ATmega128",
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}\n  at {}", self.firmware, self.cause, self.place)?;
        if let Some(place) = &self.returned_from {
            write!(f, "\n  after the return from {place}")?;
        }
        let runs: Vec<_> = self.calls.chunk_by(|a, b| a == b).collect();
        let hidden = Self::MOST_CALLS / 2..runs.len().saturating_sub(Self::MOST_CALLS / 2);
        for (index, run) in runs.iter().enumerate() {
            match run {
                _ if hidden.contains(&index) && index > hidden.start => {}
                _ if hidden.contains(&index) => f.write_str("\n  ...")?,
                [once] => write!(f, "\n  called from {once}")?,
                _ => write!(f, "\n  called from {}, {} times", run[0], run.len())?,
            }
        }
        write!(f, "\nhelp: {}", self.help())
    }
}
