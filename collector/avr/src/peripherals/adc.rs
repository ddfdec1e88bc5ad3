//! The analog to digital converter.

use super::bit_if;
use super::comparator::BANDGAP_MICROVOLTS;
use crate::interrupts::Vector;
use crate::machine::Machine;
use crate::registers::{ADCL, ADCSRA, ADMUX};
use crate::schedule::{Alarm, NEVER};
use crate::{SUPPLY_MICROVOLTS, Signal};

// ADCSRA
pub(super) const ADEN: u8 = 1 << 7;
const ADSC: u8 = 1 << 6;
const ADFR: u8 = 1 << 5;
const ADIF: u8 = 1 << 4;
const ADIE: u8 = 1 << 3;
const ADPS: u8 = 7;
// ADMUX
const REFS: u8 = 3 << 6;
const ADLAR: u8 = 1 << 5;
const MUX: u8 = 0x1f;

const INTERNAL_REFERENCE_MICROVOLTS: u32 = 2_560_000;

// The length of each part of a conversion, in half cycles of the ADC's clock.
const WARM_UP: u64 = 24;
const UNTIL_SAMPLE: u64 = 3;
const AFTER_SAMPLE: u64 = 23;

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct Adc {
    /// The prescaler counts from here.
    enabled_at: u64,
    is_warm: bool,
    /// ADMUX as it was when the conversion began.
    selection: u8,
    has_sampled: bool,
    result: u16,
    /// ADCL has been read and ADCH has not, so a new result is lost.
    is_locked: bool,
}

/// What MUX selects.
enum Channel {
    Single(u8),
    Differential { positive: u8, negative: u8, gain: i64 },
    Fixed { microvolts: u32 },
}

impl Channel {
    fn selected_by(selection: u8) -> Self {
        match selection & MUX {
            mux @ 0..8 => Self::Single(mux),
            mux @ 8..16 => {
                let negative = mux >> 1 & 2;
                Self::Differential {
                    positive: negative + (mux & 1),
                    negative,
                    gain: if mux & 2 == 0 { 10 } else { 200 },
                }
            }
            mux @ 16..30 => Self::Differential { positive: mux & 7, negative: (mux >> 3) - 1, gain: 1 },
            30 => Self::Fixed { microvolts: BANDGAP_MICROVOLTS },
            _ => Self::Fixed { microvolts: 0 },
        }
    }
}

impl Machine {
    pub(crate) fn read_adc_control(&self) -> u8 {
        self.register(ADCSRA) | bit_if(self.schedule.is_set(Alarm::Adc), ADSC) | self.interrupts.flag(Vector::ADC, ADIF)
    }

    pub(crate) fn write_adc_control(&mut self, value: u8) {
        if self.register(ADCSRA) & ADEN == 0 {
            (self.adc.enabled_at, self.adc.is_warm) = (self.now, false);
        }
        self.set_register(ADCSRA, value & !(ADSC | ADIF));
        self.interrupts.clear_if(Vector::ADC, value & ADIF);
        self.enable(Vector::ADC, value & ADIE);
        if value & ADEN == 0 {
            self.set_alarm(Alarm::Adc, NEVER);
        } else if value & ADSC != 0 {
            self.start_conversion();
        }
        self.compare_analog_inputs();
    }

    pub(crate) fn read_adc_result(&mut self, address: u8) -> u8 {
        let adjusted = if self.register(ADMUX) & ADLAR != 0 { self.adc.result << 6 } else { self.adc.result };
        self.adc.is_locked = address == ADCL;
        adjusted.to_le_bytes()[usize::from(address - ADCL)]
    }

    /// A conversion starts at the next edge of the ADC's clock, if the ADC is enabled and free.
    #[inline]
    pub(super) fn start_conversion(&mut self) {
        if self.register(ADCSRA) & ADEN != 0 && !self.schedule.is_set(Alarm::Adc) {
            let since_enabled = (self.now - self.adc.enabled_at).next_multiple_of(2 * self.adc_half_cycle());
            self.convert_from(self.adc.enabled_at + since_enabled);
        }
    }

    fn adc_half_cycle(&self) -> u64 {
        1 << (self.register(ADCSRA) & ADPS).saturating_sub(1)
    }

    #[inline(never)]
    fn convert_from(&mut self, start: u64) {
        let half_cycles = UNTIL_SAMPLE + if self.adc.is_warm { 0 } else { WARM_UP };
        self.adc = Adc { is_warm: true, selection: self.register(ADMUX), has_sampled: false, ..self.adc };
        self.set_alarm(Alarm::Adc, start + half_cycles * self.adc_half_cycle());
    }

    pub(crate) fn adc_alarm(&mut self, at: u64) {
        if self.adc.has_sampled {
            return self.finish_conversion(at);
        }
        self.adc.has_sampled = true;
        self.set_alarm(Alarm::Adc, at + AFTER_SAMPLE * self.adc_half_cycle());
        match Channel::selected_by(self.adc.selection) {
            Channel::Single(input) => self.signal(Signal::Sampling(input)),
            Channel::Differential { positive, negative, .. } => {
                self.signal(Signal::Sampling(positive));
                self.signal(Signal::Sampling(negative));
            }
            Channel::Fixed { .. } => {}
        }
    }

    fn finish_conversion(&mut self, at: u64) {
        let is_internal = self.adc.selection & REFS == REFS;
        let reference = i64::from(if is_internal { INTERNAL_REFERENCE_MICROVOLTS } else { SUPPLY_MICROVOLTS });
        let voltage = |input| i64::from(self.analog.adc_input(input));
        let code = match Channel::selected_by(self.adc.selection) {
            Channel::Single(input) => (voltage(input) * 1024 / reference).min(1023),
            Channel::Fixed { microvolts } => i64::from(microvolts) * 1024 / reference,
            Channel::Differential { positive, negative, gain } => {
                ((voltage(positive) - voltage(negative)) * gain * 512 / reference).clamp(-512, 511)
            }
        };
        if !self.adc.is_locked {
            self.adc.result = code as u16 & 0x3ff;
        }
        self.raise(Vector::ADC);
        if self.register(ADCSRA) & ADFR != 0 {
            self.convert_from(at);
        }
    }
}
