//! Whether a frame survives noise and the other signals in the air.

use crate::{Keys, Result};

/// How the signals that overlap a frame disturb it.
pub trait Interference: Send + Sync + 'static {
    /// The power that `signals` amount to. There is at least one, in no particular order.
    fn power(&self, signals: &[f32]) -> f32;
}

/// Each signal counts alone, so the strongest decides.
pub(crate) struct Independent;

impl Interference for Independent {
    fn power(&self, signals: &[f32]) -> f32 {
        signals.iter().copied().fold(0.0, f32::max)
    }
}

/// Signals add up.
pub(crate) struct Additive;

impl Interference for Additive {
    fn power(&self, signals: &[f32]) -> f32 {
        signals.iter().sum()
    }
}

/// How a frame's fate follows from its strength.
pub trait Reception: Send + Sync + 'static {
    /// The chance that a frame of `bits` is whole, given its worst ratio of signal to noise and interference.
    fn survival(&self, ratio: f64, bits: u64) -> f64;
}

/// A frame is whole if its ratio never falls below a threshold.
pub(crate) struct Threshold {
    ratio: f64,
}

impl Threshold {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        Ok(Self { ratio: from_decibels(keys.number("threshold_db", -100.0..=100.0)?.unwrap_or(10.0)) })
    }
}

impl Reception for Threshold {
    fn survival(&self, ratio: f64, _: u64) -> f64 {
        f64::from(ratio >= self.ratio)
    }
}

/// Each bit is wrong by chance, and one wrong bit loses the frame.
pub(crate) struct BitErrors {
    /// A bit is wrong with the chance `exp(-efficiency * ratio) / 2`.
    efficiency: f64,
}

impl BitErrors {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        Ok(Self { efficiency: keys.choice("modulation", &[("dbpsk", 1.0), ("fsk", 0.5)])?.unwrap_or(1.0) })
    }
}

impl Reception for BitErrors {
    fn survival(&self, ratio: f64, bits: u64) -> f64 {
        let bit_error = 0.5 * (-self.efficiency * ratio).exp();
        ((-bit_error).ln_1p() * bits as f64).exp()
    }
}

pub(crate) fn from_decibels(decibels: f64) -> f64 {
    10_f64.powf(decibels / 10.0)
}
