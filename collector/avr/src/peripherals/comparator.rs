//! The analog comparator, and the voltages on the analog pins.

use super::adc::ADEN;
use super::bit_if;
use crate::interrupts::Vector;
use crate::machine::Machine;
use crate::registers::{ACSR, ADCSRA, ADMUX, SFIOR};

// ACSR
const ACD: u8 = 1 << 7;
const ACBG: u8 = 1 << 6;
const ACO: u8 = 1 << 5;
const ACI: u8 = 1 << 4;
const ACIE: u8 = 1 << 3;
pub(super) const ACIC: u8 = 1 << 2;
const ACIS: u8 = 3;
const ON_FALLING_EDGE: u8 = 2;
const ON_RISING_EDGE: u8 = 3;
// SFIOR
const ACME: u8 = 1 << 3;

pub(super) const BANDGAP_MICROVOLTS: u32 = 1_230_000;

/// A pin whose voltage the chip can measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnalogInput {
    /// ADC0 to ADC7.
    Adc(u8),
    /// The comparator's positive input.
    Ain0,
    /// The comparator's negative input.
    Ain1,
}

/// In microvolts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Analog {
    adc: [u32; 8],
    ain0: u32,
    ain1: u32,
}

impl Analog {
    pub(super) fn adc_input(&self, input: u8) -> u32 {
        self.adc[usize::from(input & 7)]
    }
}

impl Machine {
    pub(crate) fn set_voltage(&mut self, input: AnalogInput, microvolts: u32) {
        match input {
            AnalogInput::Adc(input) => self.analog.adc[usize::from(input & 7)] = microvolts,
            AnalogInput::Ain0 => self.analog.ain0 = microvolts,
            AnalogInput::Ain1 => self.analog.ain1 = microvolts,
        }
        self.compare_analog_inputs();
    }

    pub(crate) fn read_comparator_status(&self) -> u8 {
        self.register(ACSR) | self.interrupts.flag(Vector::ANALOG_COMP, ACI)
    }

    pub(crate) fn write_comparator_control(&mut self, value: u8) {
        self.set_register(ACSR, value & !(ACO | ACI) | self.register(ACSR) & ACO);
        self.interrupts.clear_if(Vector::ANALOG_COMP, value & ACI);
        self.enable(Vector::ANALOG_COMP, value & ACIE);
        self.compare_analog_inputs();
    }

    pub(crate) fn compare_analog_inputs(&mut self) {
        let control = self.register(ACSR);
        let uses_multiplexer = self.register(SFIOR) & ACME != 0 && self.register(ADCSRA) & ADEN == 0;
        let positive = if control & ACBG != 0 { BANDGAP_MICROVOLTS } else { self.analog.ain0 };
        let negative = if uses_multiplexer { self.analog.adc_input(self.register(ADMUX)) } else { self.analog.ain1 };
        let is_high = control & ACD == 0 && positive > negative;
        if is_high == (control & ACO != 0) {
            return;
        }
        self.set_register(ACSR, control & !ACO | bit_if(is_high, ACO));
        if control & ACIS != if is_high { ON_FALLING_EDGE } else { ON_RISING_EDGE } {
            self.raise(Vector::ANALOG_COMP);
        }
        if control & ACIC != 0 {
            self.capture_on_edge(1, is_high);
        }
    }
}
