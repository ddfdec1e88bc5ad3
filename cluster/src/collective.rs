//! A rank's handle on the cluster, and what all ranks do together.

use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::transport::Transport;
use crate::{Address, Backoff, Port, Wire, decode, encode};

/// The port of collective calls. Those that [`Cluster::port`] gives come after it.
const OWN_PORT: usize = 0;
/// MPI counts a message's bytes in 31 bits, so a value travels in pieces. The last is shorter than this.
pub(crate) const PIECE_BYTES: usize = 1 << 20;

/// One rank's handle on all the ranks of a job. The default is a process that is alone.
#[derive(Clone)]
pub struct Cluster {
    rank: usize,
    ranks: usize,
    others: Option<Arc<Others>>,
}

struct Others {
    transport: Box<dyn Transport>,
    port: Mutex<Box<dyn Port>>,
}

impl Cluster {
    /// A process that is the only rank.
    pub const ALONE: Self = Self { rank: 0, ranks: 1, others: None };

    pub(crate) fn over(transport: Box<dyn Transport>, rank: usize, ranks: usize) -> Self {
        let port = Mutex::new(transport.port(OWN_PORT));
        Self { rank, ranks, others: Some(Arc::new(Others { transport, port })) }
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// How many ranks there are.
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    /// Whether this is rank 0, which speaks and writes for all.
    pub fn is_leader(&self) -> bool {
        self.rank == 0
    }

    /// Whether there is no other rank.
    pub fn is_alone(&self) -> bool {
        self.ranks == 1
    }

    /// This rank's block of `count` things. Blocks are even, and with fewer things than ranks the first ranks have one each.
    pub fn share(&self, count: usize) -> Range<usize> {
        self.share_of(self.rank, count)
    }

    /// The [`share`](Self::share) of any rank.
    pub fn share_of(&self, rank: usize, count: usize) -> Range<usize> {
        let sharing = self.ranks.min(count).max(1);
        let start = |rank: usize| (rank.min(sharing) * count).div_ceil(sharing);
        start(rank)..start(rank + 1)
    }

    /// Gives the leader every rank's value, in order of rank, and the others none. Collective.
    pub fn gather<T: Wire>(&self, value: T) -> Vec<T> {
        if !self.is_leader() {
            self.tell(0, &value);
            return Vec::new();
        }
        std::iter::once(value).chain((1..self.ranks).map(|rank| self.hear(rank))).collect()
    }

    /// Gives every rank the leader's value. Collective.
    pub fn broadcast<T: Wire>(&self, value: T) -> T {
        if !self.is_leader() {
            return self.hear(0);
        }
        if !self.is_alone() {
            let mut bytes = Vec::new();
            encode(&value, &mut bytes);
            (1..self.ranks).for_each(|rank| self.send(rank, &bytes));
        }
        value
    }

    /// Gives every rank every rank's value, in order of rank. Collective.
    pub fn all_gather<T: Wire>(&self, value: T) -> Vec<T> {
        self.broadcast(self.gather(value))
    }

    /// The first rank whose value is not the leader's, if there is one. Collective.
    ///
    /// Only a hash of each value travels, so it may be large.
    pub fn dissenter(&self, value: impl Hash) -> Option<usize> {
        let hashes = self.gather(BuildHasherDefault::<DefaultHasher>::new().hash_one(value));
        self.broadcast(hashes.iter().position(|&hash| hash != hashes[0]))
    }

    /// Returns on all ranks within about one message's latency. Collective.
    pub fn barrier(&self) {
        // A rank that came early may be napping through the first round. None is in the second.
        self.all_gather(());
        self.all_gather(());
    }

    /// Opens a port. It is for SimVal's engine, and is no promise.
    #[doc(hidden)]
    pub fn port(&self, number: usize) -> Box<dyn Port> {
        self.others().transport.port(OWN_PORT + 1 + number)
    }

    /// The address of the port that [`port`](Self::port) opens on `rank`.
    #[doc(hidden)]
    pub fn address(rank: usize, number: usize) -> Address {
        Address { rank, port: OWN_PORT + 1 + number }
    }

    fn tell(&self, rank: usize, value: &impl Wire) {
        let mut bytes = Vec::new();
        encode(value, &mut bytes);
        self.send(rank, &bytes);
    }

    fn hear<T: Wire>(&self, rank: usize) -> T {
        let mut bytes = Vec::new();
        self.receive(rank, &mut bytes);
        decode(&bytes)
    }

    /// Returns when `bytes` have left.
    pub(crate) fn send(&self, rank: usize, bytes: &[u8]) {
        let mut port = self.own_port();
        for piece in bytes.chunks(PIECE_BYTES).chain(bytes.len().is_multiple_of(PIECE_BYTES).then_some(&[][..])) {
            port.send(Address { rank, port: OWN_PORT }, piece);
            let mut backoff = Backoff::new(true);
            while port.backlog() > 0 {
                backoff.pause();
            }
        }
    }

    /// Waits for what `rank` gives to [`send`](Self::send).
    pub(crate) fn receive(&self, rank: usize, bytes: &mut Vec<u8>) {
        let mut port = self.own_port();
        let mut next = |piece: &mut Vec<u8>| {
            let mut backoff = Backoff::new(true);
            while port.receive(Some(rank), piece).is_none() {
                backoff.pause();
            }
            piece.len() == PIECE_BYTES
        };
        let (mut has_more, mut piece) = (next(bytes), Vec::new());
        while has_more {
            has_more = next(&mut piece);
            bytes.extend_from_slice(&piece);
        }
    }

    fn own_port(&self) -> MutexGuard<'_, Box<dyn Port>> {
        self.others().port.lock().expect("a rank that panics ends the job")
    }

    fn others(&self) -> &Others {
        self.others.as_ref().expect("a rank that is alone has no one to talk to")
    }
}

impl Default for Cluster {
    fn default() -> Self {
        Self::ALONE
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank, self.ranks)
    }
}
