//! What the engine needs of a model. The model never knows the protocol.

use simval_trace::{Event, NodeId, SimTime};

/// One node on a shared channel, as resumable state.
///
/// A node is deterministic: its events depend on its state and on what it has heard, and on nothing else. A clone is a
/// snapshot, which the optimistic engine takes before every read with [`Clone::clone_from`], so that should be a plain
/// copy that does not allocate.
pub trait Node: Clone + Send {
    /// What one write puts on the channel.
    type Message: Copy + Send;
    /// Something the node did that the user may want to see. Only committed output leaves the engine.
    type Output: Send;
    /// Why the node cannot go on.
    type Fault: Send;

    /// Runs to the next event. Events come in order of time, from one `Start` to one `Stop`.
    ///
    /// After a `Read`, the engine calls [`hear`](Self::hear) for each write that the read sees, and the read takes
    /// effect in the next call. While it computes, a node with neighbours has an event about once a lookahead, a
    /// `Clock` if no other. Output goes to `log` in order of time.
    fn advance(&mut self, log: &mut Vec<Self::Output>) -> Event;

    /// The message of the `Write` that [`advance`](Self::advance) has just returned.
    fn written(&self) -> Self::Message;

    /// Takes a neighbour's write, once, at the first read that sees it. Writes come in order of time and then sender.
    fn hear(&mut self, from: NodeId, at: SimTime, message: Self::Message);

    /// A hint that the node runs soon, so it may ask for its state to be brought into the cache.
    fn prefetch(&self) {}

    /// After `Stop`: the fault, if the node stopped for one and not because its time was up.
    fn fault(&self) -> Option<Self::Fault>;

    /// A hash of the node's state and of all that it has done.
    fn digest(&self) -> u64;
}
