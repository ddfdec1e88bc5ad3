//! The DS2401 silicon serial number, on a 1-Wire bus.

use simval_avr::cycles_in_microseconds;
use simval_trace::NodeId;

use crate::NEVER;

const RESET_PULSE: u64 = cycles_in_microseconds(480);
const BEFORE_PRESENCE: u64 = cycles_in_microseconds(30);
const PRESENCE_PULSE: u64 = cycles_in_microseconds(120);
/// How far into a time slot it samples the line, and how long it holds the line low to send a zero.
const SLOT: u64 = cycles_in_microseconds(30);

const FAMILY: u8 = 0x01;
/// The second is the older DS2400's code.
const READ_ROM: [u8; 2] = [0x33, 0x0f];

#[derive(Clone, Copy, Debug, Hash)]
enum Phase {
    /// Until the next reset pulse.
    Idle,
    Command {
        value: u8,
        bits: u8,
    },
    Sending {
        bit: u8,
    },
}

#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct SerialId {
    /// The family code, the serial number and the CRC, sent from the lowest bit.
    rom: u64,
    phase: Phase,
    /// Since when the processor has held the line low.
    pulled_since: Option<u64>,
    /// It holds the line low itself from the first time until the second.
    pulse: (u64, u64),
}

impl SerialId {
    /// The serial number is the node's id.
    pub(crate) fn new(node: NodeId) -> Self {
        let body = u64::from(node.0) << 8 | u64::from(FAMILY);
        Self { rom: u64::from(crc(body)) << 56 | body, phase: Phase::Idle, pulled_since: None, pulse: (0, 0) }
    }

    /// Follows what the processor does with the line.
    pub(crate) fn sense(&mut self, is_pulled_low: bool, now: u64) {
        if is_pulled_low && self.pulled_since.is_none() {
            self.pulled_since = Some(now);
            self.start_slot(now);
        } else if !is_pulled_low && let Some(since) = self.pulled_since.take() {
            self.end_pulse(now - since, now);
        }
    }

    fn start_slot(&mut self, now: u64) {
        if let Phase::Sending { bit } = self.phase {
            if self.rom >> bit & 1 == 0 {
                self.pulse = (now, now + SLOT);
            }
            self.phase = if bit < 63 { Phase::Sending { bit: bit + 1 } } else { Phase::Idle };
        }
    }

    fn end_pulse(&mut self, length: u64, now: u64) {
        if length >= RESET_PULSE {
            self.pulse = (now + BEFORE_PRESENCE, now + BEFORE_PRESENCE + PRESENCE_PULSE);
            self.phase = Phase::Command { value: 0, bits: 0 };
        } else if let Phase::Command { value, bits } = self.phase {
            let value = value | u8::from(length < SLOT) << bits;
            self.phase = match bits {
                ..7 => Phase::Command { value, bits: bits + 1 },
                _ if READ_ROM.contains(&value) => Phase::Sending { bit: 0 },
                _ => Phase::Idle,
            };
        }
    }

    /// The level that it and the pull-up resistor give the line.
    pub(crate) fn level(&self, now: u64) -> bool {
        !(self.pulse.0..self.pulse.1).contains(&now)
    }

    /// When that level next changes by itself.
    pub(crate) fn next_change(&self, now: u64) -> u64 {
        [self.pulse.0, self.pulse.1].into_iter().find(|&time| time > now).unwrap_or(NEVER)
    }
}

/// The CRC of the low 56 bits, by the polynomial x^8 + x^5 + x^4 + 1.
fn crc(body: u64) -> u8 {
    (0..56).fold(0, |crc, bit| if (crc ^ (body >> bit) as u8) & 1 != 0 { crc >> 1 ^ 0x8c } else { crc >> 1 })
}

#[cfg(test)]
mod tests {
    /// The worked example of Maxim's application note 27.
    #[test]
    fn the_crc_is_that_of_the_one_wire_bus() {
        assert_eq!(super::crc(0x00_0000_01b8_1c02), 0xa2);
    }
}
