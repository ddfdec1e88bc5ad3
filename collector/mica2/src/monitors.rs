//! What watches a mote's firmware on request: its serial lines, some of its variables, and its cycles by function.
//!
//! None of it changes what the mote does, and a mote that is asked for none has none.

use simval_avr::{Atmega128, Observer, Step};
use simval_trace::{Event, SimTime};

use crate::mote::Mote;
use crate::profile::Profile;
use crate::{Activity, Firmware, MoteOptions, Output};

/// Output that is not text may never end a line, so one is cut at this length.
const LONGEST_LINE: usize = 4096;

/// Where a number of up to eight bytes is in the SRAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    /// The data address of its low byte.
    pub address: u16,
    /// Its size.
    pub bytes: u8,
}

impl Cell {
    pub(crate) fn read(self, chip: &Atmega128) -> u64 {
        let bytes = (0..self.bytes).rev().map(|byte| chip.peek(self.address.saturating_add(byte.into())));
        bytes.fold(0, |value, byte| value << 8 | u64::from(byte))
    }
}

#[derive(Clone)]
pub(crate) struct Monitors {
    /// What each USART has sent of its present line.
    lines: Option<[Vec<u8>; 2]>,
    /// Each followed variable, with its last value.
    followed: Vec<(Cell, u64)>,
    pub(crate) profile: Option<Profile>,
}

impl Monitors {
    pub(crate) fn new(firmware: &Firmware, options: &MoteOptions) -> Option<Box<Self>> {
        (options.serial_lines || options.profile || !options.followed.is_empty()).then(|| {
            Box::new(Self {
                lines: options.serial_lines.then(Default::default),
                followed: options.followed.iter().map(|&cell| (cell, 0)).collect(),
                profile: options.profile.then(|| Profile::new(firmware)),
            })
        })
    }
}

/// A profile, and a debugger that may stop the chip.
struct Both<'a>(&'a mut Profile, &'a mut dyn Observer);

impl Observer for Both<'_> {
    fn stops_before(&mut self, address: u32) -> bool {
        self.1.stops_before(address)
    }

    fn stops_after(&mut self, step: &Step) -> bool {
        self.0.stops_after(step) | self.1.stops_after(step)
    }
}

/// Remembers that a debugger has stopped the chip.
struct Latch<'a> {
    debugger: &'a mut dyn Observer,
    has_stopped: bool,
}

impl Observer for Latch<'_> {
    fn stops_before(&mut self, address: u32) -> bool {
        self.has_stopped = self.debugger.stops_before(address);
        self.has_stopped
    }

    fn stops_after(&mut self, step: &Step) -> bool {
        self.has_stopped = self.debugger.stops_after(step);
        self.has_stopped
    }
}

impl Mote {
    /// As `Node::advance`, but it pauses and gives no event once the chip has reached `limit`, or has been stopped by
    /// the debugger. It serves `simval-scenario`, and is no part of the promised interface.
    #[doc(hidden)]
    #[inline(never)]
    pub fn advance_until(
        &mut self,
        limit: u64,
        debugger: Option<&mut dyn Observer>,
        log: &mut Vec<Output>,
    ) -> Option<Event> {
        let mut debugger = debugger.map(|debugger| Latch { debugger, has_stopped: false });
        let event = self.next_event(log, |mote, until| {
            if mote.chip.now() >= limit {
                return false;
            }
            mote.run_monitored(until.min(limit), debugger.as_mut().map(|latch| latch as &mut dyn Observer));
            !debugger.as_ref().is_some_and(|latch| latch.has_stopped)
        })?;
        self.follow_variables(self.position().min(self.state.end), log);
        Some(event)
    }

    /// The cycle before which it has nothing more to write or to read. It serves `simval-scenario`, and is no part of the
    /// promised interface.
    #[doc(hidden)]
    pub fn position(&self) -> u64 {
        self.chip.now().min(self.state.radio.next_byte())
    }

    /// Its processor. It serves `simval-scenario`, and is no part of the promised interface.
    #[doc(hidden)]
    pub fn chip(&self) -> &Atmega128 {
        &self.chip
    }

    /// The same, to be changed.
    #[doc(hidden)]
    pub fn chip_mut(&mut self) -> &mut Atmega128 {
        &mut self.chip
    }

    /// Runs the chip under its monitors, and under a debugger if there is one.
    fn run_monitored(&mut self, until: u64, debugger: Option<&mut dyn Observer>) {
        let profile = self.monitors.as_mut().and_then(|monitors| monitors.profile.as_mut());
        if profile.is_some() || debugger.is_some() {
            // They must see every round of the loop that waits for the radio's calibration.
            self.state.calibration_poll = None;
        }
        match (profile, debugger) {
            (Some(profile), Some(debugger)) => self.chip.run_observed(until, &mut Both(profile, debugger)),
            (Some(profile), None) => self.chip.run_observed(until, profile),
            (None, Some(debugger)) => self.chip.run_observed(until, debugger),
            (None, None) => self.chip.run(until),
        }
    }

    /// Puts out each followed variable that has changed since the last event.
    fn follow_variables(&mut self, at: u64, log: &mut Vec<Output>) {
        for (cell, last) in self.monitors.iter_mut().flat_map(|monitors| &mut monitors.followed) {
            let value = cell.read(&self.chip);
            if std::mem::replace(last, value) != value {
                let activity = Activity::Variable { address: cell.address, bytes: cell.bytes, value };
                log.push(Output { node: self.state.id, at: SimTime(at), activity });
            }
        }
    }

    /// Takes a byte that a USART has sent. A line ends with a line feed or a carriage return, and an empty one is left out.
    pub(crate) fn extend_line(&mut self, usart: u8, byte: u8, at: u64, log: &mut Vec<Output>) {
        let Some(lines) = self.monitors.as_mut().and_then(|monitors| monitors.lines.as_mut()) else { return };
        let (line, is_end) = (&mut lines[usize::from(usart)], matches!(byte, b'\n' | b'\r'));
        if !is_end {
            line.push(byte);
        }
        if !line.is_empty() && (is_end || line.len() == LONGEST_LINE) {
            let activity = Activity::Line { usart, bytes: std::mem::take(line) };
            log.push(Output { node: self.state.id, at: SimTime(at), activity });
        }
    }

    /// Puts out the lines that have not ended.
    pub(crate) fn end_lines(&mut self, at: u64, log: &mut Vec<Output>) {
        (0..2).for_each(|usart| self.extend_line(usart, b'\n', at, log));
    }
}
