//! Busy-wait loops that poll, passed in one step.
//!
//! If the chip is in the same state at two times, and nothing that it read in between is about to change, then it will
//! go through the same round again and again. Skipping those rounds only moves the time. The last round is still run,
//! which renews the few time stamps that the comparison leaves out.

use std::hash::{Hash, Hasher};

use xxhash_rust::xxh3::Xxh3Default;

use crate::machine::Machine;
use crate::schedule::NEVER;

/// A round may read this many registers.
const READS_PER_ATTEMPT: u16 = 16;
/// The reads between two attempts. This doubles with each that fails, so a program that is not polling pays little.
const PATIENCE: std::ops::RangeInclusive<u16> = 2..=8192;

/// The chip at one point of what may be a loop.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    at: u64,
    pc: u16,
    fingerprint: u128,
    timed_accesses: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Polling {
    /// All that has been read since the start of the round stays the same until this time.
    holds_until: u64,
    /// How often the chip has done something whose outcome depends on the time.
    timed_accesses: u64,
    /// The reads left until this attempt is given up. It is made during the last of them.
    reads_left: u16,
    patience: u16,
}

impl Polling {
    pub(crate) const NEW: Self = Self { holds_until: 0, timed_accesses: 0, reads_left: 256, patience: 256 };

    fn is_attempting(&self) -> bool {
        self.reads_left < READS_PER_ATTEMPT
    }

    /// Notes a read whose value may change at `time`, even if no alarm is due.
    fn changes_at(&mut self, time: u64) {
        self.holds_until = self.holds_until.min(time);
        self.timed_accesses += 1;
    }

    /// Notes something that another round would not repeat exactly.
    pub(crate) fn disturb(&mut self) {
        self.changes_at(0);
    }
}

impl Machine {
    /// Counts a read of a peripheral. During an attempt, the interpreter stops after each.
    pub(crate) fn count_poll(&mut self) {
        let polling = &mut self.polling;
        polling.reads_left -= 1;
        if polling.reads_left == 0 {
            polling.patience = (2 * polling.patience).min(*PATIENCE.end());
            polling.reads_left = polling.patience + READS_PER_ATTEMPT;
        } else if polling.is_attempting() && self.fast_paths {
            self.has_polled = true;
            self.horizon = 0;
        }
    }

    /// Notes a read whose value changes by itself. When it does is worked out only during an attempt.
    #[inline]
    pub(crate) fn note_timed_read(&mut self, changes_at: impl FnOnce(&Self) -> u64) {
        let time = if self.polling.is_attempting() { changes_at(self) } else { 0 };
        self.polling.changes_at(time);
    }

    /// Whether a timed sequence that ends at `time` is still open, for a register that shows it.
    pub(crate) fn reads_before(&mut self, time: u64) -> bool {
        if self.now < time {
            self.polling.disturb();
        }
        self.now < time
    }

    /// For a loop that involves the chip alone, just after one of its reads.
    #[inline(never)]
    pub(crate) fn pass_polling_loop(&mut self, start: &mut Option<Round>, until: u64) {
        if start.is_some_and(|start| start.pc != self.pc) {
            return;
        }
        let round = self.round();
        let holds_until = std::mem::replace(&mut self.polling.holds_until, NEVER);
        if start.replace(round).is_some_and(|start| self.repeat(&start, &round, until.min(holds_until))) {
            *start = None;
            self.polling.patience = *PATIENCE.start();
            self.polling.reads_left = self.polling.patience + READS_PER_ATTEMPT;
        }
    }

    /// For a loop that goes through the board, which vouches for its own part until `until`.
    pub(crate) fn pass_board_loop(&mut self, start: &mut Option<Round>, until: u64) {
        if !self.fast_paths {
            return;
        }
        let round = self.round();
        if let Some(before) = start.replace(round)
            && before.timed_accesses == round.timed_accesses
            && self.repeat(&before, &round, until)
        {
            *start = None;
        }
    }

    /// Skips repeats of the round that has just ended. Returns whether there were any to skip.
    fn repeat(&mut self, start: &Round, end: &Round, until: u64) -> bool {
        if start.fingerprint != end.fingerprint || !self.signals.is_empty() {
            return false;
        }
        let (cycles, room) = (end.at - start.at, until.min(self.schedule.next()).saturating_sub(self.now));
        let skipped = room.checked_div(cycles).unwrap_or(0).saturating_sub(1);
        self.now += skipped * cycles;
        skipped > 0
    }

    /// The timers are left out: a program cannot see or change them without a timed access.
    fn round(&self) -> Round {
        let mut hasher = Xxh3Default::new();
        let is_deferring = self.interrupts.deferred_at == self.now;
        (self.pc, self.sp, self.status, self.power, self.interrupts.flags(), is_deferring).hash(&mut hasher);
        (self.spi, self.usarts, self.watchdog, self.vectors_unlocked_until, self.timers.temps()).hash(&mut hasher);
        (self.adc, self.pin_levels_of_all_ports()).hash(&mut hasher);
        hasher.write(self.low_memory());
        hasher.write(&self.sram);
        Round {
            at: self.now,
            pc: self.pc,
            fingerprint: hasher.digest128(),
            timed_accesses: self.polling.timed_accesses,
        }
    }
}
