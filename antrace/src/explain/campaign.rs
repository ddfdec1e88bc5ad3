//! Many runs of one model: side by side on a CPU each, one after another in parallel, or several parallel runs at once.
//!
//! The runs start in waves of as many as the CPUs and the memory allow. Each takes as long as it would alone.

use serde::Serialize;

use super::text::duration;
use crate::estimate::prediction::{ENOUGH, WORTH_PARALLELISING};
use crate::units::{self, count, counted, number};
use crate::{Machine, Playback, Prediction};

/// How to make all of [`Options::runs`](crate::Options::runs).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Campaign {
    /// How many runs there are.
    pub runs: u64,
    /// How many CPUs each has. With 1, it is a sequential run.
    pub cpus_per_run: usize,
    /// How many go on at the same time.
    pub at_once: usize,
    /// The time until the last has ended.
    pub wall_ns: u64,
    /// The low end of that time's range.
    pub wall_low_ns: u64,
    /// The high end.
    pub wall_high_ns: u64,
    /// The CPUs of each run times its time, summed over the runs.
    pub cpu_hours: f64,
    /// Whether it is memory, and not CPUs, that allows no more runs at once.
    pub limited_by_memory: bool,
    /// All that in sentences, with what the plain alternatives would take.
    pub sentence: String,
}

/// One way to make the runs.
#[derive(Clone, Copy)]
struct Way<'r> {
    /// The parallel run that each is, unless they are sequential.
    row: Option<&'r Prediction>,
    cpus: usize,
    at_once: usize,
    waves: u64,
    each_ns: u64,
    is_short_of_memory: bool,
}

impl Way<'_> {
    fn wall_ns(&self) -> u64 {
        self.each_ns.saturating_mul(self.waves)
    }
}

impl Playback<'_> {
    /// The CPUs that a campaign has. Without a count or a machine, they are the most that were `tried`.
    pub(super) fn campaign_cpus(&self, tried: usize) -> usize {
        let options = self.options();
        let of_machine = options.machine.as_ref().map(Machine::cpus);
        options.available_cpus.into_iter().chain(of_machine).min().unwrap_or(tried).max(1)
    }

    /// The best campaign, and the row of each of its runs unless they are sequential. `rows` include their set-up.
    pub(super) fn campaign<'r>(&self, rows: &'r [Prediction]) -> Option<(Campaign, Option<&'r Prediction>)> {
        let (runs, all) = (self.options().runs?.get(), self.campaign_cpus(rows.iter().map(|row| row.cpus).max()?));
        let way = |row: Option<&'r Prediction>| {
            let cpus = row.map_or(1, |row| row.inner.cpus_used);
            let header = self.trace().header();
            let alone = header.peak_bytes.or(header.setup_bytes).map(|bytes| bytes as f64);
            let bytes = row.map_or(alone, |row| row.inner.memory.map(|memory| memory.total));
            let room = |bytes| {
                let room = self.options().machine.as_ref().map_or(all / cpus, |it| it.room_for(all, cpus, bytes));
                room.min(runs.try_into().unwrap_or(usize::MAX))
            };
            let at_once = Some(room(bytes)).filter(|&at_once| at_once > 0)?;
            let each_ns = row.map_or(rows.first()?.sequential_ns, |row| row.wall_ns);
            let (waves, is_short_of_memory) = (runs.div_ceil(at_once as u64), at_once < room(None));
            Some(Way { row, cpus, at_once, waves, each_ns, is_short_of_memory })
        };
        let side_by_side = way(None);
        let usable = rows.iter().filter(|row| row.inner.cpus_used > 1 && row.fits_in_memory != Some(false));
        let parallel: Vec<_> = usable.filter_map(|row| way(Some(row))).collect();

        let ways = || side_by_side.iter().chain(&parallel);
        let cost = |way: &&Way<'_>| u128::from(way.each_ns) * way.cpus as u128;
        let deadline = self.options().deadline.map(|deadline| deadline.0);
        let in_time = ways().filter(|way| deadline.is_some_and(|deadline| way.wall_ns() <= deadline)).min_by_key(cost);
        let least = ways().map(Way::wall_ns).min()? as f64;
        let is_as_good = |way: &&Way<'_>| way.wall_ns() as f64 <= least * WORTH_PARALLELISING;
        let nearly_fastest = ways().filter(|way| way.wall_ns() as f64 * ENOUGH <= least).min_by_key(cost);
        let best = *in_time.or(side_by_side.as_ref().filter(is_as_good)).or(nearly_fastest)?;

        let one_by_one = parallel.iter().map(|way| way.each_ns).min().map(|ns| ns.saturating_mul(runs));
        let ends = best.row.map_or([best.each_ns; 2], |row| [row.wall_low_ns, row.wall_high_ns]);
        let [wall_low_ns, wall_high_ns] = ends.map(|ns| ns.saturating_mul(best.waves));
        let cpu_hours = units::hours(best.each_ns as f64 * best.cpus as f64 * runs as f64);
        let mut sentences = vec![format!(
            "{}, {} at a time on {} each, in {}: {} and {} CPU-hours.",
            counted(runs as usize, "run"),
            count(best.at_once as u64),
            units::cpus(best.cpus),
            counted(best.waves as usize, "wave"),
            duration(best.wall_ns()),
            number(cpu_hours)
        )];
        sentences.extend(best.is_short_of_memory.then(|| "Memory allows no more at a time.".to_owned()));
        let others = [
            (side_by_side.filter(|_| best.cpus > 1).map(|way| way.wall_ns()), "Side by side on a CPU each"),
            (one_by_one.filter(|_| best.at_once > 1), "One after another, each in parallel"),
        ];
        sentences.extend(
            others.iter().filter_map(|(ns, how)| Some(format!("{how}, they would take {}.", duration((*ns)?)))),
        );
        sentences.extend(deadline.map(|deadline| match in_time {
            Some(_) => format!("This is the cheapest way to meet the deadline of {}.", duration(deadline)),
            None => format!("No way meets the deadline of {}.", duration(deadline)),
        }));
        let campaign = Campaign {
            runs,
            cpus_per_run: best.cpus,
            at_once: best.at_once,
            wall_ns: best.wall_ns(),
            wall_low_ns,
            wall_high_ns,
            cpu_hours,
            limited_by_memory: best.is_short_of_memory,
            sentence: sentences.join(" "),
        };
        Some((campaign, best.row))
    }
}
