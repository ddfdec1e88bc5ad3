//! The statistical model, as the negative logarithm of its posterior density.
//!
//! For case `i` with the measured time `t` and the predicted time `T`:
//!
//! ```text
//! ln t = ln T(costs, w) + miss
//! miss ~ 0.99 Normal(0, 0.02² + error² + scatter) + 0.01 Cauchy(0, 2)
//! ln w ~ Normal(ln work_factor, trace_error²)      for each trace that has a sequential run
//! ```
//!
//! The costs have their [`Prior`]. The Cauchy part takes up a run that has nothing to do with its prediction.

use std::f64::consts::{PI, TAU};

use super::Timed;
use crate::prior::{MACHINE_SCALE, OWN_SCALE, presence, student_penalty};
use crate::{Costs, Overhead, PerOverhead, Prior};

/// Playback is not better than this even on a simulated cluster, however closely a fit follows a few runs.
const LEAST_ERROR: f64 = 0.02;
/// The median of `error` before any run is seen, and that of `trace_error`. Their logarithms are normal with variance 1.
pub(super) const USUAL_ERROR: f64 = 0.07;
const USUAL_TRACE_ERROR: f64 = 0.03;
/// The logarithm of the work factor is this times `t(4)`.
const WORK_SCALE: f64 = 0.5;
/// The probability that a case is an outlier, and the scale of its miss.
const OUTLIER_SHARE: f64 = 0.01;
const OUTLIER_SCALE: f64 = 2.0;

/// A value for each unknown of the model.
#[derive(Clone, Debug)]
pub(super) struct Point {
    /// The logarithm of the factor that is common to all costs.
    pub(super) machine: f64,
    /// The logarithm of each cost over its prior median.
    pub(super) logs: PerOverhead<f64>,
    pub(super) is_present: PerOverhead<bool>,
    pub(super) log_work_factor: f64,
    /// The same for each trace that has a sequential run.
    pub(super) log_own_factors: Vec<f64>,
    pub(super) log_error: f64,
    pub(super) log_trace_error: f64,
}

impl Point {
    pub(super) fn variance(&self) -> f64 {
        LEAST_ERROR * LEAST_ERROR + (2.0 * self.log_error).exp()
    }

    pub(super) fn log_work_factor_of(&self, trace: Option<usize>) -> f64 {
        trace.map_or(self.log_work_factor, |trace| self.log_own_factors[trace])
    }
}

pub(super) struct Objective<'a> {
    pub(super) cases: &'a [Timed],
    medians: Costs,
    /// The costs that some case depends on. The others keep their prior, and are no part of the objective.
    pub(super) paid: Vec<Overhead>,
}

impl<'a> Objective<'a> {
    pub(super) fn new(cases: &'a [Timed], prior: &Prior) -> Self {
        let is_paid = |&overhead: &Overhead| {
            prior.medians[overhead] > 0.0 && cases.iter().any(|case| case.tangent.slopes[overhead] != 0.0)
        };
        Self { cases, medians: prior.medians, paid: Overhead::ALL.iter().copied().filter(is_paid).collect() }
    }

    /// The prior's medians, with the work factors that the replays were made with.
    pub(super) fn start(&self) -> Point {
        let traces = self.cases.iter().filter_map(|case| case.trace).max().map_or(0, |last| last + 1);
        let own = |trace| self.cases.iter().find(|case| case.trace == Some(trace)).map(|case| case.work_factor.ln());
        let log_own_factors: Vec<_> = (0..traces).map(|trace| own(trace).unwrap_or(0.0)).collect();
        Point {
            machine: 0.0,
            logs: PerOverhead::default(),
            is_present: PerOverhead::from_fn(|overhead| presence(overhead).is_none()),
            log_work_factor: log_own_factors.iter().fold(0.0, |sum, log| sum + log / traces as f64),
            log_own_factors,
            log_error: USUAL_ERROR.ln(),
            log_trace_error: USUAL_TRACE_ERROR.ln(),
        }
    }

    pub(super) fn cost(&self, point: &Point, overhead: Overhead) -> f64 {
        if point.is_present[overhead] { self.medians[overhead] * point.logs[overhead].exp() } else { 0.0 }
    }

    /// All costs at `point`. For one that no case pays, `unpaid` may give its ratio to its median. Otherwise it has its
    /// likeliest value on such a machine, which for a scaling cost is zero.
    pub(super) fn costs(&self, point: &Point, mut unpaid: impl FnMut(Overhead) -> Option<f64>) -> Costs {
        let likeliest = |overhead| presence(overhead).map_or(point.machine.exp(), |_| 0.0);
        Costs::from_fn(|overhead| match self.paid.contains(&overhead) {
            true => self.cost(point, overhead),
            false => self.medians[overhead] * unpaid(overhead).unwrap_or_else(|| likeliest(overhead)),
        })
    }

    pub(super) fn at(&self, point: &Point) -> f64 {
        let mut misfit = 0.0;
        self.each_density(point, |ordinary, outlying| misfit -= (ordinary + outlying).ln());
        misfit + self.penalty(point)
    }

    pub(super) fn outliers(&self, point: &Point) -> Vec<bool> {
        let mut outliers = Vec::new();
        self.each_density(point, |ordinary, outlying| outliers.push(outlying > ordinary));
        outliers
    }

    /// Gives the density of each case's miss in its two parts: as an ordinary run, and as an outlier.
    fn each_density(&self, point: &Point, mut visit: impl FnMut(f64, f64)) {
        let mut costs = Costs::default();
        self.paid.iter().for_each(|&overhead| costs[overhead] = self.cost(point, overhead));
        let (saving, variance) = (std::mem::take(&mut costs[Overhead::QueueSaving]), point.variance());
        for Timed { tangent, work_factor, measured_ns, scatter, trace } in self.cases {
            let work_ratio = point.log_work_factor_of(*trace).exp() / work_factor;
            let overheads_ns = self.paid.iter().map(|&overhead| costs[overhead] * tangent.slopes[overhead]).sum();
            let time = tangent.time_of_parts(work_ratio, saving * tangent.slopes[Overhead::QueueSaving], overheads_ns);
            let (square, variance) = ((measured_ns / time).ln().powi(2), variance + scatter);
            visit(
                (1.0 - OUTLIER_SHARE) * (-square / (2.0 * variance)).max(-50.0).exp() / (TAU * variance).sqrt(),
                OUTLIER_SHARE * OUTLIER_SCALE / (PI * (OUTLIER_SCALE * OUTLIER_SCALE + square)),
            );
        }
    }

    /// The negative logarithm of the prior density.
    fn penalty(&self, point: &Point) -> f64 {
        let of_cost = |&overhead: &Overhead| match presence(overhead) {
            None => student_penalty((point.logs[overhead] - point.machine) / OWN_SCALE),
            Some(probability) => {
                let probability = if point.is_present[overhead] { probability } else { 1.0 - probability };
                student_penalty(point.logs[overhead] / OWN_SCALE) - probability.ln()
            }
        };
        let normal = |value: f64| value * value / 2.0;
        let trace_error = point.log_trace_error.exp();
        let of_trace = |own: &f64| normal((own - point.log_work_factor) / trace_error) + point.log_trace_error;
        student_penalty(point.machine / MACHINE_SCALE)
            + self.paid.iter().map(of_cost).sum::<f64>()
            + student_penalty(point.log_work_factor / WORK_SCALE)
            + point.log_own_factors.iter().map(of_trace).sum::<f64>()
            + normal(point.log_error - USUAL_ERROR.ln())
            + normal(point.log_trace_error - USUAL_TRACE_ERROR.ln())
    }
}
