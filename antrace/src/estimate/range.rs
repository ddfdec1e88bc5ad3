//! How a run's time follows its costs, and from that how far a prediction may be off. It takes no further replay.

use std::path::Path;

use simval_overhead_profiles::{Costs, Estimate, Evidence, Overhead, PerOverhead};

use crate::kernel::Ledger;
use crate::{Machine, Nanos, Playback, Scheduler};

/// A range reaches this many standard deviations either way, which nine of ten normal draws stay within.
pub(crate) const DEVIATIONS: f64 = 1.645;

/// How much longer a run takes for each nanosecond more of each cost.
pub(crate) type Slopes = PerOverhead<f64>;

/// The CPUs' meetings hold the run up by just what they cost. Outside them, the busiest CPU pays more for the same
/// overheads, and for the rest of the run it waits for the other CPUs, so that part grows as their time does.
pub(crate) fn slopes(playback: &Playback<'_>, scheduler: &Scheduler) -> Slopes {
    let (costs, collective) = (&scheduler.prices.costs, &scheduler.collective);
    let amounts = |ledger: &Ledger| {
        let mut amounts = Slopes::from_fn(|overhead| match overhead {
            Overhead::Latency => 0.0,
            _ => (ledger.paid[overhead] as f64 - collective[overhead]).max(0.0) * ledger.pace,
        });
        let busy = ledger.worked + costs.dot(&amounts);
        ledger
            .split
            .slopes(ledger.pieces, ledger.executed)
            .into_iter()
            .for_each(|(overhead, slope)| amounts[overhead] = slope);
        (busy, amounts)
    };
    let (mut busiest, mut all) = ((0.0, Slopes::default()), (0.0, Slopes::default()));
    for ledger in &scheduler.ledgers {
        let (busy, mut own) = amounts(ledger);
        busiest = if busy >= busiest.0 { (busy, own) } else { busiest };
        // Where there are no meetings, each wait ends with a message's trip.
        own[Overhead::Latency] =
            if collective[Overhead::Latency] > 0.0 { 0.0 } else { ledger.paid[Overhead::Latency] as f64 };
        let delayed = busy + own[Overhead::Latency] * costs[Overhead::Latency];
        all = (all.0 + delayed, Slopes::from_fn(|overhead| all.1[overhead] + own[overhead]));
    }
    let waiting = (scheduler.end() - busiest.0 - costs.dot(collective)).max(0.0);
    let slope = |overhead| collective[overhead] + busiest.1[overhead] + waiting * all.1[overhead] / all.0.max(1.0);
    Slopes::from_fn(|overhead| if playback.is_spared(overhead, scheduler.cpus()) { 0.0 } else { slope(overhead) })
}

impl Playback<'_> {
    /// The low and the high end of the range of the run that `scheduler` has played.
    ///
    /// Three doubts add up as independent ones do: the spread of the costs, what a fit left open of them, and the
    /// errors of the model, the trace and a sample of it.
    pub(crate) fn range(&self, scheduler: &Scheduler, slopes: &Slopes, estimate: &Estimate) -> [Nanos; 2] {
        let wall = scheduler.end();
        let share = |costs: &Costs| (costs.dot(slopes) - estimate.costs.dot(slopes)) / wall.max(1.0);
        let times_shorter = |share: f64| 1.0 / (1.0 + share.clamp(-0.999, 0.0)) - 1.0;
        let open = DEVIATIONS * self.cost_doubts(wall, slopes).iter().map(|doubt| doubt * doubt).sum::<f64>().sqrt();
        let errors = (DEVIATIONS * self.error(scheduler.cpus()).hypot(scheduler.sampling_error)).exp_m1();
        // Costs cannot fall below zero, and only a saving can take the time further down.
        let savings = -slopes[Overhead::QueueSaving] * Overhead::QueueSaving.usual_ns() / wall.max(1.0);
        let open_below = open.min(times_shorter(share(&Costs::default()).min(0.0) - savings));
        let below = times_shorter(share(&estimate.low)).hypot(open_below).hypot(errors);
        let above = share(&estimate.high).max(0.0).hypot(open).hypot(errors);
        [wall / (1.0 + below), wall * (1.0 + above)]
    }

    /// By what fraction each of the profile's independent doubts moves a run's time.
    pub(crate) fn cost_doubts(&self, wall: Nanos, slopes: &Slopes) -> Vec<f64> {
        let Some(evidence) = self.evidence() else { return Vec::new() };
        let ignorance = self.costs_are_a_guess().then(|| Evidence::ignorance(self.engine().costs()));
        let doubts = ignorance.as_ref().unwrap_or(&evidence.doubts);
        doubts.iter().map(|doubt| doubt.dot(slopes) * self.overhead_factor / wall.max(1.0)).collect()
    }

    /// A fit says nothing of the costs on another machine.
    pub(crate) fn costs_are_a_guess(&self) -> bool {
        let machine = self.options().machine.as_ref().map(Machine::name);
        self.evidence().is_some_and(|evidence| {
            let fitted = evidence.fitted_machine.as_ref().and_then(|file| Path::new(file).file_stem()?.to_str());
            let is_elsewhere = machine.is_some() && machine != fitted;
            evidence.assumed || evidence.fitted_cpus.is_some() && is_elsewhere
        })
    }

    /// The standard deviation of the logarithm of a real time over its prediction, with the costs exactly known.
    ///
    /// The model's own error comes again with each doubling of the CPUs past those that it was fitted to.
    pub(crate) fn error(&self, cpus: usize) -> f64 {
        let (header, evidence) = (self.trace().header(), self.evidence());
        let doublings = evidence.and_then(|it| it.fitted_cpus).map_or(0.0, |most| (cpus as f64 / most as f64).log2());
        let of_model = evidence.map_or(0.0, |it| it.error) * (1.0 + doublings.max(0.0)).sqrt();
        let of_repeats = header.work_spread.map(|spread| spread / (header.repeats.max(1) as f64).sqrt());
        of_model.hypot(of_repeats.or(evidence.map(|it| it.trace_error)).unwrap_or(0.0))
    }
}
