//! Measures this machine's overheads.
//!
//! An overhead takes tens of nanoseconds, and timing one would cost as much again. So whole runs are timed, and the
//! costs are those at which playback gives those times. Drills without work find each cost by itself. Emulations then
//! show what it becomes amid real work.

mod copying;
mod creep;
mod drill;
mod own;
mod solve;
mod undo_log;
mod workloads;

use std::collections::BTreeMap;
use std::time::Duration;

use simval_engine::{Cluster, Protocol, Settings, Timer};
use simval_overhead_profiles::{Costs, Measurement, Overhead, Profile, this_machine};

use self::own::{Case, measure};
use self::solve::Belief;
use crate::conditions::Conditions;
use crate::trial::{Rounds, Trial, real_cpus};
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
/// What a message's trip is made of.
const TRIP: [Overhead; 4] = [Overhead::RemoteSend, Overhead::Latency, Overhead::Poll, Overhead::SyncReceive];

/// How much to measure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration {
    /// The most CPUs to measure on. The machine's count, or the cluster's ranks, is the default and the limit.
    pub max_cpus: usize,
    /// How long to spend on timed runs. Solving for the costs takes some seconds more.
    pub duration: Duration,
    /// The ranks to measure between, each with one CPU. All call [`run`](Self::run), and get the profile.
    pub cluster: Cluster,
}

impl Default for Calibration {
    fn default() -> Self {
        Self::across(&Cluster::ALONE)
    }
}

impl Calibration {
    /// The default for the ranks of `cluster`.
    pub fn across(cluster: &Cluster) -> Self {
        Self { max_cpus: real_cpus(cluster), duration: Duration::from_secs(40), cluster: cluster.clone() }
    }

    /// Measures, and tells `progress` the fraction done. The profile is called `name`.
    pub fn run(&self, name: &str, progress: &dyn Fn(f64)) -> Result<Profile, Error> {
        let (counts, timer, cluster) = (self.cpu_counts(), Timer::new(), &self.cluster);
        let (drills, emulations) = (workloads::drills(counts[counts.len() - 1]), workloads::emulations()?);
        let subjects = drills.iter().map(|drill| drill as &dyn Subject).chain(emulations.iter().map(|it| it as _));
        // Hybrid has no cost of its own, so it is left as a check of the others'.
        let protocols = || Protocol::ALL.iter().filter(|&&protocol| protocol != Protocol::Hybrid);
        let all_settings =
            || protocols().flat_map(|&protocol| counts.iter().map(move |&cpus| Settings::new(protocol, cpus)));
        let trials = subjects.map(|subject| Trial::new(subject, cluster, all_settings().collect(), &timer));
        let mut trials: Vec<_> = trials.collect::<Result<_, _>>()?;
        let idle_network = creep::scenario(counts[counts.len() - 1])?;
        trials.push(Trial::new(&idle_network, cluster, creep::settings(&counts), &timer)?);

        let rounds = Rounds { least: 1, most: 200, budget: self.duration };
        rounds.repeat(cluster, &|done| progress(done * RUNS_SHARE), || {
            trials.iter_mut().try_for_each(|trial| trial.run_each().and_then(|()| trial.collect(&timer)))
        })?;
        let bandwidth_gbps = cluster.link(cluster.ranks() - 1).map(|link| link.bandwidth_gbps());

        let (drills, others) = trials.split_at(drills.len());
        let (emulations, idle) = others.split_at(emulations.len());
        let solved =
            cluster.is_leader().then(|| self.profile(name, [drills, emulations, idle], bandwidth_gbps, progress));
        let text = cluster.broadcast(solved.transpose()?.map(|profile| profile.to_string()));
        Ok(Profile::parse(name, &text.expect("the leader has solved"))?)
    }

    /// The costs that explain the trials of the drills, the emulations and the idle network.
    fn profile(
        &self,
        name: &str,
        [drills, emulations, idle]: [&[Trial<'_>]; 3],
        bandwidth_gbps: Option<f64>,
        progress: &dyn Fn(f64),
    ) -> Result<Profile, Error> {
        let (counts, trials) = (self.cpu_counts(), || drills.iter().chain(emulations));
        let runs = trials().flat_map(|trial| &trial.series).flat_map(|series| &series.runs);
        let hop_ns = median(runs.flat_map(|run| run.effort.hops_ns.iter().copied()));
        let pace_ns = median(trials().filter_map(|trial| trial.trace(hop_ns).header().pace_ns));
        let pace_ns = pace_ns.expect("a recording has a pace");
        let [save, restore] = undo_log::measure(pace_ns);
        let state_byte = copying::measure();
        let mut by_cpus = BTreeMap::new();
        let mut alone = Costs::default();
        for (done, &cpus) in counts.iter().enumerate() {
            let trip_between_ranks_ns = hop_ns.filter(|_| cpus > 1 && !self.cluster.is_alone());
            alone =
                measure(&cases(drills, cpus, hop_ns), &from_fewer_cpus(alone, trip_between_ranks_ns), pace_ns)?.costs;
            let mut measurement = measure(&cases(emulations, cpus, hop_ns), &near(alone, AMID_WORK), pace_ns)?;
            creep::add_cost(&mut measurement, &creep::cases(&idle[0], cpus, hop_ns), pace_ns)?;
            measurement.costs[Overhead::IncrementalSave] = save;
            measurement.costs[Overhead::IncrementalRestore] = restore;
            measurement = rounded(measurement);
            measurement.costs[Overhead::StateByte] = state_byte;
            by_cpus.insert(cpus, measurement);
            progress(RUNS_SHARE + (1.0 - RUNS_SHARE) * (done + 1) as f64 / counts.len() as f64);
        }
        Ok(Profile::measured(name, &this_machine(), &today(), pace_ns.round(), &by_cpus)
            .with_evidence(Profile::default().evidence().clone())
            .with_hop_ns(hop_ns.map(f64::round))
            .with_bandwidth_gbps(bandwidth_gbps.map(|gbps| (gbps * 1e3).ceil() / 1e3)))
    }

    /// The CPU counts that are measured, in order.
    pub fn cpu_counts(&self) -> Vec<usize> {
        let most = self.max_cpus.clamp(1, real_cpus(&self.cluster).min(Settings::MAX_WORKERS));
        (1..=most).filter(|&cpus| cpus <= EVERY_COUNT_UP_TO || cpus.is_power_of_two() || cpus == most).collect()
    }
}

pub(crate) fn today() -> String {
    jiff::Timestamp::now().strftime("%Y-%m-%d").to_string()
}

pub(crate) fn median(figures: impl Iterator<Item = f64>) -> Option<f64> {
    let mut figures: Vec<_> = figures.collect();
    figures.sort_by(f64::total_cmp);
    Some(figures.get(figures.len() / 2)?.midpoint(figures[(figures.len() - 1) / 2]))
}

/// The runs that really had `cpus` workers.
fn cases<'a>(trials: &'a [Trial<'_>], cpus: usize, hop_ns: Option<f64>) -> Vec<Case<'a>> {
    let of_trial = |trial: &'a Trial<'_>| {
        let trace = trial.trace(hop_ns);
        let series = trial.series.iter().filter(move |series| series.settings.cpus == cpus && cpus <= trace.nodes());
        series.map(move |series| Case {
            trace,
            settings: &series.settings,
            pace_ns: trace.header().pace_ns,
            runs: series.made_in(Conditions::of(trace, hop_ns)),
            runs_at_pace: series.made_in(Conditions::of(trace, None)),
        })
    };
    trials.iter().flat_map(of_trial).collect()
}

/// A cost that fewer CPUs have paid too stays near what it was. One that they have not is unknown.
///
/// Between ranks, a message's whole trip may go into any of the costs that it is made of. Receiving one is then far more
/// than a look at a table.
fn from_fewer_cpus(costs: Costs, trip_between_ranks_ns: Option<f64>) -> Belief {
    let mut belief = near(costs, ON_MORE_CPUS);
    for &overhead in Overhead::ALL.iter().filter(|&&overhead| costs[overhead] == 0.0) {
        belief.tolerances[overhead] = UNKNOWN_NS;
    }
    belief.alike = ALIKE;
    if let Some(trip_ns) = trip_between_ranks_ns {
        TRIP.iter().for_each(|&overhead| belief.tolerances[overhead] = trip_ns);
        belief.alike = &ALIKE[1..];
    }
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
