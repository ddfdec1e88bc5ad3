//! The fuse bytes, as far as a running program can tell them.

use crate::CLOCK_HZ;

/// The low, high and extended fuse bytes. A fuse is programmed when its bit is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fuses(pub(crate) [u8; 3]);

impl Fuses {
    /// For an image that has none: the shortest start-up, the largest boot section, and reset at address zero.
    pub(crate) const DEFAULT: Self = Self([0xce, 0xd9, 0xff]);

    /// How long the main oscillator takes to start, and how much longer a reset takes, by CKSEL0 and SUT.
    fn start_up(self) -> (u64, u64) {
        const SHORT: u64 = CLOCK_HZ * 41 / 10_000;
        const LONG: u64 = CLOCK_HZ * 65 / 1_000;
        const TIMES: [(u64, u64); 8] = [
            (258, SHORT),
            (258, LONG),
            (1024, 0),
            (1024, SHORT),
            (1024, LONG),
            (16384, 0),
            (16384, SHORT),
            (16384, LONG),
        ];
        TIMES[usize::from((self.0[0] & 1) << 2 | self.0[0] >> 4 & 3)]
    }

    pub(crate) fn oscillator_start_cycles(self) -> u64 {
        self.start_up().0
    }

    pub(crate) fn reset_cycles(self) -> u64 {
        self.start_up().0 + self.start_up().1
    }

    /// The word address of the boot section, by BOOTSZ.
    pub(crate) fn boot_start(self) -> u16 {
        [0xf000, 0xf800, 0xfc00, 0xfe00][usize::from(self.0[1] >> 1 & 3)]
    }

    /// By BOOTRST.
    pub(crate) fn reset_vector(self) -> u16 {
        if self.0[1] & 1 == 0 { self.boot_start() } else { 0 }
    }

    /// WDTON.
    pub(crate) fn watchdog_always_on(self) -> bool {
        self.0[2] & 1 == 0
    }
}
