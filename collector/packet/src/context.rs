//! What any layer can see and do.

use fastrand::Rng;
use simval_trace::{NodeId, SimSpan, SimTime};

use crate::kernel::{Kernel, mix};
use crate::stack::Layer;

/// One node's view of the simulation from layer `L`. Each layer adds the calls that reach its neighbours in the stack.
///
/// A call to the layer above takes effect at once, and a call to the layer below when the caller has returned.
pub struct Context<'a, L: Layer + ?Sized> {
    pub(crate) kernel: &'a mut Kernel,
    pub(crate) node: NodeId,
    pub(crate) above: &'a mut L::Above,
}

impl<L: Layer + ?Sized> Context<'_, L> {
    /// The node whose layer this is.
    #[inline]
    pub fn node(&self) -> NodeId {
        self.node
    }

    /// How many nodes the network has.
    pub fn nodes(&self) -> usize {
        self.kernel.share.nodes
    }

    /// The simulation time.
    #[inline]
    pub fn now(&self) -> SimTime {
        self.kernel.now
    }

    /// This node's own random stream.
    #[inline]
    pub fn random(&mut self) -> &mut Rng {
        let index = self.kernel.index(self.node);
        &mut self.kernel.randoms[index]
    }

    /// A random span shorter than `limit`, or else zero.
    pub fn random_span(&mut self, limit: SimSpan) -> SimSpan {
        SimSpan(self.random().u64(..limit.0.max(1)))
    }

    /// A random stream that depends only on the seed, this node, this layer and `index`.
    ///
    /// Traffic drawn from it is the same whatever the other layers do, and wherever in time a run starts.
    pub fn fixed_random(&self, index: u64) -> Rng {
        Rng::with_seed(mix([self.kernel.seed, u64::from(self.node.0) << 8 | L::TIMER as u64, index]))
    }

    /// Has this layer's `timer` called with `token` at `at`, or now if that has passed.
    ///
    /// A timer cannot be cancelled. A model keeps the time that it waits for, and ignores a call at any other.
    #[inline]
    pub fn set_timer(&mut self, at: SimTime, token: u32) {
        self.kernel.schedule(at.max(self.kernel.now), L::TIMER, self.node, token);
    }

    /// Sets a timer `delay` from now, and returns its time.
    #[inline]
    pub fn set_timer_after(&mut self, delay: SimSpan, token: u32) -> SimTime {
        let at = self.now() + delay;
        self.kernel.schedule(at, L::TIMER, self.node, token);
        at
    }

    /// Adds one to the count called `name` in the run's results.
    pub fn count(&mut self, name: &'static str) {
        self.kernel.tally.count(name, 1);
    }
}
