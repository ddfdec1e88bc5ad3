//! Runs nodes on real CPUs under each synchronisation protocol.

mod node;

pub use node::Node;
