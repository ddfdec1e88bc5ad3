//! Seeded chance. It is a function of the time, so it has no state to save or roll back.

use simval_trace::NodeId;
use xxhash_rust::xxh3::xxh3_64_with_seed;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise(u64);

impl Noise {
    pub(crate) fn new(seed: u64, node: NodeId) -> Self {
        Self(xxh3_64_with_seed(&node.0.to_le_bytes(), seed))
    }

    /// A number below `bound`.
    pub(crate) fn at(self, time: u64, bound: u32) -> u32 {
        (xxh3_64_with_seed(&time.to_le_bytes(), self.0) % u64::from(bound)) as u32
    }
}
