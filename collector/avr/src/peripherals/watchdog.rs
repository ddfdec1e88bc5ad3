//! The watchdog timer, at safety level 1, or at level 2 if the WDTON fuse is programmed.

use super::{TIMED_SEQUENCE_CYCLES, bit_if};
use crate::machine::{Machine, Memories};
use crate::registers::WDTCR;
use crate::schedule::{Alarm, NEVER};
use crate::{Reset, Signal, cycles_in_microseconds};

// WDTCR
const WDCE: u8 = 1 << 4;
const WDE: u8 = 1 << 3;
const WDP: u8 = 7;
// MCUCSR
const WDRF: u8 = 1 << 3;

/// The shortest time-out, in cycles of the watchdog's 1 MHz oscillator.
const SHORTEST_TIME_OUT: u64 = 16 * 1024;

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct Watchdog {
    restarted_at: u64,
    /// WDCE is set until this time.
    unlocked_until: u64,
}

impl Machine {
    pub(crate) fn read_watchdog_control(&mut self) -> u8 {
        self.register(WDTCR) | bit_if(self.reads_before(self.watchdog.unlocked_until), WDCE)
    }

    /// Enabling is free. Disabling and changing the time-out must be announced with WDCE and WDE.
    pub(crate) fn write_watchdog_control(&mut self, value: u8) {
        let before = self.register(WDTCR);
        let is_unlocked = self.now < self.watchdog.unlocked_until && value & WDCE == 0;
        let control = if is_unlocked { value & (WDE | WDP) } else { before | value & WDE };
        self.set_register(WDTCR, control | bit_if(self.fuses.watchdog_always_on(), WDE));
        let announces = value & (WDCE | WDE) == WDCE | WDE;
        self.watchdog.unlocked_until = if announces { self.now + TIMED_SEQUENCE_CYCLES } else { 0 };
        if before & WDE == 0 {
            self.watchdog.restarted_at = self.now;
        }
        self.schedule_watchdog();
    }

    /// The `wdr` instruction.
    pub(crate) fn restart_watchdog(&mut self) {
        self.watchdog.restarted_at = self.now;
        self.schedule_watchdog();
    }

    fn schedule_watchdog(&mut self) {
        let control = self.register(WDTCR);
        let time_out = cycles_in_microseconds(SHORTEST_TIME_OUT << (control & WDP));
        self.set_alarm(Alarm::Watchdog, if control & WDE != 0 { self.watchdog.restarted_at + time_out } else { NEVER });
    }

    /// A write to the EEPROM is completed in spite of a reset.
    pub(crate) fn watchdog_reset(&mut self, memories: &mut Memories) {
        if self.schedule.is_set(Alarm::EepromWrite) {
            self.finish_eeprom_write(memories.eeprom.to_mut());
        }
        memories.page_buffer.to_mut().clear();
        self.reset(WDRF);
        self.signal(Signal::Reset(Reset::Watchdog));
    }
}
