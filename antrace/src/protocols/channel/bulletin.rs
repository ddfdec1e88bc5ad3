//! What one worker has told all the others, where every node hears every other.

use simval_trace::{NodeId, SimTime};

use crate::Nanos;
use crate::kernel::Arrivals;

/// How many posts a reader looks at in one go. Counting those that have arrived is quicker than branching on each.
const GLANCE: usize = 4;
const NEVER: Arrivals = Arrivals { near: Nanos::INFINITY, far: Nanos::INFINITY };

/// A log with many readers, each of which keeps how many posts it has read.
pub(super) struct Bulletin {
    /// When each post arrives, and then a glance of posts that never do.
    arrivals: Vec<Arrivals>,
    /// What a reader knows before the first post, and after each.
    news: Vec<News>,
}

/// The sum of some posts. Only differences of the counts are used, so they may wrap.
#[derive(Clone, Copy)]
pub(super) struct News {
    /// The earliest clock on the writer's worker.
    pub(super) earliest: SimTime,
    pub(super) messages: u64,
    pub(super) writes: u32,
    /// The node of the last post.
    pub(super) node: NodeId,
}

impl Bulletin {
    pub(super) fn new(earliest: SimTime) -> Self {
        Self { arrivals: vec![NEVER; GLANCE], news: vec![News { earliest, messages: 0, writes: 0, node: NodeId(0) }] }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.news.len() - 1
    }

    /// The counts of `post` are its own, and not yet sums.
    #[inline(always)]
    pub(super) fn post(&mut self, arrivals: Arrivals, post: News) {
        let (place, last) = (self.len(), self.news[self.len()]);
        self.arrivals[place] = arrivals;
        self.arrivals.push(NEVER);
        let (messages, writes) = (last.messages.wrapping_add(post.messages), last.writes.wrapping_add(post.writes));
        self.news.push(News { messages, writes, ..post });
    }

    /// How many posts have arrived by `now`, given that `read` have.
    #[inline(always)]
    pub(super) fn arrived(&self, mut read: usize, is_near: bool, now: Nanos) -> usize {
        loop {
            let more = self.arrivals[read..read + GLANCE].iter().filter(|post| post.at(is_near) <= now).count();
            read += more;
            if more < GLANCE {
                return read;
            }
        }
    }

    /// When the post after the first `read` arrives, which is never if there is none yet.
    #[inline]
    pub(super) fn next_arrival(&self, read: usize, is_near: bool) -> Nanos {
        self.arrivals[read].at(is_near)
    }

    #[inline]
    pub(super) fn after(&self, read: usize) -> &News {
        &self.news[read]
    }

    /// Drops the first posts. Each reader must then count so many fewer.
    pub(super) fn forget(&mut self, posts: usize) {
        self.arrivals.drain(..posts);
        self.news.drain(..posts);
    }
}
