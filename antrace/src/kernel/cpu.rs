//! One virtual CPU, and the account of its time.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use simval_ideal_trace::{EventTable, Step};
use simval_overhead_profiles::{Costs, Overhead, Tally};
use simval_trace::{NodeId, SimTime, WallTime};

use super::observer::Observer;
use super::{Nanos, Network};
use crate::model::split::Split;

/// The work that leads to one event of the trace.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Piece {
    /// Whose work it is.
    pub node: NodeId,
    /// The event's row in an event table, or its place in the node's timeline in a channel trace.
    pub index: usize,
    /// The event's simulation time.
    pub at: SimTime,
    /// How long it took when it was traced.
    pub work: WallTime,
}

impl Piece {
    /// The event in a row of an event table.
    #[inline(always)]
    pub fn of_event(table: &EventTable, index: usize) -> Self {
        Self { node: table.event_nodes()[index], index, at: table.times()[index], work: table.work_of(index) }
    }

    /// A step of a node in a channel trace.
    #[inline(always)]
    pub fn of_step(node: NodeId, index: usize, step: Step) -> Self {
        Self { node, index, at: step.event.at, work: step.work }
    }
}

/// What a CPU has spent its time on.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    pub(crate) now: Nanos,
    /// The time that it takes for a nanosecond of overhead.
    pub(crate) pace: f64,
    /// What becomes of traced work on it.
    pub(crate) split: Split,
    /// How many pieces of work it has run.
    pub(crate) pieces: u64,
    /// The time that went into work, whether or not that work stands.
    pub(crate) worked: Nanos,
    /// The same work, as it was traced.
    pub(crate) executed: WallTime,
    pub(crate) waited: Nanos,
    /// [`Overhead::Latency`] counts its waits.
    pub(crate) paid: Tally,
    /// How many nodes it runs. Under dynamic placement that is its share of them.
    pub(super) nodes: usize,
    pub(super) running: Option<NodeId>,
    /// When its share of the host's network link is free again.
    pub(super) link_free: Nanos,
    /// The workers that it has sent to, if the engine pays for having many.
    pub(super) peers: FxHashSet<u32>,
}

/// What things cost in one replay.
#[derive(Clone, Debug)]
pub(crate) struct Prices {
    pub(crate) costs: Costs,
    pub(crate) network: Network,
    /// The time that the slowest CPU takes for a nanosecond of overhead.
    pub(crate) slowest_pace: f64,
    /// For each node, the fraction of its traced time that its work takes, unless that is all of it.
    pub(crate) fractions: Option<Arc<[f64]>>,
    /// Whether the engine pays [`Overhead::Peer`].
    pub(crate) counts_peers: bool,
}

/// A virtual CPU in the hands of a worker. All that it does moves its clock and is accounted for.
#[derive(Debug)]
pub struct Cpu<'a> {
    pub(super) id: usize,
    pub(super) ledger: &'a mut Ledger,
    pub(super) prices: &'a Prices,
    pub(super) observer: &'a mut Option<Box<Observer>>,
}

impl Cpu<'_> {
    /// The wall-clock time that this CPU has reached.
    #[inline]
    pub fn now(&self) -> Nanos {
        self.ledger.now
    }

    /// Does a piece of work, after a context switch if the last was another node's.
    ///
    /// When a piece is run again, its earlier run counts as thrown away.
    #[inline(always)]
    pub fn run(&mut self, piece: Piece) {
        self.run_several(piece, 1);
    }

    /// The same for a piece that has the work of so many events.
    #[inline(always)]
    pub(crate) fn run_several(&mut self, piece: Piece, events: u32) {
        self.switch_to(piece.node);
        let mut time = self.ledger.split.time_of_several(piece.work, events);
        if let Some(fractions) = &self.prices.fractions {
            time *= fractions[piece.node.index()];
        }
        if let Some(observer) = self.observer {
            observer.ran(self.id, self.ledger.now, time, piece);
        }
        self.ledger.now += time;
        self.ledger.worked += time;
        self.ledger.executed += piece.work;
        self.ledger.pieces += u64::from(events);
    }

    #[inline(always)]
    pub(crate) fn switch_to(&mut self, node: NodeId) {
        let is_switch = self.ledger.running.replace(node).is_some_and(|last| last != node);
        self.pay(Overhead::ContextSwitch, u64::from(is_switch));
    }

    /// Pays for an overhead so many times.
    #[inline(always)]
    pub fn pay(&mut self, overhead: Overhead, times: u64) {
        let time = self.prices.costs[overhead] * self.ledger.pace * times as f64;
        if let Some(observer) = self.observer {
            observer.paid(self.id, self.ledger.now, time, overhead);
        }
        self.ledger.now += time;
        self.ledger.paid[overhead] = self.ledger.paid[overhead].saturating_add(times);
    }

    /// Does nothing until `time`, unless that has passed.
    #[inline(always)]
    pub fn wait_until(&mut self, time: Nanos) {
        if time > self.ledger.now {
            if let Some(observer) = self.observer {
                observer.waited(self.id, self.ledger.now, time);
            }
            self.ledger.waited += time - self.ledger.now;
            self.ledger.paid[Overhead::Latency] += 1;
            self.ledger.now = time;
        }
    }

    /// Like [`wait_until`](Self::wait_until), for so many waits that are accounted for as one.
    #[inline]
    pub(crate) fn wait_several(&mut self, time: Nanos, waits: u64) {
        let earlier = self.ledger.paid[Overhead::Latency];
        self.wait_until(time);
        self.ledger.paid[Overhead::Latency] = earlier + waits;
    }

    /// Names the node that this CPU has waited for, since it last ran a node or named one.
    #[inline]
    pub fn blame(&mut self, holder: NodeId) {
        if let Some(observer) = self.observer {
            observer.blamed(self.id, holder);
        }
    }

    /// Notes that a message from `culprit` has rolled `victim` back.
    #[inline]
    pub(crate) fn blame_rollback(&mut self, victim: NodeId, culprit: NodeId) {
        if let Some(observer) = self.observer {
            observer.rolled_back(victim, culprit);
        }
    }

    /// Pays for a message to another worker, and returns when it arrives. Messages to one worker arrive in order.
    #[inline]
    pub fn send(&mut self, worker: usize) -> Nanos {
        self.send_bytes(worker, 0)
    }

    /// Like [`send`](Self::send), for a message that carries events of so many bytes.
    #[inline]
    pub fn send_bytes(&mut self, worker: usize, bytes: u64) -> Nanos {
        self.pay(Overhead::RemoteSend, 1);
        if bytes > 0 {
            self.pay(Overhead::RemoteByte, bytes);
        }
        if self.prices.counts_peers {
            self.ledger.peers.insert(worker as u32);
            self.pay(Overhead::Peer, self.ledger.peers.len().ilog2().into());
        }
        self.pass_on(worker, 1, bytes)
    }

    /// When the last of some messages to `worker` arrives, each sent after the one before it has. They are paid for
    /// already, but for the network.
    #[inline]
    pub(crate) fn pass_on(&mut self, worker: usize, messages: u64, bytes: u64) -> Nanos {
        let (network, latency) = (&self.prices.network, self.prices.costs[Overhead::Latency]);
        if network.share_a_host(self.id, worker) {
            return self.ledger.now + (latency + network.between(self.id, worker)) * messages as f64;
        }
        self.pay(Overhead::NetworkSend, messages);
        self.cross_network(messages as f64, bytes) + (latency + network.latency) * messages.saturating_sub(1) as f64
    }

    /// When so many bytes for `worker` have left this CPU's host, as part of a message that is paid for elsewhere.
    #[inline]
    pub(crate) fn occupy_link(&mut self, worker: usize, bytes: u64) -> Nanos {
        if !self.prices.network.share_a_host(self.id, worker) {
            self.cross_network(0.0, bytes);
        }
        self.ledger.link_free.max(self.ledger.now)
    }

    /// Pays for `times` messages to each of `others` workers, and returns when the last arrive.
    #[inline]
    pub(crate) fn broadcast(&mut self, others: usize, times: u64) -> Arrivals {
        self.pay(Overhead::RemoteSend, times.saturating_mul(others as u64));
        self.carry(others, times)
    }

    /// Likewise for messages that are paid for already. Those to other hosts still occupy the link.
    #[inline]
    pub(crate) fn carry(&mut self, others: usize, times: u64) -> Arrivals {
        let network = &self.prices.network;
        let near = self.ledger.now + self.prices.costs[Overhead::Latency] + network.across_host;
        let Some(seat) = network.seats.get(self.id) else { return Arrivals { near, far: near } };
        let far = seat.strangers as f64 / (network.seats.len() - 1) as f64 * others as f64 * times as f64;
        self.pay(Overhead::NetworkSend, far.round() as u64);
        Arrivals { near, far: self.cross_network(far, 0).max(near) }
    }

    fn cross_network(&mut self, messages: f64, bytes: u64) -> Nanos {
        let network = &self.prices.network;
        let transfer = network.seats[self.id].per_byte * (network.message_bytes * messages + bytes as f64);
        self.ledger.link_free = self.ledger.link_free.max(self.ledger.now) + transfer;
        self.ledger.link_free + self.prices.costs[Overhead::Latency] + network.latency
    }

    #[inline]
    pub(crate) fn nodes(&self) -> usize {
        self.ledger.nodes
    }

    /// How long an overhead takes on this CPU.
    #[inline]
    pub(crate) fn price(&self, overhead: Overhead) -> Nanos {
        self.prices.costs[overhead] * self.ledger.pace
    }
}

/// When a message to many arrives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrivals {
    /// On the sender's host.
    pub(crate) near: Nanos,
    /// On the others, which is no sooner.
    pub(crate) far: Nanos,
}

impl Arrivals {
    #[inline(always)]
    pub(crate) fn at(&self, is_near: bool) -> Nanos {
        if is_near { self.near } else { self.far }
    }
}
