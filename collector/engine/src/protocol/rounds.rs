//! Rounds in which all workers agree on the earliest of their times: a barrier, or global virtual time.
//!
//! Markers travel in the same queues as writes, so a round's end also means that all sent before it has arrived.

use simval_overhead_profiles::Overhead;
use simval_trace::SimTime;

use crate::Node;
use crate::meter::Meter;
use crate::worker::{Message, Worker};

pub(super) struct Rounds {
    /// The markers in hand for even and odd rounds. No worker can be more than one round ahead of another.
    markers: [Markers; 2],
    parity: bool,
    has_marked: bool,
}

#[derive(Clone, Copy)]
struct Markers {
    count: usize,
    earliest: SimTime,
}

const NO_MARKERS: Markers = Markers { count: 0, earliest: SimTime::NEVER };

impl Rounds {
    pub(super) fn new() -> Self {
        Self { markers: [NO_MARKERS; 2], parity: false, has_marked: false }
    }

    /// Whether this worker has given its time for the round in progress.
    pub(super) fn has_marked(&self) -> bool {
        self.has_marked
    }

    /// Gives this worker's time.
    pub(super) fn mark<N: Node, M: Meter>(&mut self, worker: &mut Worker<'_, N, M>, earliest: SimTime) {
        worker.pay(Overhead::Barrier, 1);
        for other in 0..worker.shared.layout.workers() {
            if other != worker.id {
                worker.post(other, Message::Marker { parity: self.parity, earliest });
            }
        }
        self.note(self.parity, earliest);
        self.has_marked = true;
    }

    pub(super) fn note(&mut self, parity: bool, earliest: SimTime) {
        let markers = &mut self.markers[usize::from(parity)];
        *markers = Markers { count: markers.count + 1, earliest: markers.earliest.min(earliest) };
    }

    /// Ends the round if every worker has given its time, and returns the earliest.
    pub(super) fn finish<N: Node, M: Meter>(&mut self, worker: &mut Worker<'_, N, M>) -> Option<SimTime> {
        let markers = &mut self.markers[usize::from(self.parity)];
        if markers.count < worker.shared.layout.workers() {
            return None;
        }
        worker.counts.syncs += u64::from(worker.id == 0);
        self.parity = !self.parity;
        self.has_marked = false;
        Some(std::mem::replace(markers, NO_MARKERS).earliest)
    }
}
