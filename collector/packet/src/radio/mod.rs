//! The physical layer: radios, and the air between them.

mod channel;
pub(crate) mod fading;
pub(crate) mod propagation;
pub(crate) mod reception;
mod transceiver;

use simval_trace::SimSpan;

pub(crate) use self::channel::{Channel, Flight, Listener};
pub use self::fading::Fading;
use self::propagation::Gains;
pub use self::propagation::Propagation;
pub use self::reception::{Interference, Reception};
pub(crate) use self::transceiver::{State, Transceiver};
use crate::time::{seconds, sum};

/// The radio that every node has.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Radio {
    /// The bit rate.
    pub rate_bps: f64,
    /// The carrier's frequency.
    pub frequency_hz: f64,
    /// What the radio itself sends before each frame.
    pub preamble: SimSpan,
    /// How long it takes from the MAC's word until a frame is on the air.
    pub turnaround: SimSpan,
    /// How long a frame is on the air before another radio can tell.
    pub detection: SimSpan,
    pub(crate) power_dbm: f64,
    pub(crate) sensitivity_dbm: f64,
    /// How far the noise lies below the weakest signal that can be received.
    pub(crate) edge_snr_db: f64,
    /// The power drawn in each [`State`].
    pub(crate) watts: [f64; State::COUNT],
}

impl Radio {
    /// An 802.11b card. The standard allows 5 µs to turn around and 15 µs to sense, which together make a slot.
    pub(crate) const WIFI: Self = Self {
        rate_bps: 2e6,
        frequency_hz: 2.4e9,
        preamble: seconds(192e-6),
        turnaround: seconds(5e-6),
        detection: seconds(14e-6),
        power_dbm: 15.0,
        sensitivity_dbm: -81.0,
        edge_snr_db: 20.0,
        watts: [0.83, 1.0, 1.4, 0.13],
    };

    /// The Mica2's CC1000. The preamble is 8 bytes and a sync word.
    pub(crate) const CC1000: Self = Self {
        rate_bps: 19_200.0,
        frequency_hz: 916e6,
        preamble: seconds(80.0 / 19_200.0),
        turnaround: seconds(250e-6),
        detection: seconds(350e-6),
        power_dbm: 0.0,
        sensitivity_dbm: -98.0,
        edge_snr_db: 20.0,
        watts: [0.045, 0.045, 0.06, 0.000_09],
    };

    /// How long a frame of `bytes` is on the air, preamble included.
    #[inline]
    pub fn airtime(&self, bytes: u32) -> SimSpan {
        self.airtime_at(self.rate_bps, bytes)
    }

    #[inline]
    pub(crate) fn airtime_at(&self, rate_bps: f64, bytes: u32) -> SimSpan {
        sum([self.preamble, seconds(f64::from(bytes) * 8.0 / rate_bps)]).max(self.shortest_frame())
    }

    /// A frame ends after it is detected.
    fn shortest_frame(&self) -> SimSpan {
        SimSpan(self.detection.0 + 1)
    }

    /// The least time in which one node can affect another.
    pub fn lookahead(&self) -> SimSpan {
        sum([self.turnaround, self.detection])
    }
}

/// The physical models of a scenario. Powers are in units of the weakest that can be received.
pub(crate) struct Air {
    pub(crate) radio: Radio,
    pub(crate) propagation: Box<dyn Gains>,
    pub(crate) fading: Option<Box<dyn Fading>>,
    pub(crate) interference: Box<dyn Interference>,
    pub(crate) reception: Box<dyn Reception>,
    /// The power sent.
    pub(crate) power: f64,
    /// The weakest power that is sensed and that interferes.
    pub(crate) sensed: f32,
    pub(crate) noise: f64,
    /// How far a frame of mean strength can be received.
    pub(crate) range_m: f64,
    /// Beyond this a frame has no effect.
    pub(crate) reach_m: f64,
}
