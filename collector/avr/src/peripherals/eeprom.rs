//! The EEPROM.

use super::{TIMED_SEQUENCE_CYCLES, bit_if};
use crate::cycles_in_microseconds;
use crate::interrupts::Vector;
use crate::machine::Machine;
use crate::registers::{EEARH, EEARL, EECR, EEDR};
use crate::schedule::Alarm;

// EECR
const EERIE: u8 = 1 << 3;
const EEMWE: u8 = 1 << 2;
const EEWE: u8 = 1 << 1;
const EERE: u8 = 1 << 0;

/// A write takes 8,448 cycles of the chip's own 1 MHz oscillator.
const WRITE_CYCLES: u64 = cycles_in_microseconds(8448);
const HALT_AFTER_READ: u64 = 4;
const HALT_AFTER_WRITE: u64 = 2;

pub(crate) const EEPROM_BYTES: usize = 4096;
pub(crate) type EepromCells = [u8; EEPROM_BYTES];

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct Eeprom {
    /// EEMWE is set until this time.
    unlocked_until: u64,
    being_written: u8,
    /// What the present instruction has begun.
    access: Option<Access>,
}

#[derive(Clone, Copy, Debug, Hash)]
enum Access {
    Read,
    Write,
}

impl Machine {
    pub(crate) fn read_eeprom_control(&mut self) -> u8 {
        self.register(EECR)
            | bit_if(self.reads_before(self.eeprom.unlocked_until), EEMWE)
            | bit_if(self.schedule.is_set(Alarm::EepromWrite), EEWE)
    }

    pub(crate) fn write_eeprom(&mut self, address: u8, value: u8) {
        if address == EECR {
            self.set_register(EECR, value & EERIE);
            self.enable(Vector::EE_READY, value & EERIE);
        }
        match address {
            // During a write the address is fixed, and nothing else can start.
            _ if self.schedule.is_set(Alarm::EepromWrite) => {}
            EEARL => self.set_register(EEARL, value),
            EEARH => self.set_register(EEARH, value & 0x0f),
            _ if value & EEWE != 0 && self.now < self.eeprom.unlocked_until => {
                self.eeprom.being_written = self.register(EEDR);
                self.interrupts.clear(Vector::EE_READY);
                self.set_alarm(Alarm::EepromWrite, self.now + WRITE_CYCLES);
                self.begin_eeprom_access(Access::Write);
            }
            _ if value & EERE != 0 => self.begin_eeprom_access(Access::Read),
            _ if value & EEMWE != 0 => self.eeprom.unlocked_until = self.now + TIMED_SEQUENCE_CYCLES,
            _ => {}
        }
    }

    /// The alarm is served as soon as the present instruction ends.
    fn begin_eeprom_access(&mut self, access: Access) {
        self.eeprom.access = Some(access);
        self.set_alarm(Alarm::EepromAccess, self.now);
    }

    pub(crate) fn halt_for_eeprom(&mut self, cells: &EepromCells) {
        match self.eeprom.access.take() {
            Some(Access::Read) => {
                self.set_register(EEDR, cells[self.eeprom_address()]);
                self.halt_until(self.now + HALT_AFTER_READ);
            }
            Some(Access::Write) => self.halt_until(self.now + HALT_AFTER_WRITE),
            None => {}
        }
    }

    pub(crate) fn finish_eeprom_write(&mut self, cells: &mut EepromCells) {
        cells[self.eeprom_address()] = self.eeprom.being_written;
        self.raise(Vector::EE_READY);
    }

    fn eeprom_address(&self) -> usize {
        usize::from(self.pair(EEARL)) % EEPROM_BYTES
    }
}
