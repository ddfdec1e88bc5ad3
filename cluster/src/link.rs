//! Measures the way between two ranks.

use std::time::Instant;

use crate::Cluster;
use crate::collective::PIECE_BYTES;

/// The fastest of so many rallies counts, each of so many round trips.
const RALLIES: usize = 4;
const ROUND_TRIPS: usize = 8;
/// A burst is so many of the largest messages, and the median of so many bursts counts.
const BURST: usize = 8;
const BURSTS: usize = 5;

/// The way from the leader to one other rank.
#[derive(Clone, Copy, Debug)]
pub struct Link<'a> {
    cluster: &'a Cluster,
    rank: usize,
}

impl Cluster {
    /// The way from the leader to `rank`, unless that is the leader or no rank.
    pub fn link(&self, rank: usize) -> Option<Link<'_>> {
        (1..self.ranks()).contains(&rank).then_some(Link { cluster: self, rank })
    }
}

impl Link<'_> {
    /// Half the round trip of a small message, in nanoseconds. Collective.
    pub fn latency_ns(self) -> f64 {
        let rally = |_| self.time(ROUND_TRIPS, 1, &[0]) / (2 * ROUND_TRIPS) as f64;
        self.cluster.broadcast((0..RALLIES).map(rally).fold(f64::INFINITY, f64::min))
    }

    /// How fast large messages go one way, in gigabits a second. Collective.
    pub fn bandwidth_gbps(self) -> f64 {
        let message = vec![1; PIECE_BYTES - 1];
        let mut times = [(); BURSTS].map(|()| self.time(1, BURST, &message));
        times.sort_by(f64::total_cmp);
        self.cluster.broadcast((8 * BURST * message.len()) as f64 / times[BURSTS / 2])
    }

    /// The leader sends `message` so many times and gets one byte back, for so many rounds. Returns the nanoseconds.
    fn time(self, rounds: usize, messages: usize, message: &[u8]) -> f64 {
        let (Self { cluster, rank }, mut arrived) = (self, Vec::with_capacity(message.len()));
        let start = Instant::now();
        for _ in 0..rounds {
            if cluster.is_leader() {
                (0..messages).for_each(|_| cluster.send(rank, message));
                cluster.receive(rank, &mut arrived);
            } else if cluster.rank() == rank {
                (0..messages).for_each(|_| cluster.receive(0, &mut arrived));
                cluster.send(0, &[0]);
            }
        }
        start.elapsed().as_nanos().max(1) as f64
    }
}
