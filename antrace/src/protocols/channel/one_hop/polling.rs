//! What a blocked worker does until the post that frees it arrives.
//!
//! It looks at its queues, pays for what it finds, and looks again. When it finds nothing, it idles until the next post.
//! Two workers that pay the same prices and are woken by the same post take the same looks from then on. So those
//! looks are worked out once, as a [`Trail`] with running sums, and each worker's share of them is a subtraction.

use simval_overhead_profiles::Overhead;

use super::feed::{Feed, Reader, Traffic};
use crate::{Cpu, Nanos};

/// What one worker pays for a look that finds something.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Prices {
    safe_time: Nanos,
    sender: Nanos,
    message: Nanos,
    write: Nanos,
    /// How many of its nodes get each write.
    listeners: u64,
}

impl Prices {
    pub(super) fn of(cpu: &Cpu<'_>) -> Self {
        Self {
            safe_time: cpu.price(Overhead::SafeTimeUpdate),
            sender: cpu.price(Overhead::Poll),
            message: cpu.price(Overhead::SyncReceive),
            write: cpu.price(Overhead::Delivery) * cpu.nodes() as f64,
            listeners: cpu.nodes() as u64,
        }
    }

    /// How long a look takes, with the update of the safe time that follows it.
    #[inline(always)]
    fn look(&self, senders: u64, Traffic { messages, writes }: Traffic) -> Nanos {
        // These two count posts, so they fit the signed type, whose conversion is one instruction.
        let (senders, writes) = (senders as i64 as f64, writes as i64 as f64);
        (self.safe_time + self.sender * senders) + (self.message * messages as f64 + self.write * writes)
    }

    /// Pays for taking in what one or more looks have found.
    #[inline(always)]
    pub(super) fn pay(&self, cpu: &mut Cpu<'_>, senders: u64, traffic: Traffic) {
        cpu.pay(Overhead::Poll, senders);
        cpu.pay(Overhead::SyncReceive, traffic.messages);
        if traffic.writes > 0 {
            cpu.pay(Overhead::Delivery, traffic.writes * self.listeners);
        }
    }
}

/// A blocked worker at the start of a look, with the sums of its earlier looks.
#[derive(Clone, Copy, Default)]
struct Look {
    start: Nanos,
    /// The place of the first post that it takes in.
    first: usize,
    looks: u64,
    senders: u64,
    /// How often the worker has been woken.
    waits: u64,
}

/// The looks of a worker that never sends, and is blocked for ever. They are worked out only as far as they are needed.
pub(super) struct Trail {
    pub(super) prices: Prices,
    /// For each post from the place `from` on, the look that takes it in.
    looks: Vec<Look>,
    from: usize,
    /// How many senders the last of those looks has found so far.
    senders: u64,
}

impl Trail {
    pub(super) fn new(prices: Prices) -> Self {
        Self { prices, looks: Vec::new(), from: 0, senders: 0 }
    }

    /// Starts again, with a worker that is idle before the post at `place`.
    pub(super) fn restart(&mut self, place: usize) {
        self.looks.clear();
        self.from = place;
    }

    /// Charges a blocked worker for its looks and waits before the look that takes in the post at `needed`, and returns
    /// when that look starts.
    #[inline(always)]
    pub(super) fn wait_for(&mut self, needed: usize, feed: &Feed, reader: &mut Reader, cpu: &mut Cpu<'_>) -> Nanos {
        let (arrival, mut traffic) = (feed.at(needed).arrival, Traffic::default());
        let mut own = Look { start: cpu.now(), ..Look::default() };
        while own.start < arrival {
            let (senders, found) = reader.look(feed, own.start);
            if senders > 0 {
                own.start += self.prices.look(senders, found);
                (own.looks, own.senders, traffic) = (own.looks + 1, own.senders + senders, traffic + found);
                continue;
            }
            (own.start, own.waits) = (reader.next_arrival(feed), own.waits + 1);
            if own.start < arrival
                && reader.own.is_empty()
                && let Some([woken, last]) = self.between(reader.next, needed, feed)
            {
                own.looks += last.looks - woken.looks;
                own.senders += last.senders - woken.senders;
                own.waits += last.waits - woken.waits;
                traffic = traffic + (feed.at(last.first).traffic_before - feed.at(woken.first).traffic_before);
                (own.start, reader.next) = (last.start, last.first);
            }
        }
        self.prices.pay(cpu, own.senders, traffic);
        cpu.pay(Overhead::SafeTimeUpdate, own.looks);
        if own.waits > 0 {
            cpu.wait_several(own.start, own.waits);
            cpu.blame(feed.at(needed).node);
        }
        own.start
    }

    /// The looks that take in the posts at `first` and at `last`, if the former starts with that post as it arrives.
    #[inline]
    fn between(&mut self, first: usize, last: usize, feed: &Feed) -> Option<[Look; 2]> {
        let place = first.checked_sub(self.from)?;
        self.extend(last, feed);
        let woken = self.looks[place];
        (woken.first == first && woken.start == feed.at(first).arrival).then(|| [woken, self.looks[last - self.from]])
    }

    /// Works out the looks up to the one that takes in the post at `last`.
    #[inline]
    fn extend(&mut self, last: usize, feed: &Feed) {
        if self.looks.is_empty() {
            self.looks.push(Look { start: feed.at(self.from).arrival, first: self.from, ..Look::default() });
            self.senders = 1;
        }
        let (mut look, mut senders) = (self.looks[self.looks.len() - 1], self.senders);
        for place in self.from + self.looks.len()..last + 1 {
            let entry = feed.at(place);
            if entry.arrival > look.start {
                let found = entry.traffic_before - feed.at(look.first).traffic_before;
                let end = look.start + self.prices.look(senders, found);
                let is_idle = entry.arrival > end;
                look = Look {
                    start: if is_idle { entry.arrival } else { end },
                    first: place,
                    looks: look.looks + 1,
                    senders: look.senders + std::mem::take(&mut senders),
                    waits: look.waits + u64::from(is_idle),
                };
            }
            senders += u64::from(entry.first_from <= look.first);
            self.looks.push(look);
        }
        self.senders = senders;
    }
}
