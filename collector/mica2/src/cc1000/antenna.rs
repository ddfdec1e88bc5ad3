//! The channel as one receiver sees it: which bytes arrive, and how strong the signal is.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};
use simval_field::Link;
use simval_trace::NodeId;

use crate::frames::Mark;
use crate::noise::Noise;
use crate::{CLOCK_HZ, LOOKAHEAD};

/// The receiver hears what is this far from its local oscillator, on either side.
const INTERMEDIATE_HZ: u64 = 150_000;
/// Half the width of its filter.
const HALF_BANDWIDTH_HZ: u64 = 87_500;
/// The band whose noise disturbs the data.
const NOISE_BANDWIDTH_HZ: f64 = 30_000.0;

/// Every ideal link loses this much.
const PATH_LOSS_DB: i32 = 55;
/// The mean noise where links are ideal, in thousandths of a dBm.
const USUAL_NOISE: i32 = -103_000;
/// The noise is spread evenly this far to either side.
const NOISE_SPREAD: i32 = 5_000;

/// A byte on the air.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RadioByte {
    pub(crate) frequency_hz: u64,
    pub(crate) cycles: u32,
    pub(crate) power_dbm: i8,
    pub(crate) value: u8,
    pub(crate) mark: Mark,
}

/// The mark only serves for counting, so it is no part of a digest.
impl Hash for RadioByte {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.frequency_hz, self.cycles, self.power_dbm, self.value).hash(hasher);
    }
}

/// What a byte clock delivers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrival {
    /// The byte, the way up that it was sent.
    pub(crate) value: u8,
    /// Who sent it, and its mark, if it has come through unchanged.
    pub(crate) intact: Option<(NodeId, Mark)>,
}

/// A signal that is felt up to and including a time.
#[derive(Clone, Copy, Debug, Default, Hash)]
struct Carrier {
    until: u64,
    /// The power that would have to be sent over an ideal link.
    power_dbm: i8,
}

/// The signals of one byte time.
#[derive(Clone, Copy, Debug, Default)]
struct Mix {
    /// Where the arriving byte is from. Nothing if ideal links have brought several.
    origin: Option<(NodeId, Mark)>,
    /// On lossy links: its power, that of all others together, and its link's own errors.
    signal_mw: f64,
    others_mw: f64,
    bit_error_rate: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Antenna {
    /// What the next byte clock delivers, as it was sent. Of bytes that collide, ideal links give the bitwise or, and
    /// lossy ones the strongest.
    arriving: Option<u8>,
    /// The oscillator is below the sender's frequency. Above it, where TinyOS puts it, the data is inverted.
    is_upright: bool,
    strongest: Carrier,
    latest: Carrier,
    mix: Mix,
}

/// The mix shows in the bytes that come of it.
impl Hash for Antenna {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.arriving, self.is_upright, self.strongest, self.latest).hash(hasher);
    }
}

impl Antenna {
    /// Takes a byte written `at`, which came over `link` or else an ideal one. `tuning` is how this radio would send, and
    /// `next_byte` is its next byte clock.
    #[inline]
    pub(super) fn receive(
        &mut self,
        (from, link): (NodeId, Option<Link>),
        byte: RadioByte,
        at: u64,
        tuning: &RadioByte,
        next_byte: u64,
    ) {
        if byte.frequency_hz.abs_diff(tuning.frequency_hz).abs_diff(INTERMEDIATE_HZ) > HALF_BANDWIDTH_HZ {
            return;
        }
        let (arrival, sent_dbm) = (at + LOOKAHEAD.0, f64::from(byte.power_dbm));
        let power_dbm =
            link.map_or(byte.power_dbm, |link| (sent_dbm + link.gain_db + f64::from(PATH_LOSS_DB)).round() as i8);
        self.latest = Carrier { until: arrival + u64::from(byte.cycles), power_dbm };
        if power_dbm >= self.strongest.power_dbm || self.strongest.until <= arrival {
            self.strongest = self.latest;
        }
        if next_byte > self.latest.until {
            return;
        }
        let (mix, is_readable) = (&mut self.mix, byte.cycles == tuning.cycles);
        match link.map(|link| (milliwatts(sent_dbm + link.gain_db), link.bit_error_rate)) {
            None if is_readable => {
                mix.origin = self.arriving.is_none().then_some((from, byte.mark));
                self.arriving = Some(self.arriving.unwrap_or(0) | byte.value);
            }
            None => return,
            Some((signal_mw, bit_error_rate)) if is_readable && signal_mw > mix.signal_mw => {
                let others_mw = mix.others_mw + mix.signal_mw;
                *mix = Mix { origin: Some((from, byte.mark)), signal_mw, others_mw, bit_error_rate };
                self.arriving = Some(byte.value);
            }
            Some((signal_mw, _)) => return mix.others_mw += signal_mw,
        }
        self.is_upright = tuning.frequency_hz < byte.frequency_hz;
    }

    /// The byte that ends `at` and took `cycles`, and that byte as the demodulator gives it.
    ///
    /// On lossy links a signal below the noise gives no byte. One above has the bit errors of
    /// non-coherent FSK, with all other signals counted as noise.
    #[inline]
    pub(super) fn take_byte(&mut self, at: u64, cycles: u32, noise: Noise) -> Option<(Arrival, u8)> {
        let Some(sent) = self.arriving.take() else {
            self.mix.others_mw = 0.0;
            return None;
        };
        let mix = std::mem::take(&mut self.mix);
        let mut wrong = 0;
        if let Some(floor_mw) = noise.floor_dbm.map(milliwatts) {
            if mix.signal_mw < floor_mw {
                return None;
            }
            let bit_seconds = f64::from(cycles) / 8.0 / CLOCK_HZ as f64;
            let ratio = mix.signal_mw / (floor_mw + mix.others_mw) * NOISE_BANDWIDTH_HZ * bit_seconds;
            let link = Link { gain_db: 0.0, bit_error_rate: mix.bit_error_rate };
            wrong = noise.bits(at, link.with_errors(0.5 * (-0.5 * ratio).exp()).bit_error_rate);
        }
        let value = sent ^ wrong;
        Some((
            Arrival { value, intact: mix.origin.filter(|_| wrong == 0) },
            if self.is_upright { value } else { !value },
        ))
    }

    /// The RSSI pin, which falls as the signal grows: the power in dBm is -51.3 * volts - 49.2.
    pub(super) fn rssi_microvolts(&self, now: u64, noise: Noise) -> u32 {
        let mean = noise.floor_dbm.map_or(USUAL_NOISE, |dbm| (1000.0 * dbm) as i32);
        let floor = mean - NOISE_SPREAD + noise.at(now, 2 * NOISE_SPREAD as u32) as i32;
        let carrier = [self.strongest, self.latest].into_iter().find(|carrier| now <= carrier.until);
        let millidbm = carrier.map_or(floor, |carrier| floor.max(1000 * (i32::from(carrier.power_dbm) - PATH_LOSS_DB)));
        (i64::from(-millidbm - 49_200) * 10_000 / 513).max(0) as u32
    }
}

fn milliwatts(dbm: f64) -> f64 {
    (dbm * std::f64::consts::LN_10 / 10.0).exp()
}
