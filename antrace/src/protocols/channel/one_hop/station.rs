//! One worker's end of the medium: what it knows of the clocks, and what it has sent.

use std::collections::VecDeque;

use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimTime};

use super::feed::{Post, Reader, Traffic};
use crate::kernel::min_tree::MinTree;
use crate::protocols::channel::conservative::{Clocks, Ready, Resident};
use crate::{Cpu, Nanos};

/// Posts that have yet to arrive, each with when it does.
#[derive(Default)]
pub(super) struct Outbox {
    pub(super) posts: VecDeque<(Nanos, Post)>,
    /// Whether the first is on the medium's agenda.
    is_scheduled: bool,
}

impl Outbox {
    /// The arrival of the first post, once.
    #[inline(always)]
    pub(super) fn next_to_schedule(&mut self) -> Option<Nanos> {
        let &(arrival, _) = self.posts.front()?;
        (!std::mem::replace(&mut self.is_scheduled, true)).then_some(arrival)
    }

    #[inline(always)]
    pub(super) fn take_scheduled(&mut self) -> (Nanos, Post) {
        self.is_scheduled = false;
        self.posts.pop_front().expect("a post that is scheduled is there")
    }
}

pub(super) struct Station {
    /// The clocks of its nodes.
    pub(super) clocks: MinTree<SimTime>,
    /// The earliest clock on any other worker, as far as it has read.
    pub(super) earliest_elsewhere: SimTime,
    /// The safe time that it waits for, if the medium is to free it.
    pub(super) needs: Option<SimTime>,
    pub(super) reader: Reader,
    /// A worker reads until its nodes have stopped.
    pub(super) is_reading: bool,
    /// The posts on their way to its own audience, and to the others if there are any.
    pub(super) home: Outbox,
    pub(super) away: Option<Outbox>,
    pub(super) receivers: usize,
    pub(super) is_alone_on_host: bool,
    /// Its audience, and its trail there.
    pub(super) audience: usize,
    pub(super) trail: usize,
}

impl Station {
    /// The earliest clock of its nodes.
    #[inline(always)]
    pub(super) fn earliest(&self) -> SimTime {
        self.clocks.least()
    }

    #[inline(always)]
    fn post(&mut self, cpu: &mut Cpu<'_>, node: NodeId, traffic: Traffic) {
        if self.receivers == 0 {
            return;
        }
        let arrivals = cpu.broadcast(self.receivers, traffic.messages);
        let post = Post { node, earliest: self.earliest(), traffic };
        self.home.posts.push_back((arrivals.at(!self.is_alone_on_host), post));
        if let Some(away) = &mut self.away {
            away.posts.push_back((arrivals.far, post));
        }
    }
}

impl Clocks for Station {
    #[inline(always)]
    fn earliest_around(&self, _: &mut Cpu<'_>, resident: Resident) -> SimTime {
        self.clocks.least_but(resident.slot, self.earliest_elsewhere)
    }

    #[inline(always)]
    fn announce(&mut self, cpu: &mut Cpu<'_>, _: &mut Ready, resident: Resident, clock: SimTime, messages: u64) {
        self.clocks.set(resident.slot, clock);
        self.post(cpu, resident.node, Traffic { messages, writes: 0 });
    }

    #[inline(always)]
    fn write(&mut self, cpu: &mut Cpu<'_>, node: NodeId) {
        self.post(cpu, node, Traffic { messages: 1, writes: 1 });
        cpu.pay(Overhead::Delivery, cpu.nodes() as u64 - 1);
    }
}
