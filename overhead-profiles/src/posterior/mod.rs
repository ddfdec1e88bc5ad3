//! The costs that timed runs leave plausible.
//!
//! [`objective`] states the statistical model, and [`chain`] explores it by Metropolis's method. The draws that the chain
//! visits give the ranges. The central costs are the minimum of the same objective, which the chain finds by cooling.
//! Costs that the runs show only as a sum lie along a curved ridge, which a normal approximation would misplace.

mod chain;
mod objective;

use fastrand::Rng;

use self::chain::Chain;
use self::objective::{Objective, Point, USUAL_ERROR};
use crate::prior::{self, SCALING};
use crate::{Costs, DRAWS, Draw, Overhead, Prior, Tangent};

/// How many sweeps of the chain are kept for each draw.
const SWEEPS_PER_DRAW: usize = 10;
/// A scaling cost enters the central figure only if this share of the plausible costs have it.
const SHOWN: f64 = 0.9;
/// The same where a few runs are poorly explained without such costs.
const LIKELY: f64 = 0.5;

/// The runs of one model with one set of options.
#[derive(Clone, Copy, Debug)]
pub struct Timed {
    /// Their replay.
    pub tangent: Tangent,
    /// What that replay multiplied the traced work by.
    pub work_factor: f64,
    /// The median of their times.
    pub measured_ns: f64,
    /// The variance of its logarithm that is due to the scatter between repeated runs.
    pub scatter: f64,
    /// The number of their trace among those that have a sequential run. The numbers start at 0.
    pub trace: Option<usize>,
}

/// What follows from a [`Prior`] and some [`Timed`] runs.
#[derive(Clone, Debug)]
pub struct Posterior {
    /// The likeliest costs, without the scaling costs that the runs have not shown.
    pub costs: Costs,
    /// The likeliest time of a sequential run over its trace's work.
    pub work_factor: f64,
    /// The standard deviation of the logarithm of a case's time over its prediction.
    pub error: f64,
    /// The standard deviation of the logarithm of a trace's own work factor.
    pub trace_error: f64,
    /// Plausible costs, as differences from the likeliest.
    pub draws: Vec<Draw>,
    /// For each case, whether it is probably unrelated to its prediction, like a run that crashed.
    pub outliers: Vec<bool>,
    likeliest: Point,
}

impl Posterior {
    /// The posterior of `cases`. The search starts from the result for `earlier` replays of the same cases, if any.
    pub fn of(cases: &[Timed], prior: &Prior, earlier: Option<&Self>) -> Self {
        let objective = Objective::new(cases, prior);
        let start = earlier.map_or_else(|| objective.start(), |earlier| earlier.likeliest.clone());
        let mut chain = Chain::warmed_up(&objective, start);
        let visited = chain.samples(DRAWS * SWEEPS_PER_DRAW);

        let typical = |figure: fn(&Point) -> f64| {
            let mut figures: Vec<_> = visited.iter().map(figure).collect();
            *figures.select_nth_unstable_by(visited.len() / 2, f64::total_cmp).1
        };
        let (log_error, log_trace_error) = (typical(|point| point.log_error), typical(|point| point.log_trace_error));
        // With fewer cases than costs, a large error explains the runs as well as the right costs do. The draws keep both
        // explanations, but the predicted time should follow the runs, and so takes the error to be no more than usual.
        let start = if cases.len() <= objective.paid.len() && log_error > USUAL_ERROR.ln() {
            let closer = chain.with_error(USUAL_ERROR.ln()).samples(DRAWS * SWEEPS_PER_DRAW);
            Point { log_trace_error, ..simplest(&objective, &closer, LIKELY).clone() }
        } else {
            Point { log_error, log_trace_error, ..simplest(&objective, &visited, SHOWN).clone() }
        };
        let likeliest = Chain::new(&objective, start).cool();

        let (costs, random) = (objective.costs(&likeliest, |_| None), &mut Rng::with_seed(1));
        let mut draw = |point: &Point| {
            let drawn = objective.costs(point, |overhead| Some(prior::factor(overhead, point.machine, random)));
            let work_ratio = (point.log_work_factor - likeliest.log_work_factor).exp();
            Draw { costs: Costs::from_fn(|overhead| drawn[overhead] - costs[overhead]), work_ratio }
        };
        let variance = visited.iter().map(Point::variance).sum::<f64>() / visited.len() as f64;
        Self {
            costs,
            work_factor: likeliest.log_work_factor.exp(),
            error: variance.sqrt(),
            trace_error: log_trace_error.exp(),
            draws: visited.iter().step_by(SWEEPS_PER_DRAW).map(&mut draw).collect(),
            outliers: objective.outliers(&likeliest),
            likeliest,
        }
    }

    /// The likeliest work factor of one [trace](Timed::trace).
    pub fn work_factor_of(&self, trace: Option<usize>) -> f64 {
        self.likeliest.log_work_factor_of(trace).exp()
    }

    /// The objective at the likeliest costs, for other replays of the same cases. Less is better.
    pub fn objective(&self, cases: &[Timed], prior: &Prior) -> f64 {
        Objective::new(cases, prior).at(&self.likeliest)
    }
}

/// The best of the points that have no scaling cost but those which `least_share` of the points have.
///
/// The costs that grow fastest are dropped first, so where either of two would explain the runs, the milder one stays.
fn simplest<'a>(objective: &Objective<'_>, visited: &'a [Point], least_share: f64) -> &'a Point {
    let mut points: Vec<_> = visited.iter().collect();
    for (overhead, _) in SCALING {
        let has = |point: &Point, overhead: Overhead| point.is_present[overhead];
        let share = points.iter().filter(|point| has(point, overhead)).count() as f64 / points.len() as f64;
        points.retain(|point| has(point, overhead) == (share >= least_share));
    }
    let scored = points.into_iter().map(|point| (objective.at(point), point));
    scored.min_by(|a, b| a.0.total_cmp(&b.0)).expect("each step keeps some of the points").1
}
