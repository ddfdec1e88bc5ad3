//! A model that moves in steps, whose nodes each have many events at one instant.

use fastrand::Rng;
use simval_antrace::{Builtin, Placement, Playback};
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_overhead_profiles::{Costs, Overhead};
use simval_trace::{Header, NodeId, SimTime, TableRows, WallTime};

use crate::models::options;

const NODES: u32 = 6;

/// With a size, each message must be played by itself.
fn stepped(seed: u64, bytes: Option<u64>) -> IdealTrace {
    let (mut random, mut rows) = (Rng::with_seed(seed), TableRows::new(Header::numbered(NODES as usize)));
    let mut before = 0..0;
    for step in 0..8 {
        let first = rows.len() as u32;
        for _ in 0..2 * NODES {
            let (node, mut cause) = (NodeId(random.u32(..NODES)), random.choice(before.clone()));
            for _ in 0..random.u32(5..20) {
                let row = rows.push(node, SimTime(10 * step), WallTime(random.u64(..900)), cause);
                bytes.into_iter().for_each(|bytes| rows.set_bytes(row, bytes));
                cause = cause.map(|cause| (cause + u32::from(random.u8(..4) > 0)).min(before.end - 1));
            }
        }
        before = first..rows.len() as u32;
    }
    EventTable::new(rows).unwrap().into()
}

#[test]
fn events_that_are_played_together_take_what_they_take_one_by_one() {
    // Whole numbers add up exactly in any order.
    let is_free = |overhead| {
        matches!(overhead, Overhead::RemoteByte | Overhead::QueueSaving | Overhead::SharedMemory | Overhead::Noise)
    };
    let costs = Costs::from_fn(|overhead| if is_free(overhead) { 0.0 } else { 3.0 + 7.0 * overhead as usize as f64 });
    for seed in 0..40 {
        let traces = [stepped(seed, None), stepped(seed, Some(1))];
        for (cpus, placement) in (1..=NODES as usize).zip(Placement::NAMED.iter().cycle().skip(seed as usize)) {
            let [together, singly] = traces.each_ref().map(|trace| {
                let options = options(|options| options.placement = placement.clone());
                let playback = Playback::from_costs(trace, costs).with_options(options);
                let row = playback.predict(&Builtin::Windowed, cpus).unwrap();
                (row.wall_ns, row.time, row.remote_events, row.context_switches, row.syncs, row.waits)
            });
            assert_eq!(together, singly, "seed {seed} on {cpus}");
        }
    }
}
