//! The current that each device draws, and the energy that adds up to.

use serde::{Deserialize, Serialize};
use simval_avr::{Atmega128, CLOCK_HZ, SUPPLY_MICROVOLTS, SleepMode};

use crate::cc1000::Stage;

/// The CC1000's datasheet has one set of figures for 433 MHz and one for 868 MHz. The nearer is used.
const BANDS_MEET_HZ: u64 = 650_000_000;

/// The CC1000's current from each value of PA_POW on, in the two bands.
#[rustfmt::skip]
const TRANSMITTING: [&[(u8, f64)]; 2] = [
    &[
        (0x00, 5.0), (0x01, 6.9), (0x02, 7.1), (0x03, 7.4), (0x04, 7.6), (0x05, 7.9), (0x06, 8.2), (0x07, 8.4),
        (0x08, 8.7), (0x09, 8.9), (0x0a, 9.4), (0x0b, 9.6), (0x0c, 9.7), (0x0e, 10.2), (0x0f, 10.4), (0x40, 11.8),
        (0x50, 12.8), (0x60, 13.8), (0x70, 14.8), (0x80, 15.8), (0x90, 16.8), (0xc0, 20.0), (0xe0, 22.1), (0xff, 26.7),
    ],
    &[
        (0x00, 6.0), (0x01, 8.6), (0x03, 9.0), (0x04, 9.1), (0x05, 9.3), (0x06, 9.5), (0x07, 9.7), (0x08, 9.9),
        (0x09, 10.1), (0x0b, 10.4), (0x0c, 10.6), (0x0d, 10.8), (0x0f, 11.1), (0x40, 13.8), (0x50, 14.5), (0x60, 15.1),
        (0x70, 15.8), (0x80, 16.8), (0x90, 17.2), (0xb0, 18.5), (0xc0, 19.2), (0xf0, 21.3), (0xff, 25.4),
    ],
];
const RECEIVING: [f64; 2] = [7.4, 9.6];
const SYNTHESISING: [f64; 2] = [4.0, 5.0];

/// What each device draws, in milliamperes. The default has the datasheets' typical figures.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Currents {
    /// The processor while it runs or wakes.
    pub active: f64,
    /// The processor in each of [`SleepMode::ALL`].
    pub asleep: [f64; 6],
    /// The radio with everything off.
    pub radio_off: f64,
    /// With its crystal running.
    pub radio_crystal: f64,
    /// With its bias on too.
    pub radio_bias: f64,
    /// With its synthesiser on too. By default it follows from the band.
    pub radio_synthesiser: Option<f64>,
    /// While it receives or listens. By default it follows from the band.
    pub radio_receive: Option<f64>,
    /// While it transmits. By default it follows from the band and PA_POW.
    pub radio_transmit: Option<f64>,
    /// Whether the radio's defaults are those for 868 MHz at any frequency.
    is_high_band: bool,
    /// Each LED that is lit.
    pub led: f64,
    /// The external flash at rest.
    pub flash_standby: f64,
    /// While it is selected.
    pub flash_read: f64,
    /// While it erases or programs.
    pub flash_write: f64,
    /// A sensor board, all the time.
    pub sensor_board: f64,
}

impl Default for Currents {
    fn default() -> Self {
        Self {
            active: 8.0,
            asleep: [3.2, 1.0, 0.005, 0.008, 0.216, 0.223],
            radio_off: 0.0002,
            radio_crystal: 0.105,
            radio_bias: 0.86,
            radio_synthesiser: None,
            radio_receive: None,
            radio_transmit: None,
            is_high_band: false,
            led: 2.2,
            flash_standby: 0.002,
            flash_read: 4.0,
            flash_write: 15.0,
            sensor_board: 0.0,
        }
    }
}

impl Currents {
    /// The figures of Avrora's energy monitor: a Mica2 of the upper band, with a sensor board.
    pub fn avrora() -> Self {
        Self {
            active: 7.5667,
            asleep: [3.3433, 0.9884, 0.1158, 0.1237, 0.2356, 0.2433],
            radio_crystal: 0.06,
            radio_bias: 1.38,
            radio_synthesiser: Some(5.5),
            is_high_band: true,
            sensor_board: 0.7,
            ..Self::default()
        }
    }

    /// The least time in which a mote can draw this energy, which is with every device at its greatest current.
    pub(crate) fn least_cycles_to_draw(&self, energy_j: f64) -> f64 {
        let most = |currents: &[f64]| currents.iter().copied().fold(0.0, f64::max);
        let given = [self.radio_synthesiser, self.radio_receive, self.radio_transmit].map(|ma| ma.unwrap_or(0.0));
        let sending = TRANSMITTING.map(|band| band[band.len() - 1].1);
        let radio = most(&[most(&given), most(&sending), self.radio_off, self.radio_crystal, self.radio_bias]);
        let flash = most(&[self.flash_standby, self.flash_read, self.flash_write]);
        energy_j / joules(self.active.max(most(&self.asleep)) + radio + 3.0 * self.led + flash + self.sensor_board)
    }

    fn of_radio(&self, stage: Stage, frequency_hz: u64) -> f64 {
        let band = usize::from(self.is_high_band || frequency_hz > BANDS_MEET_HZ);
        match stage {
            Stage::Off => self.radio_off,
            Stage::Crystal => self.radio_crystal,
            Stage::Bias => self.radio_bias,
            Stage::Synthesiser => self.radio_synthesiser.unwrap_or(SYNTHESISING[band]),
            Stage::Receiver => self.radio_receive.unwrap_or(RECEIVING[band]),
            Stage::Transmitter { power } => self.radio_transmit.unwrap_or_else(|| {
                TRANSMITTING[band].iter().rfind(|&&(from, _)| from <= power).map_or(0.0, |&(_, current)| current)
            }),
        }
    }
}

pub(crate) fn joules(milliampere_cycles: f64) -> f64 {
    milliampere_cycles * f64::from(SUPPLY_MICROVOLTS) / 1e9 / CLOCK_HZ as f64
}

/// The energy that each device has taken, in joules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Energy {
    /// The ATmega128.
    pub processor_j: f64,
    /// The CC1000.
    pub radio_j: f64,
    /// The three LEDs.
    pub leds_j: f64,
    /// The external flash.
    pub flash_j: f64,
    /// The sensor board.
    pub sensor_board_j: f64,
}

impl Energy {
    /// Of all devices.
    pub fn total_j(&self) -> f64 {
        self.processor_j + self.radio_j + self.leds_j + self.flash_j + self.sensor_board_j
    }
}

impl std::iter::Sum for Energy {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, one| Self {
            processor_j: sum.processor_j + one.processor_j,
            radio_j: sum.radio_j + one.radio_j,
            leds_j: sum.leds_j + one.leds_j,
            flash_j: sum.flash_j + one.flash_j,
            sensor_board_j: sum.sensor_board_j + one.sensor_board_j,
        })
    }
}

/// The integral over cycles of a level that changes in steps.
#[derive(Clone, Copy, Debug)]
struct Integral {
    since: u64,
    level: f64,
    sum: f64,
}

impl Integral {
    fn set(&mut self, at: u64, level: f64) {
        if level != self.level {
            *self = Self { since: at, level, sum: self.until(at) };
        }
    }

    fn until(&self, at: u64) -> f64 {
        self.sum + self.level * at.saturating_sub(self.since) as f64
    }
}

/// Follows the devices of one mote. It only watches, so it is no part of the digest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Meter {
    is_on: Integral,
    radio: Integral,
    radio_is_on: Integral,
    leds: Integral,
    flash: Integral,
}

impl Meter {
    pub(crate) fn new(boot: u64, currents: &Currents) -> Self {
        let from = |level| Integral { since: boot, level, sum: 0.0 };
        let (radio, flash) = (from(currents.radio_off), from(currents.flash_standby));
        Self { is_on: from(1.0), radio, radio_is_on: from(0.0), leds: from(0.0), flash }
    }

    pub(crate) fn switch_off(&mut self, at: u64) {
        for level in [&mut self.is_on, &mut self.radio, &mut self.radio_is_on, &mut self.leds, &mut self.flash] {
            level.set(at, 0.0);
        }
    }

    pub(crate) fn switch_on(&mut self, at: u64, currents: &Currents) {
        self.is_on.set(at, 1.0);
        self.radio.set(at, currents.radio_off);
        self.flash.set(at, currents.flash_standby);
    }

    pub(crate) fn cycles_on(&self, end: u64) -> f64 {
        self.is_on.until(end)
    }

    pub(crate) fn follow_radio(&mut self, at: u64, stage: Stage, frequency_hz: u64, currents: &Currents) {
        self.radio.set(at, currents.of_radio(stage, frequency_hz));
        self.radio_is_on.set(at, matches!(stage, Stage::Receiver | Stage::Transmitter { .. }).into());
    }

    pub(crate) fn follow_leds(&mut self, at: u64, lit: u8, currents: &Currents) {
        self.leds.set(at, f64::from(lit.count_ones()) * currents.led);
    }

    pub(crate) fn follow_flash(&mut self, at: u64, is_selected: bool, is_busy: bool, currents: &Currents) {
        let resting = if is_selected { currents.flash_read } else { currents.flash_standby };
        self.flash.set(at, self.is_on.level * if is_busy { currents.flash_write } else { resting });
    }

    /// How long the mote has been on, and its receiver or transmitter, in seconds.
    pub(crate) fn seconds_on(&self, end: u64) -> [f64; 2] {
        [self.cycles_on(end), self.radio_is_on.until(end)].map(|cycles| cycles / CLOCK_HZ as f64)
    }

    pub(crate) fn energy(&self, end: u64, chip: &Atmega128, currents: &Currents) -> Energy {
        let (on, asleep) = (self.cycles_on(end), SleepMode::ALL.map(|mode| chip.cycles_asleep(mode) as f64));
        let sleeping: f64 = asleep.iter().zip(currents.asleep).map(|(cycles, current)| cycles * current).sum();
        Energy {
            processor_j: joules(sleeping + (on - asleep.iter().sum::<f64>()).max(0.0) * currents.active),
            radio_j: joules(self.radio.until(end)),
            leds_j: joules(self.leds.until(end)),
            flash_j: joules(self.flash.until(end)),
            sensor_board_j: joules(on * currents.sensor_board),
        }
    }
}
