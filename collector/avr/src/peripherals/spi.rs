//! The serial peripheral interface, a byte at a time.

use super::{Port, bit_if};
use crate::interrupts::Vector;
use crate::machine::{Machine, Power};
use crate::peripherals::SleepMode;
use crate::registers::{SPCR, SPSR};
use crate::schedule::{Alarm, NEVER};

// SPCR
const SPIE: u8 = 1 << 7;
const SPE: u8 = 1 << 6;
const DORD: u8 = 1 << 5;
const MSTR: u8 = 1 << 4;
const SPR: u8 = 3;
// SPSR
const SPIF: u8 = 1 << 7;
const WCOL: u8 = 1 << 6;
const SPI2X: u8 = 1 << 0;

/// On port B.
const MISO: u8 = 1 << 3;

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct Spi {
    /// What goes out next. A transfer leaves the byte that came in here.
    shift: u8,
    received: u8,
    collided: bool,
    /// The flags that the program has seen in SPSR, which its next access to SPDR clears.
    seen: u8,
}

impl Machine {
    pub(crate) fn write_spi_control(&mut self, value: u8) {
        self.set_register(SPCR, value);
        self.has_enabled_spi |= value & SPE != 0;
        self.enable(Vector::SPI_STC, value & SPIE);
        if !self.is_spi_master() {
            self.set_alarm(Alarm::Spi, NEVER);
        }
    }

    pub(crate) fn read_spi_status(&mut self) -> u8 {
        self.spi.seen = self.interrupts.flag(Vector::SPI_STC, SPIF) | bit_if(self.spi.collided, WCOL);
        self.spi.seen | self.register(SPSR)
    }

    #[inline]
    pub(crate) fn read_spi_data(&mut self) -> u8 {
        self.clear_seen_spi_flags();
        self.spi.received
    }

    #[inline]
    pub(crate) fn write_spi_data(&mut self, value: u8) {
        self.clear_seen_spi_flags();
        if self.is_spi_master() { self.start_spi_transfer(value) } else { self.spi.shift = value }
    }

    #[inline]
    pub(crate) fn is_spi_master(&self) -> bool {
        self.register(SPCR) & (SPE | MSTR) == SPE | MSTR
    }

    #[inline]
    fn clear_seen_spi_flags(&mut self) {
        if self.spi.seen != 0 {
            self.interrupts.clear(Vector::SPI_STC);
            (self.spi.seen, self.spi.collided) = (0, false);
        }
    }

    #[inline(never)]
    fn start_spi_transfer(&mut self, value: u8) {
        if self.schedule.is_set(Alarm::Spi) {
            self.spi.collided = true;
            return;
        }
        self.spi.shift = value;
        let bit_cycles = [4, 16, 64, 128][usize::from(self.register(SPCR) & SPR)] >> (self.register(SPSR) & SPI2X);
        self.set_alarm(Alarm::Spi, self.now + 1 + 8 * bit_cycles);
    }

    /// No slave is modelled, so a master shifts in whatever level MISO has.
    pub(crate) fn finish_spi_transfer(&mut self) {
        self.receive_spi_byte(bit_if(self.pin_levels(Port::B) & MISO != 0, 0xff));
    }

    /// The bytes that `reply` takes and gives have the first bit on the wire as their highest.
    #[inline]
    pub(crate) fn exchange_as_spi_slave(&mut self, reply: impl FnOnce(Option<u8>) -> u8) {
        let control = self.register(SPCR);
        let is_clocked = self.power == Power::Asleep(SleepMode::Idle) || self.timers.io_clock.is_running();
        if control & (SPE | MSTR) != SPE || !is_clocked {
            reply(None);
        } else if control & DORD == 0 {
            self.receive_spi_byte(reply(Some(self.spi.shift)));
        } else {
            std::hint::cold_path();
            self.receive_spi_byte(reply(Some(self.spi.shift.reverse_bits())).reverse_bits());
        }
    }

    #[inline]
    fn receive_spi_byte(&mut self, byte: u8) {
        (self.spi.shift, self.spi.received) = (byte, byte);
        self.raise(Vector::SPI_STC);
    }
}
