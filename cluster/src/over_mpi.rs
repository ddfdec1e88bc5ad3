//! Ports over MPI. A port's number is a tag.
//!
//! Threads take turns at MPI, since every library supports that well, and few support calls at the same time.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use mpi::datatype::Equivalence;
use mpi::environment::{Threading, Universe};
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

use crate::transport::Transport;
use crate::{Address, Cluster, Error, Port};

/// A small send is complete as soon as it is copied, so a sender could fill the memory of a receiver that is busy. One
/// send in so many is complete only when it is received, and the backlog counts from there.
const SENDS_PER_RECEIPT: u32 = 1024;

/// Held during every call to MPI.
static TURN: Mutex<()> = Mutex::new(());

fn turn() -> MutexGuard<'static, ()> {
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts MPI. Dropping the universe waits for all ranks, and ends it.
pub(crate) fn join() -> Result<(Universe, Cluster), Error> {
    let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized).ok_or(Error::JoinedTwice)?;
    if threading < Threading::Serialized {
        return Err(Error::NoThreads);
    }
    let world = universe.world();
    Ok((universe, Cluster::over(Box::new(World), world.rank() as usize, world.size() as usize)))
}

/// Ends every rank.
pub(crate) fn abort(status: u8) -> ! {
    // The thread that fails may have the turn itself.
    let _turn = TURN.try_lock();
    SimpleCommunicator::world().abort(status.into())
}

struct World;

impl Transport for World {
    fn port(&self, number: usize) -> Box<dyn Port> {
        Box::new(Tagged { tag: number as i32, sends: 0, in_flight: VecDeque::new(), spare: Vec::new() })
    }
}

struct Tagged {
    tag: i32,
    sends: u32,
    /// In the order sent.
    in_flight: VecDeque<Sending>,
    spare: Vec<Vec<u8>>,
}

struct Sending {
    request: Request<'static, [u8]>,
    /// What the request borrows.
    bytes: Vec<u8>,
}

// SAFETY: a request is a handle that any thread may use while it has the turn.
unsafe impl Send for Sending {}

impl Tagged {
    /// Takes back the buffers of the oldest sends that are complete.
    fn reap(&mut self, _turn: &MutexGuard<'_, ()>) {
        while let Some(Sending { request, bytes }) = self.in_flight.pop_front() {
            if let Err(request) = request.test() {
                return self.in_flight.push_front(Sending { request, bytes });
            }
            self.spare.push(bytes);
        }
    }
}

impl Port for Tagged {
    fn send(&mut self, to: Address, message: &[u8]) {
        let mut bytes = self.spare.pop().unwrap_or_default();
        bytes.clear();
        bytes.extend_from_slice(message);
        // SAFETY: the buffer is on the heap, and stays untouched beside its request until that is complete. If the port is
        // dropped before, both are leaked.
        let lent: &'static [u8] = unsafe { std::slice::from_raw_parts(bytes.as_ptr(), bytes.len()) };
        self.sends = (self.sends + 1) % SENDS_PER_RECEIPT;

        let (turn, world) = (turn(), SimpleCommunicator::world());
        let (process, tag) = (world.process_at_rank(to.rank as i32), to.port as i32);
        let request = match self.sends {
            0 => process.immediate_synchronous_send_with_tag(StaticScope, lent, tag),
            _ => process.immediate_send_with_tag(StaticScope, lent, tag),
        };
        self.in_flight.push_back(Sending { request, bytes });
        self.reap(&turn);
    }

    fn receive(&mut self, rank: Option<usize>, bytes: &mut Vec<u8>) -> Option<usize> {
        // An idle thread does not queue for the turn, where it would hold up those that have something to send.
        let (_turn, world) = (TURN.try_lock().ok()?, SimpleCommunicator::world());
        let (message, status) = match rank {
            Some(rank) => world.process_at_rank(rank as i32).immediate_matched_probe_with_tag(self.tag),
            None => world.any_process().immediate_matched_probe_with_tag(self.tag),
        }?;
        bytes.resize(status.count(u8::equivalent_datatype()) as usize, 0);
        message.matched_receive_into(&mut bytes[..]);
        Some(status.source_rank() as usize)
    }

    fn backlog(&mut self) -> usize {
        if !self.in_flight.is_empty() {
            self.reap(&turn());
        }
        self.in_flight.len()
    }
}

impl Drop for Tagged {
    /// Sends are left only when the job is failing, and then MPI may still read their buffers.
    fn drop(&mut self) {
        self.in_flight.drain(..).for_each(std::mem::forget);
    }
}
