//! The schematic: which device is on which of the chip's pins.

use simval_avr::{AnalogInput, Atmega128, Port, Reset, Signal};

use crate::cc1000::{Access, Mode, Wires};
use crate::mote::Mote;
use crate::{Activity, NEVER, Output, Warning};

// Port A. An LED is lit while its pin is driven low.
const YELLOW: u8 = 1 << 0;
const GREEN: u8 = 1 << 1;
const RED: u8 = 1 << 2;
const FLASH_SELECT: u8 = 1 << 3;
const SERIAL_ID: u8 = 1 << 4;
const BATTERY_MONITOR_POWER: u8 = 1 << 5;
// Port D
const FLASH_OUTPUT: u8 = 1 << 2;
const FLASH_INPUT: u8 = 1 << 3;
const PALE: u8 = 1 << 4;
const FLASH_CLOCK: u8 = 1 << 5;
const PCLK: u8 = 1 << 6;
const PDATA: u8 = 1 << 7;
// Port E
const LIGHT_POWER: u8 = 1 << 5;

// The ADC's inputs.
pub(crate) const RSSI_INPUT: u8 = 0;
const LIGHT_INPUT: u8 = 1;
const BATTERY_MONITOR_INPUT: u8 = 7;

/// A program learns the battery's voltage by measuring this fixed one against it.
const BATTERY_MONITOR_MICROVOLTS: u32 = 1_223_000;

pub(crate) fn connect(chip: &mut Atmega128) {
    chip.watch_pins(Port::A, YELLOW | GREEN | RED | FLASH_SELECT | SERIAL_ID);
    // The data inputs matter only at an edge of their clock.
    chip.watch_pins(Port::D, PALE | PCLK | FLASH_CLOCK);
    chip.drive_pins(Port::A, SERIAL_ID, true);
    chip.drive_pins(Port::D, FLASH_OUTPUT, true);
    chip.drive_pins(Port::D, PDATA, false);
}

impl Mote {
    #[inline(never)]
    pub(crate) fn act_on(&mut self, signal: Signal, at: u64, log: &mut Vec<Output>) {
        if signal != Signal::Pins(Port::D) {
            self.state.calibration_poll = None;
        }
        match signal {
            Signal::Pins(Port::A) => self.follow_port_a(at, log),
            Signal::Pins(Port::D) => self.follow_port_d(at, log),
            Signal::Serial { usart, byte } => {
                self.state.history.note(at, u64::from(usart) << 8 | u64::from(byte));
                self.record(at, Activity::Serial { usart, byte }, log);
                self.extend_line(usart, byte, at, log);
            }
            Signal::Sampling(input) => self.sample(input, at),
            Signal::Unmodelled(what) => self.record(at, Activity::Warning(Warning::Chip(what)), log),
            Signal::Reset(cause) => self.count_reset(cause, at, log),
            _ => {}
        }
    }

    /// A mote warns of each cause of a restart when it is new, unless the scenario asked for the restart.
    pub(crate) fn count_reset(&mut self, cause: Reset, at: u64, log: &mut Vec<Output>) {
        self.state.resets += 1;
        self.record(at, Activity::Reset(cause), log);
        let bit = 1
            << match cause {
                Reset::UnhandledInterrupt(vector) => vector % 62,
                Reset::Watchdog => 62,
                Reset::JumpToZero => 63,
                _ => return,
            };
        if self.state.reset_warnings & bit == 0 {
            self.state.reset_warnings |= bit;
            self.record(at, Activity::Warning(Warning::Reset(cause)), log);
        }
    }

    pub(crate) fn show_leds(&mut self, lit: u8, at: u64, log: &mut Vec<Output>) {
        if std::mem::replace(&mut self.state.leds, lit) != lit {
            self.state.history.note(at, lit.into());
            self.state.meter.follow_leds(at, lit, &self.currents);
            self.record(at, Activity::Led(lit), log);
        }
    }

    fn follow_port_a(&mut self, at: u64, log: &mut Vec<Output>) {
        let low = self.chip.outputs(Port::A).low;
        let lit = u8::from(low & RED != 0) | u8::from(low & GREEN != 0) << 1 | u8::from(low & YELLOW != 0) << 2;
        self.show_leds(lit, at, log);
        self.state.serial_id.sense(low & SERIAL_ID != 0, at);
        self.state.data_flash.select(low & FLASH_SELECT != 0, &mut self.storage, at);
        self.drive_slow_devices(at);
    }

    fn follow_port_d(&mut self, at: u64, log: &mut Vec<Output>) {
        let levels = self.chip.levels(Port::D);
        let is_high = |pin| levels & pin != 0;
        let radio = &mut self.state.radio;
        let pdata = radio.pdata();
        let access = radio.sense_wires(Wires { pale: is_high(PALE), pclk: is_high(PCLK), pdata: is_high(PDATA) }, at);
        if radio.pdata() != pdata {
            self.chip.drive_pins(Port::D, PDATA, radio.pdata());
        }
        if self.state.data_flash.sense(is_high(FLASH_CLOCK), is_high(FLASH_INPUT), &mut self.storage) {
            self.drive_slow_devices(at);
        }
        match access {
            Some(Access::CalibrationPoll { until }) => {
                let until = until.min(self.board_due());
                self.chip.skip_polling(&mut self.state.calibration_poll, until);
            }
            Some(Access::Write) => {
                self.state.calibration_poll = None;
                self.state.has_written_radio = true;
                self.follow_radio(at, log);
            }
            Some(Access::Read) => self.state.calibration_poll = None,
            None => {}
        }
    }

    /// Sets the outputs of the serial ID and the external flash, which also change as time passes.
    #[inline(never)]
    pub(crate) fn drive_slow_devices(&mut self, now: u64) {
        let (serial_id, data_flash) = (&self.state.serial_id, &self.state.data_flash);
        self.chip.drive_pins(Port::A, SERIAL_ID, serial_id.level(now));
        self.chip.drive_pins(Port::D, FLASH_OUTPUT, data_flash.level(now));
        let is_busy = data_flash.next_change(now) != NEVER;
        self.state.meter.follow_flash(now, data_flash.is_selected(), is_busy, &self.currents);
        self.state.slow_devices_due =
            serial_id.next_change(now).min(data_flash.next_change(now)).min(self.state.progress.due);
        self.state.calibration_poll = None;
    }

    fn sample(&mut self, input: u8, at: u64) {
        if input == RSSI_INPUT && self.state.radio.mode() == Mode::Receiving {
            // That takes a read of the channel.
            self.state.wants_rssi = true;
            return;
        }
        let is_powered = |port, pin| self.chip.outputs(port).high & pin != 0;
        let microvolts = match input {
            LIGHT_INPUT if is_powered(Port::E, LIGHT_POWER) => self.light.microvolts(at, self.state.noise),
            BATTERY_MONITOR_INPUT if is_powered(Port::A, BATTERY_MONITOR_POWER) => BATTERY_MONITOR_MICROVOLTS,
            _ => 0,
        };
        self.chip.set_voltage(AnalogInput::Adc(input), microvolts);
    }
}
