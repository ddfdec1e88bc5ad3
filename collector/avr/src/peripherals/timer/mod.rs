//! The four timers: what each counts, and how it reaches its interrupts and pins.
//!
//! A timer is brought up to date only when the program looks at it or changes it, or when it must raise an enabled
//! interrupt or move a pin.

mod asynchronous;
mod clock;
mod counter;
mod registers;

use clock::{GatedClock, Prescaler};
use counter::{CAPTURE, Counter, Flags};
pub(crate) use registers::timer_register;

use super::Port;
use super::comparator::ACIC;
use crate::CLOCK_HZ;
use crate::interrupts::Vector;
use crate::machine::Machine;
use crate::registers::{ACSR, SFIOR};
use crate::schedule::{Alarm, NEVER};

// SFIOR
const TSM: u8 = 1 << 7;
const PSR0: u8 = 1 << 1;
const PSR321: u8 = 1 << 0;

/// The main clock's cycles in one of the 32,768 Hz watch crystal.
const CRYSTAL_CYCLES: u64 = CLOCK_HZ / 32_768;

/// Where one timer is.
struct Wiring {
    alarm: Alarm,
    /// The vector of each of the counter's [`Flags`].
    vectors: &'static [(Flags, Vector)],
    outputs: &'static [(Port, u8)],
}

const WIRING: [Wiring; 4] = {
    use Vector as V;
    use counter::OVERFLOW;
    [
        Wiring {
            alarm: Alarm::Timer0,
            vectors: &[(1, V::TIMER0_COMP), (OVERFLOW, V::TIMER0_OVF)],
            outputs: &[(Port::B, 4)],
        },
        Wiring {
            alarm: Alarm::Timer1,
            vectors: &[
                (1, V::TIMER1_COMPA),
                (2, V::TIMER1_COMPB),
                (4, V::TIMER1_COMPC),
                (OVERFLOW, V::TIMER1_OVF),
                (CAPTURE, V::TIMER1_CAPT),
            ],
            outputs: &[(Port::B, 5), (Port::B, 6), (Port::B, 7)],
        },
        Wiring {
            alarm: Alarm::Timer2,
            vectors: &[(1, V::TIMER2_COMP), (OVERFLOW, V::TIMER2_OVF)],
            outputs: &[(Port::B, 7)],
        },
        Wiring {
            alarm: Alarm::Timer3,
            vectors: &[
                (1, V::TIMER3_COMPA),
                (2, V::TIMER3_COMPB),
                (4, V::TIMER3_COMPC),
                (OVERFLOW, V::TIMER3_OVF),
                (CAPTURE, V::TIMER3_CAPT),
            ],
            outputs: &[(Port::E, 3), (Port::E, 4), (Port::E, 5)],
        },
    ]
};

/// The CSn bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Source {
    Stopped,
    Prescaled { tap: u8 },
    Pin { rising: bool },
}

#[derive(Clone, Copy, Debug, Hash)]
struct Timer {
    counter: Counter,
    source: Source,
    /// The count of the prescaler's source when the counter was last brought up to date.
    updated_at: u64,
    /// The counter's quiet clocks, kept so that a program can poll the count cheaply.
    quiet_clocks: u16,
    captures_rising_edge: bool,
    /// The high byte of a 16-bit access.
    temp: u8,
    /// A compare output is connected to its pin.
    drives_pins: bool,
}

#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct Timers {
    pub(crate) io_clock: GatedClock,
    /// The main clock's cycles for which the watch crystal has run.
    pub(crate) crystal: GatedClock,
    /// Timer 0's, and the one that the others share.
    prescalers: [Prescaler; 2],
    units: [Timer; 4],
    asynchronous: asynchronous::Latches,
}

impl Timers {
    pub(crate) fn new(now: u64) -> Self {
        let timer = |max| Timer {
            counter: Counter::new(max),
            source: Source::Stopped,
            updated_at: 0,
            quiet_clocks: 0,
            captures_rising_edge: false,
            temp: 0,
            drives_pins: false,
        };
        Self {
            io_clock: GatedClock::starting_at(now),
            crystal: GatedClock::starting_at(now),
            prescalers: Default::default(),
            units: [0xff, 0xffff, 0xff, 0xffff].map(timer),
            asynchronous: Default::default(),
        }
    }

    /// Timer 0 counts the watch crystal.
    #[inline]
    pub(crate) fn is_asynchronous(&self) -> bool {
        self.asynchronous.is_selected
    }

    pub(crate) fn temps(&self) -> [u8; 4] {
        self.units.each_ref().map(|timer| timer.temp)
    }

    fn prescaler(&self, index: usize) -> &Prescaler {
        &self.prescalers[index.min(1)]
    }

    /// How far the source of a timer's prescaler has counted.
    fn source_count(&self, index: usize, now: u64) -> u64 {
        if index == 0 && self.is_asynchronous() {
            self.crystal.reading(now) / CRYSTAL_CYCLES
        } else {
            self.io_clock.reading(now)
        }
    }

    fn time_of_source_count(&self, index: usize, count: u64) -> u64 {
        if index == 0 && self.is_asynchronous() {
            self.crystal.time_of(count * CRYSTAL_CYCLES)
        } else {
            self.io_clock.time_of(count)
        }
    }

    /// When a timer has had this many more clocks since it was brought up to date.
    fn time_after(&self, index: usize, clocks: u64) -> u64 {
        let prescaler = self.prescaler(index);
        self.running_tap(index).map_or(NEVER, |tap| {
            let clocks = prescaler.clocks(tap, self.units[index].updated_at) + clocks;
            self.time_of_source_count(index, prescaler.source_at(tap, clocks))
        })
    }

    /// When a timer next raises a flag that is wanted, or moves a pin.
    fn next_flag(&self, index: usize, is_wanted: impl Fn(Vector) -> bool) -> u64 {
        let timer = &self.units[index];
        let wanted = WIRING[index].vectors.iter().filter(|&&(_, vector)| is_wanted(vector));
        let wanted = wanted.fold(0, |wanted, (flag, _)| wanted | flag);
        if self.running_tap(index).is_none() || (wanted == 0 && !timer.drives_pins) {
            return NEVER;
        }
        timer.counter.clocks_until(wanted).map_or(NEVER, |clocks| self.time_after(index, clocks))
    }

    /// The tap that a timer counts, unless that is still.
    fn running_tap(&self, index: usize) -> Option<u8> {
        match self.units[index].source {
            Source::Prescaled { tap } if self.prescaler(index).passes(tap) => Some(tap),
            _ => None,
        }
    }
}

impl Machine {
    pub(crate) fn timer_alarm(&mut self, index: usize) {
        self.change_timer(index, |_| {});
    }

    /// Brings a timer up to date, changes it, and foresees anew what it will do.
    fn change_timer(&mut self, index: usize, change: impl FnOnce(&mut Self)) {
        self.update_timer(index);
        change(self);
        self.timers.units[index].quiet_clocks = self.timers.units[index].counter.quiet_clocks();
        self.drive_timer_pins(index);
        self.schedule_timer(index);
    }

    #[inline(always)]
    fn update_timer(&mut self, index: usize) {
        let source = self.timers.source_count(index, self.now);
        let before = std::mem::replace(&mut self.timers.units[index].updated_at, source);
        if let Some(tap) = self.timers.running_tap(index) {
            let prescaler = self.timers.prescaler(index);
            let clocks = prescaler.clocks(tap, source) - prescaler.clocks(tap, before);
            let timer = &mut self.timers.units[index];
            if clocks <= timer.quiet_clocks.into() {
                timer.quiet_clocks -= clocks as u16;
                timer.counter.count_quietly(clocks as u16);
            } else {
                self.advance_timer(index, clocks);
            }
        }
    }

    #[inline(never)]
    fn advance_timer(&mut self, index: usize, clocks: u64) {
        let timer = &mut self.timers.units[index];
        let flags = timer.counter.advance(clocks);
        timer.quiet_clocks = timer.counter.quiet_clocks();
        self.raise_timer_flags(index, flags);
    }

    fn raise_timer_flags(&mut self, index: usize, flags: Flags) {
        for &(_, vector) in WIRING[index].vectors.iter().filter(|(flag, _)| flags & flag != 0) {
            self.raise(vector);
        }
    }

    fn schedule_timer(&mut self, index: usize) {
        let due = self.timers.next_flag(index, |vector| self.interrupts.is_enabled(vector));
        self.set_alarm(WIRING[index].alarm, due);
    }

    fn drive_timer_pins(&mut self, index: usize) {
        let timer = &mut self.timers.units[index];
        let counter = timer.counter;
        let drives_pins = counter.channels().any(|channel| counter.output(channel).is_some());
        if !std::mem::replace(&mut timer.drives_pins, drives_pins) && !drives_pins {
            return;
        }
        for (channel, &(port, pin)) in WIRING[index].outputs.iter().enumerate() {
            let level = if (port, pin) == (Port::B, 7) { self.modulated_output() } else { counter.output(channel) };
            match level {
                Some(high) => self.ports.alternate(port).set(1 << pin, high),
                None => self.ports.alternate(port).release(1 << pin),
            }
            self.update_port(port);
        }
    }

    /// OC1C and OC2 share PB7. When both are connected, PORTB7 chooses whether they are combined by and or by or.
    fn modulated_output(&self) -> Option<bool> {
        match (self.timers.units[1].counter.output(2), self.timers.units[2].counter.output(0)) {
            (Some(one), Some(two)) if self.register(crate::registers::PORTB) & 0x80 == 0 => Some(one && two),
            (Some(one), Some(two)) => Some(one || two),
            (one, two) => one.or(two),
        }
    }

    /// The clock inputs T1, T2 and T3, and the capture inputs ICP1 and ICP3.
    pub(super) fn sense_timer_edges(&mut self, port: Port, changed: u8, levels: u8) {
        let edge = |pin: u8| (changed & 1 << pin != 0).then_some(levels & 1 << pin != 0);
        let (clocks, capture): (&[_], _) =
            if port == Port::D { (&[(1, 6), (2, 7)], (1, 4)) } else { (&[(3, 6)], (3, 7)) };
        for &(index, pin) in clocks {
            if edge(pin).is_some_and(|rising| self.timers.units[index].source == Source::Pin { rising })
                && self.timers.io_clock.is_running()
            {
                self.polling.disturb();
                let flags = self.timers.units[index].counter.clock();
                self.raise_timer_flags(index, flags);
                self.drive_timer_pins(index);
            }
        }
        let (index, pin) = capture;
        if let Some(rising) = edge(pin)
            && !(index == 1 && self.register(ACSR) & ACIC != 0)
        {
            self.capture_on_edge(index, rising);
        }
    }

    pub(super) fn capture_on_edge(&mut self, index: usize, rising: bool) {
        let timer = &self.timers.units[index];
        if timer.captures_rising_edge == rising && !timer.counter.capture_is_top() && self.timers.io_clock.is_running()
        {
            self.update_timer(index);
            let counter = &mut self.timers.units[index].counter;
            counter.capture = counter.count();
            self.raise_timer_flags(index, CAPTURE);
        }
    }

    /// SFIOR. A reset bit stays set only while TSM is.
    pub(crate) fn write_prescaler_control(&mut self, value: u8) {
        let held = if value & TSM != 0 { value & (PSR0 | PSR321) } else { 0 };
        self.set_register(SFIOR, value & 0x8c | held);
        for (prescaler, reset, timers) in [(0, PSR0, 0..1), (1, PSR321, 1..4)] {
            if value & reset != 0 || self.timers.prescalers[prescaler].is_held {
                timers.clone().for_each(|index| self.update_timer(index));
                let origin = self.timers.source_count(timers.start, self.now);
                self.timers.prescalers[prescaler] = Prescaler { origin, is_held: held & reset != 0 };
                timers.for_each(|index| self.schedule_timer(index));
            }
        }
    }
}
