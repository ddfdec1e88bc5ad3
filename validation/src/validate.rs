//! Predicts a simulation's speed, and measures it.

use std::time::{Duration, Instant};

use simval_antrace::Playback;
use simval_engine::{Cluster, Protocol, Settings, Timer, cores};
use simval_overhead_profiles::{Profile, this_machine};
use simval_trace::{WallTime, Warning, WarningKind};

use crate::conditions::Conditions;
use crate::predict::predict;
use crate::trial::{Rounds, Series, Trial, real_cpus};
use crate::{Comparison, Error, Subject};

const ROUNDS: Rounds = Rounds { least: 5, most: 100, budget: Duration::from_secs(20) };
/// While a row lacks runs in the conditions of the prediction, rounds go on for this long in all.
const PATIENCE: Duration = Duration::from_secs(60);
/// Sleeps are steady, and each stretched run takes seconds.
const DILATED_ROUNDS: usize = 2;
/// Runs this far from the conditions of the prediction get a warning.
const TOO_FAR: f64 = 1.5;

/// What to compare.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The protocols. Empty means all that the subject has engines for.
    pub protocols: Vec<Protocol>,
    /// The CPU counts. Those above the machine's run dilated. In a cluster each CPU is a rank.
    pub cpus: Vec<usize>,
    /// The rest of the engine's settings.
    pub settings: Settings,
    /// How often each run is repeated. By default, as often as fits in 20 seconds, from 5 to 100 times. An unsteady
    /// machine gets up to a minute.
    pub repeats: Option<usize>,
    /// Whether to collect a single trace, and not one in each round of which the one at the runs' pace is used.
    pub collect_once: bool,
    /// The ranks to run on. All call [`validate`], and only the leader gets rows.
    pub cluster: Cluster,
}

impl Default for Plan {
    fn default() -> Self {
        Self::across(&Cluster::ALONE)
    }
}

/// Predictions beside measurements.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Validation {
    /// A row for each protocol and CPU count, the dilated ones last.
    pub rows: Vec<Comparison>,
    /// Why they may mislead.
    pub warnings: Vec<Warning>,
}

/// Carries out `plan`, and tells `progress` the fraction done.
pub fn validate(
    subject: &dyn Subject,
    profile: &Profile,
    plan: &Plan,
    progress: &dyn Fn(f64),
) -> Result<Validation, Error> {
    let (timer, cluster) = (Timer::new(), &plan.cluster);
    let (real, dilated): (Vec<_>, Vec<_>) =
        plan.runs(subject)?.into_iter().partition(|run| run.cpus <= real_cpus(cluster));
    let parts = (usize::from(!real.is_empty()) * 4 + dilated.len()) as f64;
    let real_share = 1.0 - dilated.len() as f64 / parts;

    let mut trial = Trial::new(subject, cluster, real, &timer)?;
    if !trial.series.is_empty() {
        measure(&mut trial, plan, profile.hop_ns(), &timer, &|done| progress(done * real_share))?;
    }
    if !cluster.is_leader() {
        return Ok(Validation::default());
    }

    let trace = trial.trace(profile.hop_ns());
    let conditions = Conditions::of(trace, profile.hop_ns());
    let playback = Playback::new(trace, profile.clone());
    let mut rows = Vec::new();
    for series in &trial.series {
        rows.push(Comparison::new(trace, &predict(&playback, &series.settings)?, series, conditions, None));
    }
    for (done, settings) in dilated.into_iter().enumerate() {
        rows.push(compare_dilated(
            subject,
            &playback,
            profile,
            settings,
            plan.repeats.unwrap_or(DILATED_ROUNDS),
            &timer,
        )?);
        progress(real_share + (done + 1) as f64 / parts);
    }
    let mut warnings = trace.header().warnings.clone();
    warnings.extend(
        [other_machine(profile), other_kind(profile, cluster), unsteady(&trial.series, conditions)]
            .into_iter()
            .flatten(),
    );
    Ok(Validation { rows, warnings })
}

impl Plan {
    /// Every protocol, on one CPU, on two, and on all: the ranks of `cluster`, or if it is alone the machine's cores.
    pub fn across(cluster: &Cluster) -> Self {
        let mut cpus = vec![1, real_cpus(cluster).min(2), real_cpus(cluster)];
        cpus.dedup();
        let (settings, cluster) = (Settings::new(Protocol::default(), 1), cluster.clone());
        Self { protocols: Vec::new(), cpus, settings, repeats: None, collect_once: false, cluster }
    }

    fn runs(&self, subject: &dyn Subject) -> Result<Vec<Settings>, Error> {
        if let Some(protocol) = self.protocols.iter().find(|protocol| !subject.protocols().contains(protocol)) {
            return Err(Error::NoEngine(*protocol));
        }
        let ranks = self.cluster.ranks();
        if let Some(&asked) = self.cpus.iter().find(|&&cpus| ranks > 1 && cpus > ranks) {
            return Err(Error::TooFewRanks { asked, ranks });
        }
        let protocols = if self.protocols.is_empty() { subject.protocols() } else { &self.protocols };
        let run = |protocol, cpus| {
            let mut settings = self.settings.clone();
            (settings.protocol, settings.cpus) = (protocol, cpus);
            settings
        };
        Ok(protocols.iter().flat_map(|&protocol| self.cpus.iter().map(move |&cpus| run(protocol, cpus))).collect())
    }
}

/// Makes the real runs and the traces. When to stop depends on the state of the machine, and on no run's time.
fn measure(
    trial: &mut Trial<'_>,
    plan: &Plan,
    hop_ns: Option<f64>,
    timer: &Timer,
    progress: &dyn Fn(f64),
) -> Result<(), Error> {
    let (cluster, start) = (&plan.cluster, Instant::now());
    let round = |trial: &mut Trial<'_>| {
        trial.run_each()?;
        if plan.collect_once { Ok(()) } else { trial.collect(timer) }
    };
    let rounds = plan.repeats.map_or(ROUNDS, |repeats| Rounds { least: repeats, most: repeats, ..ROUNDS });
    rounds.repeat(cluster, progress, || round(trial))?;

    let may_go_on = |trial: &Trial<'_>| trial.series[0].runs.len() < rounds.most && start.elapsed() < PATIENCE;
    while cluster.broadcast(cluster.is_leader() && may_go_on(trial) && !trial.is_steady(hop_ns)) {
        round(trial)?;
    }
    Ok(())
}

fn compare_dilated(
    subject: &dyn Subject,
    whole: &Playback<'_>,
    profile: &Profile,
    settings: Settings,
    repeats: usize,
    timer: &Timer,
) -> Result<Comparison, Error> {
    let predicted = WallTime(predict(whole, &settings)?.wall_ns);
    let trial = subject.dilate(whole.trace(), predicted, timer)?;
    let trial = trial.ok_or(Error::TooFewCores { asked: settings.cpus, cores: cores() })?;
    let prediction = predict(&Playback::new(&trial.trace, profile.clone()), &settings)?;
    let costs = profile.clone().at_pace(trial.trace.header().pace_ns).at(settings.cpus.min(trial.trace.nodes())).costs;
    let mut series = Series { settings, runs: Vec::new() };
    for _ in 0..repeats.max(1) {
        series.add((trial.run)(&series.settings, costs)?, trial.digest)?;
    }
    // A sleep does not depend on the state of the machine.
    Ok(Comparison::new(&trial.trace, &prediction, &series, Conditions::default(), Some(trial.factor)))
}

fn other_machine(profile: &Profile) -> Option<Warning> {
    let (there, here) = (profile.machine()?, this_machine());
    let message = format!("the profile {} was measured on {there}, and this is {here}", profile.name());
    (there != here).then(|| Warning::new(WarningKind::Other, message, "make one here with `simval calibrate -o FILE`"))
}

fn other_kind(profile: &Profile, cluster: &Cluster) -> Option<Warning> {
    let (is_for, these, help) = match (profile.bandwidth_gbps(), cluster.is_alone()) {
        (Some(_), true) => ("MPI ranks", "threads", "start this command with mpirun"),
        (None, false) => ("threads", "MPI ranks", "make a cluster profile with `mpirun simval calibrate -o FILE`"),
        _ => return None,
    };
    let message = format!("the profile {} is for {is_for}, and these runs are on {these}", profile.name());
    Some(Warning::new(WarningKind::Other, message, help))
}

fn unsteady(all: &[Series], conditions: Conditions) -> Option<Warning> {
    let off = all.iter().filter(|series| series.reach(conditions) > TOO_FAR).count();
    let message = format!(
        "the machine is unsteady: in {off} of {} rows few runs met cores as fast as the trace's and as far apart as the \
         profile's",
        all.len()
    );
    let help = "stop other programs, calibrate again, give more --repeats, or shorten the scenario";
    (off > 0).then(|| Warning::new(WarningKind::Descheduled, message, help))
}
