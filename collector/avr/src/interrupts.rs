//! The interrupt vectors, with each one's flag and enable bit.

use crate::machine::Machine;
use crate::registers::MCUCR;
use crate::schedule::NEVER;

/// A place in the vector table. A lower number has the higher priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Vector(pub(crate) u8);

impl Vector {
    /// The first of eight.
    pub(crate) const INT0: Self = Self(1);
    pub(crate) const TIMER2_COMP: Self = Self(9);
    pub(crate) const TIMER2_OVF: Self = Self(10);
    pub(crate) const TIMER1_CAPT: Self = Self(11);
    pub(crate) const TIMER1_COMPA: Self = Self(12);
    pub(crate) const TIMER1_COMPB: Self = Self(13);
    pub(crate) const TIMER1_OVF: Self = Self(14);
    pub(crate) const TIMER0_COMP: Self = Self(15);
    pub(crate) const TIMER0_OVF: Self = Self(16);
    pub(crate) const SPI_STC: Self = Self(17);
    pub(crate) const USART0_RX: Self = Self(18);
    pub(crate) const USART0_UDRE: Self = Self(19);
    pub(crate) const USART0_TX: Self = Self(20);
    pub(crate) const ADC: Self = Self(21);
    pub(crate) const EE_READY: Self = Self(22);
    pub(crate) const ANALOG_COMP: Self = Self(23);
    pub(crate) const TIMER1_COMPC: Self = Self(24);
    pub(crate) const TIMER3_CAPT: Self = Self(25);
    pub(crate) const TIMER3_COMPA: Self = Self(26);
    pub(crate) const TIMER3_COMPB: Self = Self(27);
    pub(crate) const TIMER3_COMPC: Self = Self(28);
    pub(crate) const TIMER3_OVF: Self = Self(29);
    pub(crate) const USART1_RX: Self = Self(30);
    pub(crate) const USART1_UDRE: Self = Self(31);
    pub(crate) const USART1_TX: Self = Self(32);
    pub(crate) const TWI: Self = Self(33);
    pub(crate) const SPM_READY: Self = Self(34);

    pub(crate) const fn bit(self) -> u64 {
        1 << self.0
    }
}

/// The conditions that hold at reset: the transmit buffers are empty, and no memory is being written.
const READY: u64 =
    Vector::USART0_UDRE.bit() | Vector::USART1_UDRE.bit() | Vector::EE_READY.bit() | Vector::SPM_READY.bit();

/// The interrupts whose flag is not cleared by running their vector.
const LASTING: u64 = READY | Vector::USART0_RX.bit() | Vector::USART1_RX.bit() | Vector::TWI.bit();

/// In MCUCR: the vectors are at the start of the boot section.
pub(crate) const IVSEL: u8 = 1 << 1;

#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct Interrupts {
    raised: u64,
    enabled: u64,
    /// The flags that running the vector leaves set.
    lasting: u64,
    /// The instruction that starts at this time runs before any interrupt.
    pub(crate) deferred_at: u64,
}

impl Interrupts {
    pub(crate) const AT_RESET: Self = Self { raised: READY, enabled: 0, lasting: LASTING, deferred_at: NEVER };

    #[inline(always)]
    pub(crate) fn pending(&self) -> u64 {
        self.raised & self.enabled
    }

    #[inline]
    pub(crate) fn is_raised(&self, vector: Vector) -> bool {
        self.raised & vector.bit() != 0
    }

    pub(crate) fn flags(&self) -> u64 {
        self.raised
    }

    pub(crate) fn is_enabled(&self, vector: Vector) -> bool {
        self.enabled & vector.bit() != 0
    }

    /// `mask` if the flag is raised, for building a status register.
    pub(crate) fn flag(&self, vector: Vector, mask: u8) -> u8 {
        if self.is_raised(vector) { mask } else { 0 }
    }

    #[inline]
    pub(crate) fn clear(&mut self, vector: Vector) {
        self.raised &= !vector.bit();
    }

    /// A program clears most flags by writing a one to them.
    pub(crate) fn clear_if(&mut self, vector: Vector, written: u8) {
        if written != 0 {
            self.clear(vector);
        }
    }

    pub(crate) fn set_lasting(&mut self, vector: Vector, lasting: bool) {
        self.lasting = self.lasting & !vector.bit() | u64::from(lasting) << vector.0;
    }
}

impl Machine {
    #[inline]
    pub(crate) fn raise(&mut self, vector: Vector) {
        self.interrupts.raised |= vector.bit();
        self.notice_interrupts();
    }

    /// For a flag that follows a condition.
    pub(crate) fn raise_while(&mut self, vector: Vector, condition: bool) {
        if condition { self.raise(vector) } else { self.interrupts.clear(vector) }
    }

    /// Takes an enable bit, already masked out of its register.
    pub(crate) fn enable(&mut self, vector: Vector, bit: u8) {
        self.interrupts.enabled = self.interrupts.enabled & !vector.bit() | u64::from(bit != 0) << vector.0;
        self.notice_interrupts();
    }

    #[inline]
    pub(crate) fn notice_interrupts(&mut self) {
        if self.status.interrupts && self.interrupts.pending() != 0 {
            self.horizon = 0;
        }
    }

    /// Runs the vector of the first pending interrupt.
    #[inline]
    pub(crate) fn take_interrupt(&mut self) {
        let vector = Vector(self.interrupts.pending().trailing_zeros() as u8);
        self.interrupts.raised &= self.interrupts.lasting | !vector.bit();
        let table = if self.register(MCUCR) & IVSEL != 0 { self.fuses.boot_start() } else { 0 };
        self.last_vector = table + 2 * u16::from(vector.0);
        self.call_vector(self.last_vector);
    }
}
