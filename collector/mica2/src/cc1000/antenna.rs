//! The channel as one receiver sees it: which bytes arrive, and how strong the signal is.

use serde::{Deserialize, Serialize};

use crate::LOOKAHEAD;
use crate::noise::Noise;

/// The receiver hears what is this far from its local oscillator, on either side.
const INTERMEDIATE_HZ: u64 = 150_000;
/// Half the width of its filter.
const HALF_BANDWIDTH_HZ: u64 = 87_500;

/// Every link in range loses this much.
const PATH_LOSS_DB: i32 = 55;
/// The noise is spread evenly over this range, in thousandths of a dBm.
const NOISE: std::ops::Range<i32> = -108_000..-98_000;

/// A byte on the air.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RadioByte {
    pub(crate) frequency_hz: u64,
    pub(crate) cycles: u32,
    pub(crate) power_dbm: i8,
    pub(crate) value: u8,
}

/// A signal that is felt up to and including a time.
#[derive(Clone, Copy, Debug, Default, Hash)]
struct Carrier {
    until: u64,
    power_dbm: i8,
}

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(super) struct Antenna {
    /// What the next byte clock delivers, as it was sent. Bytes that collide are combined by bitwise or.
    arriving: Option<u8>,
    /// The oscillator is below the sender's frequency. Above it, where TinyOS puts it, the data is inverted.
    is_upright: bool,
    strongest: Carrier,
    latest: Carrier,
}

impl Antenna {
    /// Takes a byte written `at`. `tuning` is how this radio would send, and `next_byte` is its next byte clock.
    #[inline]
    pub(super) fn receive(&mut self, byte: RadioByte, at: u64, tuning: &RadioByte, next_byte: u64) {
        if byte.frequency_hz.abs_diff(tuning.frequency_hz).abs_diff(INTERMEDIATE_HZ) > HALF_BANDWIDTH_HZ {
            return;
        }
        let arrival = at + LOOKAHEAD.0;
        self.latest = Carrier { until: arrival + u64::from(byte.cycles), power_dbm: byte.power_dbm };
        if byte.power_dbm >= self.strongest.power_dbm || self.strongest.until <= arrival {
            self.strongest = self.latest;
        }
        if byte.cycles == tuning.cycles && next_byte <= self.latest.until {
            self.arriving = Some(self.arriving.unwrap_or(0) | byte.value);
            self.is_upright = tuning.frequency_hz < byte.frequency_hz;
        }
    }

    /// The byte as it was sent, and as the demodulator gives it.
    #[inline]
    pub(super) fn take_byte(&mut self) -> Option<(u8, u8)> {
        self.arriving.take().map(|byte| (byte, if self.is_upright { byte } else { !byte }))
    }

    /// The RSSI pin, which falls as the signal grows: the power in dBm is -51.3 * volts - 49.2.
    pub(super) fn rssi_microvolts(&self, now: u64, noise: Noise) -> u32 {
        let millidbm = match [self.strongest, self.latest].iter().find(|carrier| now <= carrier.until) {
            Some(carrier) => 1000 * (i32::from(carrier.power_dbm) - PATH_LOSS_DB),
            None => NOISE.start + noise.at(now, NOISE.len() as u32) as i32,
        };
        ((-millidbm - 49_200) * 10_000 / 513).max(0) as u32
    }
}
