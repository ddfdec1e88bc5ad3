//! Watches a replay, for those who ask why it took so long. It never changes the result.

use rustc_hash::FxHashMap;
use simval_overhead_profiles::Overhead;
use simval_trace::NodeId;

use super::{Nanos, Piece};
use crate::kernel::timeline::{Activity, Recorder};

/// What one node has cost another.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Harm {
    pub(crate) waited: Nanos,
    pub(crate) rollbacks: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Observer {
    /// By the node that suffers, and then the one at fault.
    pub(crate) harms: FxHashMap<(NodeId, NodeId), Harm>,
    pub(crate) recorder: Option<Recorder>,
    stalls: Vec<Stall>,
}

/// A CPU's waiting since it last ran a node. The node that it runs next is the one that waited.
#[derive(Clone, Debug, Default)]
struct Stall {
    unblamed: Nanos,
    blamed: Vec<(NodeId, Nanos)>,
}

impl Observer {
    pub(crate) fn new(cpus: usize, recorder: Option<Recorder>) -> Self {
        Self { harms: FxHashMap::default(), recorder, stalls: vec![Stall::default(); cpus] }
    }

    #[cold]
    pub(super) fn ran(&mut self, cpu: usize, start: Nanos, length: Nanos, piece: Piece) {
        let stall = &mut self.stalls[cpu];
        stall.unblamed = 0.0;
        for (holder, time) in stall.blamed.drain(..).filter(|&(holder, _)| holder != piece.node) {
            self.harms.entry((piece.node, holder)).or_default().waited += time;
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.work(cpu, start, start + length, piece);
        }
    }

    #[cold]
    pub(super) fn paid(&mut self, cpu: usize, start: Nanos, length: Nanos, overhead: Overhead) {
        if let Some(recorder) = &mut self.recorder {
            let activity = if overhead == Overhead::ContextSwitch { Activity::Switching } else { Activity::Sync };
            recorder.other(cpu, start, start + length, activity);
        }
    }

    #[cold]
    pub(super) fn waited(&mut self, cpu: usize, start: Nanos, end: Nanos) {
        self.stalls[cpu].unblamed += end - start;
        if let Some(recorder) = &mut self.recorder {
            recorder.other(cpu, start, end, Activity::Waiting);
        }
    }

    #[cold]
    pub(super) fn blamed(&mut self, cpu: usize, holder: NodeId) {
        let stall = &mut self.stalls[cpu];
        if stall.unblamed > 0.0 {
            stall.blamed.push((holder, std::mem::take(&mut stall.unblamed)));
            if let Some(recorder) = &mut self.recorder {
                recorder.blame(cpu, holder);
            }
        }
    }

    #[cold]
    pub(super) fn rolled_back(&mut self, victim: NodeId, culprit: NodeId) {
        self.harms.entry((victim, culprit)).or_default().rollbacks += 1;
        if let Some(recorder) = &mut self.recorder {
            recorder.link(culprit, victim);
        }
    }
}
