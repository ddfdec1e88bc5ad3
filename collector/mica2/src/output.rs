//! What a mote has to show the user.

use std::fmt;

use serde::{Deserialize, Serialize};
use simval_avr::Unmodelled;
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
        }
    }
}

impl fmt::Display for Activity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Led(lit) => lit.fmt(f),
            Self::Tx(bytes) | Self::Rx(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}")),
            Self::Serial { byte, .. } => write!(f, "{byte:02x}"),
            Self::Warning(warning) => warning.fmt(f),
        }
    }
}

/// Where the firmware has left what is modelled. A mote gives each once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Warning {
    /// In the ATmega128.
    Chip(Unmodelled),
    /// The radio was used without calibration.
    UncalibratedRadio,
    /// The radio was used in its transparent UART mode, or at a rate that the datasheet does not define.
    UnclockedRadio,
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
        }
    }
}

/// Why a mote stopped before its time was up.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[error("{firmware}: {cause}\nhelp: check that the image is for the ATmega128, and that its stack does not overflow")]
#[non_exhaustive]
pub struct Fault {
    /// The name of its image.
    pub firmware: String,
    /// What the processor ran into.
    pub cause: simval_avr::Fault,
}
