//! What makes one mote differ from another with the same firmware.

use std::sync::Arc;

use simval_field::Channel;
use simval_trace::{NodeId, SimTime};

use crate::{Agenda, Cell, Currents, Light};

/// How to build a [`Mote`](crate::Mote).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MoteOptions {
    /// Also its TinyOS address and its serial number.
    pub id: NodeId,
    /// When it is switched on.
    pub boot: SimTime,
    /// When the simulation ends.
    pub end: SimTime,
    /// Together with the id, this chooses the radio's noise and a seeded light.
    pub seed: u64,
    /// What the light sensor reads.
    pub light: Light,
    /// Variables of the firmware, each with the initial value to give it.
    pub symbols: Vec<(String, u64)>,
    /// Whether anything can hear it. If not, it seldom stops just to tell the time.
    pub has_neighbours: bool,
    /// Whether it puts out all that it does, or only warnings.
    pub log: bool,
    /// Whether it uses the fast interpreter. The plain one gives the same results.
    pub fast_paths: bool,
    /// Whether it puts out each frame that it sends.
    pub capture: bool,
    /// What its devices draw.
    pub currents: Arc<Currents>,
    /// What happens to its power, and what arrives at its serial ports.
    pub agenda: Arc<Agenda>,
    /// Whether it puts out each line of text that it sends on a serial port.
    pub serial_lines: bool,
    /// Whether its report has its cycles by function. That makes it several times slower.
    pub profile: bool,
    /// The variables whose changes it puts out. It serves `simval-scenario`, and is no part of the promised interface.
    #[doc(hidden)]
    pub followed: Vec<Cell>,
    /// Without one, links lose nothing. It serves `simval-scenario`, and is no part of the promised interface.
    #[doc(hidden)]
    pub channel: Option<Arc<Channel>>,
}

impl MoteOptions {
    /// A mote in the dark that starts at time zero, has neighbours and logs nothing.
    pub fn new(id: NodeId, end: SimTime) -> Self {
        Self {
            id,
            boot: SimTime::ZERO,
            end,
            seed: 0,
            light: Light::default(),
            symbols: Vec::new(),
            has_neighbours: true,
            log: false,
            fast_paths: true,
            capture: false,
            currents: Arc::default(),
            agenda: Arc::default(),
            serial_lines: false,
            profile: false,
            followed: Vec::new(),
            channel: None,
        }
    }
}
