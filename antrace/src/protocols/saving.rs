//! What an optimistic node pays to keep its past, in either kind of trace.

use simval_overhead_profiles::Overhead;

use crate::{Cpu, Saving};

impl Saving {
    /// How many of a node's first `points` places of return lie after the last that has a saved state.
    #[inline]
    pub(crate) fn since_saved(self, points: u32) -> u32 {
        match self {
            Self::Every(interval) if interval > 1 => points % interval,
            _ => 0,
        }
    }

    /// Pays for saving one state, or one event's changes. `bytes` is the size of a whole state, if that is given.
    #[inline(always)]
    pub(crate) fn save(self, cpu: &mut Cpu<'_>, bytes: Option<u64>) {
        if self == Self::Incremental {
            return cpu.pay(Overhead::IncrementalSave, 1);
        }
        cpu.pay(Overhead::StateSave, 1);
        cpu.pay(Overhead::StateSaveCrowding, cpu.nodes().max(1).ilog2().into());
        copy(cpu, bytes);
    }

    /// Pays for going back over `events` events.
    #[inline]
    pub(crate) fn restore(self, cpu: &mut Cpu<'_>, events: u64, bytes: Option<u64>) {
        match self {
            Self::Every(_) => {
                cpu.pay(Overhead::Rollback, 1);
                copy(cpu, bytes);
            }
            Self::Incremental => cpu.pay(Overhead::IncrementalRestore, events),
        }
    }
}

#[inline(always)]
fn copy(cpu: &mut Cpu<'_>, bytes: Option<u64>) {
    if let Some(bytes) = bytes {
        cpu.pay(Overhead::StateByte, bytes);
    }
}

/// How many saved states are kept.
#[derive(Default)]
pub(crate) struct SavedStates {
    live: u64,
    peak: u64,
}

impl SavedStates {
    #[inline]
    pub(crate) fn add(&mut self) {
        self.live += 1;
        self.peak = self.peak.max(self.live);
    }

    #[inline]
    pub(crate) fn free(&mut self, states: u64) {
        self.live -= states;
    }

    /// The most at once. With states saved at intervals, each node keeps one from before global virtual time as well.
    pub(crate) fn peak(&self, saving: Saving, optimistic_nodes: usize) -> u64 {
        self.peak + if matches!(saving, Saving::Every(2..)) { optimistic_nodes as u64 } else { 0 }
    }
}
