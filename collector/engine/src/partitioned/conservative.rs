//! Chandy, Misra and Bryant's protocol between workers: each runs up to the others' clocks plus the lookahead.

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
        worker.run_before(safe_time);
        clock = if safe_time >= worker.end || worker.is_cancelled() { SimTime::NEVER } else { safe_time };
        worker.counts.syncs += 1;
        worker.counts.overheads[Overhead::SyncSend] += 1;
        worker.announce(clock);
    }
}
