//! The light sensor of the sensor board.

use std::sync::Arc;

use simval_avr::SUPPLY_MICROVOLTS;
use simval_trace::SimTime;

use crate::noise::Noise;

/// How many readings the ADC tells apart.
const READINGS: u32 = 1024;

/// What the light sensor reads while it is powered, from 0 to 1023. A larger value reads as 1023.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Light {
    /// Always the same.
    Constant(u16),
    /// A new random value at each reading, by the mote's seed and id.
    Seeded,
    /// Samples in order of time. Each holds from its time on, and it is dark before the first.
    Samples(Arc<[(SimTime, u16)]>),
}

/// Darkness.
impl Default for Light {
    fn default() -> Self {
        Self::Constant(0)
    }
}

impl Light {
    /// The voltage that gives the reading when the supply is the ADC's reference.
    pub(crate) fn microvolts(&self, now: u64, noise: Noise) -> u32 {
        let reading = match self {
            Self::Constant(reading) => u32::from(*reading),
            Self::Seeded => noise.at(now, READINGS),
            Self::Samples(samples) => {
                let past = &samples[..samples.partition_point(|(from, _)| from.0 <= now)];
                past.last().map_or(0, |&(_, reading)| reading.into())
            }
        };
        (reading.min(READINGS - 1) * SUPPLY_MICROVOLTS).div_ceil(READINGS)
    }
}
