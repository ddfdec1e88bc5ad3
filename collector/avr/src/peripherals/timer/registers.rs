//! The timers' registers.

use super::{Source, WIRING};
use crate::interrupts::Vector;
use crate::machine::Machine;
use crate::registers::*;

/// In TCCR0 and TCCR2.
const FOC: u8 = 1 << 7;
/// In TCCR1B and TCCR3B.
const ICES: u8 = 1 << 6;

/// The bits of TIFR and TIMSK, lowest first.
const FLAGS: &[Vector] = &[
    Vector::TIMER0_OVF,
    Vector::TIMER0_COMP,
    Vector::TIMER1_OVF,
    Vector::TIMER1_COMPB,
    Vector::TIMER1_COMPA,
    Vector::TIMER1_CAPT,
    Vector::TIMER2_OVF,
    Vector::TIMER2_COMP,
];

/// The bits of ETIFR and ETIMSK.
const EXTENDED_FLAGS: &[Vector] = &[
    Vector::TIMER1_COMPC,
    Vector::TIMER3_COMPC,
    Vector::TIMER3_OVF,
    Vector::TIMER3_COMPB,
    Vector::TIMER3_COMPA,
    Vector::TIMER3_CAPT,
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Register {
    /// The one control register of an 8-bit timer.
    Control,
    /// TCCRnA or TCCRnB.
    WideControl,
    /// TCCRnC.
    Force,
    Count,
    Compare(usize),
    Capture,
}

/// The timer and the register at an address. The high byte of a 16-bit register has the odd address.
#[inline]
pub(crate) fn timer_register(address: u8) -> Option<(usize, Register)> {
    use Register::*;
    Some(match address {
        TCCR0 => (0, Control),
        TCNT0 => (0, Count),
        OCR0 => (0, Compare(0)),
        TCCR1A | TCCR1B => (1, WideControl),
        TCCR1C => (1, Force),
        TCNT1L | TCNT1H => (1, Count),
        OCR1AL | OCR1AH => (1, Compare(0)),
        OCR1BL | OCR1BH => (1, Compare(1)),
        OCR1CL | OCR1CH => (1, Compare(2)),
        ICR1L | ICR1H => (1, Capture),
        TCCR2 => (2, Control),
        TCNT2 => (2, Count),
        OCR2 => (2, Compare(0)),
        TCCR3A | TCCR3B => (3, WideControl),
        TCCR3C => (3, Force),
        TCNT3L | TCNT3H => (3, Count),
        OCR3AL | OCR3AH => (3, Compare(0)),
        OCR3BL | OCR3BH => (3, Compare(1)),
        OCR3CL | OCR3CH => (3, Compare(2)),
        ICR3L | ICR3H => (3, Capture),
        _ => return None,
    })
}

/// Timer 0 has more taps, in place of a clock pin.
fn source(index: usize, control: u8) -> Source {
    match usize::from(control & 7) {
        0 => Source::Stopped,
        select if index == 0 => Source::Prescaled { tap: [0, 3, 5, 6, 7, 8, 10][select - 1] },
        select @ 1..=5 => Source::Prescaled { tap: [0, 3, 6, 8, 10][select - 1] },
        select => Source::Pin { rising: select == 7 },
    }
}

/// Each bit of a flag or mask register, with its vector.
fn bits(address: u8) -> impl Iterator<Item = (u8, Vector)> {
    let vectors = if matches!(address, TIFR | TIMSK) { FLAGS } else { EXTENDED_FLAGS };
    vectors.iter().enumerate().map(|(bit, &vector)| (1 << bit, vector))
}

impl Machine {
    /// TCNTn, or its low byte.
    #[inline(always)]
    pub(crate) fn read_count(&mut self, index: usize) -> u8 {
        if let Some(written) = self.timers.asynchronous.count_on_its_way().filter(|_| index == 0) {
            return written;
        }
        self.update_timer(index);
        self.note_timed_read(|machine| machine.timers.time_after(index, 1));
        self.latch_high_byte(index, self.timers.units[index].counter.count())
    }

    /// The high byte of TCNTn or ICRn, as it was when a low byte was last read.
    #[inline]
    pub(crate) fn read_latched_byte(&self, index: usize) -> u8 {
        self.timers.units[index].temp
    }

    pub(crate) fn read_capture(&mut self, index: usize) -> u8 {
        self.polling.disturb();
        self.latch_high_byte(index, self.timers.units[index].counter.capture)
    }

    fn latch_high_byte(&mut self, index: usize, word: u16) -> u8 {
        self.timers.units[index].temp = (word >> 8) as u8;
        word as u8
    }

    /// A 16-bit compare register is read without the latch.
    pub(crate) fn read_timer_setting(&self, index: usize, register: Register, address: u8) -> u8 {
        let counter = &self.timers.units[index].counter;
        match register {
            Register::Compare(channel) if counter.is_wide() => {
                counter.buffered[channel].to_le_bytes()[usize::from(address & 1)]
            }
            _ => self.register(address),
        }
    }

    pub(crate) fn write_timer(&mut self, index: usize, register: Register, address: u8, value: u8) {
        let timer = &mut self.timers.units[index];
        match register {
            Register::Control => self.set_register(address, value & !FOC),
            Register::WideControl if matches!(address, TCCR1B | TCCR3B) => self.set_register(address, value & 0xdf),
            Register::Force => {}
            Register::Count | Register::Compare(_) | Register::Capture
                if timer.counter.is_wide() && address & 1 != 0 =>
            {
                timer.temp = value;
                return;
            }
            _ => self.set_register(address, value),
        }
        if index == 0 && self.timers.is_asynchronous() {
            self.write_through_latch(register, value);
        } else {
            self.apply_timer_write(index, register, value);
        }
    }

    pub(super) fn apply_timer_write(&mut self, index: usize, register: Register, value: u8) {
        self.change_timer(index, |machine| {
            let [control_b, control_a] = machine.pair(if index == 1 { TCCR1B } else { TCCR3B }).to_le_bytes();
            let timer = &mut machine.timers.units[index];
            let counter = &mut timer.counter;
            let word = u16::from_le_bytes([value, if counter.is_wide() { timer.temp } else { 0 }]);
            match register {
                Register::Count => counter.set_count(word),
                Register::Compare(channel) => counter.set_compare(channel, word),
                Register::Capture if counter.capture_is_top() => counter.capture = word,
                Register::Capture => {}
                Register::Control => {
                    counter.set_mode(value >> 6 & 1 | value >> 2 & 2);
                    counter.output_modes[0] = value >> 4 & 3;
                    timer.source = source(index, value);
                    if value & FOC != 0 {
                        counter.force_match(0);
                    }
                }
                Register::WideControl => {
                    counter.set_mode(control_a & 3 | control_b >> 1 & 12);
                    counter.output_modes = [6, 4, 2].map(|shift| control_a >> shift & 3);
                    timer.source = source(index, control_b);
                    timer.captures_rising_edge = control_b & ICES != 0;
                }
                Register::Force => {
                    for channel in counter.channels().filter(|channel| value & FOC >> channel != 0) {
                        counter.force_match(channel);
                    }
                }
            }
        });
    }

    fn update_timers(&mut self) {
        (0..WIRING.len()).for_each(|index| self.update_timer(index));
    }

    pub(crate) fn read_timer_flags(&mut self, address: u8) -> u8 {
        self.update_timers();
        self.note_timed_read(|machine| {
            let next_flag = |index| machine.timers.next_flag(index, |vector| !machine.interrupts.is_raised(vector));
            (0..WIRING.len()).map(next_flag).fold(u64::MAX, u64::min)
        });
        bits(address).fold(0, |flags, (bit, vector)| flags | self.interrupts.flag(vector, bit))
    }

    pub(crate) fn write_timer_flags(&mut self, address: u8, value: u8) {
        self.update_timers();
        for (bit, vector) in bits(address) {
            self.interrupts.clear_if(vector, value & bit);
        }
    }

    pub(crate) fn write_timer_mask(&mut self, address: u8, value: u8) {
        self.update_timers();
        self.set_register(address, if address == TIMSK { value } else { value & 0x3f });
        for (bit, vector) in bits(address) {
            self.enable(vector, value & bit);
        }
        (0..WIRING.len()).for_each(|index| self.schedule_timer(index));
    }
}
