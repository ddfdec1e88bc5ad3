//! The chip's state, and the loop that shares time between the processor and the peripherals.

use std::hash::{Hash, Hasher};

use crate::cpu::Status;
use crate::flash::Flash;
use crate::fuses::Fuses;
use crate::interrupts::Interrupts;
use crate::peripherals::{Adc, Analog, Eeprom, EepromCells, Ports, SleepMode, Spi, Spm, Timers, Usart, Watchdog};
use crate::polling::Polling;
use crate::registers::{IO_START, MCUCSR, SRAM_BYTES, SRAM_START, TWAR, TWDR, TWSR, UCSR0C, UCSR1C};
use crate::schedule::{Alarm, Schedule};
use crate::shared::Shared;
use crate::signal::Signals;
use crate::stack::Stack;
use crate::{Fault, Signal};

/// In MCUCSR: the last reset came from power-on.
const PORF: u8 = 1 << 0;

/// What the processor is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Power {
    Running,
    Asleep(SleepMode),
    /// Until [`Alarm::Resume`].
    Halted,
    Faulted(Fault),
    /// Without power.
    Off,
}

/// Everything but the non-volatile memories, as plain data.
///
/// What every interrupt touches comes first, to keep it within few cache lines.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Machine {
    /// Cycles since the start of the simulation. Inside an instruction, the time at which that began.
    pub(crate) now: u64,
    /// The interpreter runs until this time. Whatever needs it to stop after the present instruction sets it to zero.
    pub(crate) horizon: u64,
    /// The fast interpreter's share of the present run ends here.
    pub(crate) fused_until: u64,
    /// The time from which the interpreter counts.
    pub(crate) epoch: u64,
    pub(crate) asleep_since: u64,
    pub(crate) interrupts: Interrupts,
    pub(crate) status: Status,
    pub(crate) pc: u16,
    pub(crate) sp: u16,
    /// The word address of the vector of the last interrupt, or zero.
    pub(crate) last_vector: u16,
    pub(crate) stack: Stack,
    pub(crate) power: Power,
    pub(crate) spi: Spi,
    pub(crate) fast_paths: bool,
    /// The last instruction read a peripheral, and may be part of a polling loop.
    pub(crate) has_polled: bool,
    pub(crate) fuses: Fuses,
    /// The first 256 data addresses: the general registers, and those I/O registers that read as they were written.
    /// A spare byte follows, so that storing a pair needs no check of its bounds.
    registers: [u8; 257],
    /// The cycles of the sleeps that have ended, by [`SleepMode`].
    pub(crate) slept: [u64; SleepMode::ALL.len()],
    pub(crate) signals: Signals,
    pub(crate) schedule: Schedule,
    pub(crate) polling: Polling,
    pub(crate) ports: Ports,
    pub(crate) timers: Timers,
    pub(crate) usarts: [Usart; 2],
    pub(crate) adc: Adc,
    pub(crate) analog: Analog,
    pub(crate) eeprom: Eeprom,
    pub(crate) watchdog: Watchdog,
    pub(crate) spm: Spm,
    /// IVSEL may be changed until this time.
    pub(crate) vectors_unlocked_until: u64,
    /// A bit for each thing not modelled that the board has been told of.
    pub(crate) warned: [u64; 4],
    pub(crate) has_enabled_spi: bool,
    /// The program has been at address zero since the last reset.
    pub(crate) has_started: bool,
    pub(crate) sram: [u8; SRAM_BYTES],
}

/// The memories that are too large to copy with each snapshot.
pub(crate) struct Memories {
    pub(crate) flash: Flash,
    pub(crate) eeprom: Shared<EepromCells>,
    /// The page buffer of self-programming, or nothing while that is erased.
    pub(crate) page_buffer: Shared<Vec<u8>>,
}

impl Machine {
    /// The chip as power comes on at `now`.
    pub(crate) fn new(fuses: Fuses, now: u64) -> Self {
        let mut machine = Self {
            now,
            horizon: 0,
            fused_until: 0,
            epoch: 0,
            asleep_since: now,
            interrupts: Interrupts::AT_RESET,
            status: Status::from_byte(0),
            pc: fuses.reset_vector(),
            sp: 0,
            last_vector: 0,
            stack: Stack::above(SRAM_START as u16),
            power: Power::Running,
            spi: Spi::default(),
            fast_paths: true,
            has_polled: false,
            fuses,
            registers: [0; _],
            slept: [0; _],
            signals: Signals::default(),
            schedule: Schedule::EMPTY,
            polling: Polling::NEW,
            ports: Ports::default(),
            timers: Timers::new(now),
            usarts: Default::default(),
            adc: Adc::default(),
            analog: Analog::default(),
            eeprom: Eeprom::default(),
            watchdog: Watchdog::default(),
            spm: Spm::default(),
            vectors_unlocked_until: 0,
            warned: [0; 4],
            has_enabled_spi: false,
            has_started: false,
            sram: [0; SRAM_BYTES],
        };
        let initial_values = [(MCUCSR, PORF), (UCSR0C, 6), (UCSR1C, 6), (TWSR, 0xf8), (TWDR, 0xff), (TWAR, 0xfe)];
        for (register, value) in initial_values {
            machine.set_register(register, value);
        }
        machine.sense_external_levels();
        machine.write_watchdog_control(0);
        machine
    }

    /// Resets the I/O registers, notes `cause` in MCUCSR, and starts again after the reset delay.
    pub(crate) fn reset(&mut self, cause: u8) {
        let before = *self;
        let restart = self.now + self.fuses.reset_cycles();
        *self = Self {
            now: before.now,
            fast_paths: before.fast_paths,
            slept: SleepMode::ALL.map(|mode| before.cycles_asleep(mode)),
            stack: before.stack.after_reset(),
            has_enabled_spi: before.has_enabled_spi,
            signals: before.signals,
            polling: before.polling,
            ports: before.ports,
            analog: before.analog,
            warned: before.warned,
            sram: before.sram,
            ..Self::new(self.fuses, restart)
        };
        self.registers[..IO_START.into()].copy_from_slice(&before.registers[..IO_START.into()]);
        self.set_register(MCUCSR, before.register(MCUCSR) & 0x1f | cause);
        self.timers = Timers::new(self.now);
        self.release_ports();
        self.halt_until(restart);
    }

    /// Cuts the power. The SRAM keeps its last contents, to be looked at.
    pub(crate) fn switch_off(&mut self) {
        self.slept = SleepMode::ALL.map(|mode| self.cycles_asleep(mode));
        (self.power, self.asleep_since, self.schedule) = (Power::Off, self.now, Schedule::EMPTY);
    }

    /// Starts afresh after [`Self::switch_off`]. Only what has been counted about the chip stays.
    pub(crate) fn switch_on(&mut self) {
        let Self { fast_paths, slept, warned, has_enabled_spi, .. } = *self;
        let stack = self.stack.after_reset();
        *self = Self { fast_paths, slept, warned, has_enabled_spi, stack, ..Self::new(self.fuses, self.now) };
    }

    #[inline(always)]
    pub(crate) fn register(&self, address: u8) -> u8 {
        self.registers[usize::from(address)]
    }

    #[inline(always)]
    pub(crate) fn set_register(&mut self, address: u8, value: u8) {
        self.registers[usize::from(address)] = value;
    }

    #[inline(always)]
    pub(crate) fn set_pair(&mut self, low: u8, value: u16) {
        self.registers[usize::from(low)] = value as u8;
        self.registers[usize::from(low) + 1] = (value >> 8) as u8;
    }

    pub(crate) fn low_memory(&self) -> &[u8] {
        &self.registers[..256]
    }

    pub(crate) fn signal(&mut self, signal: Signal) {
        self.signals.push(signal, self.now);
        self.horizon = 0;
    }

    pub(crate) fn set_alarm(&mut self, alarm: Alarm, at: u64) {
        if at < self.schedule.next() {
            self.horizon = 0;
        }
        self.schedule.set(alarm, at);
    }

    pub(crate) fn halt_until(&mut self, time: u64) {
        self.power = Power::Halted;
        self.horizon = 0;
        self.set_alarm(Alarm::Resume, time);
    }

    /// Runs to the first instruction boundary at or after `until`, or to a signal or a fault.
    pub(crate) fn run(&mut self, memories: &mut Memories, until: u64) {
        let mut round = None;
        loop {
            if self.schedule.next() <= self.now {
                self.serve_alarms(memories);
            }
            if self.now >= until || !self.signals.is_empty() {
                return;
            }
            let limit = until.min(self.schedule.next());
            if self.power == Power::Asleep(SleepMode::Idle) {
                // Each radio byte comes this way, so it goes straight from sleep to its handler where it can.
                if self.interrupts.pending() == 0 {
                    self.now = limit;
                    continue;
                }
                self.wake(SleepMode::Idle);
                if self.now >= limit {
                    continue;
                }
            } else if self.power != Power::Running {
                if !self.pass_time(limit) {
                    return;
                }
                continue;
            }
            if !self.status.interrupts || self.interrupts.pending() == 0 {
                self.has_polled = false;
                self.execute(&memories.flash, limit);
                if self.has_polled {
                    self.pass_polling_loop(&mut round, until);
                }
            } else if self.interrupts.deferred_at == self.now {
                self.step_plainly(&memories.flash);
            } else {
                self.take_interrupt();
            }
        }
    }

    /// Wakes a processor that is not running, or else waits until `limit`. Returns false if it has stopped for good.
    #[inline]
    pub(crate) fn pass_time(&mut self, limit: u64) -> bool {
        match self.power {
            Power::Asleep(mode) if self.is_woken_from(mode) => self.wake(mode),
            Power::Faulted(_) => return false,
            _ => self.now = limit,
        }
        true
    }

    #[inline(never)]
    pub(crate) fn serve_alarms(&mut self, memories: &mut Memories) {
        self.polling.disturb();
        while let Some((alarm, at)) = self.schedule.take_due(self.now) {
            match alarm {
                Alarm::Timer0 | Alarm::Timer1 | Alarm::Timer2 | Alarm::Timer3 => self.timer_alarm(alarm as usize),
                Alarm::Timer0Latch => self.latch_timer0(),
                Alarm::Usart0 => self.finish_usart_frame(0, at),
                Alarm::Usart1 => self.finish_usart_frame(1, at),
                Alarm::Spi => self.finish_spi_transfer(),
                Alarm::Twi => self.finish_twi_step(),
                Alarm::Adc => self.adc_alarm(at),
                Alarm::EepromAccess => self.halt_for_eeprom(&memories.eeprom),
                Alarm::EepromWrite => self.finish_eeprom_write(memories.eeprom.to_mut()),
                Alarm::SpmCommand => self.start_spm_command(memories),
                Alarm::SpmDone => self.finish_spm_command(),
                Alarm::Watchdog => self.watchdog_reset(memories),
                Alarm::Resume => self.resume(),
            }
        }
    }
}

/// Leaves out how the chip is being run, which has no effect on what it does.
impl Hash for Machine {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.now, self.pc, self.sp, self.status, self.power, self.interrupts, self.schedule).hash(hasher);
        (self.ports, self.timers, self.usarts, self.spi, self.adc, self.eeprom, self.watchdog, self.spm).hash(hasher);
        (self.low_memory(), &self.sram).hash(hasher);
    }
}

impl Clone for Memories {
    fn clone(&self) -> Self {
        Self { flash: self.flash.clone(), eeprom: self.eeprom.clone(), page_buffer: self.page_buffer.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.flash.clone_from(&source.flash);
        self.eeprom.clone_from(&source.eeprom);
        self.page_buffer.clone_from(&source.page_buffer);
    }
}
