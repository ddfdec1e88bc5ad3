//! How a signal weakens with distance.

use std::f64::consts::PI;

use crate::{Keys, Result};

const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// A model of path loss.
pub trait Propagation: Send + Sync + 'static {
    /// The mean share of the power sent that arrives `distance_m` away. It must not rise with the distance.
    fn gain(&self, distance_m: f64) -> f64;
}

/// A model at work on all of a frame's listeners, so that they share one indirect call and the vector unit.
pub(crate) trait Gains: Propagation {
    /// Replaces each squared distance by its gain.
    fn turn_into_gains(&self, squared_distances: &mut [f64]);
}

impl<P: Propagation> Gains for P {
    fn turn_into_gains(&self, squared_distances: &mut [f64]) {
        squared_distances.iter_mut().for_each(|value| *value = self.gain(value.sqrt()));
    }
}

/// Full strength within the range, enough to disturb within the sensing range, and nothing beyond.
pub(crate) struct Disc {
    pub(crate) range_m: f64,
    pub(crate) sense_range_m: f64,
}

impl Propagation for Disc {
    #[inline]
    fn gain(&self, distance_m: f64) -> f64 {
        if distance_m <= self.range_m {
            1.0
        } else if distance_m <= self.sense_range_m {
            0.5
        } else {
            0.0
        }
    }
}

/// Friis's equation, between antennas with no gain.
pub(crate) struct FreeSpace {
    /// The wavelength over 4π.
    unit_m: f64,
}

impl FreeSpace {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        Ok(Self { unit_m: SPEED_OF_LIGHT / keys.radio().frequency_hz / (4.0 * PI) })
    }
}

impl Propagation for FreeSpace {
    #[inline]
    fn gain(&self, distance_m: f64) -> f64 {
        (self.unit_m / distance_m).powi(2).min(1.0)
    }
}

/// Free space up to the crossover distance, and beyond it the fourth-power law of a reflection from flat ground.
pub(crate) struct TwoRay {
    near: FreeSpace,
    antenna_height_m: f64,
}

impl TwoRay {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        let antenna_height_m = keys.number("antenna_height_m", 1e-3..=1e4)?.unwrap_or(1.5);
        Ok(Self { near: FreeSpace::read(keys)?, antenna_height_m })
    }
}

impl Propagation for TwoRay {
    #[inline]
    fn gain(&self, distance_m: f64) -> f64 {
        let per_metre = distance_m.recip();
        (self.near.unit_m * per_metre).powi(2).min((self.antenna_height_m * per_metre).powi(4)).min(1.0)
    }
}

/// The greatest distance at which `propagation` still gives `gain`.
pub(crate) fn reach(propagation: &dyn Propagation, gain: f64) -> f64 {
    let (mut near, mut far) = (0.0, 1e12);
    if propagation.gain(far) >= gain {
        return f64::INFINITY;
    }
    for _ in 0..128 {
        let middle = f64::midpoint(near, far);
        *(if propagation.gain(middle) >= gain { &mut near } else { &mut far }) = middle;
    }
    near
}

#[cfg(test)]
mod tests {
    use super::*;

    fn free_space(frequency_hz: f64) -> FreeSpace {
        FreeSpace { unit_m: SPEED_OF_LIGHT / frequency_hz / (4.0 * PI) }
    }

    #[test]
    fn free_space_loses_what_the_engineers_formula_says() {
        for (megahertz, kilometres) in [(433.0_f64, 0.05_f64), (914.0, 1.0), (2400.0, 0.25), (5800.0, 12.0)] {
            let loss_db = -10.0 * free_space(megahertz * 1e6).gain(kilometres * 1e3).log10();
            assert!((loss_db - (32.448 + 20.0 * megahertz.log10() + 20.0 * kilometres.log10())).abs() < 1e-3);
        }
    }

    /// ns-2's WaveLAN sends 0.28183815 W, and its thresholds are those of 250 m and 550 m.
    #[test]
    fn two_rays_give_the_thresholds_of_ns2_and_free_space_before_the_crossover() {
        let model = TwoRay { near: free_space(914e6), antenna_height_m: 1.5 };
        assert!((reach(&model, 3.652e-10 / 0.281_838_15) - 250.0).abs() < 0.05);
        assert!((reach(&model, 1.559e-11 / 0.281_838_15) - 550.0).abs() < 0.05);
        assert!((model.gain(86.0) / model.near.gain(86.0) - 1.0).abs() < 1e-12);
        assert!(model.gain(87.0) < 0.99 * model.near.gain(87.0));
        assert_eq!(model.gain(0.0), 1.0);
    }
}
