//! Fits a profile to timed runs of any engine. docs/method.md states the statistical model.

mod cases;

use serde::Serialize;
use simval_antrace::{Playback, Protocol};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Costs, Draw, Evidence, Overhead, Posterior, Prior, Profile};

use self::cases::{Cases, Solution};
use crate::Error;
use crate::calibration::{median, today};

/// With fewer different parallel runs than this, a fit has no way to show that it is wrong.
const LEAST_CASES: usize = 3;
/// Two costs whose draws are correlated this strongly were seen only together.
const TIED: f64 = 0.7;
/// The runs have not measured a cost if the middle two thirds of its draws span more than this factor. In the prior they
/// span 8 or more.
const UNMEASURED: f64 = 6.0;
/// The shares of the draws that lie a standard deviation or more below and above the middle.
const DEVIATION_TAIL: f64 = 0.16;

/// Real runs of one model with one set of options.
#[non_exhaustive]
pub struct TimedRuns<'a> {
    /// What to call the model.
    pub label: String,
    /// Its trace, with the options that describe the runs. The profile of the first is where the fit starts from.
    pub playback: Playback<'a>,
    /// It does not matter on 1 CPU, where the run counts as sequential.
    pub protocol: &'a dyn Protocol,
    /// How many CPUs each run had.
    pub cpus: usize,
    /// How long each took.
    pub seconds: Vec<f64>,
}

/// A profile, with how well it explains the runs that it was fitted to.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The profile.
    #[serde(skip)]
    pub profile: Profile,
    /// Each of the engine's costs.
    pub costs: Vec<FittedCost>,
    /// Each parallel case.
    pub runs: Vec<FittedRuns>,
    /// The median size of their errors, as a fraction.
    pub median_error: f64,
    /// The largest.
    pub worst_error: f64,
    /// Sets of costs that the runs could not tell apart.
    pub inseparable: Vec<Vec<&'static str>>,
    /// The costs of which the runs showed little or nothing. A scaling cost among them is zero, and any other stays near
    /// its prior.
    pub unmeasured: Vec<&'static str>,
    /// Whether further steps of the fit would change nothing. If not, this is the best of its steps.
    pub converged: bool,
    /// The cases that no costs explain along with the others, and that the fit has therefore all but ignored.
    pub outliers: Vec<Outlier>,
}

/// One cost of a [`Fit`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FittedCost {
    /// Its key in a profile.
    pub overhead: &'static str,
    /// Its likeliest value.
    pub cost_ns: f64,
    /// The 16th percentile of its plausible values, which is like a standard deviation less.
    pub low_ns: f64,
    /// The 84th percentile.
    pub high_ns: f64,
}

/// One case of a [`Fit`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FittedRuns {
    /// The model's label.
    pub trace: String,
    /// The protocol's name.
    pub protocol: String,
    /// The CPU count.
    pub cpus: usize,
    /// How often it was run.
    pub runs: usize,
    /// The median of those runs.
    pub measured_ns: u64,
    /// Its time at the fitted costs.
    pub predicted_ns: u64,
    /// The one over the other, less 1.
    pub error: f64,
}

/// A case that a [`Fit`] has all but ignored.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outlier {
    /// Its place among the cases that the fit was given.
    #[serde(skip)]
    pub case: usize,
    /// Its times.
    #[serde(flatten)]
    pub runs: FittedRuns,
}

impl<'a> TimedRuns<'a> {
    /// A case with no run yet.
    pub fn new(label: impl Into<String>, playback: Playback<'a>, protocol: &'a dyn Protocol, cpus: usize) -> Self {
        Self { label: label.into(), playback, protocol, cpus, seconds: Vec::new() }
    }

    fn wall_ns(&self) -> f64 {
        median(self.seconds.iter().copied()).unwrap_or(0.0) * 1e9
    }

    /// The trace's work, for as many events as the runs had.
    fn traced_ns(&self) -> f64 {
        self.playback.with_costs(Costs::default(), 1.0).sequential_ns().max(1.0)
    }

    fn beside(&self, predicted_ns: f64) -> FittedRuns {
        FittedRuns {
            trace: self.label.clone(),
            protocol: if self.cpus == 1 { "sequential" } else { self.protocol.name() }.to_owned(),
            cpus: self.cpus,
            runs: self.seconds.len(),
            measured_ns: self.wall_ns().round() as u64,
            predicted_ns: predicted_ns.round() as u64,
            error: predicted_ns / self.wall_ns() - 1.0,
        }
    }
}

impl Fit {
    /// The profile called `name` that best explains `cases`, which are all of one engine and one machine.
    pub fn of(name: &str, cases: &[TimedRuns<'_>]) -> Result<Self, Error> {
        let (places, timed): (Vec<_>, Vec<_>) =
            cases.iter().enumerate().filter(|(_, case)| case.wall_ns() > 0.0).unzip();
        let parallel = timed.iter().filter(|case| case.cpus > 1).count();
        if parallel < LEAST_CASES {
            return Err(Error::TooFewRuns { cases: parallel, least: LEAST_CASES });
        }
        let (first, cases) = (&timed[0].playback, Cases::new(timed.clone()));
        let overheads = first.engine().costs();
        let prior = Prior::around(&first.profile().map(|profile| profile.at(2).costs).unwrap_or_default(), overheads);
        let event_ns = |trace: &IdealTrace| trace.work().0 as f64 / trace.events().max(1) as f64;
        let prior =
            prior.for_events_of(timed.iter().map(|case| event_ns(case.playback.trace())).fold(f64::MAX, f64::min));
        let Solution { posterior, predicted_ns, converged } = cases.solve(&prior, &prior.likeliest())?;

        let rows = || timed.iter().zip(&predicted_ns).map(|(case, &predicted_ns)| case.beside(predicted_ns));
        let runs: Vec<_> = rows().filter(|row| row.cpus > 1).collect();
        let outliers = rows().zip(places).zip(&posterior.outliers).filter(|(_, is_outlier)| **is_outlier);
        let errors = || runs.iter().map(|row| row.error.abs());
        let costs: Vec<_> = overheads.iter().map(|&overhead| FittedCost::of(overhead, &posterior)).collect();
        let measured =
            overheads.iter().zip(&costs).filter(|(_, cost)| cost.is_measured()).map(|(&overhead, _)| overhead);
        Ok(Self {
            profile: profile(name, &cases, &posterior),
            median_error: median(errors()).unwrap_or(0.0),
            worst_error: errors().fold(0.0, f64::max),
            inseparable: inseparable(&posterior.draws, measured),
            unmeasured: costs.iter().filter(|cost| !cost.is_measured()).map(|cost| cost.overhead).collect(),
            outliers: outliers.map(|((runs, case), _)| Outlier { case, runs }).collect(),
            costs,
            runs,
            converged,
        })
    }
}

impl FittedCost {
    fn of(overhead: Overhead, posterior: &Posterior) -> Self {
        let cost_ns = posterior.costs[overhead];
        let mut draws: Vec<_> = posterior.draws.iter().map(|draw| cost_ns + draw.costs[overhead]).collect();
        draws.sort_by(f64::total_cmp);
        let tail = (draws.len() as f64 * DEVIATION_TAIL) as usize;
        let [low_ns, high_ns] = [draws[tail].min(cost_ns), draws[draws.len() - 1 - tail].max(cost_ns)];
        let [cost_ns, low_ns, high_ns] = [cost_ns, low_ns, high_ns].map(|cost| rounded(cost, 4));
        Self { overhead: overhead.key(), cost_ns, low_ns, high_ns }
    }

    fn is_measured(&self) -> bool {
        self.high_ns < self.low_ns * UNMEASURED
    }
}

fn profile(name: &str, cases: &Cases<'_>, posterior: &Posterior) -> Profile {
    let (first, has_sequential) = (&cases.all[0].playback, cases.all.iter().any(|case| case.cpus == 1));
    let explained = cases.all.iter().zip(&posterior.outliers).filter(|(_, is_outlier)| !**is_outlier);
    let draw = |draw: &Draw| {
        let mut written = Draw::of(Costs::from_fn(|overhead| rounded(draw.costs[overhead], 3)));
        written.work_ratio = rounded(draw.work_ratio, 4);
        written
    };
    let mut evidence = Evidence::default();
    evidence.engine = Some(first.engine().name().to_owned());
    evidence.work_factor = has_sequential.then(|| rounded(posterior.work_factor, 4));
    evidence.traced_by = first.trace().header().origin.simulator.clone().filter(|_| has_sequential);
    evidence.error = rounded(posterior.error.hypot(cases.scatter), 3);
    evidence.trace_error = rounded(posterior.trace_error, 3);
    evidence.fitted_cpus = explained.map(|(case, _)| case.cpus).max().or(Some(1));
    evidence.fitted_machine = first.options().machine.as_ref().map(|machine| machine.name().to_owned());
    evidence.draws = posterior.draws.iter().map(draw).collect();
    let traced_on = first.trace().header().origin.machine.as_deref().filter(|_| evidence.fitted_machine.is_none());
    let costs = Costs::from_fn(|overhead| rounded(posterior.costs[overhead], 4));
    Profile::of_costs(name, costs).with_scaling(cases.scaling).made_on(traced_on, &today()).with_evidence(evidence)
}

fn inseparable(draws: &[Draw], overheads: impl Iterator<Item = Overhead>) -> Vec<Vec<&'static str>> {
    let mean = |of: &dyn Fn(&Costs) -> f64| draws.iter().map(|draw| of(&draw.costs)).sum::<f64>() / draws.len() as f64;
    let covariance = |a: Overhead, b: Overhead| mean(&|it| it[a] * it[b]) - mean(&|it| it[a]) * mean(&|it| it[b]);
    let correlation = |a, b| covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt();
    let mut sets: Vec<Vec<Overhead>> = Vec::new();
    for overhead in overheads {
        let is_tied = |set: &mut Vec<Overhead>| set.iter().any(|&other| correlation(overhead, other).abs() >= TIED);
        let joined = sets.extract_if(.., is_tied).flatten().chain([overhead]).collect();
        sets.push(joined);
    }
    sets.retain(|set| set.len() > 1);
    sets.into_iter().map(|set| set.into_iter().map(Overhead::key).collect()).collect()
}

/// To so many significant digits, and within what a profile can hold.
fn rounded(value: f64, digits: usize) -> f64 {
    let rounded = format!("{:.*e}", digits - 1, value.clamp(-1e12, 1e12));
    rounded.parse().ok().filter(|_| value.abs() >= 1e-6).unwrap_or(0.0)
}
