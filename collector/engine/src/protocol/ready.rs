//! The nodes that wait for their worker's CPU, earliest first.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use simval_trace::SimTime;

/// A priority queue of slots, by time and then slot.
///
/// Nodes mostly take their turns in rotation, so the one that comes back is the latest. Those go through a plain queue,
/// and only the rest pay for a heap.
#[derive(Default)]
pub(super) struct Ready {
    in_order: VecDeque<u128>,
    others: BinaryHeap<Reverse<u128>>,
}

impl Ready {
    #[inline(always)]
    pub(super) fn push(&mut self, time: SimTime, slot: usize) {
        let key = u128::from(time.0) << 64 | slot as u128;
        // One that is far ahead, as after a burst of writes, would keep all the others out of the plain queue.
        if let Some(later) = self.in_order.pop_back_if(|last| *last > key) {
            self.others.push(Reverse(later));
        }
        if self.in_order.back().is_none_or(|&last| last < key) {
            self.in_order.push_back(key);
        } else {
            self.others.push(Reverse(key));
        }
    }

    #[inline]
    pub(super) fn peek(&self) -> Option<usize> {
        let key = if self.is_heap_first() { self.others.peek().map(|key| &key.0) } else { self.in_order.front() };
        key.map(|&key| key as u64 as usize)
    }

    #[inline]
    pub(super) fn pop(&mut self) {
        if self.is_heap_first() {
            self.others.pop();
        } else {
            self.in_order.pop_front();
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.in_order.len() + self.others.len()
    }

    #[inline]
    fn is_heap_first(&self) -> bool {
        self.others.peek().is_some_and(|other| self.in_order.front().is_none_or(|&first| other.0 < first))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn slots_come_out_by_time_and_then_by_slot() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut ready, mut sorted) = (Ready::default(), BTreeSet::from_iter((0..20).map(|slot| (0, slot))));
        sorted.iter().for_each(|&(time, slot)| ready.push(SimTime(time), slot));
        for _ in 0..10_000 {
            let (time, slot) = sorted.pop_first().unwrap();
            assert_eq!((ready.peek(), ready.len()), (Some(slot), 20));
            ready.pop();
            let later = time + [10, random.u64(..30)][random.usize(..2)];
            sorted.insert((later, slot));
            ready.push(SimTime(later), slot);
        }
    }
}
