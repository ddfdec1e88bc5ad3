//! What writing a parallel engine would gain, for a simulator that has none.

use serde::Serialize;
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Costs, Overhead};

use super::setup::with_setup;
use crate::estimate::prediction::WORTH_PARALLELISING;
use crate::units::{self, duration, number};
use crate::{Builtin, Engine, Options, Placement, Playback, Prediction, Progress};

/// The bundled engines that stand for the usual ways of building one. The first has the cheapest messages.
const WAYS: [&str; 3] = ["threads", "mpi", "python"];

/// The search for the break-even cost starts here, and ends within this share of the time that it aims at.
const FIRST_GUESS_NS: f64 = 10_000.0;
const TOLERANCE: f64 = 0.005;
const MOST_STEPS: usize = 8;

/// What a windowed engine would gain, if the user wrote one.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NewEngine {
    /// The best run for each way of building it.
    pub ways: Vec<EngineWay>,
    /// The cost of a message between CPUs at which the speedup falls to the least that is worth having. A barrier is
    /// taken to cost one message for each doubling of the CPUs, and all else nothing. It is 0 if even free messages gain
    /// too little, and there is none if no message or barrier limits the run.
    pub break_even_ns: Option<f64>,
    /// The CPU count that it holds for.
    pub cpus: usize,
}

/// One way of building an engine, at its measured costs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EngineWay {
    /// Its name for `--engine`.
    pub engine: String,
    /// Its name in a sentence.
    pub title: String,
    /// The best of the CPU counts that were tried.
    pub cpus: usize,
    /// The speedup there, with set-up.
    pub speedup: f64,
    /// The low end of its range.
    pub speedup_low: f64,
    /// The high end.
    pub speedup_high: f64,
    /// What sending and receiving one event costs.
    pub message_ns: f64,
    /// What the end of a window costs on 2 CPUs.
    pub barrier_ns: f64,
}

impl Playback<'_> {
    /// There is none for a model that has an engine, or that cannot be cut. `row` is the verdict's run, one of `rows`.
    pub(super) fn new_engine(
        &self,
        row: &Prediction,
        rows: &[Prediction],
        progress: Progress<'_>,
    ) -> Option<NewEngine> {
        let IdealTrace::Table(table) = self.trace() else { return None };
        let is_ours = table.header().origin.simulator.as_ref().is_some_and(|name| name.starts_with(Engine::OWN));
        let is_chosen = WAYS.contains(&self.engine().name());
        if is_ours || !is_chosen && self.engine().name() != Engine::OWN {
            return None;
        }
        let mut counts: Vec<_> = rows.iter().map(|it| it.cpus).filter(|&cpus| cpus > 1 && cpus <= row.cpus).collect();
        counts.sort_unstable();
        counts.dedup();
        let mut counts = vec![*counts.first()?, counts[counts.len() / 2], row.cpus];
        counts.dedup();

        let mut runs = Vec::new();
        if is_chosen {
            runs.push((self.quick(), row.clone()));
        }
        for engine in WAYS.iter().filter(|_| !is_chosen).filter_map(|name| Engine::bundled(name)) {
            let Options { machine, lookahead, events, placement, .. } = self.options().clone();
            let placement = if placement == Placement::Blocks { placement } else { Placement::Partition };
            let options = Options { machine, lookahead, events, placement, ..Options::for_engine(engine.clone()) };
            let playback = self.with_options(options).with_profile(engine.profile().ok()?).quick().for_search();
            let found = playback.sweep_once(&[&Builtin::Windowed], &counts, progress).predictions;
            let best =
                found.into_iter().filter(|it| it.inner.cpus_used > 1).max_by(|a, b| a.speedup.total_cmp(&b.speedup));
            runs.push((playback, best?));
        }
        let (first, best) = runs.first().filter(|(_, best)| best.inner.cpus_used > 1)?;
        let ways = runs.iter().map(|(playback, best)| playback.way(best)).collect();
        Some(NewEngine { ways, break_even_ns: first.placed_as(best).break_even(best.cpus), cpus: best.cpus })
    }

    fn way(&self, row: &Prediction) -> EngineWay {
        let (costs, whole) = (self.estimate(2).costs, with_setup(self, row));
        let reductions = self.engine().rules().reductions.map_or(1, |count| count.get());
        let stage = costs[Overhead::Reduction] + costs[Overhead::Latency];
        EngineWay {
            engine: row.engine.clone(),
            title: self.engine().title().to_owned(),
            cpus: row.cpus,
            speedup: whole.speedup,
            speedup_low: whole.speedup_low,
            speedup_high: whole.speedup_high,
            message_ns: costs[Overhead::RemoteSend] + costs[Overhead::Delivery],
            barrier_ns: f64::from(reductions) * stage + costs[Overhead::Barrier] + costs[Overhead::Gather],
        }
    }

    /// A run's time is convex in the cost, and nearly linear, so the secant method needs two or three replays.
    fn break_even(&self, cpus: usize) -> Option<f64> {
        let reductions = f64::from(self.engine().rules().reductions.map_or(1, |count| count.get()));
        let slowness = |message_ns: f64| {
            let costs = Costs::from_fn(|overhead| match overhead {
                Overhead::RemoteSend | Overhead::Delivery => message_ns / 2.0,
                Overhead::Reduction => message_ns / reductions,
                _ => 0.0,
            });
            let row = self.with_costs(costs, self.work_factor()).predict(&Builtin::Windowed, cpus).ok()?;
            Some((message_ns, WORTH_PARALLELISING / with_setup(self, &row).speedup))
        };
        let mut earlier = slowness(0.0)?;
        if earlier.1 >= 1.0 {
            return Some(0.0);
        }
        let mut later = slowness(FIRST_GUESS_NS)?;
        for _ in 0..MOST_STEPS {
            if (later.1 - 1.0).abs() < TOLERANCE {
                break;
            }
            let next = later.0 + (1.0 - later.1) * (later.0 - earlier.0) / (later.1 - earlier.1);
            (earlier, later) = (later, slowness(Some(next.max(0.0)).filter(|_| next.is_finite())?)?);
        }
        Some(later.0)
    }
}

impl NewEngine {
    /// The break-even cost, and then a sentence for each way.
    #[doc(hidden)]
    pub fn sentences(&self) -> Vec<String> {
        let (cpus, least) = (units::cpus(self.cpus), number(WORTH_PARALLELISING));
        let break_even = self.break_even_ns.map(|cost| match cost > 0.0 {
            true => format!(
                "A windowed engine on {cpus} is worth it as long as a message costs under {}. Above that, its speedup is under {least}, which is too little to be worth the effort.",
                duration(cost)
            ),
            false => format!("A windowed engine on {cpus} is not worth it: with free messages its speedup is under {least}."),
        });
        let ways = self.ways.iter().map(|way| {
            let [speedup, low, high] = [way.speedup, way.speedup_low, way.speedup_high].map(number);
            format!(
                "With {}, the speedup is {speedup} on {} ({low} to {high}). A message costs {} and a barrier {} (--engine {}).",
                way.title,
                units::cpus(way.cpus),
                duration(way.message_ns),
                duration(way.barrier_ns),
                way.engine
            )
        });
        break_even.into_iter().chain(ways).collect()
    }
}
