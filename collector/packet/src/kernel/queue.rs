//! The pending events.
//!
//! In a large network nearly all of them are timers that are seconds away, and a heap of those misses the cache at
//! every level. So they wait unsorted on a wheel of buckets, and each bucket is sorted when its turn comes. Only the
//! events that are set for the next millisecond or two go into a heap.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use simval_trace::SimTime;

use super::Event;

/// A bucket spans 2 to this power nanoseconds, which is about a millisecond.
const BUCKET_BITS: u32 = 20;
const BUCKETS: u64 = 8192;
/// With fewer events than this in all, the heap alone is quicker.
const FEW: usize = 48;
const FORESEEN: usize = 12;

type Heap = BinaryHeap<Reverse<Event>>;

pub(crate) struct Queue {
    /// An event that was the earliest of all when it came, and still is. It never enters a heap.
    first: Event,
    soon: Heap,
    /// What is left of the bucket whose turn it is, the earliest last.
    sorted: Vec<Event>,
    /// Every event before this is in `soon` or `sorted`. It is the start of a bucket.
    sorted_until: SimTime,
    wheel: Vec<Vec<Event>>,
    /// A bit for each bucket that is not empty.
    occupied: Vec<u64>,
    /// The room of emptied buckets, to be used again.
    spare: Vec<Vec<Event>>,
    /// The events beyond one turn of the wheel.
    far: Heap,
}

fn bucket_of(time: SimTime) -> u64 {
    time.0 >> BUCKET_BITS
}

impl Queue {
    pub(crate) fn new() -> Self {
        Self {
            first: Event::NONE,
            soon: Heap::new(),
            sorted: Vec::new(),
            sorted_until: SimTime::NEVER,
            wheel: vec![Vec::new(); BUCKETS as usize],
            occupied: vec![0; BUCKETS as usize / 64],
            spare: Vec::new(),
            far: Heap::new(),
        }
    }

    /// Adds an event. `now` is the time of the last one taken.
    #[inline]
    pub(crate) fn push(&mut self, now: SimTime, event: Event) {
        if self.first.is_none() && self.is_before_the_rest(event) {
            self.first = event;
        } else {
            self.push_behind(now, event);
        }
    }

    #[inline]
    fn is_before_the_rest(&self, event: Event) -> bool {
        self.soon.peek().is_none_or(|soon| event < soon.0)
            && self.sorted.last().is_none_or(|&sorted| event < sorted)
            && event.at() < self.sorted_until
    }

    #[inline(never)]
    fn push_behind(&mut self, now: SimTime, mut event: Event) {
        if !self.first.is_none() && event < self.first {
            std::mem::swap(&mut event, &mut self.first);
        }
        let has_few = self.sorted_until == SimTime::NEVER && self.soon.len() + self.sorted.len() < FEW;
        if has_few || bucket_of(event.at()) <= bucket_of(now) + 1 {
            self.soon.push(Reverse(event));
        } else {
            self.put_aside(now, event);
        }
    }

    fn put_aside(&mut self, now: SimTime, event: Event) {
        let bucket = bucket_of(event.at());
        self.sorted_until = self.sorted_until.min(SimTime(bucket << BUCKET_BITS));
        if bucket - bucket_of(now) >= BUCKETS {
            return self.far.push(Reverse(event));
        }
        let place = (bucket % BUCKETS) as usize;
        if self.wheel[place].is_empty() {
            self.wheel[place] = self.spare.pop().unwrap_or_default();
            self.occupied[place / 64] |= 1 << (place % 64);
        }
        self.wheel[place].push(event);
    }

    /// The earliest event.
    #[inline]
    pub(crate) fn peek(&mut self) -> Option<Event> {
        if self.first.is_none() { self.peek_behind() } else { Some(self.first) }
    }

    #[inline]
    fn peek_behind(&mut self) -> Option<Event> {
        loop {
            let first = match (self.soon.peek(), self.sorted.last()) {
                (Some(&Reverse(soon)), Some(&sorted)) => Some(soon.min(sorted)),
                (soon, sorted) => soon.map(|soon| soon.0).or(sorted.copied()),
            };
            match first {
                Some(event) if event.at() < self.sorted_until => return Some(event),
                _ if self.sorted_until == SimTime::NEVER => return None,
                _ => self.sort_next_bucket(),
            }
        }
    }

    /// Takes the earliest event, if it is before `end`.
    #[inline]
    pub(crate) fn pop_before(&mut self, end: SimTime) -> Option<Event> {
        if self.first.at() < end {
            return Some(std::mem::replace(&mut self.first, Event::NONE));
        }
        let event = self.peek_behind().filter(|event| event.at() < end)?;
        if self.sorted.pop_if(|last| *last == event).is_none() {
            self.soon.pop();
        }
        Some(event)
    }

    /// A few of the events that come next, in order: those that were set long ago.
    #[inline]
    pub(crate) fn foresee(&self) -> impl Iterator<Item = Event> {
        self.sorted.iter().rev().take(FORESEEN).copied()
    }

    fn sort_next_bucket(&mut self) {
        let bucket = bucket_of(self.sorted_until);
        let place = (bucket % BUCKETS) as usize;
        if !self.wheel[place].is_empty() {
            // Some are left only if a look ahead sorted their bucket before an earlier one was filled.
            while let Some(left) = self.sorted.pop() {
                self.soon.push(Reverse(left));
            }
            self.spare.push(std::mem::replace(&mut self.sorted, std::mem::take(&mut self.wheel[place])));
            self.sorted.sort_unstable_by_key(|&event| Reverse(event));
            self.occupied[place / 64] &= !(1 << (place % 64));
        }
        while self.far.peek().is_some_and(|Reverse(event)| bucket_of(event.at()) == bucket) {
            self.soon.extend(self.far.pop());
        }
        let far = self.far.peek().map(|Reverse(event)| bucket_of(event.at()));
        let next = self.next_occupied(bucket).into_iter().chain(far).min();
        self.sorted_until = next.map_or(SimTime::NEVER, |bucket| SimTime(bucket << BUCKET_BITS));
    }

    /// The first bucket with events in one turn of the wheel from `first`.
    fn next_occupied(&self, first: u64) -> Option<u64> {
        let mut bucket = first;
        while bucket < first + BUCKETS {
            match self.occupied[(bucket % BUCKETS / 64) as usize] >> (bucket % 64) {
                0 => bucket += 64 - bucket % 64,
                bits => return Some(bucket + u64::from(bits.trailing_zeros())),
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use simval_trace::{NodeId, SimSpan};

    use super::*;
    use crate::kernel::Kind;

    #[test]
    fn events_come_out_as_from_one_heap_whatever_their_delays() {
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut queue, mut heap, mut now) = (Queue::new(), Heap::new(), SimTime::ZERO);
            for step in 0..4000 {
                for _ in 0..random.usize(..if step < 2000 { 4 } else { 2 }) {
                    let longest = 1 << random.u32(seed as u32 % 34..38);
                    let event = Event::new(now + SimSpan(random.u64(..longest)), Kind::MacTimer, NodeId(1), step);
                    queue.push(now, event);
                    heap.push(Reverse(event));
                    assert_eq!(queue.peek(), heap.peek().map(|first| first.0));
                }
                let event = queue.pop_before(SimTime::NEVER);
                assert_eq!(event, heap.pop().map(|first| first.0));
                now = event.map_or(now, Event::at);
            }
        }
    }
}
