//! Every protocol against a plain sequential simulation of the same nodes.

mod agreement;
mod failures;
mod gossip;
mod oracle;
mod partitions;
mod ranks;
