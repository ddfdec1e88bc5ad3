//! What carries bytes between ranks.

/// The rank and the number of a port.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    /// The rank.
    pub rank: usize,
    /// The port's number there.
    pub port: usize,
}

/// One thread's way to the other ranks. No call waits for another rank. It is for SimVal's engine, and is no promise.
pub trait Port: Send {
    /// Starts to send `bytes`.
    fn send(&mut self, to: Address, bytes: &[u8]);

    /// Puts the next message from `rank`, or from any, into `bytes`, and returns its sender's rank.
    fn receive(&mut self, rank: Option<usize>, bytes: &mut Vec<u8>) -> Option<usize>;

    /// Moves sends along, and returns about how many have not been received. A port is dropped only at zero.
    fn backlog(&mut self) -> usize;
}

/// One rank's access to the others.
pub(crate) trait Transport: Send + Sync {
    /// Only one port of each number is open at a time.
    fn port(&self, number: usize) -> Box<dyn Port>;
}
