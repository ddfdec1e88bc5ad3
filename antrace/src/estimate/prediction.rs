//! The result of one replay.

use serde::{Deserialize, Serialize};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Costs, Overhead, PerOverhead, Tally};
use simval_trace::NodeId;

use super::slopes::{Slopes, slopes};
use crate::kernel::Ledger;
use crate::kernel::UNBOUNDED;
use crate::model::memory::Memory;
use crate::search::placement::Homes;
use crate::{Error, Nanos, Placement, Playback, Scheduler, units};

/// A smaller speedup does not repay the trouble, and is within the error of a prediction.
pub(crate) const WORTH_PARALLELISING: f64 = 1.15;
/// A protocol that is named later, or a larger count, must be this much faster to be preferred.
pub(crate) const CLEARLY_FASTER: f64 = 1.01;
/// More CPUs buy little once this much of the best speedup is reached.
pub(crate) const ENOUGH: f64 = 0.95;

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
    /// [`sequential_ns`](Self::sequential_ns) divided by that time: the gain over one CPU of the same machine.
    pub speedup: f64,
    /// Announcements of a clock, or rounds for the windowed and optimistic protocols.
    pub syncs: u64,
    /// How often a CPU turned to another node than it ran last.
    pub context_switches: u64,
    /// How often a node went back.
    pub rollbacks: u64,
    /// The low end of the time's range, which should hold nine real runs in ten. It covers the uncertainty of the costs,
    /// the trace and the model.
    pub wall_low_ns: u64,
    /// The high end.
    pub wall_high_ns: u64,
    /// The speedup at [`wall_high_ns`](Self::wall_high_ns).
    pub speedup_low: f64,
    /// The speedup at [`wall_low_ns`](Self::wall_low_ns). It claims no gain that the critical path rules out.
    pub speedup_high: f64,
    /// For a channel trace that gives its tick rate: simulated cycles per node per microsecond.
    pub speed_mhz: Option<f64>,
    /// Those of the announcements that carry nothing but a promise.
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
    /// The engine's name.
    pub engine: String,
    /// The name of the rule that placed the nodes.
    #[serde(skip)]
    pub placement: String,
    /// The least lookahead between two CPUs, in the unit of the trace's `sim_time`, unless nothing bounds it.
    pub lookahead: Option<f64>,
    /// How many events of an event table go from one CPU to another.
    pub remote_events: u64,
    /// The time of a sequential run on the machine's fastest CPU.
    pub sequential_ns: u64,
    /// The speedup for each CPU.
    pub efficiency: f64,
    /// The CPUs times the run's time.
    pub cpu_hours: f64,
    /// Whether the overheads are a guess, and were not measured on this machine.
    pub assumed_overheads: bool,
    /// Whether it comes from a sample of the trace. Its range then holds the error of sampling too.
    pub estimated: bool,
    /// The most memory that the fullest rank needs, if the trace records that of its own run.
    pub bytes_per_rank: Option<u64>,
    /// Whether each host has enough for its ranks, if the machine says how much it has.
    pub fits_in_memory: Option<bool>,
    /// How many times each overhead was paid. [`Overhead::Latency`] counts the waits that a message ended.
    #[serde(skip)]
    pub paid: Tally,
    /// Under the hybrid protocol, the nodes that are optimistic.
    #[serde(skip)]
    pub optimistic_nodes: Option<Vec<NodeId>>,
    #[serde(skip)]
    pub(crate) inner: Inner,
}

/// What explanations need of a prediction, and no row of output has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Inner {
    /// Each node's CPU, if a search found it.
    pub(crate) found: Option<Vec<u32>>,
    pub(crate) cpus_used: usize,
    pub(crate) engine_title: String,
    /// The lookahead in ticks and in words, and the link that sets it.
    pub(crate) lookahead: u64,
    pub(crate) lookahead_text: Option<String>,
    pub(crate) link: Option<(NodeId, NodeId)>,
    pub(crate) slopes: Slopes,
    /// How many times as long the predicted run is as the trace.
    pub(crate) scale: f64,
    /// The longest that any CPU does anything but wait.
    pub(crate) busiest_ns: f64,
    pub(crate) memory: Option<Memory>,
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
    /// Of a run that is `scale` times as long as the replay.
    fn of(scheduler: &Scheduler, scale: f64, total: u64) -> Self {
        let sum = |part: &dyn Fn(&Ledger) -> Nanos| scheduler.ledgers.iter().map(part).sum::<Nanos>();
        let costs = &scheduler.prices.costs;
        let worked = sum(&|ledger| ledger.worked);
        let executed = sum(&|ledger| ledger.executed.0 as f64);
        let standing = if executed > 0.0 { worked * (scheduler.played.0 as f64 / executed) } else { 0.0 };
        let switching =
            sum(&|ledger| ledger.paid[Overhead::ContextSwitch] as f64 * costs[Overhead::ContextSwitch] * ledger.pace);
        // Each part is rounded and takes no more than is left, so that the sum is exact.
        let mut left = total;
        let mut take = |time: Nanos| {
            let taken = ((time * scale).round() as u64).min(left);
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
    pub(crate) fn new(
        playback: &Playback<'_>,
        protocol: &str,
        cpus: usize,
        homes: &Homes,
        scheduler: &Scheduler,
    ) -> Result<Self, Error> {
        let (trace, counts, used) = (playback.trace(), scheduler.counts, scheduler.cpus());
        let scale = playback.scale() * playback.magnification();
        let whole = |time: Nanos| (time * scale).round() as u64;
        let many = |count: u64| if scale == 1.0 { count } else { whole(count as f64) };
        let count =
            |overhead| many(scheduler.ledgers.iter().map(|ledger| ledger.paid[overhead]).fold(0, u64::saturating_add));
        let paid = Tally::from_fn(|overhead| if playback.is_spared(overhead, used) { 0 } else { count(overhead) });
        let (estimate, slopes) = (playback.estimate(used), slopes(playback, scheduler));
        let range = playback.range(scheduler, &slopes);
        let [wall_low_ns, wall_high_ns] = [range.low, range.high].map(whole);
        let (wall_ns, sequential_ns) = (whole(scheduler.end()), playback.sequential_ns().round() as u64);
        if wall_ns == u64::MAX || sequential_ns == u64::MAX {
            return Err(Error::TooLong);
        }
        // With no work and no overhead, a run neither gains nor loses.
        let speedup = |wall: u64| if wall == 0 { 1.0 } else { sequential_ns as f64 / wall as f64 };
        let least = scheduler.lookahead.least;
        let (bounded, header) = (Some(least.0).filter(|_| least != UNBOUNDED), trace.header());
        let memory = playback.memory(protocol, homes, counts.peak_saved_states);
        Ok(Self {
            protocol: protocol.to_owned(),
            cpus,
            wall_ns,
            speedup: speedup(wall_ns),
            syncs: many(counts.syncs),
            context_switches: count(Overhead::ContextSwitch),
            rollbacks: many(counts.rollbacks),
            wall_low_ns,
            wall_high_ns,
            speedup_low: speedup(wall_high_ns),
            speedup_high: within_bound(playback, scheduler, range.most_saving, speedup(wall_ns), speedup(wall_low_ns)),
            speed_mhz: cycles(trace).filter(|_| wall_ns > 0).map(|cycles| cycles * scale * 1e3 / wall_ns as f64),
            null_messages: many(counts.null_messages),
            waits: many(counts.waits),
            anti_messages: paid[Overhead::AntiMessageSend],
            peak_saved_states: counts.peak_saved_states,
            peak_saved_bytes: playback.options().state_bytes.map(|size| size.saturating_mul(counts.peak_saved_states)),
            time: CpuTime::of(scheduler, scale, wall_ns.saturating_mul(cpus as u64)),
            extrapolated: estimate.extrapolated || playback.estimate(cpus).extrapolated,
            assumed_cost: header.cost_is_assumed(),
            profile: playback.profile_name().to_owned(),
            engine: playback.engine().name().to_owned(),
            placement: homes.rule.to_owned(),
            lookahead: bounded.map(|ticks| header.scale.units(ticks)),
            remote_events: many(counts.remote_events),
            sequential_ns,
            efficiency: speedup(wall_ns) / cpus as f64,
            cpu_hours: units::hours(wall_ns as f64 * cpus as f64),
            assumed_overheads: playback.costs_are_a_guess(),
            estimated: playback.is_sampled(),
            bytes_per_rank: memory.map(|memory| memory.fullest_rank.round() as u64),
            fits_in_memory: memory.filter(|memory| memory.load > 0.0).map(|memory| memory.load <= 1.0),
            paid,
            optimistic_nodes: scheduler.optimistic_nodes.clone(),
            inner: Inner {
                found: playback.options().placement.is_searched().then(|| homes.of_node.to_vec()),
                cpus_used: used,
                engine_title: playback.engine().title().to_owned(),
                lookahead: least.0,
                lookahead_text: bounded.map(|ticks| units::span(header.scale, ticks)),
                link: scheduler.lookahead.link,
                slopes: Slopes::from_fn(|overhead| slopes[overhead] * scale),
                scale: playback.scale(),
                busiest_ns: scheduler.ledgers.iter().map(|it| it.now - it.waited).fold(0.0, f64::max) * scale,
                memory,
            },
        })
    }

    /// Makes an estimate `factor` times as long.
    pub(crate) fn stretch(&mut self, factor: f64) {
        for time in [&mut self.wall_ns, &mut self.wall_low_ns, &mut self.wall_high_ns] {
            *time = (*time as f64 * factor).round() as u64;
        }
        for gain in [&mut self.speedup, &mut self.speedup_low, &mut self.speedup_high, &mut self.efficiency] {
            *gain /= factor;
        }
        self.cpu_hours *= factor;
        // Waiting is what a sample misjudges most, so it takes what the other parts leave.
        let (time, mut left) = (&mut self.time, self.wall_ns.saturating_mul(self.cpus as u64));
        for part in
            [&mut time.work_ns, &mut time.sync_ns, &mut time.switching_ns, &mut time.wasted_ns, &mut time.idle_ns]
        {
            *part = left.min(*part);
            left -= *part;
        }
        time.waiting_ns = left;
    }

    /// About how much longer the run would take for each nanosecond more of each cost.
    #[doc(hidden)]
    pub fn slopes(&self) -> &PerOverhead<f64> {
        &self.inner.slopes
    }

    /// The lookahead in ticks, which is `u64::MAX` if nothing bounds it.
    #[doc(hidden)]
    pub fn lookahead_ticks(&self) -> u64 {
        self.inner.lookahead
    }

    /// How long the part of the run that the trace holds would take.
    #[doc(hidden)]
    pub fn traced_wall_ns(&self) -> u64 {
        if self.inner.scale == 1.0 { self.wall_ns } else { (self.wall_ns as f64 / self.inner.scale).round() as u64 }
    }
}

/// No error lets a run be faster than its fullest CPU or its critical path allow, but for the work that shorter queues
/// save, which is `saving` at most for each event and halving.
fn within_bound(playback: &Playback<'_>, scheduler: &Scheduler, saving: Nanos, speedup: f64, high: f64) -> f64 {
    if high <= speedup.max(1.0) {
        return high;
    }
    let (trace, ledgers, cpus) = (playback.trace(), || scheduler.ledgers.iter(), scheduler.cpus() as f64);
    let executed = ledgers().map(|ledger| ledger.executed.0 as f64).sum::<f64>();
    let of_fullest = ledgers().map(|ledger| ledger.executed.0 as f64).fold(0.0, f64::max) / executed;
    // Finding the path takes a pass over the trace, so it is sought only for a verdict, or where it may rule a gain out.
    let needs_path = speedup < WORTH_PARALLELISING || playback.options().placement == Placement::Best;
    let of_path = if needs_path { trace.critical_path().length.0 as f64 / trace.work().0 as f64 } else { 0.0 };
    let mean_work = trace.work().0 as f64 * playback.work_factor() / trace.events() as f64;
    let kept = (1.0 - saving * cpus.log2() / mean_work).max(playback.scaling().least_work);
    // The same ratio in the replay holds what a trial makes faster, too.
    let alone = playback.sequential_ns() / playback.scale() / trace.work().0 as f64;
    let shrinking = alone * executed / ledgers().map(|ledger| ledger.worked).sum::<f64>();
    high.min(shrinking.max(1.0 / kept) / of_path.max(of_fullest)).max(speedup)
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
