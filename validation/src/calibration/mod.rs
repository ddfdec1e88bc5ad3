//! Measures this machine's overheads.
//!
//! An overhead takes tens of nanoseconds, and timing one would cost as much again. So whole runs are timed, and the
//! costs are those at which playback gives those times. Drills without work find each cost by itself. Emulations then
//! show what it becomes amid real work.

mod drill;
mod solve;
mod undo_log;
mod workloads;

use std::collections::BTreeMap;
use std::time::Duration;

use simval_engine::{Protocol, Settings, Timer, cores};
use simval_overhead_profiles::{Costs, Measurement, Overhead, Profile, this_machine};

use self::solve::{Belief, Case, solve};
use crate::conditions::Conditions;
use crate::trial::{Rounds, Trial};
use crate::{Error, Subject};

/// Up to this many CPUs, every count is measured. Above it, the powers of two and the machine's own are.
const EVERY_COUNT_UP_TO: usize = 8;
/// The share of the progress that the runs make. The rest is for solving.
const RUNS_SHARE: f64 = 0.85;
/// Before the drills, a cost is known only to be some nanoseconds or some hundreds.
const UNKNOWN_NS: f64 = 200.0;
/// How far a cost may move, as a fraction and in nanoseconds: from one CPU count to the next, and from drills to work.
const ON_MORE_CPUS: (f64, f64) = (0.15, 1.0);
const AMID_WORK: (f64, f64) = (0.4, 2.0);
/// Runs show the first of each pair only in a sum with other costs. The engine does the same thing for both, and that
/// splits the sum: it updates one table of clocks, copies one state, or appends one write to a queue.
const ALIKE: &[[Overhead; 2]] = &[
    [Overhead::SyncReceive, Overhead::SyncSend],
    [Overhead::Rollback, Overhead::StateSave],
    [Overhead::AntiMessageSend, Overhead::Delivery],
];

/// How much to measure.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Calibration {
    /// The most CPUs to measure on. The machine's count is the default, and the limit.
    pub max_cpus: usize,
    /// How long to spend on timed runs. Solving for the costs takes some seconds more.
    pub duration: Duration,
}

impl Default for Calibration {
    fn default() -> Self {
        Self { max_cpus: cores(), duration: Duration::from_secs(40) }
    }
}

impl Calibration {
    /// Measures, and tells `progress` the fraction done. The profile is called `name`.
    pub fn run(&self, name: &str, progress: &dyn Fn(f64)) -> Result<Profile, Error> {
        let (counts, timer) = (self.cpu_counts(), Timer::new());
        let (drills, emulations) = (workloads::drills(counts[counts.len() - 1]), workloads::emulations()?);
        let subjects = drills.iter().map(|drill| drill as &dyn Subject).chain(emulations.iter().map(|it| it as _));
        let all_settings =
            || Protocol::ALL.iter().flat_map(|&protocol| counts.iter().map(move |&cpus| Settings::new(protocol, cpus)));
        let trials = subjects.map(|subject| Trial::new(subject, all_settings().collect(), &timer));
        let mut trials: Vec<_> = trials.collect::<Result<_, _>>()?;

        let rounds = Rounds { least: 1, most: 200, budget: self.duration };
        rounds.repeat(&|done| progress(done * RUNS_SHARE), || {
            trials.iter_mut().try_for_each(|trial| trial.run_each().and_then(|()| trial.collect_again(&timer)))
        })?;

        let runs = trials.iter().flat_map(|trial| &trial.series).flat_map(|series| &series.runs);
        let hop_ns = median(runs.flat_map(|run| run.effort.hops_ns.iter().copied()));
        let pace_ns = median(trials.iter().filter_map(|trial| trial.trace(hop_ns).header().pace_ns));
        let pace_ns = pace_ns.expect("a recording has a pace");
        let (drills, emulations) = trials.split_at(drills.len());
        let [save, restore] = undo_log::measure(pace_ns);
        let mut by_cpus = BTreeMap::new();
        let mut alone = Costs::default();
        for (done, &cpus) in counts.iter().enumerate() {
            alone = solve(&cases(drills, cpus, hop_ns), &from_fewer_cpus(alone), pace_ns)?.costs;
            let mut measurement = solve(&cases(emulations, cpus, hop_ns), &near(alone, AMID_WORK), pace_ns)?;
            measurement.costs[Overhead::IncrementalSave] = save;
            measurement.costs[Overhead::IncrementalRestore] = restore;
            by_cpus.insert(cpus, rounded(measurement));
            progress(RUNS_SHARE + (1.0 - RUNS_SHARE) * (done + 1) as f64 / counts.len() as f64);
        }
        let today = jiff::Timestamp::now().strftime("%Y-%m-%d").to_string();
        Ok(Profile::measured(name, &this_machine(), &today, pace_ns.round(), &by_cpus)
            .with_hop_ns(hop_ns.map(f64::round)))
    }

    /// The CPU counts that are measured, in order.
    pub fn cpu_counts(&self) -> Vec<usize> {
        let most = self.max_cpus.clamp(1, cores().min(Settings::MAX_WORKERS));
        (1..=most).filter(|&cpus| cpus <= EVERY_COUNT_UP_TO || cpus.is_power_of_two() || cpus == most).collect()
    }
}

fn median(figures: impl Iterator<Item = f64>) -> Option<f64> {
    let mut figures: Vec<_> = figures.collect();
    figures.sort_by(f64::total_cmp);
    figures.get(figures.len() / 2).copied()
}

/// The runs that really had `cpus` workers.
fn cases<'a>(trials: &'a [Trial<'_>], cpus: usize, hop_ns: Option<f64>) -> Vec<Case<'a>> {
    let of_trial = |trial: &'a Trial<'_>| {
        let trace = trial.trace(hop_ns);
        let series = trial.series.iter().filter(move |series| series.settings.cpus == cpus && cpus <= trace.nodes());
        series.map(move |series| Case {
            trace,
            settings: &series.settings,
            runs: series.made_in(Conditions::of(trace, hop_ns)),
            runs_at_pace: series.made_in(Conditions::of(trace, None)),
        })
    };
    trials.iter().flat_map(of_trial).collect()
}

/// A cost that fewer CPUs have paid too stays near what it was. One that they have not is unknown.
fn from_fewer_cpus(costs: Costs) -> Belief {
    let mut belief = near(costs, ON_MORE_CPUS);
    for &overhead in Overhead::ALL.iter().filter(|&&overhead| costs[overhead] == 0.0) {
        belief.tolerances[overhead] = UNKNOWN_NS;
    }
    belief.alike = ALIKE;
    belief
}

fn near(costs: Costs, (fraction, nanoseconds): (f64, f64)) -> Belief {
    Belief { costs, tolerances: Costs::from_fn(|overhead| costs[overhead] * fraction + nanoseconds), alike: &[] }
}

/// To the digits that mean something.
fn rounded(mut measurement: Measurement) -> Measurement {
    for &overhead in Overhead::ALL {
        measurement.costs[overhead] = (measurement.costs[overhead] * 10.0).round() / 10.0;
        measurement.spreads[overhead] = (measurement.spreads[overhead] * 100.0).round() / 100.0;
    }
    measurement
}
