//! Which run to recommend.
//!
//! Runs are compared with their set-up time included. The fastest protocol wins, on the fewest CPUs that give nearly all
//! of its gain. These things overrule that: the memory of the hosts, a range that reaches below 1 where another run's
//! does not, a run that is nearly as fast and meets fewer hazards, a deadline, and a campaign of many runs.

use std::borrow::Cow;

use super::setup::with_setup;
use super::tuning::is_risky;
use crate::estimate::prediction::{CLEARLY_FASTER, ENOUGH, WORTH_PARALLELISING};
use crate::{Error, Placement, Playback, Prediction, Progress, Protocol, Sweep, units};

/// A plan with fewer hazards is preferred if it has this much of the speedup. Mending a model costs more than the rest.
const NEARLY_AS_FAST: f64 = 0.9;

/// The rows that a verdict may name. A run that does not fit in memory, or that leaves every node on one CPU, counts only
/// if there is no other.
pub(super) fn parallel(rows: &[Prediction]) -> Vec<&Prediction> {
    let tests: [fn(&Prediction) -> bool; 4] = [is_usable, |row| row.inner.cpus_used > 1, |row| row.cpus > 1, |_| true];
    let found = tests.into_iter().map(|test| Vec::from_iter(rows.iter().filter(|row| test(row))));
    found.into_iter().find(|rows| !rows.is_empty()).unwrap_or_default()
}

fn is_usable(row: &Prediction) -> bool {
    row.inner.cpus_used > 1 && row.fits_in_memory != Some(false)
}

/// Whether the `spread` rows, with fewer ranks on each host, have a clearly faster run that fits than the `packed` ones.
pub(crate) fn gains_by_spreading(packed: &[Prediction], spread: &[Prediction]) -> bool {
    let top = |rows: &[Prediction]| rows.iter().filter(|row| is_usable(row)).map(|row| row.speedup).fold(0.0, f64::max);
    top(spread) * ENOUGH > top(packed)
}

/// The fastest run, unless that may turn out to lose and another that is worth making cannot.
pub(super) fn best<'r>(rows: &[&'r Prediction]) -> Option<&'r Prediction> {
    let row = fastest(rows)?;
    let is_sure = |other: &&Prediction| other.speedup >= WORTH_PARALLELISING && !is_risky(other);
    let sure: Vec<_> = rows.iter().copied().filter(|_| is_risky(row)).filter(is_sure).collect();
    fastest(&sure).or(Some(row))
}

/// The fastest protocol's run on the fewest CPUs that give nearly its best speedup.
fn fastest<'r>(rows: &[&'r Prediction]) -> Option<&'r Prediction> {
    let top = rows.iter().map(|row| row.speedup).fold(0.0, f64::max);
    let fastest = *rows.iter().find(|row| row.speedup * CLEARLY_FASTER >= top)?;
    let least = (ENOUGH * fastest.speedup).max(WORTH_PARALLELISING);
    let enough = rows.iter().filter(|row| row.protocol == fastest.protocol && row.speedup >= least);
    Some(enough.min_by_key(|row| row.cpus).map_or(fastest, |row| row))
}

/// Of the runs that end within `deadline_ns`, the one with the fewest CPU-hours.
pub(super) fn cheapest<'r>(rows: &[&'r Prediction], deadline_ns: u64) -> Option<&'r Prediction> {
    let in_time = rows.iter().filter(|row| row.inner.cpus_used > 1 && row.wall_ns <= deadline_ns);
    in_time.min_by(|a, b| a.cpu_hours.total_cmp(&b.cpu_hours)).copied()
}

impl<'a> Playback<'a> {
    /// The rows that `sweep` gives, with those added that a verdict needs, and the playback that they come from.
    ///
    /// That is another playback than this one where fewer ranks on each host let a faster run fit in memory, where other
    /// settings of the engine are faster, or where a restricted placement avoids hazards at little cost.
    #[doc(hidden)]
    pub fn decide(&self, sweep: &dyn Fn(&Self) -> Sweep, progress: Progress<'_>) -> (Self, Sweep) {
        let (mut playback, mut rows) = (self.clone(), sweep(self));
        let spread_sweep = |playback: &Self| {
            let mut rows = sweep(playback);
            // These counts were within the whole machine.
            rows.skipped.retain(|it| !matches!(it.error, Error::Cpus { .. }) || self.check("", it.cpus).is_err());
            rows
        };
        if let Some(spread) = self.spread(&rows.predictions) {
            let other = spread_sweep(&spread);
            if gains_by_spreading(&rows.predictions, &other.predictions) {
                (playback, rows) = (spread, other);
            }
        }
        for improve in [Self::tuned, Self::safer] {
            if let Some(better) = improve(&playback, &rows.predictions, progress) {
                rows = spread_sweep(&better);
                playback = better;
            }
        }
        playback.add_campaign_count(&mut rows.predictions, progress);
        playback.close_in_on_deadline(&mut rows.predictions, progress);
        playback.drop_unused_cpus(&mut rows.predictions);
        (playback, rows)
    }

    /// The same with as few ranks on each host as let the best of `rows` fit, if it does not, and there are more hosts.
    pub(crate) fn spread(&self, rows: &[Prediction]) -> Option<Self> {
        let machine = self.options().machine.as_ref().filter(|it| it.hosts() > 1 && self.options().runs.is_none())?;
        let row = best(&Vec::from_iter(rows.iter().filter(|row| row.inner.cpus_used > 1)))?;
        let memory = row.inner.memory.filter(|memory| memory.load > 1.0)?;
        let most = (machine.most_on_a_host(row.inner.cpus_used) as f64 / memory.load) as usize;
        Some(self.changed(|options| options.machine = Some(machine.with_cpus_per_host(most.max(1)))))
    }

    /// The CPUs of each run if all of a campaign's go on at once, where that is more than 1. `counts` are those tried.
    pub(crate) fn campaign_count(&self, counts: &[usize]) -> Option<usize> {
        let most = counts.iter().copied().max()?;
        let each = self.campaign_cpus(most) as u64 / self.options().runs?.get();
        Some(each as usize)
            .filter(|each| (2..most).contains(each) && !matches!(self.options().placement, Placement::Given(_)))
    }

    fn add_campaign_count(&self, rows: &mut Vec<Prediction>, progress: Progress<'_>) {
        let counts = Vec::from_iter(rows.iter().map(|row| row.cpus));
        if let Some(cpus) = self.campaign_count(&counts).filter(|cpus| !counts.contains(cpus)) {
            let found = self.sweep(&self.protocols_of(rows), &[cpus], progress).predictions;
            found.into_iter().for_each(|row| insert(rows, row));
        }
    }

    fn protocols_of(&self, rows: &[Prediction]) -> Vec<&'a dyn Protocol> {
        rows.chunk_by(|a, b| a.protocol == b.protocol).filter_map(|own| self.protocol(&own[0].protocol)).collect()
    }

    /// The place in `rows` of the run to recommend.
    #[doc(hidden)]
    pub fn chosen(&self, rows: &[Prediction]) -> Option<usize> {
        let whole = self.with_setup(rows);
        let row = self.choose(&whole)?;
        whole.iter().position(|other| std::ptr::eq(other, row))
    }

    /// The same rows with the trace's set-up time in their times and speedups.
    pub(super) fn with_setup<'r>(&self, rows: &'r [Prediction]) -> Cow<'r, [Prediction]> {
        match self.trace().header().setup {
            Some(_) => rows.iter().map(|row| with_setup(self, row)).collect(),
            None => Cow::Borrowed(rows),
        }
    }

    /// `rows` include their set-up.
    pub(super) fn choose<'r>(&self, rows: &'r [Prediction]) -> Option<&'r Prediction> {
        if let Some((_, Some(row))) = self.campaign(rows) {
            return Some(row);
        }
        let rows = parallel(rows);
        let for_deadline = self.options().deadline.and_then(|deadline| {
            let row = cheapest(&rows, deadline.0)?;
            let is_as_cheap =
                |other: &&Prediction| other.wall_ns <= deadline.0 && other.cpu_hours * NEARLY_AS_FAST <= row.cpu_hours;
            cheapest(&self.safest(row, rows.iter().copied().filter(is_as_cheap)), deadline.0)
        });
        for_deadline.or_else(|| {
            let row = best(&rows)?;
            let least = least_acceptable(row);
            best(&self.safest(row, rows.iter().copied().filter(|other| other.speedup >= least)))
        })
    }

    /// Those of `others` that meet the fewest hazards, if that is fewer than `row` meets. Otherwise `row` alone.
    fn safest<'r>(&self, row: &'r Prediction, others: impl Iterator<Item = &'r Prediction>) -> Vec<&'r Prediction> {
        let own = self.hazard_count(row);
        if own == 0 {
            return vec![row];
        }
        let counted: Vec<_> = others.map(|other| (self.hazard_count(other), other)).collect();
        match counted.iter().map(|&(count, _)| count).min().filter(|&fewest| fewest < own) {
            Some(fewest) => counted.into_iter().filter(|&(count, _)| count == fewest).map(|(_, row)| row).collect(),
            None => vec![row],
        }
    }

    /// A playback whose placements meet fewer hazards than the best of `rows`, and are nearly as fast, because they keep
    /// the nodes of each fact on one CPU.
    fn safer(&self, rows: &[Prediction], progress: Progress<'_>) -> Option<Self> {
        let row = with_setup(self, &rows[self.chosen(rows)?]);
        let (hazards, protocol) = (self.hazard_count(&row), self.protocol(&row.protocol)?);
        if hazards == 0 || !self.options().placement.is_searched() {
            return None;
        }
        let groups = Some(self.hazardous_groups(&row.protocol)).filter(|groups| !groups.is_empty())?;
        let other = Some(self.changed(|options| options.kept_whole = groups.into())).filter(|it| it.pieces() > 1)?;
        let result = with_setup(&other, &other.sweep_once(&[protocol], &[row.cpus], progress).predictions.pop()?);
        let is_usable = result.inner.cpus_used > 1 && result.speedup >= least_acceptable(&row);
        (is_usable && other.hazard_count(&result) < hazards).then_some(other)
    }

    /// Finds the fewest CPUs that meet the deadline, by bisection between the counts in `rows`.
    fn close_in_on_deadline(&self, rows: &mut Vec<Prediction>, progress: Progress<'_>) {
        let is_placed = matches!(self.options().placement, Placement::Given(_));
        let Some(deadline) = self.options().deadline.filter(|_| !is_placed && self.options().runs.is_none()) else {
            return;
        };
        let whole = self.with_setup(rows);
        let only_in_parallel = |row: &&Prediction| row.wall_ns <= deadline.0 && row.sequential_ns > deadline.0;
        let Some(mut in_time) = whole.iter().filter(only_in_parallel).map(|row| row.cpus).min() else { return };
        let protocols = self.protocols_of(rows);
        let mut late = rows.iter().map(|other| other.cpus).filter(|&cpus| cpus < in_time).max().unwrap_or(1);
        while late + 1 < in_time {
            let cpus = late.midpoint(in_time);
            let found = self.sweep(&protocols, &[cpus], progress).predictions;
            let meets_it = found.iter().any(|row| with_setup(self, row).wall_ns <= deadline.0);
            *(if meets_it { &mut in_time } else { &mut late }) = cpus;
            found.into_iter().for_each(|row| insert(rows, row));
        }
    }

    /// A run that leaves some CPUs without a node is the same run on fewer CPUs, and is recommended as that.
    fn drop_unused_cpus(&self, rows: &mut Vec<Prediction>) {
        // The new row may lose to another that has unused CPUs too.
        for _ in 0..rows.len() {
            let Some(row) = self.chosen(rows).map(|place| &rows[place]) else { return };
            let used = row.inner.cpus_used;
            if !(2..row.cpus).contains(&used) {
                return;
            }
            let mut trimmed = row.clone();
            let unused_ns = row.wall_ns.saturating_mul((row.cpus - used) as u64);
            trimmed.time.idle_ns = row.time.idle_ns.saturating_sub(unused_ns);
            (trimmed.cpus, trimmed.efficiency) = (used, row.speedup / used as f64);
            trimmed.cpu_hours = units::hours(row.wall_ns as f64 * used as f64);
            insert(rows, trimmed);
        }
    }
}

/// The least speedup for which a run may stand in for `row`. It must still be worth making, if `row` is.
fn least_acceptable(row: &Prediction) -> f64 {
    let least = NEARLY_AS_FAST * row.speedup;
    if row.speedup >= WORTH_PARALLELISING { least.max(WORTH_PARALLELISING) } else { least }
}

/// Puts `row` among those of its protocol, in place of one on as many CPUs or before the first on more.
fn insert(rows: &mut Vec<Prediction>, row: Prediction) {
    let own = || rows.iter().enumerate().filter(|(_, other)| other.protocol == row.protocol);
    if let Some((place, _)) = own().find(|(_, other)| other.cpus == row.cpus) {
        rows[place] = row;
    } else {
        let end = own().next_back().map_or(rows.len(), |(last, _)| last + 1);
        let place = own().find(|(_, other)| other.cpus > row.cpus).map_or(end, |(place, _)| place);
        rows.insert(place, row);
    }
}
