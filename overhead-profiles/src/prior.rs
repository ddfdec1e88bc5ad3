//! What is known of the costs before any run has been timed.
//!
//! A cost is positive, and machines differ by factors, so the prior is on logarithms:
//!
//! ```text
//! ln cost = ln median + machine + own        machine ~ 0.6 t(4),   own ~ 0.9 t(4)
//! ```
//!
//! `machine` is common to all costs, and `t(4)` is Student's distribution with 4 degrees of freedom. Its heavy tails put a
//! machine that is twenty times slower within easy reach. The scaling costs do not follow `machine`, and each of them is
//! absent with some probability.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::{Costs, DRAWS, Draw, Overhead};

/// Nine machines in ten are within a factor of 3.6 of the profile's, in all costs together.
pub(crate) const MACHINE_SCALE: f64 = 0.6;
/// Apart from that, nine costs in ten are within a factor of 7 of their median.
pub(crate) const OWN_SCALE: f64 = 0.9;

/// The costs that grow with the CPU count on some machines and are absent on others, each with the probability that a
/// machine has it. The ones that grow fastest come first.
///
/// These are judgements from three published machines. One has noise, two have jitter, one has messages that cost more
/// with more peers, and both of those that ran on part of a host show a slowdown from shared memory.
pub(crate) const SCALING: [(Overhead, f64); 5] = [
    (Overhead::Noise, 1.0 / 3.0),
    (Overhead::Jitter, 2.0 / 3.0),
    (Overhead::Peer, 1.0 / 3.0),
    (Overhead::QueueSaving, 0.5),
    (Overhead::SharedMemory, 2.0 / 3.0),
];

/// The least median of a cost that each event pays, as a share of the event's work.
const SHARE_OF_EVENT: f64 = 0.05;

/// The prior of an engine's costs.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    /// Zero for a cost that the engine does not have.
    pub(crate) medians: Costs,
}

impl Prior {
    /// The prior of `overheads`. The median of each is in `costs`, or is its usual size where that has none.
    pub fn around(costs: &Costs, overheads: &[Overhead]) -> Self {
        let median = |overhead: Overhead| match costs[overhead] {
            _ if !overheads.contains(&overhead) => 0.0,
            cost if cost > 0.0 => cost,
            _ => overhead.usual_ns(),
        };
        Self { medians: Costs::from_fn(median) }
    }

    /// The same for models whose events take `event_ns` or more.
    ///
    /// An engine whose events are slow, as with a costly comparison of times, also spends more on its event queue and on
    /// each event's bookkeeping. So the medians of those two costs are at least a share of that time.
    #[doc(hidden)]
    #[must_use]
    pub fn for_events_of(mut self, event_ns: f64) -> Self {
        for overhead in [Overhead::Event, Overhead::QueueSaving] {
            if self.medians[overhead] > 0.0 {
                self.medians[overhead] = self.medians[overhead].max(SHARE_OF_EVENT * event_ns);
            }
        }
        self
    }

    /// Its medians, without the scaling costs.
    pub fn likeliest(&self) -> Costs {
        Costs::from_fn(|overhead| presence(overhead).map_or(self.medians[overhead], |_| 0.0))
    }

    /// The same prior for the scaling costs alone.
    #[must_use]
    pub fn of_scaling(self) -> Self {
        Self { medians: Costs::from_fn(|overhead| presence(overhead).map_or(0.0, |_| self.medians[overhead])) }
    }

    /// Draws from it, as differences from `costs`. They are the same at each call.
    pub fn draws(&self, costs: &Costs) -> Vec<Draw> {
        static FACTORS: LazyLock<Vec<Costs>> = LazyLock::new(|| {
            let random = &mut Rng::with_seed(1);
            let draw = |_| {
                let machine = MACHINE_SCALE * student(random);
                Costs::from_fn(|overhead| factor(overhead, machine, random))
            };
            (0..DRAWS).map(draw).collect()
        });
        let difference = |factors: &Costs, overhead| match self.medians[overhead] {
            0.0 => 0.0,
            median => median * factors[overhead] - costs[overhead],
        };
        FACTORS.iter().map(|factors| Draw::of(Costs::from_fn(|overhead| difference(factors, overhead)))).collect()
    }
}

/// The probability that a machine has a scaling cost. Every machine has the other costs.
pub(crate) fn presence(overhead: Overhead) -> Option<f64> {
    SCALING.iter().find(|(own, _)| *own == overhead).map(|&(_, probability)| probability)
}

/// Draws a cost over its median, on a machine whose common factor has the logarithm `machine`.
pub(crate) fn factor(overhead: Overhead, machine: f64, random: &mut Rng) -> f64 {
    let own = OWN_SCALE * student(random);
    match presence(overhead) {
        Some(probability) => f64::from(random.f64() < probability) * own.exp(),
        None => (machine + own).exp(),
    }
}

/// Draws from `t(4)`, by the inverse of its distribution function. The outermost thousandth of each tail is left out,
/// which keeps the exponential of a draw within what a profile can hold.
pub(crate) fn student(random: &mut Rng) -> f64 {
    let share = 0.001 + 0.998 * random.f64();
    let root = (4.0 * share * (1.0 - share)).sqrt();
    (2.0 * ((root.acos() / 3.0).cos() / root - 1.0).max(0.0).sqrt()).copysign(share - 0.5)
}

/// The negative logarithm of the density of `t(4)`, apart from a constant.
pub(crate) fn student_penalty(value: f64) -> f64 {
    2.5 * (value * value / 4.0).ln_1p()
}
