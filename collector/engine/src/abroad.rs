//! The part of a mailbox that reaches the workers of other ranks.

use serde::{Deserialize, Serialize};
use simval_cluster::{Address, Cluster, Port, Wire};
use simval_trace::SimTime;

use crate::Control;

/// What travels between two workers on different ranks.
#[derive(Serialize, Deserialize)]
enum Letter<T> {
    Message(T),
    /// The sender's run ends early, at this time.
    End(SimTime),
    /// The sender's nodes have stopped. It may still be cancelled, and then ends the run for those that have not.
    Done,
    /// The sender's last letter of the run, once all are done.
    Farewell,
}

/// How messages become bytes. It is made where their type is known to allow that, so other runs need not.
pub(crate) struct Codec<T> {
    encode: fn(&Letter<T>, &mut Vec<u8>),
    decode: fn(&[u8]) -> Letter<T>,
}

impl<T: Wire> Codec<T> {
    pub(crate) fn new() -> Self {
        Self { encode: |letter, bytes| simval_cluster::encode(letter, bytes), decode: simval_cluster::decode }
    }
}

/// Each worker has a port, numbered by its place among its rank's workers.
pub(crate) struct Abroad<T> {
    port: Box<dyn Port>,
    /// For each worker, where it is if that is another rank.
    addresses: Vec<Option<Address>>,
    codec: Codec<T>,
    bytes: Vec<u8>,
    /// Messages that have been received, and not yet taken.
    arrived: Vec<T>,
    /// How many workers of other ranks are not done.
    working: usize,
    /// How many have not said farewell.
    staying: usize,
    /// The end of the run, as the other ranks know it.
    known_end: SimTime,
    is_done: bool,
    has_left: bool,
}

impl<T> Abroad<T> {
    /// For the worker at `place` on this rank, of `workers` on all ranks.
    pub(crate) fn new(cluster: &Cluster, workers: usize, place: usize, codec: &Codec<T>) -> Self {
        let on_rank = |rank| {
            let address = move |place| (rank != cluster.rank()).then(|| Cluster::address(rank, place));
            (0..cluster.share_of(rank, workers).len()).map(address)
        };
        let others = workers - cluster.share(workers).len();
        Self {
            port: cluster.port(place),
            addresses: (0..cluster.ranks()).flat_map(on_rank).collect(),
            codec: Codec { ..*codec },
            bytes: Vec::new(),
            arrived: Vec::new(),
            working: others,
            staying: others,
            known_end: SimTime::NEVER,
            is_done: false,
            has_left: false,
        }
    }

    #[inline(never)]
    pub(crate) fn post(&mut self, to: usize, message: T) {
        (self.codec.encode)(&Letter::Message(message), &mut self.bytes);
        self.port.send(self.addresses[to].expect("a worker does not post to itself"), &self.bytes);
    }

    #[inline(never)]
    pub(crate) fn backlog(&mut self) -> usize {
        self.port.backlog()
    }

    /// Moves all that has arrived into `arrived`, and returns whether there was anything.
    #[inline(never)]
    pub(crate) fn take(&mut self, arrived: &mut Vec<T>, control: &Control) -> bool {
        let any = self.look(control);
        arrived.append(&mut self.arrived);
        any
    }

    /// Keeps the ranks agreed on when the run ends, and returns whether a message waits to be taken.
    pub(crate) fn look(&mut self, control: &Control) -> bool {
        if control.end() < self.known_end && !self.has_left {
            self.known_end = control.end();
            self.tell_all(&Letter::End(self.known_end));
        }
        if !self.arrived.is_empty() {
            return true;
        }
        while self.port.receive(None, &mut self.bytes).is_some() {
            match (self.codec.decode)(&self.bytes) {
                Letter::Message(message) => self.arrived.push(message),
                Letter::End(end) => {
                    self.known_end = self.known_end.min(end);
                    control.end_at(end);
                }
                Letter::Done => self.working -= 1,
                Letter::Farewell => self.staying -= 1,
            }
        }
        !self.arrived.is_empty()
    }

    /// Throws away what arrives, and returns whether nothing of this run is on its way to or from here any more.
    pub(crate) fn leave(&mut self, control: &Control) -> bool {
        self.arrived.clear();
        self.look(control);
        if !std::mem::replace(&mut self.is_done, true) {
            self.tell_all(&Letter::Done);
        }
        if self.working == 0 && !std::mem::replace(&mut self.has_left, true) {
            self.tell_all(&Letter::Farewell);
        }
        self.port.backlog() == 0 && self.staying == 0
    }

    fn tell_all(&mut self, letter: &Letter<T>) {
        (self.codec.encode)(letter, &mut self.bytes);
        self.addresses.iter().flatten().for_each(|&address| self.port.send(address, &self.bytes));
    }
}
