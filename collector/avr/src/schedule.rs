//! When each peripheral next has something to do. Between those times a peripheral costs nothing.

pub(crate) const NEVER: u64 = u64::MAX;

/// The things that can fall due. Of two that are due in one cycle, the earlier in this list goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alarm {
    Timer0,
    Timer1,
    Timer2,
    Timer3,
    Timer0Latch,
    Usart0,
    Usart1,
    Spi,
    Twi,
    Adc,
    EepromAccess,
    EepromWrite,
    SpmCommand,
    SpmDone,
    Watchdog,
    /// The processor goes on after a halt.
    Resume,
}

impl Alarm {
    const ALL: [Self; 16] = {
        use Alarm::*;
        [
            Timer0,
            Timer1,
            Timer2,
            Timer3,
            Timer0Latch,
            Usart0,
            Usart1,
            Spi,
            Twi,
            Adc,
            EepromAccess,
            EepromWrite,
            SpmCommand,
            SpmDone,
            Watchdog,
            Resume,
        ]
    };

    pub(crate) const fn bit(self) -> u16 {
        1 << self as u8
    }
}

#[derive(Clone, Copy, Debug, Hash)]
#[repr(C)]
pub(crate) struct Schedule {
    /// The earliest alarm that is not suspended.
    next: u64,
    due: [u64; Alarm::ALL.len()],
    /// The alarms whose clock is stopped, and since when.
    suspended: u16,
    suspended_at: u64,
}

impl Schedule {
    pub(crate) const EMPTY: Self = Self { next: NEVER, due: [NEVER; Alarm::ALL.len()], suspended: 0, suspended_at: 0 };

    #[inline(always)]
    pub(crate) fn next(&self) -> u64 {
        self.next
    }

    pub(crate) fn due(&self, alarm: Alarm) -> u64 {
        self.due[alarm as usize]
    }

    pub(crate) fn is_set(&self, alarm: Alarm) -> bool {
        self.due(alarm) != NEVER
    }

    pub(crate) fn set(&mut self, alarm: Alarm, at: u64) {
        if self.due(alarm) != at {
            self.due[alarm as usize] = at;
            self.find_next();
        }
    }

    /// Takes the earliest alarm and its time, if that has come.
    pub(crate) fn take_due(&mut self, now: u64) -> Option<(Alarm, u64)> {
        let at = self.next;
        if at > now {
            return None;
        }
        let alarm = self.running().find(|&alarm| self.due(alarm) == at)?;
        self.set(alarm, NEVER);
        Some((alarm, at))
    }

    /// Stops time for a set of alarms.
    pub(crate) fn suspend(&mut self, alarms: u16, now: u64) {
        (self.suspended, self.suspended_at) = (alarms, now);
        self.find_next();
    }

    /// Lets the suspended alarms run again, each as far from its time as it was.
    pub(crate) fn resume(&mut self, now: u64) {
        for alarm in Alarm::ALL.into_iter().filter(|alarm| self.suspended & alarm.bit() != 0) {
            self.due[alarm as usize] = self.due[alarm as usize].saturating_add(now - self.suspended_at);
        }
        self.suspend(0, now);
    }

    fn running(&self) -> impl Iterator<Item = Alarm> {
        Alarm::ALL.into_iter().filter(|alarm| self.suspended & alarm.bit() == 0)
    }

    fn find_next(&mut self) {
        self.next = self.running().map(|alarm| self.due(alarm)).min().unwrap_or(NEVER);
    }
}
