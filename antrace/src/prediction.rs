//! The result of one replay.

use serde::{Deserialize, Serialize};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Costs, Estimate, Overhead, Tally};
use simval_trace::{NodeId, WallTime};

use crate::scheduler::Ledger;
use crate::{Nanos, Playback, Scheduler};

/// How one protocol would do on so many CPUs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The protocol's name.
    pub protocol: String,
    /// How many CPUs it had.
    pub cpus: usize,
    /// How long the run would take.
    pub wall_ns: u64,
    /// The trace's work divided by that time: the gain over a sequential run with no overhead.
    pub speedup: f64,
    /// Announcements of a clock, or rounds for the windowed and optimistic protocols.
    pub syncs: u64,
    /// How often a CPU turned to another node than it ran last.
    pub context_switches: u64,
    /// How often a node went back.
    pub rollbacks: u64,
    /// The time with every cost at the low end of the profile's spread.
    pub wall_low_ns: u64,
    /// The time with every cost at the high end.
    pub wall_high_ns: u64,
    /// The speedup at [`wall_high_ns`](Self::wall_high_ns).
    pub speedup_low: f64,
    /// The speedup at [`wall_low_ns`](Self::wall_low_ns).
    pub speedup_high: f64,
    /// For a channel trace that gives its tick rate: simulated cycles per node per microsecond.
    pub speed_mhz: Option<f64>,
    /// Those of the announcements that only let an idle node creep forward.
    pub null_messages: u64,
    /// How often a node had to stop before its end.
    pub waits: u64,
    /// How many writes or events were withdrawn.
    pub anti_messages: u64,
    /// The most saved states that were kept at once.
    pub peak_saved_states: u64,
    /// Their size, if [`Options::state_bytes`](crate::Options::state_bytes) gives that of one.
    pub peak_saved_bytes: Option<u64>,
    /// Where the CPUs' time goes.
    #[serde(flatten)]
    pub time: CpuTime,
    /// Whether the profile has no costs for this CPU count, so that they are extrapolated.
    pub extrapolated: bool,
    /// Whether the work of each event is assumed and not measured.
    pub assumed_cost: bool,
    /// The profile's name.
    pub profile: String,
    /// How many times each overhead was paid. [`Overhead::Latency`] counts the waits that a message ended.
    #[serde(skip)]
    pub paid: Tally,
    /// Under the hybrid protocol, the nodes that are optimistic.
    #[serde(skip)]
    pub optimistic_nodes: Option<Vec<NodeId>>,
}

/// The time of all CPUs together. Its parts add up to the CPU count times the wall-clock time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CpuTime {
    /// Work that stands.
    pub work_ns: u64,
    /// Waiting for other nodes.
    pub waiting_ns: u64,
    /// Messages, safe times, barriers, and saving and restoring state.
    pub sync_ns: u64,
    /// Context switches.
    pub switching_ns: u64,
    /// Work that was thrown away.
    pub wasted_ns: u64,
    /// CPUs that had finished, or never had a node.
    pub idle_ns: u64,
}

impl CpuTime {
    fn of(scheduler: &Scheduler, work: WallTime, total: u64) -> Self {
        let sum = |part: &dyn Fn(&Ledger) -> Nanos| scheduler.ledgers.iter().map(part).sum::<Nanos>();
        let costs = &scheduler.prices.costs;
        let worked = sum(&|ledger| ledger.worked);
        let executed = sum(&|ledger| ledger.executed.0 as f64);
        let standing = if executed > 0.0 { worked * (work.0 as f64 / executed) } else { 0.0 };
        let switching =
            sum(&|ledger| ledger.paid[Overhead::ContextSwitch] as f64 * costs[Overhead::ContextSwitch] * ledger.pace);
        // Each part is rounded and takes no more than is left, so that the sum is exact.
        let mut left = total;
        let mut take = |time: Nanos| {
            let taken = (time.round() as u64).min(left);
            left -= taken;
            taken
        };
        Self {
            work_ns: take(standing),
            wasted_ns: take(worked - standing),
            switching_ns: take(switching),
            sync_ns: take(sum(&|ledger| overheads(ledger, costs)) - switching),
            waiting_ns: take(sum(&|ledger| ledger.waited)),
            idle_ns: left,
        }
    }
}

impl Prediction {
    pub(crate) fn new(playback: &Playback<'_>, protocol: &str, cpus: usize, scheduler: &Scheduler) -> Self {
        let (trace, counts) = (playback.trace(), scheduler.counts);
        let estimate = playback.estimate(scheduler.cpus());
        let count =
            |overhead| scheduler.ledgers.iter().map(|ledger| ledger.paid[overhead]).fold(0, u64::saturating_add);
        let paid =
            Tally::from_fn(|overhead| if playback.is_spared(overhead, scheduler.cpus()) { 0 } else { count(overhead) });
        let wall_ns = scheduler.end().round() as u64;
        let [low, high] =
            [estimate.low, estimate.high].map(|costs| end_with(scheduler, &estimate, &costs).round() as u64);
        let (wall_low_ns, wall_high_ns) = (low.min(wall_ns), high.max(wall_ns));
        // With no work and no overhead, a run neither gains nor loses.
        let speedup = |wall: u64| if wall == 0 { 1.0 } else { trace.work().0 as f64 / wall as f64 };
        Self {
            protocol: protocol.to_owned(),
            cpus,
            wall_ns,
            speedup: speedup(wall_ns),
            syncs: counts.syncs,
            context_switches: count(Overhead::ContextSwitch),
            rollbacks: counts.rollbacks,
            wall_low_ns,
            wall_high_ns,
            speedup_low: speedup(wall_high_ns),
            speedup_high: speedup(wall_low_ns),
            speed_mhz: cycles(trace).filter(|_| wall_ns > 0).map(|cycles| cycles * 1e3 / wall_ns as f64),
            null_messages: counts.null_messages,
            waits: counts.waits,
            anti_messages: paid[Overhead::AntiMessageSend],
            peak_saved_states: counts.peak_saved_states,
            peak_saved_bytes: playback.options().state_bytes.map(|size| size.saturating_mul(counts.peak_saved_states)),
            time: CpuTime::of(scheduler, trace.work(), wall_ns.saturating_mul(cpus as u64)),
            extrapolated: estimate.extrapolated || playback.estimate(cpus).extrapolated,
            assumed_cost: trace.header().cost_is_assumed(),
            profile: playback.profile_name().to_owned(),
            paid,
            optimistic_nodes: scheduler.optimistic_nodes.clone(),
        }
    }
}

/// How many cycles each node of an emulated run simulates.
fn cycles(trace: &IdealTrace) -> Option<f64> {
    let header = trace.header();
    let is_emulated = matches!(trace, IdealTrace::Channel(_)) && header.scale.ticks_per_second().is_some();
    is_emulated.then(|| header.length.map_or(trace.end().0, |length| length.0) as f64)
}

/// The time for which overheads at `costs` keep a CPU busy.
fn overheads(ledger: &Ledger, costs: &Costs) -> Nanos {
    let mut costs = *costs;
    costs[Overhead::Latency] = 0.0;
    costs.total(&ledger.paid) * ledger.pace
}

/// Estimates the run's time at other costs, without a replay.
///
/// The busiest CPU pays the other costs for the same overheads. For the rest of the run it waits for the other CPUs, so
/// that part changes as their time does, latencies included.
fn end_with(scheduler: &Scheduler, estimate: &Estimate, other: &Costs) -> Nanos {
    let busy = |ledger: &Ledger, costs| ledger.worked + overheads(ledger, costs);
    let all = |costs| -> Nanos {
        let delayed = |ledger| busy(ledger, costs) + ledger.paid[Overhead::Latency] as f64 * costs[Overhead::Latency];
        scheduler.ledgers.iter().map(delayed).sum()
    };
    let costs = &estimate.costs;
    let busiest = scheduler.ledgers.iter().max_by(|a, b| busy(a, costs).total_cmp(&busy(b, costs)));
    match busiest {
        Some(busiest) if other != costs && all(costs) > 0.0 => {
            busy(busiest, other) + (scheduler.end() - busy(busiest, costs)) * all(other) / all(costs)
        }
        _ => scheduler.end(),
    }
}
