//! LazySync: the conservative protocol, with each announcement put off for as long as no CPU would gain by it.

use simval_ideal_trace::ChannelTrace;
use simval_trace::{SimSpan, SimTime};

use super::conservative::{self, Announcing};
use crate::{Error, Playback, Scheduler};

#[derive(Clone, Copy)]
struct Lazily {
    threshold: usize,
    lookahead: SimSpan,
}

pub(crate) fn play(trace: &ChannelTrace, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
    let threshold = playback.options().lazy_threshold.unwrap_or(scheduler.cpus() + 1);
    conservative::play_with(trace, playback, scheduler, Lazily { threshold, lookahead: playback.lookahead() })
}

impl Announcing for Lazily {
    #[inline]
    fn announces(&self, clock: SimTime, safe_time: SimTime, live: usize) -> bool {
        // The safe time is a lookahead past the slowest neighbour, which in turn cannot use a clock a lookahead behind.
        let is_of_use = clock + self.lookahead * 2 >= safe_time;
        live < self.threshold && is_of_use
    }
}
