//! Times real runs and collects traces, interleaved, so that each meets the same states of the machine.

use std::time::{Duration, Instant};

use simval_engine::{Cluster, Settings, Timer, cores};
use simval_ideal_trace::IdealTrace;

use crate::conditions::Conditions;
use crate::{Error, Run, Subject};

/// However unsteady the machine, one run in so many counts.
const RUNS_PER_KEPT: usize = 8;

/// One subject's traces and runs so far. In a cluster all ranks run, and only the leader has traces.
pub(crate) struct Trial<'a> {
    subject: &'a dyn Subject,
    cluster: &'a Cluster,
    traces: Vec<IdealTrace>,
    digest: u64,
    pub(crate) series: Vec<Series>,
}

/// The runs under one set of settings.
pub(crate) struct Series {
    pub(crate) settings: Settings,
    pub(crate) runs: Vec<Run>,
}

impl<'a> Trial<'a> {
    pub(crate) fn new(
        subject: &'a dyn Subject,
        cluster: &'a Cluster,
        settings: Vec<Settings>,
        timer: &Timer,
    ) -> Result<Self, Error> {
        let series = settings.into_iter().map(|settings| Series { settings, runs: Vec::new() }).collect();
        let mut trial = Self { subject, cluster, traces: Vec::new(), digest: 0, series };
        trial.collect(timer)?;
        trial.digest = cluster.broadcast(trial.digest);
        Ok(trial)
    }

    /// Runs once under each of the settings.
    pub(crate) fn run_each(&mut self) -> Result<(), Error> {
        let run = |series: &mut Series| series.add(self.subject.run(&series.settings, self.cluster)?, self.digest);
        self.series.iter_mut().try_for_each(run)
    }

    pub(crate) fn collect(&mut self, timer: &Timer) -> Result<(), Error> {
        if self.cluster.is_leader() {
            let trace;
            (trace, self.digest) = self.subject.trace(timer)?;
            self.traces.push(trace);
        }
        Ok(())
    }

    /// The one trace to predict from, with costs for cores that are `hop_ns` apart. It is at the pace that all the series
    /// come nearest to having enough runs at, and has the median work of the traces at that pace.
    pub(crate) fn trace(&self, hop_ns: Option<f64>) -> &IdealTrace {
        let reach = |conditions: Conditions| self.series.iter().map(|series| series.reach(conditions)).sum::<f64>();
        let candidates = self.traces.iter().map(|trace| Conditions::of(trace, hop_ns));
        let best = candidates.min_by(|&a, &b| reach(a).total_cmp(&reach(b))).unwrap_or_default();
        let mut alike: Vec<_> = self.traces.iter().filter(|trace| best.fit(trace)).collect();
        alike.sort_by_key(|trace| trace.work());
        alike[rank(0.5, alike.len())]
    }

    /// Whether every series has enough runs that were made in the conditions of that [trace](Self::trace).
    pub(crate) fn is_steady(&self, hop_ns: Option<f64>) -> bool {
        let conditions = Conditions::of(self.trace(hop_ns), hop_ns);
        self.series.iter().all(|series| series.reach(conditions) <= 1.0)
    }
}

impl Series {
    /// Adds a run, which must have simulated what `digest` says.
    pub(crate) fn add(&mut self, run: Run, digest: u64) -> Result<(), Error> {
        if run.digest != digest {
            return Err(Error::Digest { protocol: self.settings.protocol, cpus: self.settings.cpus });
        }
        self.runs.push(run);
        Ok(())
    }

    /// The runs made in `conditions`, or if those are too few, the nearest.
    pub(crate) fn made_in(&self, conditions: Conditions) -> Kept<'_> {
        let reach = self.reach(conditions).max(1.0);
        let mut kept: Vec<_> = self.runs.iter().filter(|run| conditions.distance(run) <= reach).collect();
        kept.sort_by_key(|run| run.effort.wall);
        Kept(kept)
    }

    /// How far from `conditions` one must look to find enough runs.
    pub(crate) fn reach(&self, conditions: Conditions) -> f64 {
        let mut distances: Vec<_> = self.runs.iter().map(|run| conditions.distance(run)).collect();
        distances.sort_by(f64::total_cmp);
        distances.get(distances.len() / RUNS_PER_KEPT).copied().unwrap_or_default()
    }
}

/// Some runs, from the fastest. There is at least one.
pub(crate) struct Kept<'a>(Vec<&'a Run>);

impl<'a> Kept<'a> {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The run that `fraction` of them are faster than.
    pub(crate) fn quantile(&self, fraction: f64) -> &'a Run {
        self.0[rank(fraction, self.0.len())]
    }

    pub(crate) fn median(&self) -> &'a Run {
        self.quantile(0.5)
    }
}

/// How many CPUs a real run can have: one on each rank, or those of the machine.
pub(crate) fn real_cpus(cluster: &Cluster) -> usize {
    if cluster.is_alone() { cores() } else { cluster.ranks() }
}

/// The place of a quantile among `count` times in order. Disturbances only add time, so a tie goes to the faster.
fn rank(fraction: f64, count: usize) -> usize {
    ((count - 1) as f64 * fraction - 0.5).ceil() as usize
}

/// How often to repeat a measurement.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rounds {
    pub(crate) least: usize,
    pub(crate) most: usize,
    /// Between those, no round starts that would end after this.
    pub(crate) budget: Duration,
}

impl Rounds {
    /// Calls `round`, and after each call tells `progress` the fraction done. The leader's clock decides for all ranks.
    pub(crate) fn repeat(
        self,
        cluster: &Cluster,
        progress: &dyn Fn(f64),
        mut round: impl FnMut() -> Result<(), Error>,
    ) -> Result<(), Error> {
        let start = Instant::now();
        for done in 1.. {
            round()?;
            let affordable = (self.budget.div_duration_f64(start.elapsed()) * done as f64) as usize;
            let total = cluster.broadcast(affordable.clamp(self.least, self.most));
            progress((done as f64 / total as f64).min(1.0));
            if done >= total {
                break;
            }
        }
        Ok(())
    }
}
