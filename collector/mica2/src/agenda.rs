//! What the world does to a mote at set times: its power fails or returns, its battery runs out, serial bytes arrive.
//!
//! All of it follows from the mote's own clock, so every protocol gives the same result.

use std::sync::Arc;

use simval_avr::Reset;
use simval_trace::SimTime;

use crate::cc1000::Cc1000;
use crate::data_flash::DataFlash;
use crate::mote::Mote;
use crate::serial_id::SerialId;
use crate::{Activity, CLOCK_HZ, NEVER, Output, board};

/// A mote stops at most this many cycles after its battery is empty.
const BATTERY_CHECK_CYCLES: u64 = 1024;
/// How often input that is waiting looks whether the USART's receiver has been enabled: once a millisecond.
const RECEIVER_CHECK_CYCLES: u64 = CLOCK_HZ / 1000;

/// A change to a mote's power.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PowerChange {
    /// It is switched off.
    Fail,
    /// It is switched on again, after being switched off if it is on.
    Restart,
}

/// Bytes for a USART, which arrive back to back at the rate that the firmware has set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SerialInput {
    /// The first is sent then, or once earlier input has gone and the receiver is enabled.
    pub at: SimTime,
    /// 0 or 1.
    pub usart: u8,
    /// What is sent.
    pub bytes: Arc<[u8]>,
}

/// What is to happen to a mote.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Agenda {
    /// Changes to its power, in order of time.
    pub power: Vec<(SimTime, PowerChange)>,
    /// The energy after which it stops for good, in joules.
    pub battery_j: Option<f64>,
    /// Its serial input, in order of time.
    pub serial: Vec<SerialInput>,
}

/// How far a mote has got through its [`Agenda`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    /// When the mote next attends to it.
    pub(crate) due: u64,
    /// Since when the mote has had no power.
    pub(crate) off_since: Option<u64>,
    power_changes: usize,
    battery_due: u64,
    /// The input, and the byte of it, that is next to arrive.
    input: usize,
    byte: usize,
    serial_due: u64,
    is_byte_on_the_wire: bool,
}

impl Progress {
    pub(crate) fn new(agenda: &Agenda) -> Self {
        let due_if = |has_any: bool| if has_any { 0 } else { NEVER };
        let (battery_due, serial_due) = (due_if(agenda.battery_j.is_some()), due_if(!agenda.serial.is_empty()));
        let due = battery_due.min(serial_due).min(due_if(!agenda.power.is_empty()));
        Self {
            due,
            off_since: None,
            power_changes: 0,
            battery_due,
            input: 0,
            byte: 0,
            serial_due,
            is_byte_on_the_wire: false,
        }
    }
}

impl Mote {
    /// Does all that is due by `now`.
    #[cold]
    pub(crate) fn follow_agenda(&mut self, now: u64, log: &mut Vec<Output>) {
        if self.state.progress.battery_due <= now {
            self.check_battery(now, log);
        }
        while self.next_power_change() <= now {
            let (_, change) = self.agenda.power[self.state.progress.power_changes];
            self.state.progress.power_changes += 1;
            self.switch_off(now, log);
            if change == PowerChange::Restart {
                self.switch_on(now, log);
            }
        }
        if self.state.progress.serial_due <= now {
            self.send_serial_input(now);
        }
        let Progress { battery_due, serial_due, .. } = self.state.progress;
        self.state.progress.due = self.next_power_change().min(battery_due).min(serial_due);
    }

    pub(crate) fn next_power_change(&self) -> u64 {
        self.agenda.power.get(self.state.progress.power_changes).map_or(NEVER, |(at, _)| at.0)
    }

    /// The battery cannot run out sooner than it would at the greatest current, so it is next looked at then.
    fn check_battery(&mut self, now: u64, log: &mut Vec<Output>) {
        let used_j = self.state.meter.energy(now, &self.chip, &self.currents).total_j();
        let left_j = self.agenda.battery_j.unwrap_or(f64::INFINITY) - used_j;
        if left_j > 0.0 {
            let cycles = (self.currents.least_cycles_to_draw(left_j) as u64).max(BATTERY_CHECK_CYCLES);
            self.state.progress.battery_due = now.saturating_add(cycles);
        } else {
            self.switch_off(now, log);
            (self.state.progress.battery_due, self.state.progress.power_changes) = (NEVER, self.agenda.power.len());
        }
    }

    fn send_serial_input(&mut self, now: u64) {
        let (progress, inputs) = (&mut self.state.progress, &self.agenda.serial);
        // A byte follows the last without a gap, although the processor stops only between instructions.
        let mut start = now;
        if std::mem::take(&mut progress.is_byte_on_the_wire) {
            let input = &inputs[progress.input];
            self.chip.receive_serial(usize::from(input.usart != 0), input.bytes[progress.byte]);
            (progress.byte, start) = (progress.byte + 1, progress.serial_due);
        }
        while inputs.get(progress.input).is_some_and(|input| progress.byte >= input.bytes.len()) {
            (progress.input, progress.byte) = (progress.input + 1, 0);
        }
        progress.serial_due = match inputs.get(progress.input) {
            None => NEVER,
            Some(input) if input.at.0 > now => input.at.0,
            Some(_) if progress.off_since.is_some() => NEVER,
            Some(input) => match self.chip.serial_frame_cycles(usize::from(input.usart != 0)) {
                Some(cycles) => {
                    progress.is_byte_on_the_wire = true;
                    start + cycles
                }
                None => now + RECEIVER_CHECK_CYCLES,
            },
        };
    }

    fn switch_off(&mut self, now: u64, log: &mut Vec<Output>) {
        if self.state.progress.off_since.is_some() {
            return;
        }
        self.chip.switch_off();
        let state = &mut self.state;
        (state.progress.off_since, state.progress.is_byte_on_the_wire) = (Some(now), false);
        (state.radio, state.serial_id, state.data_flash) =
            (Cc1000::new(), SerialId::new(state.id), DataFlash::default());
        state.wants_rssi = false;
        state.history.note(now, u64::MAX);
        self.follow_radio(now, log);
        self.show_leds(0, now, log);
        self.end_lines(now, log);
        self.state.meter.switch_off(now);
        self.record(now, Activity::Off, log);
    }

    fn switch_on(&mut self, now: u64, log: &mut Vec<Output>) {
        self.chip.switch_on();
        board::connect(&mut self.chip);
        self.state.meter.switch_on(now, &self.currents);
        (self.state.progress.off_since, self.state.progress.serial_due) = (None, now);
        self.count_reset(Reset::PowerOn, now, log);
    }
}
