//! Power management and the sleep modes.

use super::TIMED_SEQUENCE_CYCLES;
use crate::interrupts::{IVSEL, Vector};
use crate::machine::{Machine, Power};
use crate::registers::MCUCR;
use crate::schedule::Alarm;

// MCUCR
const SE: u8 = 1 << 5;
const SM1: u8 = 1 << 4;
const SM0: u8 = 1 << 3;
const SM2: u8 = 1 << 2;
const IVCE: u8 = 1 << 0;

/// After any start-up time, the processor is halted for this long before the interrupt.
const WAKE_CYCLES: u64 = 4;
/// The start-up time when the main oscillator was left running.
const STANDBY_CYCLES: u64 = 6;

const EXTERNAL_INTERRUPTS: u64 = 0xff * Vector::INT0.bit();
const TIMER0_INTERRUPTS: u64 = Vector::TIMER0_COMP.bit() | Vector::TIMER0_OVF.bit();
const NOISE_REDUCTION_INTERRUPTS: u64 = Vector::ADC.bit() | Vector::EE_READY.bit() | Vector::SPM_READY.bit();

const TIMER0_ALARMS: u16 = Alarm::Timer0.bit() | Alarm::Timer0Latch.bit();
const IO_CLOCK_ALARMS: u16 = Alarm::Timer1.bit()
    | Alarm::Timer2.bit()
    | Alarm::Timer3.bit()
    | Alarm::Usart0.bit()
    | Alarm::Usart1.bit()
    | Alarm::Spi.bit()
    | Alarm::Twi.bit();

/// How deeply the chip sleeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SleepMode {
    /// Only the processor stops.
    Idle,
    /// The I/O clock stops too, and the ADC goes on.
    AdcNoiseReduction,
    /// Every clock stops.
    PowerDown,
    /// Only the watch crystal runs.
    PowerSave,
    /// As power-down, with the main oscillator running.
    Standby,
    /// As power-save, with the main oscillator running.
    ExtendedStandby,
}

impl SleepMode {
    /// Every mode, in order.
    pub const ALL: [Self; 6] =
        [Self::Idle, Self::AdcNoiseReduction, Self::PowerDown, Self::PowerSave, Self::Standby, Self::ExtendedStandby];

    /// The two reserved values are taken as idle.
    #[inline]
    fn selected_by(control: u8) -> Self {
        match (control & SM2 != 0, control & SM1 != 0, control & SM0 != 0) {
            (false, false, true) => Self::AdcNoiseReduction,
            (false, true, false) => Self::PowerDown,
            (false, true, true) => Self::PowerSave,
            (true, true, false) => Self::Standby,
            (true, true, true) => Self::ExtendedStandby,
            _ => Self::Idle,
        }
    }

    fn keeps_watch_crystal(self) -> bool {
        !matches!(self, Self::PowerDown | Self::Standby)
    }
}

impl Machine {
    #[inline]
    pub(crate) fn write_mcu_control(&mut self, value: u8) {
        let mut table = self.register(MCUCR) & IVSEL;
        if value & IVCE != 0 {
            self.vectors_unlocked_until = self.now + TIMED_SEQUENCE_CYCLES;
        } else if value & IVSEL != table && self.now < self.vectors_unlocked_until {
            table = value & IVSEL;
        }
        self.set_register(MCUCR, value & !(IVSEL | IVCE) | table);
    }

    /// The `sleep` instruction. The two modes that leave the ADC its clock start a conversion, if it is enabled.
    #[inline]
    pub(crate) fn sleep(&mut self) {
        let control = self.register(MCUCR);
        if control & SE == 0 {
            return;
        }
        let mode = SleepMode::selected_by(control);
        self.power = Power::Asleep(mode);
        self.asleep_since = self.now + 1;
        self.horizon = 0;
        if matches!(mode, SleepMode::Idle | SleepMode::AdcNoiseReduction) {
            self.start_conversion();
        }
        if mode != SleepMode::Idle {
            self.stop_clocks(mode);
        }
    }

    #[inline(never)]
    fn stop_clocks(&mut self, mode: SleepMode) {
        let mut stopped = IO_CLOCK_ALARMS;
        if mode != SleepMode::AdcNoiseReduction {
            stopped |= Alarm::Adc.bit();
        }
        if !(mode.keeps_watch_crystal() && self.timers.is_asynchronous()) {
            stopped |= TIMER0_ALARMS;
        }
        self.timers.io_clock.stop(self.now);
        if !mode.keeps_watch_crystal() {
            self.timers.crystal.stop(self.now);
        }
        self.schedule.suspend(stopped, self.now);
    }

    /// An enabled interrupt wakes the processor whatever the I flag says. That only decides whether its vector runs.
    #[inline]
    pub(crate) fn is_woken_from(&self, mode: SleepMode) -> bool {
        if mode == SleepMode::Idle {
            return self.interrupts.pending() != 0;
        }
        let timer0 = || if self.timers.is_asynchronous() { TIMER0_INTERRUPTS } else { 0 };
        let sources = match mode {
            SleepMode::AdcNoiseReduction => EXTERNAL_INTERRUPTS | timer0() | NOISE_REDUCTION_INTERRUPTS,
            SleepMode::PowerSave | SleepMode::ExtendedStandby => EXTERNAL_INTERRUPTS | timer0(),
            _ => EXTERNAL_INTERRUPTS,
        };
        self.interrupts.pending() & sources != 0
    }

    /// How long the chip has slept in `mode` until now.
    pub(crate) fn cycles_asleep(&self, mode: SleepMode) -> u64 {
        let present = if self.power == Power::Asleep(mode) { self.now.saturating_sub(self.asleep_since) } else { 0 };
        self.slept[mode as usize] + present
    }

    #[inline]
    pub(crate) fn wake(&mut self, mode: SleepMode) {
        self.slept[mode as usize] += self.now.saturating_sub(self.asleep_since);
        let start_up = match mode {
            SleepMode::Idle => {
                self.now += WAKE_CYCLES;
                self.power = Power::Running;
                return;
            }
            SleepMode::AdcNoiseReduction => 0,
            SleepMode::Standby | SleepMode::ExtendedStandby => STANDBY_CYCLES,
            SleepMode::PowerDown | SleepMode::PowerSave => self.fuses.oscillator_start_cycles(),
        };
        self.halt_until(self.now + start_up + WAKE_CYCLES);
    }

    /// Ends a halt, and starts any clock that sleep has stopped.
    pub(crate) fn resume(&mut self) {
        self.timers.io_clock.start(self.now);
        self.timers.crystal.start(self.now);
        self.schedule.resume(self.now);
        self.power = Power::Running;
    }
}
