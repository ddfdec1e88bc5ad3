//! The I/O ports.

use crate::Signal;
use crate::machine::Machine;
use crate::registers::{DDRA, DDRB, DDRC, DDRD, DDRE, DDRF, DDRG, SFIOR};

/// In SFIOR: no pin is pulled up.
const PUD: u8 = 1 << 2;

/// A group of up to eight pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the letters are the datasheet's")]
pub enum Port {
    A,
    B,
    C,
    D,
    E,
    F,
    G,
}

impl Port {
    const ALL: [Self; 7] = [Self::A, Self::B, Self::C, Self::D, Self::E, Self::F, Self::G];

    /// The address of DDRx. PORTx is the next one.
    fn direction_register(self) -> u8 {
        [DDRA, DDRB, DDRC, DDRD, DDRE, DDRF, DDRG][self as usize]
    }
}

/// Which pins of a port are driven, and to what.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Drive {
    /// The pins that are driven high.
    pub high: u8,
    /// The pins that are driven low.
    pub low: u8,
}

impl Drive {
    /// The levels, given those that the pins would have if they were not driven.
    fn over(self, levels: u8) -> u8 {
        levels & !self.low | self.high
    }

    pub(super) fn set(&mut self, pins: u8, high: bool) {
        self.release(pins);
        *(if high { &mut self.high } else { &mut self.low }) |= pins;
    }

    pub(super) fn release(&mut self, pins: u8) {
        self.high &= !pins;
        self.low &= !pins;
    }
}

#[derive(Clone, Copy, Debug, Default, Hash)]
struct Pins {
    /// What the timers' compare outputs put in place of PORTx.
    alternate: Drive,
    by_chip: Drive,
    by_board: Drive,
    levels: u8,
    watched: u8,
}

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct Ports([Pins; 7]);

impl Ports {
    pub(crate) fn watch(&mut self, port: Port, pins: u8) {
        self.0[port as usize].watched |= pins;
    }

    #[inline]
    pub(crate) fn outputs(&self, port: Port) -> Drive {
        self.0[port as usize].by_chip
    }

    pub(super) fn alternate(&mut self, port: Port) -> &mut Drive {
        &mut self.0[port as usize].alternate
    }
}

impl Machine {
    #[inline]
    pub(crate) fn pin_levels(&self, port: Port) -> u8 {
        self.ports.0[port as usize].levels
    }

    pub(crate) fn pin_levels_of_all_ports(&self) -> [u8; 7] {
        Port::ALL.map(|port| self.pin_levels(port))
    }

    pub(crate) fn write_port(&mut self, port: Port, address: u8, value: u8) {
        self.set_register(address, value);
        self.update_port(port);
    }

    pub(crate) fn drive_pins(&mut self, port: Port, pins: u8, high: bool) {
        self.ports.0[port as usize].by_board.set(pins, high);
        self.update_port(port);
    }

    /// After a reset, every pin is an input.
    pub(crate) fn release_ports(&mut self) {
        for pins in &mut self.ports.0 {
            pins.alternate = Drive::default();
        }
        self.update_ports();
        self.sense_external_levels();
    }

    pub(crate) fn update_ports(&mut self) {
        for port in Port::ALL {
            self.update_port(port);
        }
    }

    /// Works out a port's pins, and tells whatever listens to them. An input that nothing drives or pulls up is low.
    pub(super) fn update_port(&mut self, port: Port) {
        let outputs = self.register(port.direction_register());
        let data = self.register(port.direction_register() + 1);
        let pulled_up = if self.register(SFIOR) & PUD == 0 { data } else { 0 };
        let pins = &mut self.ports.0[port as usize];
        let before = *pins;
        let data = pins.alternate.over(data);
        pins.by_chip = Drive { high: outputs & data, low: outputs & !data };
        pins.levels = pins.by_chip.over(pins.by_board.over(pulled_up));

        let (levels, changed) = (pins.levels, pins.levels ^ before.levels);
        let driven_anew = (pins.by_chip.high ^ before.by_chip.high) | (pins.by_chip.low ^ before.by_chip.low);
        if driven_anew & pins.watched != 0 {
            self.signal(Signal::Pins(port));
        }
        if changed != 0 && matches!(port, Port::D | Port::E) {
            self.sense_external_edges(port, changed, levels);
            self.sense_timer_edges(port, changed, levels);
        }
    }
}
