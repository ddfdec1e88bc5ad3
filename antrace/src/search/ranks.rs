//! Shares a sweep among the ranks of a cluster.

use serde::{Deserialize, Serialize};
use simval_overhead_profiles::Tally;
use simval_trace::NodeId;

use crate::estimate::prediction::Inner;
use crate::{CpuTime, Error, Playback, Prediction};

pub(crate) type Replayed = Result<Prediction, Error>;

/// Gives every rank the results of `count` replays. `replay` makes those at some places, which are in order.
///
/// Neighbours in a sweep take about as long as each other, so they are dealt out like cards.
pub(crate) fn shared_among(
    playback: &Playback<'_>,
    count: usize,
    replay: &dyn Fn(&[usize]) -> Vec<Replayed>,
) -> Vec<Replayed> {
    let (cluster, trace) = (&playback.cluster, playback.trace());
    let own = replay(&Vec::from_iter((cluster.rank()..count).step_by(cluster.ranks())));
    if cluster.is_alone() {
        return own;
    }
    let settings = format!("{:?}", (playback.options(), playback.profile(), playback.estimate(2).costs));
    let shape = (trace.nodes(), trace.events(), trace.work(), trace.end(), trace.lookahead());
    if let Some(rank) = cluster.dissenter((count, settings, shape)) {
        return vec![Err(Error::Dissent { rank }); count];
    }
    let hands = cluster.all_gather(Vec::from_iter(own.into_iter().map(|result| result.ok().map(Travelling))));
    let mut hands: Vec<_> = hands.into_iter().map(Vec::into_iter).collect();
    // A replay that cannot be made says so at once, so each rank finds its error for itself.
    let result = |place: usize| match hands[place % cluster.ranks()].next().flatten() {
        Some(Travelling(prediction)) => Ok(prediction),
        None => replay(&[place]).remove(0),
    };
    (0..count).map(result).collect()
}

/// A prediction with every field. Its own form is that of a row of output, which leaves some out.
#[derive(Serialize, Deserialize)]
struct Travelling(#[serde(with = "Whole")] Prediction);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Prediction")]
struct Whole {
    protocol: String,
    cpus: usize,
    wall_ns: u64,
    speedup: f64,
    syncs: u64,
    context_switches: u64,
    rollbacks: u64,
    wall_low_ns: u64,
    wall_high_ns: u64,
    speedup_low: f64,
    speedup_high: f64,
    speed_mhz: Option<f64>,
    null_messages: u64,
    waits: u64,
    anti_messages: u64,
    peak_saved_states: u64,
    peak_saved_bytes: Option<u64>,
    time: CpuTime,
    extrapolated: bool,
    assumed_cost: bool,
    profile: String,
    engine: String,
    placement: String,
    lookahead: Option<f64>,
    remote_events: u64,
    sequential_ns: u64,
    efficiency: f64,
    cpu_hours: f64,
    assumed_overheads: bool,
    estimated: bool,
    bytes_per_rank: Option<u64>,
    fits_in_memory: Option<bool>,
    paid: Tally,
    optimistic_nodes: Option<Vec<NodeId>>,
    inner: Inner,
}
