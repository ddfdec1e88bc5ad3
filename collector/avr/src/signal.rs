//! What the chip tells the board that it sits on.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::registers::{OCDR, OSCCAL, XDIV, XMCRA, XMCRB};
use crate::{Port, Reset};

/// Something that the board may have to act on. [`Atmega128::run`](crate::Atmega128::run) stops at each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Signal {
    /// The chip drives a watched pin of this port differently.
    Pins(Port),
    /// A USART has finished sending a frame.
    Serial {
        /// 0 or 1.
        usart: u8,
        /// The low eight data bits.
        byte: u8,
    },
    /// The ADC samples this input. The board sets its voltage before it runs the chip again.
    Sampling(u8),
    /// The program used something that is not modelled. Each is told once.
    Unmodelled(Unmodelled),
    /// The program starts again.
    Reset(Reset),
}

/// A part of the chip that is not modelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Unmodelled {
    /// The I/O register at this data address. It keeps what is written to it, to no effect.
    Register(u8),
    /// Data addresses past the SRAM.
    ExternalMemory,
    /// Setting the boot lock bits, or reading them and the fuses.
    LockBits,
}

impl fmt::Display for Unmodelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Register(XDIV) => f.write_str("XDIV is not modelled: the clock is never divided"),
            Self::Register(OCDR) => f.write_str("OCDR is not modelled: there is no debugger"),
            Self::Register(OSCCAL) => f.write_str("OSCCAL is not modelled: the RC oscillator always runs at 1 MHz"),
            Self::Register(XMCRA) => f.write_str("XMCRA is not modelled: there is no external memory"),
            Self::Register(XMCRB) => f.write_str("XMCRB is not modelled: there is no external memory"),
            Self::Register(address) => write!(f, "the reserved register at {address:#04x} is not modelled"),
            Self::ExternalMemory => f.write_str("there is no memory past 0x10ff: reads give 0 and writes are lost"),
            Self::LockBits => f.write_str("BLBSET is not modelled: lock bits and fuses cannot be set or read"),
        }
    }
}

/// Why the chip cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Fault {
    /// The program counter reached a word that is no instruction of the ATmega128.
    #[error("illegal instruction {word:#06x} at {address:#06x}{}", if *word == 0xffff { " (erased flash)" } else { "" })]
    IllegalInstruction {
        /// The byte address in flash.
        address: u32,
        /// The word there.
        word: u16,
    },
    /// The stack has grown into the program's variables, or out of the SRAM.
    #[error("stack overflow: the stack has grown below {limit:#06x}, where its room ends")]
    StackOverflow {
        /// The lowest data address that the stack may use.
        limit: u16,
    },
}

/// The signals that the board has not taken yet, each with its time.
///
/// The chip stops after the instruction that gives one, so only those of a single instruction and of the alarms that
/// fall due in it can gather. A signal that is already waiting is not added again.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(crate) struct Signals {
    len: u8,
    waiting: [Option<(Signal, u64)>; 16],
}

impl Signals {
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn push(&mut self, signal: Signal, at: u64) {
        let (waiting, free) = self.waiting.split_at_mut(self.len.into());
        if let Some(slot) = free.first_mut()
            && !waiting.iter().flatten().any(|&(other, _)| other == signal)
        {
            *slot = Some((signal, at));
            self.len += 1;
        }
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<(Signal, u64)> {
        self.len = self.len.checked_sub(1)?;
        let first = self.waiting[0];
        if self.len > 0 {
            self.waiting.copy_within(1..=self.len.into(), 0);
        }
        first
    }
}
