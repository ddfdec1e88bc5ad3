//! Takes more than fits in memory from every rank to the leader.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::marker::PhantomData;

use crate::{Cluster, Wire, decode, encode};

/// Values that a rank keeps in a temporary file while it works, and then hands to the leader.
///
/// Sending them at once would have the leader take them in the middle of its own work, which may be being timed.
#[derive(Debug)]
pub struct Spool<T> {
    file: File,
    bytes: Vec<u8>,
    count: u64,
    values: PhantomData<fn(&T)>,
}

impl<T: Wire> Spool<T> {
    /// An empty spool in the system's temporary folder. It has no name, and so leaves nothing behind.
    pub fn new() -> io::Result<Self> {
        Ok(Self { file: tempfile::tempfile()?, bytes: Vec::new(), count: 0, values: PhantomData })
    }

    /// Adds a value.
    pub fn push(&mut self, value: &T) -> io::Result<()> {
        encode(&Some(value), &mut self.bytes);
        self.file.write_all(&(self.bytes.len() as u64).to_le_bytes())?;
        self.file.write_all(&self.bytes)?;
        self.count += 1;
        Ok(())
    }

    /// Sends the values to the leader, which is in [`collect`](Self::collect).
    pub fn hand_in(mut self, cluster: &Cluster) -> io::Result<()> {
        self.file.rewind()?;
        let mut file = BufReader::new(self.file);
        for _ in 0..self.count {
            let mut length = [0; 8];
            file.read_exact(&mut length)?;
            self.bytes.resize(u64::from_le_bytes(length) as usize, 0);
            file.read_exact(&mut self.bytes)?;
            cluster.send(0, &self.bytes);
        }
        encode(&None::<()>, &mut self.bytes);
        cluster.send(0, &self.bytes);
        Ok(())
    }

    /// On the leader: the values that each other rank hands in, by rank and then in the order pushed.
    pub fn collect(cluster: &Cluster) -> impl Iterator<Item = T> {
        (1..cluster.ranks()).flat_map(|rank| {
            let (cluster, mut bytes) = (cluster.clone(), Vec::new());
            std::iter::from_fn(move || {
                cluster.receive(rank, &mut bytes);
                decode::<Option<T>>(&bytes)
            })
        })
    }
}
