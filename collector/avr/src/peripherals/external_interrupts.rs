//! The external interrupts: INT0 to INT3 on PD0 to PD3, and INT4 to INT7 on PE4 to PE7.

use super::Port;
use crate::interrupts::Vector;
use crate::machine::Machine;
use crate::registers::{EICRA, EICRB, EIFR, EIMSK};

/// The ISCn bits.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sense {
    LowLevel,
    AnyEdge,
    FallingEdge,
    RisingEdge,
}

fn vector(line: u8) -> Vector {
    Vector(Vector::INT0.0 + line)
}

impl Machine {
    fn sense(&self, line: u8) -> Sense {
        let control = u16::from_le_bytes([self.register(EICRA), self.register(EICRB)]);
        [Sense::LowLevel, Sense::AnyEdge, Sense::FallingEdge, Sense::RisingEdge][usize::from(control >> (2 * line) & 3)]
    }

    /// The flag of a level interrupt always reads as clear.
    pub(crate) fn read_external_flags(&self) -> u8 {
        (0..8)
            .filter(|&line| self.sense(line) != Sense::LowLevel)
            .fold(0, |flags, line| flags | self.interrupts.flag(vector(line), 1 << line))
    }

    pub(crate) fn write_external_interrupts(&mut self, address: u8, value: u8) {
        for line in 0..8 {
            match address {
                EIMSK => self.enable(vector(line), value & 1 << line),
                EIFR => self.interrupts.clear_if(vector(line), value & 1 << line),
                // A level is not latched, so its request ends if the line changes to edges.
                _ if self.sense(line) == Sense::LowLevel => self.interrupts.clear(vector(line)),
                _ => {}
            }
        }
        self.set_register(address, value);
        self.sense_external_levels();
    }

    pub(crate) fn sense_external_levels(&mut self) {
        let levels = self.pin_levels(Port::D) & 0x0f | self.pin_levels(Port::E) & 0xf0;
        for line in 0..8 {
            let is_level = self.sense(line) == Sense::LowLevel;
            self.interrupts.set_lasting(vector(line), is_level);
            if is_level {
                self.raise_while(vector(line), levels & 1 << line == 0);
            }
        }
    }

    /// A pin triggers its interrupt even when it is an output.
    pub(super) fn sense_external_edges(&mut self, port: Port, changed: u8, levels: u8) {
        let lines = changed & if port == Port::D { 0x0f } else { 0xf0 };
        if lines == 0 {
            return;
        }
        for line in (0..8).filter(|line| lines & 1 << line != 0) {
            let is_high = levels & 1 << line != 0;
            match self.sense(line) {
                Sense::LowLevel => self.raise_while(vector(line), !is_high),
                // The upper four lines need the I/O clock to see an edge.
                _ if line >= 4 && !self.timers.io_clock.is_running() => {}
                Sense::FallingEdge if is_high => {}
                Sense::RisingEdge if !is_high => {}
                _ => self.raise(vector(line)),
            }
        }
    }
}
