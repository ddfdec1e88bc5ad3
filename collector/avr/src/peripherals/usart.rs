//! The two USARTs, a frame at a time.

use super::bit_if;
use crate::Signal;
use crate::interrupts::Vector;
use crate::machine::Machine;
use crate::registers::*;
use crate::schedule::Alarm;

// UCSRnA
const RXC: u8 = 1 << 7;
const TXC: u8 = 1 << 6;
const UDRE: u8 = 1 << 5;
const DOR: u8 = 1 << 3;
const U2X: u8 = 1 << 1;
const MPCM: u8 = 1 << 0;
// UCSRnB. The three interrupt enable bits are where UCSRnA has their flags.
const RXEN: u8 = 1 << 4;
const TXEN: u8 = 1 << 3;
const UCSZ2: u8 = 1 << 2;
const RXB8: u8 = 1 << 1;
// UCSRnC
const UMSEL: u8 = 1 << 6;
const UPM1: u8 = 1 << 5;
const USBS: u8 = 1 << 3;

/// Where one USART is.
struct Wiring {
    status: u8,
    control: u8,
    format: u8,
    rate: [u8; 2],
    received: Vector,
    empty: Vector,
    sent: Vector,
    alarm: Alarm,
}

const WIRING: [Wiring; 2] = [
    Wiring {
        status: UCSR0A,
        control: UCSR0B,
        format: UCSR0C,
        rate: [UBRR0L, UBRR0H],
        received: Vector::USART0_RX,
        empty: Vector::USART0_UDRE,
        sent: Vector::USART0_TX,
        alarm: Alarm::Usart0,
    },
    Wiring {
        status: UCSR1A,
        control: UCSR1B,
        format: UCSR1C,
        rate: [UBRR1L, UBRR1H],
        received: Vector::USART1_RX,
        empty: Vector::USART1_UDRE,
        sent: Vector::USART1_TX,
        alarm: Alarm::Usart1,
    },
];

/// The registers that do more than hold a value.
#[derive(Clone, Copy)]
pub(crate) enum Register {
    Data,
    Status,
    Control,
    /// The address of a register of the rate or the format, and the bits that it has.
    Setting(u8, u8),
}

pub(crate) fn usart_register(address: u8) -> Option<(usize, Register)> {
    let register = match address {
        UDR0 | UDR1 => Register::Data,
        UCSR0A | UCSR1A => Register::Status,
        UCSR0B | UCSR1B => Register::Control,
        UCSR0C | UCSR1C => Register::Setting(address, 0x7f),
        UBRR0H | UBRR1H => Register::Setting(address, 0x0f),
        UBRR0L | UBRR1L => Register::Setting(address, 0xff),
        _ => return None,
    };
    Some((usize::from(address >= UBRR1H), register))
}

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct Usart {
    waiting: Option<u8>,
    shifting: u8,
    /// The two levels of the receive buffer, and then the shift register.
    received: [u8; 3],
    received_count: u8,
    overrun: bool,
}

impl Machine {
    pub(crate) fn read_usart(&mut self, index: usize, register: Register) -> u8 {
        let wiring = &WIRING[index];
        match register {
            Register::Data => {
                let usart = &mut self.usarts[index];
                let byte = usart.received[0];
                usart.received.copy_within(1.., 0);
                usart.received_count = usart.received_count.saturating_sub(1);
                usart.overrun = false;
                self.raise_while(wiring.received, self.usarts[index].received_count > 0);
                byte
            }
            Register::Status => {
                self.interrupts.flag(wiring.received, RXC)
                    | self.interrupts.flag(wiring.sent, TXC)
                    | self.interrupts.flag(wiring.empty, UDRE)
                    | bit_if(self.usarts[index].overrun, DOR)
                    | self.register(wiring.status)
            }
            Register::Control => self.register(wiring.control),
            Register::Setting(address, _) => self.register(address),
        }
    }

    pub(crate) fn write_usart(&mut self, index: usize, register: Register, value: u8) {
        let wiring = &WIRING[index];
        match register {
            Register::Data if self.usarts[index].waiting.is_none() => {
                self.usarts[index].waiting = Some(value);
                self.interrupts.clear(wiring.empty);
            }
            Register::Data => {}
            Register::Status => {
                self.interrupts.clear_if(wiring.sent, value & TXC);
                self.set_register(wiring.status, value & (U2X | MPCM));
            }
            Register::Control => {
                self.set_register(wiring.control, value & !RXB8);
                if value & RXEN == 0 {
                    (self.usarts[index].received_count, self.usarts[index].overrun) = (0, false);
                    self.interrupts.clear(wiring.received);
                }
                self.enable(wiring.received, value & RXC);
                self.enable(wiring.sent, value & TXC);
                self.enable(wiring.empty, value & UDRE);
            }
            Register::Setting(address, bits) => self.set_register(address, value & bits),
        }
        if self.register(wiring.control) & TXEN != 0 && !self.schedule.is_set(wiring.alarm) {
            self.start_usart_frame(index, self.now);
        }
    }

    fn data_bits(&self, wiring: &Wiring) -> u8 {
        if self.register(wiring.control) & UCSZ2 != 0 { 9 } else { 5 + (self.register(wiring.format) >> 1 & 3) }
    }

    fn frame_cycles(&self, wiring: &Wiring) -> u64 {
        let format = self.register(wiring.format);
        let stop_bits = 1 + u8::from(format & USBS != 0);
        let bits = 1 + self.data_bits(wiring) + u8::from(format & UPM1 != 0) + stop_bits;
        let clocks_per_bit = match (format & UMSEL, self.register(wiring.status) & U2X) {
            (0, 0) => 16,
            (0, _) => 8,
            _ => 2,
        };
        let divisor = u16::from_le_bytes(wiring.rate.map(|address| self.register(address))) + 1;
        u64::from(bits) * clocks_per_bit * u64::from(divisor)
    }

    /// Moves the waiting byte, if there is one, into the shift register.
    fn start_usart_frame(&mut self, index: usize, at: u64) {
        let wiring = &WIRING[index];
        if let Some(byte) = self.usarts[index].waiting.take() {
            self.usarts[index].shifting = byte & ((1u16 << self.data_bits(wiring)) - 1) as u8;
            self.raise(wiring.empty);
            self.set_alarm(wiring.alarm, at + self.frame_cycles(wiring));
        }
    }

    /// A transmitter that has been disabled still sends what it holds.
    pub(crate) fn finish_usart_frame(&mut self, index: usize, at: u64) {
        self.signal(Signal::Serial { usart: index as u8, byte: self.usarts[index].shifting });
        if self.usarts[index].waiting.is_none() {
            self.raise(WIRING[index].sent);
        }
        self.start_usart_frame(index, at);
    }

    /// How long a frame takes to arrive, if the receiver is enabled.
    pub(crate) fn usart_receive_cycles(&self, index: usize) -> Option<u64> {
        (self.register(WIRING[index].control) & RXEN != 0).then(|| self.frame_cycles(&WIRING[index]))
    }

    pub(crate) fn receive_usart_frame(&mut self, index: usize, byte: u8) {
        let wiring = &WIRING[index];
        if self.register(wiring.control) & RXEN == 0 || !self.timers.io_clock.is_running() {
            return;
        }
        let usart = &mut self.usarts[index];
        let place = usart.received_count.min(2);
        usart.overrun |= place < usart.received_count;
        usart.received[usize::from(place)] = byte;
        usart.received_count = place + 1;
        self.raise(wiring.received);
    }
}
