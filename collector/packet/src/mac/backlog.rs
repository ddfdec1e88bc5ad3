//! The packets that wait for the channel.

use std::collections::VecDeque;

use super::MacContext;
use crate::{Address, Keys, Packet, Result};

/// A MAC's queue. Routing messages go before data, and when it is full the last packet is dropped.
///
/// The packet being sent is held in place, so a node that never has two allocates nothing.
#[derive(Clone)]
pub struct Backlog {
    first: Option<(Address, Packet)>,
    waiting: VecDeque<(Address, Packet)>,
    limit: u32,
    finished: u32,
}

impl Backlog {
    /// An empty queue, with room for as many packets as the key `queue` says besides the one being sent.
    pub fn read(keys: &mut Keys<'_>) -> Result<Self> {
        let limit = keys.whole("queue", 0..=1_000_000)?.unwrap_or(50) as u32;
        Ok(Self { first: None, waiting: VecDeque::new(), limit, finished: 0 })
    }

    /// Adds a packet. Returns whether the queue was empty, so that the MAC has to start work.
    #[inline]
    pub fn push(&mut self, cx: &mut MacContext<'_>, to: Address, packet: Packet) -> bool {
        if self.first.is_none() {
            self.first = Some((to, packet));
            return true;
        }
        if packet.is_control() {
            self.waiting.insert(self.waiting.partition_point(|(_, waiting)| waiting.is_control()), (to, packet));
        } else {
            self.waiting.push_back((to, packet));
        }
        if self.waiting.len() > self.limit as usize
            && let Some((_, last)) = self.waiting.pop_back()
        {
            cx.overflow(last);
        }
        false
    }

    /// The packet being sent, after its address.
    #[inline]
    pub fn first(&self) -> Option<(Address, &Packet)> {
        self.first.as_ref().map(|(to, packet)| (*to, packet))
    }

    /// A number that differs for each packet, and is the same for all tries at one.
    pub fn sequence(&self) -> u32 {
        self.finished
    }

    /// Removes the packet being sent.
    #[inline]
    pub fn finish(&mut self) -> Option<(Address, Packet)> {
        self.finished = self.finished.wrapping_add(1);
        std::mem::replace(&mut self.first, self.waiting.pop_front())
    }

    /// Removes the packet being sent, and reports its link as broken.
    pub fn fail(&mut self, cx: &mut MacContext<'_>) {
        if let Some((Address::Node(to), packet)) = self.finish() {
            cx.link_failed(to, packet);
        }
    }
}
