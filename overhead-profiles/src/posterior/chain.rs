//! A Markov chain over the unknowns of the model, by Metropolis's method. It is seeded, so a fit repeats exactly.

use fastrand::Rng;

use super::objective::{Objective, Point};
use crate::Overhead;
use crate::prior::{OWN_SCALE, presence, student};

/// How many sweeps it takes to forget the start, and to cool to the minimum.
const WARM_UP_SWEEPS: usize = 400;
const COOLING_SWEEPS: usize = 400;
/// The factor by which cooling lowers the temperature. The objective is then within a hundredth or so of its minimum.
const COLD: f64 = 1e-4;
/// An error above this is a sign that the chain has not found the costs.
const WIDE_ERROR: f64 = 0.3;

pub(super) struct Chain<'a> {
    objective: &'a Objective<'a>,
    point: Point,
    value: f64,
    proposed: Point,
    /// At 1 the chain draws from the posterior, and below that it seeks the minimum.
    temperature: f64,
    /// Whether the error is one of the unknowns.
    moves_error: bool,
    random: Rng,
}

impl<'a> Chain<'a> {
    pub(super) fn new(objective: &'a Objective<'a>, point: Point) -> Self {
        let (value, proposed) = (objective.at(&point), point.clone());
        Self { objective, point, value, proposed, temperature: 1.0, moves_error: true, random: Rng::with_seed(1) }
    }

    /// A chain that has moved from `start` to where the posterior is.
    ///
    /// At first the error is held wide and narrowed by steps, so that the chain does not settle on a few cases and write
    /// the others off as outliers. One wild case can keep it wide, where it explains nothing. A second chain is then made
    /// to narrow it, and the likelier of the two is taken.
    pub(super) fn warmed_up(objective: &'a Objective<'a>, start: Point) -> Self {
        let free = Self::new(objective, start.clone()).warm_up(|log_error, done| log_error.max(-6.0 * done));
        if free.point.log_error < WIDE_ERROR.ln() {
            return free;
        }
        let narrowed = Self::new(objective, start).warm_up(|_, done| -3.0 * done);
        if narrowed.value < free.value { narrowed } else { free }
    }

    /// `held` gives the logarithm of the error from the present one and the share of the sweeps that are done.
    fn warm_up(mut self, held: impl Fn(f64, f64) -> f64) -> Self {
        for done in 0..WARM_UP_SWEEPS {
            self.point.log_error = held(self.point.log_error, done as f64 / WARM_UP_SWEEPS as f64);
            self.value = self.objective.at(&self.point);
            self.sweep();
        }
        self
    }

    /// The chain of the same model with a known error. The error is lowered by steps, as in any warm-up.
    pub(super) fn with_error(mut self, log_error: f64) -> Self {
        let start = self.point.log_error;
        self.moves_error = false;
        self.warm_up(|_, done| log_error + (start - log_error) * (1.0 - 2.0 * done).max(0.0))
    }

    /// The points after each of `count` further sweeps.
    pub(super) fn samples(&mut self, count: usize) -> Vec<Point> {
        (0..count).map(|_| self.sweep()).collect()
    }

    /// Tries to move each unknown, and returns where that leads.
    fn sweep(&mut self) -> Point {
        self.move_costs_and_work();
        self.move_presence();
        self.move_errors();
        self.point.clone()
    }

    /// The nearest minimum with the same errors and the same scaling costs.
    pub(super) fn cool(mut self) -> Point {
        for done in 1..=COOLING_SWEEPS {
            self.temperature = 0.5 * COLD.powf(done as f64 / COOLING_SWEEPS as f64);
            self.move_costs_and_work();
        }
        self.point
    }

    fn move_costs_and_work(&mut self) {
        let paid = &self.objective.paid;
        for &overhead in paid {
            self.propose(|point, step| point.logs[overhead] += step);
            self.trade(overhead);
            self.trade(overhead);
        }
        self.propose(|point, step| point.machine += step);
        self.propose(|point, step| {
            point.machine += step;
            paid.iter().filter(|&&overhead| presence(overhead).is_none()).for_each(|&it| point.logs[it] += step);
        });
        // With no sequential run the traced work is taken as it is.
        if self.point.log_own_factors.is_empty() {
            return;
        }
        for trace in 0..self.point.log_own_factors.len() {
            self.propose(|point, step| point.log_own_factors[trace] += step / 10.0);
        }
        self.propose(|point, step| point.log_work_factor += step / 10.0);
        self.propose(|point, step| {
            point.log_own_factors.iter_mut().chain([&mut point.log_work_factor]).for_each(|log| *log += step / 10.0);
        });
    }

    fn move_errors(&mut self) {
        if self.moves_error {
            self.propose(|point, step| point.log_error += step);
        }
        self.propose(|point, step| point.log_trace_error += step);
    }

    /// Adds or removes each scaling cost. The size of one that is absent matters to no case, so it is drawn afresh.
    fn move_presence(&mut self) {
        for &overhead in self.objective.paid.iter().filter(|&&overhead| presence(overhead).is_some()) {
            if !self.point.is_present[overhead] {
                self.point.logs[overhead] = OWN_SCALE * student(&mut self.random);
                self.value = self.objective.at(&self.point);
            }
            self.propose(|point, _| point.is_present[overhead] ^= true);
        }
    }

    /// Changes one cost, and another so that some case keeps its time. This moves along the ridge of a known sum.
    fn trade(&mut self, one: Overhead) {
        let (objective, step) = (self.objective, self.step());
        let other = objective.paid[self.random.usize(..objective.paid.len())];
        let slopes = &objective.cases[self.random.usize(..objective.cases.len())].tangent.slopes;
        let [own, theirs] = [one, other].map(|overhead| objective.cost(&self.point, overhead) * slopes[overhead]);
        let ratio = 1.0 - own * step.exp_m1() / theirs;
        if one != other && own != 0.0 && ratio > 0.0 && ratio.is_finite() {
            self.copy_point();
            self.proposed.logs[one] += step;
            self.proposed.logs[other] += ratio.ln();
            // The move stretches the second logarithm by the inverse of `ratio`, which the odds must make up for.
            self.decide(-ratio.ln());
        }
    }

    fn propose(&mut self, change: impl FnOnce(&mut Point, f64)) {
        let step = self.step();
        self.copy_point();
        change(&mut self.proposed, step);
        self.decide(0.0);
    }

    fn copy_point(&mut self) {
        let mut log_own_factors = std::mem::take(&mut self.proposed.log_own_factors);
        log_own_factors.clone_from(&self.point.log_own_factors);
        self.proposed = Point { log_own_factors, ..self.point };
    }

    fn decide(&mut self, log_jacobian: f64) {
        let value = self.objective.at(&self.proposed);
        if self.random.f64().ln() < (self.value - value) / self.temperature + log_jacobian {
            std::mem::swap(&mut self.point, &mut self.proposed);
            self.value = value;
        }
    }

    /// A step of either sign whose size is spread evenly over the logarithms from 0.03 to 4, so that it needs no tuning.
    fn step(&mut self) -> f64 {
        let size = (1.4 - 5.0 * self.random.f64()).exp() * self.temperature.sqrt();
        if self.random.bool() { size } else { -size }
    }
}
