//! How a signal's strength varies from frame to frame.

use std::f64::consts::TAU;

use fastrand::Rng;

use crate::{Keys, Result};

/// The logarithm of 10,000: scattered power is this many times its mean once in 10,000 frames.
const RARE: f64 = 9.210_340_371_976_184;

/// A model of fading. It is drawn anew for each frame and receiver.
pub trait Fading: Send + Sync + 'static {
    /// A factor on the power received, with a mean of 1.
    fn gain(&self, random: &mut Rng) -> f64;

    /// A factor that is next to never exceeded. A node that it would not bring in range is not looked at.
    fn peak(&self) -> f64;
}

/// Many scattered paths and no direct one.
pub(crate) struct Rayleigh;

impl Fading for Rayleigh {
    fn gain(&self, random: &mut Rng) -> f64 {
        -(1.0 - random.f64()).ln()
    }

    fn peak(&self) -> f64 {
        RARE
    }
}

/// A direct path with `k` times the power of the scattered ones.
pub(crate) struct Rician {
    k: f64,
}

impl Rician {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        Ok(Self { k: keys.number("k_factor", 0.0..=1e6)?.unwrap_or(6.0) })
    }
}

impl Fading for Rician {
    fn gain(&self, random: &mut Rng) -> f64 {
        let (scattered, phase) = (Rayleigh.gain(random), random.f64() * TAU);
        (self.k + scattered + 2.0 * (self.k * scattered).sqrt() * phase.cos()) / (self.k + 1.0)
    }

    fn peak(&self) -> f64 {
        (self.k.sqrt() + RARE.sqrt()).powi(2) / (self.k + 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rician power has the variance (1 + 2K) / (1 + K)², and Rayleigh is the case K = 0.
    #[test]
    fn fading_has_the_moments_of_its_distribution() {
        let models: [(&dyn Fading, f64); _] = [(&Rayleigh, 0.0), (&Rician { k: 1.0 }, 1.0), (&Rician { k: 9.0 }, 9.0)];
        for (model, k) in models {
            let mut random = Rng::with_seed(1);
            let gains: Vec<_> = (0..100_000).map(|_| model.gain(&mut random)).collect();
            let mean = gains.iter().sum::<f64>() / 1e5;
            let variance = gains.iter().map(|gain| (gain - mean).powi(2)).sum::<f64>() / 1e5;
            assert!((mean - 1.0).abs() < 0.015, "{mean}");
            assert!((variance * (1.0 + k).powi(2) / (1.0 + 2.0 * k) - 1.0).abs() < 0.04, "{variance}");
            assert!(gains.iter().filter(|&&gain| gain > model.peak()).count() < 25);
        }
    }
}
