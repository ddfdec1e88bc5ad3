//! What a mote has spent and achieved.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use simval_trace::NodeId;

use crate::{CLOCK_HZ, Cell, Energy, FunctionCost, Mote};

/// One mote's figures, from its boot to its last event.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// Which mote.
    pub node: NodeId,
    /// How long it has been on.
    pub on_s: f64,
    /// How long its receiver or transmitter has been on.
    pub radio_on_s: f64,
    /// What its devices took.
    pub energy: Energy,
    /// How many frames it has sent to their end.
    pub frames_sent: u64,
    /// The greatest power at which it sent any.
    pub power_dbm: Option<i8>,
    /// By sender: how many frames its radio has received with no bit wrong, whomever they were for.
    pub frames_from: BTreeMap<NodeId, u64>,
    /// How often its program has started again, for any cause.
    pub resets: u64,
    /// The most that its stack has taken.
    pub stack_bytes: u16,
    /// When it was switched off, if it still is.
    pub stopped_s: Option<f64>,
    /// Its cycles by function, if it was [profiled](crate::MoteOptions::profile).
    pub profile: Vec<FunctionCost>,
}

impl Mote {
    /// Its figures, unless it has not run.
    pub fn report(&self) -> Option<Report> {
        let (state, end) = (&self.state, self.time()?);
        let [on_s, radio_on_s] = state.meter.seconds_on(end);
        Some(Report {
            node: state.id,
            on_s,
            radio_on_s,
            energy: state.meter.energy(end, &self.chip, &self.currents),
            frames_sent: state.frames_sent,
            power_dbm: state.power_dbm,
            frames_from: BTreeMap::clone(&self.frames_from),
            resets: state.resets,
            stack_bytes: self.chip.deepest_stack(),
            stopped_s: state.progress.off_since.map(|cycle| cycle as f64 / CLOCK_HZ as f64),
            profile: self.profile(state.meter.cycles_on(end) as u64),
        })
    }

    /// The present value of a variable. It serves `simval-scenario`, and is no part of the promised interface.
    #[doc(hidden)]
    pub fn read(&self, cell: Cell) -> u64 {
        cell.read(&self.chip)
    }
}
