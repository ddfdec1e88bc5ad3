//! The timed runs as the statistical model sees them, and the search for the costs that explain them.
//!
//! The model works on replays that are linearised in the costs. So each step replays every case at the likeliest costs so
//! far, and finds the posterior for those replays. The steps end when a replay takes the time that the step expected.

use rayon::prelude::*;
use simval_antrace::Prediction;
use simval_overhead_profiles::{Costs, Overhead, PerOverhead, Posterior, Prior, Scaling, Tangent, Timed};

use super::TimedRuns;
use crate::Error;
use crate::calibration::median;

const MOST_STEPS: usize = 8;
/// A fit has converged when three replays in four are within this share of its error of what it expected.
const SETTLED: f64 = 0.5;
/// No machine is this many times slower or faster than the one that made a trace.
const IMPLAUSIBLE_WORK: f64 = 50.0;
/// Nor do overheads make every run this many times slower than was to be expected.
const IMPLAUSIBLE_OVERHEAD: f64 = 500.0;
/// Noise grows with the CPUs, and a reduction with their logarithm. It takes this many CPU counts, and one of at least
/// this many CPUs, to tell the two apart.
const COUNTS_TO_SHOW_NOISE: usize = 3;
const CPUS_TO_SHOW_NOISE: usize = 16;

pub(super) struct Cases<'a> {
    pub(super) all: Vec<&'a TimedRuns<'a>>,
    /// Each case's number among the traces that have a sequential run.
    traces: Vec<Option<usize>>,
    /// The standard deviation of the logarithm of a time between repeated runs.
    pub(super) scatter: f64,
    pub(super) scaling: Scaling,
    can_show_noise: bool,
}

pub(super) struct Solution {
    pub(super) posterior: Posterior,
    /// Each case's time at its likeliest costs.
    pub(super) predicted_ns: Vec<f64>,
    pub(super) converged: bool,
}

impl<'a> Cases<'a> {
    pub(super) fn new(all: Vec<&'a TimedRuns<'a>>) -> Self {
        let mut sequential = Vec::new();
        for case in all.iter().filter(|case| case.cpus == 1) {
            let trace = std::ptr::from_ref(case.playback.trace());
            sequential.extend((!sequential.contains(&trace)).then_some(trace));
        }
        let number = |case: &&TimedRuns<'_>| sequential.iter().position(|&it| std::ptr::eq(it, case.playback.trace()));
        let mut counts: Vec<_> = all.iter().map(|case| case.cpus).filter(|&cpus| cpus > 1).collect();
        counts.sort_unstable();
        counts.dedup();
        Self {
            traces: all.iter().map(number).collect(),
            scatter: median(all.iter().filter_map(|case| scatter(&case.seconds))).unwrap_or(0.0),
            scaling: all[0].playback.profile().map(|profile| profile.scaling()).unwrap_or_default(),
            can_show_noise: counts.len() >= COUNTS_TO_SHOW_NOISE && counts.last() >= Some(&CPUS_TO_SHOW_NOISE),
            all,
        }
    }

    /// Finds the posterior, from a first replay at `start`.
    pub(super) fn solve(&self, prior: &Prior, start: &Costs) -> Result<Solution, Error> {
        let mut replays = self.replay(start, &|trace| self.measured_work_factor(trace))?;
        self.check_sizes(&replays, start)?;
        let (mut last, mut best) = (None::<Posterior>, None::<(f64, Solution)>);
        for step in 0..MOST_STEPS {
            let posterior = Posterior::of(&replays, prior, last.as_ref());
            let next = self.replay(&posterior.costs, &|trace| posterior.work_factor_of(trace))?;
            let time = |timed: &Timed| {
                timed.tangent.time(&posterior.costs, posterior.work_factor_of(timed.trace) / timed.work_factor)
            };
            let mut surprises: Vec<_> =
                replays.iter().zip(&next).map(|(old, new)| (time(new) / time(old)).ln().abs()).collect();
            surprises.sort_by(f64::total_cmp);
            // The first replays were made far from these costs, so their slopes are not the ones to draw costs by.
            let converged = step > 0 && surprises[surprises.len() * 3 / 4] <= SETTLED * posterior.error;
            let (value, predicted_ns) = (posterior.objective(&next, prior), next.iter().map(time).collect());
            let solution = Solution { posterior: posterior.clone(), predicted_ns, converged };
            if converged {
                return Ok(solution);
            }
            best = best.filter(|(least, _)| *least <= value).or(Some((value, solution)));
            (last, replays) = (Some(posterior), next);
        }
        Ok(best.expect("there has been a step").1)
    }

    fn replay(&self, costs: &Costs, work_factor: &(dyn Fn(Option<usize>) -> f64 + Sync)) -> Result<Vec<Timed>, Error> {
        let timed = |(case, &trace): (&&TimedRuns<'_>, &Option<usize>)| {
            let (work_factor, measured_ns) = (work_factor(trace), case.wall_ns());
            let playback = case.playback.with_costs(*costs, work_factor);
            let tangent = match case.cpus {
                1 => Tangent::new(playback.sequential_ns(), PerOverhead::default(), costs, self.scaling),
                cpus => self.tangent(&playback.predict(case.protocol, cpus)?, costs),
            };
            let scatter = self.scatter * self.scatter / case.seconds.len() as f64;
            Ok(Timed { tangent, work_factor, measured_ns, scatter, trace })
        };
        self.all.par_iter().zip(&self.traces).with_max_len(1).map(timed).collect()
    }

    fn tangent(&self, prediction: &Prediction, costs: &Costs) -> Tangent {
        let mut slopes = *prediction.slopes();
        if !self.can_show_noise {
            slopes[Overhead::Noise] = 0.0;
        }
        Tangent::new(prediction.wall_ns as f64, slopes, costs, self.scaling)
    }

    /// The typical time of the sequential runs of one trace, or else of all, over the trace's work.
    fn measured_work_factor(&self, trace: Option<usize>) -> f64 {
        let cases = self
            .all
            .iter()
            .zip(&self.traces)
            .filter(|(case, own)| case.cpus == 1 && (trace.is_none() || **own == trace));
        median(cases.map(|(case, _)| case.wall_ns() / case.traced_ns())).unwrap_or(1.0)
    }

    /// Refuses times that cannot be of these traces. A trace whose work is only assumed may be off by any factor.
    fn check_sizes(&self, replays: &[Timed], costs: &Costs) -> Result<(), Error> {
        let refuse = |case: &TimedRuns<'_>| {
            let (trace, cpus, ratio) = (case.label.clone(), case.cpus, case.wall_ns() / case.traced_ns());
            Err(Error::ImplausibleRun { trace, cpus, ratio })
        };
        let measured =
            || self.all.iter().zip(replays).filter(|(case, _)| !case.playback.trace().header().cost_is_assumed());
        if self.traces.iter().any(Option::is_some) {
            let is_implausible = |timed: &Timed| timed.work_factor.ln().abs() > IMPLAUSIBLE_WORK.ln();
            return measured()
                .find(|(case, timed)| case.cpus == 1 && is_implausible(timed))
                .map_or(Ok(()), |it| refuse(it.0));
        }
        let ratios = || measured().map(|(_, timed)| timed.measured_ns / timed.tangent.time(costs, 1.0));
        let is_implausible =
            ratios().all(|it| it > IMPLAUSIBLE_OVERHEAD) || ratios().all(|it| it < 1.0 / IMPLAUSIBLE_OVERHEAD);
        measured().next().filter(|_| is_implausible).map_or(Ok(()), |it| refuse(it.0))
    }
}

/// An estimate of the standard deviation of the logarithms of some repeated `seconds`, which is too large as often as it is
/// too small. The median of such estimates then ignores a run that crashed.
fn scatter(seconds: &[f64]) -> Option<f64> {
    let (logs, count) = (|| seconds.iter().map(|seconds| seconds.ln()), seconds.len() as f64);
    let mean = logs().sum::<f64>() / count;
    let variance = logs().map(|log| (log - mean).powi(2)).sum::<f64>() / (count - 1.0);
    // The median of a chi-squared distribution over its degrees of freedom, by Wilson and Hilferty.
    let median_ratio = (1.0 - 2.0 / (9.0 * (count - 1.0))).powi(3);
    (seconds.len() > 1).then(|| (variance / median_ratio).sqrt())
}
