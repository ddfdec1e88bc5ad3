//! Chandy, Misra and Bryant's protocol between workers: each runs up to the others' clocks plus the lookahead.
//!
//! A worker announces its clock after each instant that has events, as playback does. It also does so after each
//! lookahead, even when more is safe. Otherwise two workers soon fall into taking turns of two lookaheads each, and never
//! again work at once.

use simval_overhead_profiles::Overhead;
use simval_trace::{SimSpan, SimTime};

use super::Partition;
use super::worker::Worker;

pub(super) fn drive<P: Partition>(worker: &mut Worker<'_, P>, lookahead: SimSpan) {
    let mut clocks = vec![SimTime::ZERO; worker.workers];
    clocks[worker.id] = SimTime::NEVER;
    let mut clock = SimTime::ZERO;
    while clock < SimTime::NEVER {
        let safe_time = clocks.iter().min().map_or(SimTime::NEVER, |&slowest| slowest + lookahead);
        if safe_time <= clock {
            worker.receive(|from, clock| clocks[from] = clock);
            continue;
        }
        worker.counts.overheads[Overhead::SafeTimeUpdate] += 1;
        let mut reached = safe_time.min(clock + lookahead);
        let next = worker.next_time();
        if next < reached.min(worker.end) {
            worker.run_before(next + SimSpan(1));
            reached = reached.min(worker.next_time());
        } else {
            worker.run_before(reached);
        }
        clock = if reached >= worker.end || worker.is_cancelled() { SimTime::NEVER } else { reached };
        worker.counts.syncs += 1;
        worker.counts.overheads[Overhead::SyncSend] += 1;
        worker.announce(clock);
    }
}
