//! The ways in which a program starts again: by a reset, or by reaching its reset vector.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Signal;
use crate::cpu::{Code, Kind};
use crate::machine::Machine;

/// The names that avr-libc gives the vectors, from the first interrupt's on.
const VECTOR_NAMES: &str = "INT0 INT1 INT2 INT3 INT4 INT5 INT6 INT7 TIMER2_COMP TIMER2_OVF TIMER1_CAPT TIMER1_COMPA \
    TIMER1_COMPB TIMER1_OVF TIMER0_COMP TIMER0_OVF SPI_STC USART0_RX USART0_UDRE USART0_TX ADC EE_READY ANALOG_COMP \
    TIMER1_COMPC TIMER3_CAPT TIMER3_COMPA TIMER3_COMPB TIMER3_COMPC TIMER3_OVF USART1_RX USART1_UDRE USART1_TX TWI \
    SPM_READY";

/// Why a program has started again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Reset {
    /// The interrupt with this vector number has no handler, so its vector leads to address zero.
    UnhandledInterrupt(u8),
    /// The watchdog has run out.
    Watchdog,
    /// The program has jumped, called or returned to address zero.
    JumpToZero,
    /// The power was switched off and on.
    PowerOn,
}

impl fmt::Display for Reset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::UnhandledInterrupt(vector) => {
                let name = VECTOR_NAMES.split(' ').nth(usize::from(vector).wrapping_sub(1)).unwrap_or("unknown");
                write!(f, "the interrupt {name}_vect (vector {vector}) has no handler")
            }
            Self::Watchdog => f.write_str("the watchdog ran out"),
            Self::JumpToZero => f.write_str("the program jumped to address 0"),
            Self::PowerOn => f.write_str("the power was switched on again"),
        }
    }
}

impl Machine {
    /// The instruction at address zero is about to run. The first time after a reset is the program's proper start, even
    /// if a boot loader ran before it.
    #[cold]
    pub(crate) fn reach_reset_vector(&mut self, code: &Code) {
        let is_jump = |pc: &u16| matches!(code[usize::from(*pc)].kind, Kind::Jmp | Kind::Rjmp);
        let jumps = |pc: &u16| is_jump(pc).then(|| code[usize::from(*pc)].target(*pc));
        let vector = std::mem::take(&mut self.last_vector);
        if std::mem::replace(&mut self.has_started, true) {
            // avr-libc sends an unused vector to `__bad_interrupt`, and that to zero.
            let is_unhandled = vector != 0 && std::iter::successors(Some(vector), jumps).take(4).any(|pc| pc == 0);
            let number = (vector % TABLE_ALIGNMENT / 2) as u8;
            self.signal(Signal::Reset(if is_unhandled {
                Reset::UnhandledInterrupt(number)
            } else {
                Reset::JumpToZero
            }));
        }
    }
}

/// A vector table starts at a multiple of this many words.
const TABLE_ALIGNMENT: u16 = 512;
