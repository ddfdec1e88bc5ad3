//! What a node's events let it tell its neighbours. The real engines and playback share this rule.

use crate::{Event, EventKind, Exploit, Exploits, SimSpan, SimTime};

/// Follows one node's events and keeps its clock: the time before which it will not write again.
#[derive(Clone, Copy, Debug)]
pub struct Announcer {
    exploits: Exploits,
    lookahead: SimSpan,
    radio_delay: SimSpan,
    clock: SimTime,
}

/// A step forward of a node's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Announcement {
    /// The new clock.
    pub clock: SimTime,
    /// How many null messages go before the one that gives `clock`. A sleeping node that may not tell when it wakes
    /// creeps forward instead.
    pub null_messages: u64,
    /// How far each of those messages moves the clock.
    pub stride: SimSpan,
}

impl Announcer {
    /// For a node that has not started, and whose clock is zero.
    pub fn new(lookahead: SimSpan, exploits: Exploits) -> Self {
        Self { exploits, lookahead, radio_delay: SimSpan::ZERO, clock: SimTime::ZERO }
    }

    /// The node will not write before this time.
    #[inline]
    pub fn clock(&self) -> SimTime {
        self.clock
    }

    /// Notes that the node has reached `event`. Returns nothing if its neighbours already know enough.
    #[inline]
    pub fn reach(&mut self, event: Event) -> Option<Announcement> {
        let mut quiet_until = event.at;
        let mut null_messages = 0;
        let mut stride = self.lookahead;
        match event.kind {
            EventKind::Stop => quiet_until = SimTime::NEVER,
            EventKind::Backoff if self.exploits.contains(Exploit::Backoff) => quiet_until = event.until,
            EventKind::RadioDelay if self.exploits.contains(Exploit::Radio) => {
                self.radio_delay = event.until - event.at
            }
            EventKind::Sleep if self.exploits.contains(Exploit::Sleep) => quiet_until = event.until,
            EventKind::Sleep => {
                let from = event.at.max(self.clock);
                stride = stride.max(self.radio_delay);
                null_messages = (event.until - from).0.checked_div(stride.0).unwrap_or(0);
                quiet_until = from + stride * null_messages;
            }
            _ => {}
        }
        if quiet_until <= self.clock {
            return None;
        }
        // The radio may be switched on during a backoff, so the two delays overlap and do not add up.
        let radio_idle_until = if event.kind == EventKind::Backoff { event.at } else { quiet_until };
        self.clock = quiet_until.max(radio_idle_until + self.radio_delay);
        Some(Announcement { clock: self.clock, null_messages, stride })
    }
}
