//! The clocks that the timers count.

/// The main clock as a peripheral sees it: it stands still in some sleep modes.
#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct GatedClock {
    stopped_at: Option<u64>,
    /// The cycles that it has not counted.
    lost: u64,
}

impl GatedClock {
    pub(super) fn starting_at(now: u64) -> Self {
        Self { stopped_at: None, lost: now }
    }

    #[inline]
    pub(crate) fn is_running(&self) -> bool {
        self.stopped_at.is_none()
    }

    pub(crate) fn stop(&mut self, now: u64) {
        self.stopped_at = Some(now);
    }

    pub(crate) fn start(&mut self, now: u64) {
        self.lost += self.stopped_at.take().map_or(0, |since| now - since);
    }

    pub(super) fn reading(&self, now: u64) -> u64 {
        self.stopped_at.unwrap_or(now) - self.lost
    }

    /// When it shows `reading`, not counting a stop that has yet to end.
    pub(super) fn time_of(&self, reading: u64) -> u64 {
        reading + self.lost
    }
}

/// A free-running divider. Its taps are powers of two, given by their exponent.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub(super) struct Prescaler {
    /// The count of its source at the last reset.
    pub(super) origin: u64,
    /// TSM keeps it in reset.
    pub(super) is_held: bool,
}

impl Prescaler {
    /// The undivided clock does not go through the prescaler.
    pub(super) fn passes(&self, tap: u8) -> bool {
        !self.is_held || tap == 0
    }

    /// The clocks that `tap` has given by the time that the source has counted to `source`.
    pub(super) fn clocks(&self, tap: u8, source: u64) -> u64 {
        (source - self.origin) >> tap
    }

    /// The count of the source at which `tap` has given `clocks`.
    pub(super) fn source_at(&self, tap: u8, clocks: u64) -> u64 {
        self.origin + (clocks << tap)
    }
}
