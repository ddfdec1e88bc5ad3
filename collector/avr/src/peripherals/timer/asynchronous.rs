//! Timer 0 on the watch crystal. A write to one of its registers takes effect two of the crystal's edges later.

use super::registers::Register;
use crate::machine::Machine;
use crate::peripherals::bit_if;
use crate::schedule::{Alarm, NEVER};

/// In ASSR.
const AS0: u8 = 1 << 3;

/// In the order of their busy flags in ASSR.
const LATCHED: [Register; 3] = [Register::Control, Register::Compare(0), Register::Count];

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(super) struct Latches {
    pub(super) is_selected: bool,
    /// Each value on its way, and the crystal's edge at which it arrives.
    waiting: [Option<(u8, u64)>; 3],
}

impl Latches {
    /// A count that has been written and has not arrived.
    ///
    /// It reads back at once, as in Avrora, where the real chip shows the old count for up to 61 µs. TinyOS 1.1 reads
    /// the count just after clearing it, so that would put all its timers 60 ms behind Avrora's.
    pub(super) fn count_on_its_way(&self) -> Option<u8> {
        self.waiting[2].map(|(value, _)| value)
    }
}

impl Machine {
    pub(crate) fn read_asynchronous_status(&self) -> u8 {
        let latches = &self.timers.asynchronous;
        let busy = latches.waiting.iter().rev().fold(0, |busy, write| busy << 1 | u8::from(write.is_some()));
        bit_if(latches.is_selected, AS0) | busy
    }

    /// The datasheet leaves the timer's state open after a change of clock. Here the prescaler starts again.
    pub(crate) fn write_asynchronous_status(&mut self, value: u8) {
        let is_selected = value & AS0 != 0;
        if is_selected == self.timers.is_asynchronous() {
            return;
        }
        self.latch_writes_until(NEVER);
        self.change_timer(0, |machine| {
            let timers = &mut machine.timers;
            timers.asynchronous.is_selected = is_selected;
            let count = timers.source_count(0, machine.now);
            (timers.prescalers[0].origin, timers.units[0].updated_at) = (count, count);
        });
    }

    /// A second write before the first has arrived replaces its value.
    pub(super) fn write_through_latch(&mut self, register: Register, value: u8) {
        let edge = self.timers.source_count(0, self.now) + 2;
        for (latched, waiting) in LATCHED.iter().zip(&mut self.timers.asynchronous.waiting) {
            if *latched == register {
                *waiting = Some((value, waiting.map_or(edge, |(_, edge)| edge)));
            }
        }
        self.schedule_latch();
    }

    pub(crate) fn latch_timer0(&mut self) {
        self.latch_writes_until(self.timers.source_count(0, self.now));
    }

    fn latch_writes_until(&mut self, edge: u64) {
        for (index, register) in LATCHED.into_iter().enumerate() {
            if let Some((value, _)) = self.timers.asynchronous.waiting[index].take_if(|write| write.1 <= edge) {
                self.apply_timer_write(0, register, value);
            }
        }
        self.schedule_latch();
    }

    fn schedule_latch(&mut self) {
        let edge = self.timers.asynchronous.waiting.iter().flatten().map(|write| write.1).min();
        self.set_alarm(Alarm::Timer0Latch, edge.map_or(NEVER, |edge| self.timers.time_of_source_count(0, edge)));
    }
}
