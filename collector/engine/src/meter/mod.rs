//! What watches a worker: nothing, a recording of its trace, or a dilation of its time.

mod dilated;
mod recording;

pub(crate) use dilated::Dilated;
pub use dilated::Dilation;
pub(crate) use recording::Recording;

use simval_overhead_profiles::Overhead;
use simval_trace::{Event, NodeId};

/// Is told of all that one worker does. By default it does nothing, and then costs nothing.
pub(crate) trait Meter: Send {
    /// The run begins.
    fn starts(&mut self) {}
    /// The worker has done something since the last call that was no node's work.
    fn waited(&mut self) {}
    /// A node goes on from its event.
    fn resumes(&mut self, _slot: usize) {}
    /// A node has worked its way to an event.
    fn reached(&mut self, _slot: usize, _node: NodeId, _event: Event) {}
    /// The node's neighbours have been told what they need of that event.
    fn synced(&mut self, _slot: usize) {}
    /// The node's safe time has been worked out after that.
    fn updated_safe_time(&mut self, _slot: usize) {}
    /// Only a node's first `events` events stand.
    fn rolled_back(&mut self, _slot: usize, _events: u64) {}
    /// A node's first `events` events will never be rolled back.
    fn committed(&mut self, _slot: usize, _events: u64) {}
    /// The worker pays an overhead.
    fn pay(&mut self, _overhead: Overhead, _times: u64) {}
    /// The worker is about to do something whose time other workers can see, or that depends on theirs.
    fn meets_others(&mut self) {}
    /// The worker has been idle.
    fn woke(&mut self) {}
    /// The worker's nodes have all stopped.
    fn ends(&mut self) {}
}

/// A plain run.
pub(crate) struct Unmetered;

impl Meter for Unmetered {}
