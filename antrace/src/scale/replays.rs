//! Predictions for the large model, from replays of its stand-ins.

use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Tally;
use simval_trace::NodeId;

use super::growth::Growth;
use super::stand_in::{Extent, build};
use crate::{Builtin, Error, Placement, Playback, Prediction, Progress, Skipped, Sweep, units};

/// A stand-in has so many events for each CPU, within these limits.
const EVENTS_PER_CPU: f64 = 2048.0;
const EVENTS: (f64, f64) = (524_288.0, 6_291_456.0);
/// The same where the user asked for exact replays.
const EVENTS_IF_EXACT: f64 = 16_000_000.0;
/// The events of a stand-in that is not replayed.
pub(super) const FEW_EVENTS: f64 = 200_000.0;
/// On more CPUs, a stand-in would leave each too few events.
pub(super) const MOST_CPUS: usize = 65_536;
/// Where a stand-in has only a share of the model, a second one has this much less.
const THINNER: f64 = 4.0;

/// The large model's stand-ins. CPU counts that need the same extent of it share one.
pub(super) struct StandIns<'a> {
    growth: &'a Growth<'a>,
    /// That of the largest trace, whose options and costs hold.
    traced: &'a Playback<'a>,
    /// The share of the large model's events that the predicted run has, if the user gave their number.
    length: f64,
}

impl<'a> StandIns<'a> {
    pub(super) fn new(growth: &'a Growth<'a>, traced: &'a Playback<'a>, events: Option<u64>) -> Self {
        Self { growth, traced, length: events.map_or(1.0, |events| events as f64 / growth.events.value) }
    }

    pub(super) fn extent(&self, cpus: usize) -> Extent {
        let cpus = cpus.next_power_of_two().max((EVENTS.0 / EVENTS_PER_CPU) as usize);
        let budget =
            if self.traced.is_quick() { (EVENTS_PER_CPU * cpus as f64).min(EVENTS.1) } else { EVENTS_IF_EXACT };
        Extent::within(self.growth, budget, cpus)
    }

    /// The playback of a stand-in that has a `share` of the model. Its times are for the whole length of the run.
    pub(super) fn playback<'t>(&self, stand_in: &'t IdealTrace, share: f64) -> Playback<'t>
    where
        'a: 't,
    {
        let times = self.growth.work.value * self.length * share / stand_in.work().0.max(1) as f64;
        self.traced.of_trace(stand_in).exact().changed(|options| {
            options.events = Some((stand_in.events() as f64 * times).round().max(1.0) as u64);
            (options.withdraw, options.optimistic_nodes, options.kept_whole) = Default::default();
            options.weight = 1.0 / share;
        })
    }

    /// Predicts each protocol on each of `counts`, which rise.
    pub(super) fn sweep(
        &self,
        protocols: &[Builtin],
        counts: &[usize],
        progress: Progress<'_>,
    ) -> Result<Sweep, Error> {
        let (mut sweep, (counts, too_many)) =
            (Sweep::default(), counts.split_at(counts.partition_point(|&it| it <= MOST_CPUS)));
        for counts in counts.chunk_by(|&a, &b| self.extent(a) == self.extent(b)) {
            let extent = self.extent(counts[0]);
            let mut own = self.replay(extent, protocols, counts, progress)?;
            if extent.share < 1.0 {
                let thinner =
                    self.replay(Extent { share: extent.share / THINNER, ..extent }, protocols, counts, &|| ())?;
                for row in &mut own.predictions {
                    let is_same = |it: &&Prediction| (&it.protocol, it.cpus) == (&row.protocol, row.cpus);
                    let thinner = thinner.predictions.iter().find(is_same).unwrap_or(row).clone();
                    enlarge(row, &thinner, 1.0 / extent.share);
                }
            }
            sweep.predictions.extend(own.predictions);
            sweep.skipped.extend(own.skipped);
        }
        for (protocol, &cpus) in protocols.iter().flat_map(|it| too_many.iter().map(move |cpus| (it.to_string(), cpus)))
        {
            sweep.skipped.push(Skipped { protocol, cpus, error: Error::Cpus { asked: cpus, most: MOST_CPUS } });
        }
        let order = |name: &str| protocols.iter().position(|it| it.name() == name);
        sweep.predictions.sort_by_key(|row| order(&row.protocol));
        sweep.skipped.sort_by_key(|skipped| order(&skipped.protocol));
        Ok(sweep)
    }

    fn replay(
        &self,
        extent: Extent,
        protocols: &[Builtin],
        counts: &[usize],
        progress: Progress<'_>,
    ) -> Result<Sweep, Error> {
        let stand_in = build(self.growth, extent)?;
        let playback = self.playback(&stand_in, extent.share);
        if !playback.options().placement.is_searched() {
            return Ok(playback.sweep(protocols, counts, progress));
        }
        // A stand-in's links are right only in the order of its nodes, so a partitioner would find cuts that are not there.
        let mut sweep = Sweep::default();
        for &cpus in counts {
            let [blocks, even] = [Placement::Blocks, even_blocks(&playback, cpus)].map(|placement| {
                playback.changed(|options| options.placement = placement).sweep(protocols, &[cpus], progress)
            });
            for row in blocks.predictions {
                let is_faster = |it: &&Prediction| it.protocol == row.protocol && it.wall_ns < row.wall_ns;
                let mut row = even.predictions.iter().find(is_faster).cloned().unwrap_or(row);
                Placement::Partition.name().clone_into(&mut row.placement);
                sweep.predictions.push(row);
            }
            sweep.skipped.extend(blocks.skipped);
        }
        Ok(sweep)
    }
}

/// Blocks of consecutive nodes that have equal work.
fn even_blocks(playback: &Playback<'_>, cpus: usize) -> Placement {
    let (trace, mut before, mut cpu) = (playback.trace(), 0.0, 0);
    let place = |node| {
        let work = trace.node_work(node).0 as f64;
        let due = (before + work / 2.0) / trace.work().0.max(1) as f64 * cpus as f64;
        cpu += usize::from(before > 0.0 && due as usize > cpu && cpu + 1 < cpus);
        before += work;
        cpu
    };
    Placement::Given(NodeId::all(trace.nodes()).map(place).collect())
}

/// Makes `row`, which is for a share of the model, that of a model `times` as large on the same CPUs.
///
/// The busiest CPU's time is a constant for its rounds and null messages, and a part that grows in step with its
/// events. Each other quantity grows by the power that it shows between `thinner` and `row`, from 0 to 1.
fn enlarge(row: &mut Prediction, thinner: &Prediction, times: f64) {
    let grown = |own: f64, less: f64| {
        let power = (own / less).log(THINNER);
        own * times.powf(if power.is_nan() { 0.0 } else { power.clamp(0.0, 1.0) })
    };
    let count = |own: u64, less: u64| grown(own as f64, less as f64).round() as u64;
    let (busy, less_busy) = (row.inner.busiest_ns, thinner.inner.busiest_ns);
    let even = (row.time.work_ns as f64 / row.inner.cpus_used as f64).min(busy);
    let growing = ((busy - less_busy) / (1.0 - 1.0 / THINNER)).clamp(even, busy);
    let waiting = grown((row.wall_ns as f64 - busy).max(0.0), (thinner.wall_ns as f64 - less_busy).max(0.0));
    let wall_ns = busy + growing * (times - 1.0) + waiting;

    row.syncs = count(row.syncs, thinner.syncs);
    row.context_switches = count(row.context_switches, thinner.context_switches);
    row.rollbacks = count(row.rollbacks, thinner.rollbacks);
    row.null_messages = count(row.null_messages, thinner.null_messages);
    row.waits = count(row.waits, thinner.waits);
    row.anti_messages = count(row.anti_messages, thinner.anti_messages);
    row.remote_events = count(row.remote_events, thinner.remote_events);
    row.peak_saved_states = count(row.peak_saved_states, thinner.peak_saved_states);
    row.peak_saved_bytes = row.peak_saved_bytes.zip(thinner.peak_saved_bytes).map(|(own, less)| count(own, less));
    row.paid = Tally::from_fn(|overhead| count(row.paid[overhead], thinner.paid[overhead]));
    let (time, less) = (&mut row.time, thinner.time);
    time.work_ns = (time.work_ns as f64 * times) as u64;
    time.sync_ns = count(time.sync_ns, less.sync_ns);
    time.switching_ns = count(time.switching_ns, less.switching_ns);
    time.wasted_ns = count(time.wasted_ns, less.wasted_ns);
    time.idle_ns = count(time.idle_ns, less.idle_ns);
    row.sequential_ns = (row.sequential_ns as f64 * times) as u64;
    for gain in [&mut row.speedup, &mut row.speedup_low, &mut row.speedup_high, &mut row.efficiency] {
        *gain *= times;
    }
    row.stretch(wall_ns / row.wall_ns.max(1) as f64);
    row.cpu_hours = units::hours(row.wall_ns as f64 * row.cpus as f64);
}
