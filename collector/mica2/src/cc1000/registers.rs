//! The configuration registers, and the frequencies, rate and power that they stand for.

use simval_avr::CLOCK_HZ;

pub(super) const MAIN: u8 = 0x00;
const FREQ_2A: u8 = 0x01;
const FREQ_2B: u8 = 0x04;
const FSEP1: u8 = 0x07;
pub(super) const PA_POW: u8 = 0x0b;
const PLL: u8 = 0x0c;
pub(super) const LOCK: u8 = 0x0d;
pub(super) const CAL: u8 = 0x0e;
const MODEM0: u8 = 0x11;

// MAIN
pub(super) const RXTX: u8 = 1 << 7;
pub(super) const F_REG: u8 = 1 << 6;
pub(super) const RX_PD: u8 = 1 << 5;
pub(super) const TX_PD: u8 = 1 << 4;
pub(super) const FS_PD: u8 = 1 << 3;
pub(super) const CORE_PD: u8 = 1 << 2;
pub(super) const BIAS_PD: u8 = 1 << 1;
pub(super) const RESET_N: u8 = 1 << 0;
// LOCK
pub(super) const LOCKED: u8 = 3;
// CAL
pub(super) const CAL_START: u8 = 1 << 7;
pub(super) const CAL_COMPLETE: u8 = 1 << 3;

const CRYSTAL_HZ: u64 = 14_745_600;

/// MAIN to FSCTRL, after a reset. MAIN has everything powered down.
const DEFAULTS: [u8; 20] = [
    0x3e, 0x75, 0xa0, 0xcb, 0x75, 0xa5, 0x4e, 0x00, 0x59, 0xca, 0x00, 0x0f, 0x10, 0x00, 0x05, 0x96, 0x67, 0x24, 0x00,
    0x01,
];

/// The output power in dBm from each value of PA_POW on, at 433 MHz.
const OUTPUT_POWER: [(u8, i8); 13] = [
    (0x01, -20),
    (0x02, -17),
    (0x03, -14),
    (0x04, -11),
    (0x05, -9),
    (0x07, -7),
    (0x09, -5),
    (0x0b, -3),
    (0x0f, 0),
    (0x50, 3),
    (0x70, 5),
    (0xc0, 8),
    (0xff, 10),
];

/// Up to PRESCALER. The test registers beyond it read as zero.
#[derive(Clone, Copy, Debug, Hash)]
pub(super) struct Registers([u8; 0x1d]);

impl Default for Registers {
    fn default() -> Self {
        Self(std::array::from_fn(|address| DEFAULTS.get(address).copied().unwrap_or(0)))
    }
}

impl Registers {
    pub(super) fn get(&self, address: u8) -> u8 {
        self.0.get(usize::from(address)).copied().unwrap_or(0)
    }

    pub(super) fn set(&mut self, address: u8, value: u8) {
        if let Some(register) = self.0.get_mut(usize::from(address)) {
            *register = value;
        }
    }

    /// A number whose highest byte is at `address`.
    fn number(&self, address: u8, bytes: u8) -> u64 {
        (address..address + bytes).fold(0, |number, address| number << 8 | u64::from(self.get(address)))
    }

    /// REFDIV. The datasheet does not allow 0 or 1.
    fn reference_divider(&self) -> u64 {
        u64::from(self.get(PLL) >> 3 & 15).max(2)
    }

    /// For the transmitter, halfway between the frequencies of a zero and a one. For the receiver, its local
    /// oscillator's.
    pub(super) fn frequency_hz(&self) -> u64 {
        let main = self.get(MAIN);
        let word = self.number(if main & F_REG == 0 { FREQ_2A } else { FREQ_2B }, 3);
        let separation = if main & RXTX == 0 { 0 } else { self.number(FSEP1, 2) & 0x7ff };
        CRYSTAL_HZ * (2 * (word + 8192) + separation) / (2 * 16384 * self.reference_divider())
    }

    /// How long a byte takes. Nothing if the radio gives no bit clock.
    pub(super) fn byte_cycles(&self) -> Option<u32> {
        let modem = self.get(MODEM0);
        let (rate, format, crystal_range) = (modem >> 4 & 7, modem >> 2 & 3, modem & 3);
        // The rates are those of a crystal of (range + 1) * 3.6864 MHz, and this one is four times that.
        let baud = (600 << rate) * 4 / (u64::from(crystal_range) + 1);
        // Manchester coding takes two symbols for a bit.
        let symbols = 8 * (u64::from(format) + 1);
        (rate <= 5 && format <= 1).then_some((symbols * CLOCK_HZ / baud) as u32)
    }

    /// Nothing if the power amplifier is off.
    pub(super) fn power_dbm(&self) -> Option<i8> {
        OUTPUT_POWER.iter().rfind(|&&(from, _)| from <= self.get(PA_POW)).map(|&(_, dbm)| dbm)
    }

    /// 34 ms at a reference frequency of 1 MHz, and less in proportion above that.
    pub(super) fn calibration_cycles(&self) -> u64 {
        34_000 * self.reference_divider() * CLOCK_HZ / CRYSTAL_HZ
    }
}
