//! How a run's time follows its costs, estimated from the accounts of one replay.

use simval_overhead_profiles::{Overhead, PerOverhead};

use crate::kernel::Ledger;
use crate::{Playback, Scheduler};

/// How much longer a run takes for each nanosecond more of each cost.
pub(crate) type Slopes = PerOverhead<f64>;

/// A run's time has three parts, and so has each slope. Barriers delay the run by exactly what they cost. The busiest
/// CPU pays its own overheads. For the rest of the run it waits for the other CPUs, so that part grows in proportion to
/// their time.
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
        // Where there are no barriers, each wait ends with a message's trip.
        own[Overhead::Latency] =
            if collective[Overhead::Latency] > 0.0 { 0.0 } else { ledger.paid[Overhead::Latency] as f64 };
        let delayed = busy + own[Overhead::Latency] * costs[Overhead::Latency];
        all = (all.0 + delayed, Slopes::from_fn(|overhead| all.1[overhead] + own[overhead]));
    }
    // A barrier lasts as long as the slowest CPU needs for it. Delays between CPUs do not depend on their speed.
    let of_barriers = Slopes::from_fn(|overhead| match overhead {
        Overhead::Latency | Overhead::Noise | Overhead::Jitter => collective[overhead],
        _ => collective[overhead] * scheduler.prices.slowest_pace,
    });
    let waiting = (scheduler.end() - busiest.0 - costs.dot(&of_barriers)).max(0.0);
    let slope = |overhead| of_barriers[overhead] + busiest.1[overhead] + waiting * all.1[overhead] / all.0.max(1.0);
    Slopes::from_fn(|overhead| if playback.is_spared(overhead, scheduler.cpus()) { 0.0 } else { slope(overhead) })
}
