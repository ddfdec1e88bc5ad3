//! The two-wire serial interface, as the only device on its bus: nothing acknowledges, and nothing addresses it.

use crate::interrupts::Vector;
use crate::machine::Machine;
use crate::registers::{TWBR, TWCR, TWDR, TWSR};
use crate::schedule::{Alarm, NEVER};

// TWCR
const TWINT: u8 = 1 << 7;
const TWEA: u8 = 1 << 6;
const TWSTA: u8 = 1 << 5;
const TWSTO: u8 = 1 << 4;
const TWWC: u8 = 1 << 3;
const TWEN: u8 = 1 << 2;
const TWIE: u8 = 1 << 0;
// TWSR
const TWPS: u8 = 3;

// The status codes.
const START: u8 = 0x08;
const REPEATED_START: u8 = 0x10;
const WRITE_ADDRESS_REFUSED: u8 = 0x20;
const DATA_REFUSED: u8 = 0x30;
const READ_ADDRESS_REFUSED: u8 = 0x48;
const IDLE: u8 = 0xf8;

impl Machine {
    pub(crate) fn read_twi_control(&self) -> u8 {
        self.register(TWCR) | self.interrupts.flag(Vector::TWI, TWINT)
    }

    pub(crate) fn write_twi(&mut self, address: u8, value: u8) {
        match address {
            TWSR => self.set_register(TWSR, self.twi_status() | value & TWPS),
            TWDR if self.interrupts.is_raised(Vector::TWI) => {
                self.set_register(TWDR, value);
                self.set_register(TWCR, self.register(TWCR) & !TWWC);
            }
            TWDR => self.set_register(TWCR, self.register(TWCR) | TWWC),
            _ => self.write_twi_control(value),
        }
    }

    fn write_twi_control(&mut self, value: u8) {
        self.set_register(TWCR, value & (TWEA | TWSTA | TWSTO | TWEN | TWIE) | self.register(TWCR) & TWWC);
        self.interrupts.clear_if(Vector::TWI, value & TWINT);
        self.enable(Vector::TWI, value & TWIE);
        if value & TWEN == 0 {
            self.set_alarm(Alarm::Twi, NEVER);
            self.set_twi_status(IDLE);
        } else if value & TWINT != 0 && !self.schedule.is_set(Alarm::Twi) {
            if value & (TWSTA | TWSTO) != 0 {
                self.start_twi_step(1);
            } else if self.twi_status() != IDLE {
                self.start_twi_step(9);
            }
        }
    }

    fn start_twi_step(&mut self, bits: u64) {
        let bit_cycles = 16 + ((2 * u64::from(self.register(TWBR))) << (2 * (self.register(TWSR) & TWPS)));
        self.set_alarm(Alarm::Twi, self.now + bits * bit_cycles);
    }

    pub(crate) fn finish_twi_step(&mut self) {
        let control = self.register(TWCR);
        if control & TWSTO != 0 {
            self.set_register(TWCR, control & !TWSTO);
            self.set_twi_status(IDLE);
            if control & TWSTA != 0 {
                self.start_twi_step(1);
            }
            return;
        }
        let status = match self.twi_status() {
            IDLE => START,
            _ if control & TWSTA != 0 => REPEATED_START,
            START | REPEATED_START if self.register(TWDR) & 1 == 0 => WRITE_ADDRESS_REFUSED,
            START | REPEATED_START | READ_ADDRESS_REFUSED => READ_ADDRESS_REFUSED,
            _ => DATA_REFUSED,
        };
        self.set_twi_status(status);
        self.raise(Vector::TWI);
    }

    fn twi_status(&self) -> u8 {
        self.register(TWSR) & !TWPS
    }

    fn set_twi_status(&mut self, status: u8) {
        self.set_register(TWSR, status | self.register(TWSR) & TWPS);
    }
}
