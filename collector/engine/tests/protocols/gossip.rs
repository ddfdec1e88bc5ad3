//! A chaotic node: all that it hears changes all that it does next, so one missed or late write shows in the digest.

use simval_engine::Node;
use simval_trace::{Event, EventKind, NodeId, SimSpan, SimTime};

#[derive(Clone, Debug)]
pub(crate) struct Gossip {
    state: u64,
    now: Option<SimTime>,
    end: SimTime,
    lookahead: SimSpan,
    asleep_until: SimTime,
    silent_until: SimTime,
    radio_delay: SimSpan,
    last_read: SimTime,
    last_heard: SimTime,
    /// The node crashes if it reads after hearing nothing for this long.
    pub(crate) patience: SimSpan,
    pub(crate) keeps_promises: bool,
    crashed: bool,
}

impl Gossip {
    pub(crate) fn network(count: usize, seed: u64, lookahead: SimSpan, end: SimTime) -> Vec<Self> {
        let node = |id: u64| Self {
            state: seed.wrapping_mul(1000).wrapping_add(id),
            now: None,
            end,
            lookahead,
            asleep_until: SimTime::ZERO,
            silent_until: SimTime::ZERO,
            radio_delay: SimSpan::ZERO,
            last_read: SimTime::ZERO,
            last_heard: SimTime::ZERO,
            patience: SimSpan(u64::MAX),
            keeps_promises: true,
            crashed: false,
        };
        (0..count as u64).map(node).collect()
    }

    fn below(&mut self, bound: u64) -> u64 {
        let mut random = fastrand::Rng::with_seed(self.state);
        self.state = random.u64(..);
        random.u64(..bound)
    }

    fn next(&mut self, now: SimTime) -> Event {
        if self.last_read - self.last_heard > self.patience {
            self.crashed = true;
            return Event::new(EventKind::Stop, now);
        }
        // Steps of zero and of whole lookaheads make ties, where mistakes hide.
        let unit = self.lookahead.0.max(4);
        let at = now.max(self.asleep_until) + SimSpan(self.below(5) * unit / 4);
        let until = at + SimSpan(self.below(6 * unit));
        if at >= self.end {
            return Event::new(EventKind::Stop, at);
        }
        let may_write = (at >= self.silent_until && self.radio_delay == SimSpan::ZERO) || !self.keeps_promises;
        match self.below(20) {
            0 => {
                self.asleep_until = until;
                Event::lasting(EventKind::Sleep, at, until)
            }
            1 => {
                self.silent_until = self.silent_until.max(until);
                Event::lasting(EventKind::Backoff, at, until)
            }
            2 => {
                self.silent_until = self.silent_until.max(at + self.radio_delay);
                self.radio_delay = if self.radio_delay == SimSpan::ZERO { until - at } else { SimSpan::ZERO };
                Event::lasting(EventKind::RadioDelay, at, at + self.radio_delay)
            }
            3..=9 if may_write => Event::lasting(EventKind::Write, at, until),
            10 => Event::new(EventKind::Clock, at),
            _ => {
                self.last_read = at;
                Event::new(EventKind::Read, at)
            }
        }
    }
}

impl Node for Gossip {
    type Message = u64;
    type Output = (SimTime, u64);
    type Fault = String;

    fn advance(&mut self, log: &mut Vec<Self::Output>) -> Event {
        let event = match self.now {
            None => Event::new(EventKind::Start, SimTime(self.below(50))),
            Some(now) => self.next(now),
        };
        self.now = Some(event.at);
        log.push((event.at, self.state));
        event
    }

    fn written(&self) -> u64 {
        self.state
    }

    fn hear(&mut self, from: NodeId, at: SimTime, message: u64) {
        self.state = self.state.rotate_left(7) ^ message ^ at.0 ^ u64::from(from.0);
        self.last_heard = self.last_read;
    }

    fn fault(&self) -> Option<Self::Fault> {
        self.crashed.then(|| "heard nothing".to_owned())
    }

    fn digest(&self) -> u64 {
        self.state
    }
}
