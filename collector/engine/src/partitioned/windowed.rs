//! Each round runs the events before the earliest pending one plus the lookahead, and ends in a barrier.

use std::collections::VecDeque;

use simval_overhead_profiles::Overhead;
use simval_trace::{SimSpan, SimTime};

use super::Partition;
use super::worker::Worker;

pub(super) fn drive<P: Partition>(worker: &mut Worker<'_, P>, lookahead: SimSpan) {
    // Another worker can be one round ahead, and so have two markers here.
    let mut markers = vec![VecDeque::new(); worker.workers];
    let mut earliest_sent = SimTime::NEVER;
    loop {
        let mut earliest = worker.next_time().min(earliest_sent);
        worker.counts.overheads[Overhead::Barrier] += 1;
        worker.announce(earliest);
        markers[worker.id].push_back(earliest);
        for from in 0..worker.workers {
            while markers[from].is_empty() {
                worker.receive(|from, time| markers[from].push_back(time));
            }
            earliest = markers[from].pop_front().map_or(earliest, |time| time.min(earliest));
        }
        if earliest >= worker.end {
            return;
        }
        worker.counts.syncs += u64::from(worker.id == 0);
        earliest_sent = worker.run_before(earliest + lookahead);
    }
}
