//! LazySync: the conservative protocol, with clocks kept back while the CPUs have enough to do.
//!
//! A worker announces after an event only while few others lie within a lookahead of it. Otherwise it announces when it
//! runs out of safe events, and a worker that needs its clock before then asks for it, which takes a round trip.

use simval_ideal_trace::EventTable;

use super::conservative;
use crate::{Builtin, Error, Playback, Scheduler};

pub(crate) fn play(table: &EventTable, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
    let threshold = playback.options().lazy_threshold.unwrap_or(scheduler.cpus() + 1);
    let (times, lookahead) = (table.times(), scheduler.lookahead.least);
    let few_are_ready = |event: usize| {
        threshold > 0 && times.get(event.saturating_add(threshold)).is_none_or(|&at| at - times[event] >= lookahead)
    };
    conservative::play_with(table, playback, scheduler, Builtin::LazySync, few_are_ready)
}
