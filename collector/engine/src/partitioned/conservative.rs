//! Chandy, Misra and Bryant's protocol between workers: each runs up to the others' clocks plus the lookahead.
//!
//! A worker announces its clock after each instant that has events, as playback does. It also does so at each multiple of
//! the lookahead, even when more is safe. Otherwise two workers soon fall into taking turns of two lookaheads each, and
//! never again work at once.
//!
//! It sends no null message for less. Each such step would let the others take one too, and so go round and round. The
//! slowest worker can always reach the next multiple, so none waits for ever.

use simval_overhead_profiles::Overhead;
use simval_trace::{SimSpan, SimTime};

use super::Partition;
use super::worker::Worker;

pub(super) fn drive<P: Partition>(worker: &mut Worker<'_, P>, lookahead: SimSpan) {
    let mut clocks = vec![SimTime::ZERO; worker.workers];
    clocks[worker.id] = SimTime::NEVER;
    let (mut clock, mut next_multiple) = (SimTime::ZERO, SimTime::ZERO + lookahead);
    while clock < SimTime::NEVER {
        let safe_time = clocks.iter().min().map_or(SimTime::NEVER, |&slowest| slowest + lookahead);
        let (mut reached, next) = (safe_time.min(next_multiple), worker.next_time());
        if next < reached.min(worker.end) {
            worker.run_before(next + SimSpan(1));
            reached = reached.min(worker.next_time());
        } else if reached == next_multiple {
            worker.run_before(reached);
        } else {
            worker.receive(|from, clock| clocks[from] = clock);
            continue;
        }
        if reached == next_multiple {
            next_multiple = next_multiple + lookahead;
        }
        worker.counts.overheads[Overhead::SafeTimeUpdate] += 1;
        clock = if reached >= worker.end || worker.is_cancelled() { SimTime::NEVER } else { reached };
        worker.counts.syncs += 1;
        worker.counts.overheads[Overhead::SyncSend] += 1;
        worker.announce(clock);
    }
}
