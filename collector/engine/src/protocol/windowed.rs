//! The windowed protocol: each round runs every node to a lookahead past the earliest clock, and ends in a barrier.

use simval_trace::SimTime;

use super::rounds::Rounds;
use crate::Node;
use crate::meter::Meter;
use crate::worker::{Message, Worker};

pub(super) fn drive<N: Node, M: Meter>(worker: &mut Worker<'_, N, M>) {
    let mut rounds = Rounds::new();
    let mut arrived = Vec::new();
    let mut earliest = SimTime::ZERO;
    while earliest < SimTime::NEVER {
        let earliest_here = run_window(worker, earliest + worker.shared.lookahead);
        rounds.mark(worker, earliest_here);
        earliest = meet(worker, &mut rounds, &mut arrived);
    }
}

/// Runs each node until it stands at an event after `end`, and returns the earliest of their clocks.
fn run_window<N: Node, M: Meter>(worker: &mut Worker<'_, N, M>, end: SimTime) -> SimTime {
    let end = end.min(SimTime(SimTime::NEVER.0 - 1));
    let mut earliest = SimTime::NEVER;
    for slot in 0..worker.slots.len() {
        if worker.slots[slot].time() <= end {
            worker.switch_to(slot);
            while worker.slots[slot].time() <= end {
                worker.advance_for_good(slot);
                worker.meter.synced(slot);
            }
            worker.counts.waits += u64::from(worker.slots[slot].time() < SimTime::NEVER);
        }
        earliest = earliest.min(worker.slots[slot].announcer.clock());
    }
    earliest
}

/// Waits at the barrier, and returns the earliest clock of all.
fn meet<N: Node, M: Meter>(
    worker: &mut Worker<'_, N, M>,
    rounds: &mut Rounds,
    arrived: &mut Vec<Message<N::Message>>,
) -> SimTime {
    loop {
        if let Some(earliest) = rounds.finish(worker) {
            return earliest;
        }
        worker.poll(arrived);
        if arrived.is_empty() {
            worker.idle();
        }
        for message in arrived.drain(..) {
            match message {
                Message::Write(write) => worker.deliver_for_good(write),
                Message::Marker { parity, earliest } => rounds.note(parity, earliest),
                Message::Clock(..) | Message::Withdraw(_) => unreachable!("no windowed worker sends this"),
            }
        }
    }
}
