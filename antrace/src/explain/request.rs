//! What a request for time on a cluster needs: the size of the job, its time and its cost, and a script for Slurm.

use serde::Serialize;

use super::Verdict;
use super::text::duration;
use crate::model::engine::Setup;
use crate::model::memory;
use crate::scale::DEVIATIONS;
use crate::units::{self, count, counted, number, percent};
use crate::{Playback, Prediction};

/// A job's time limit is this much above the slow end of its range, since a job that passes it is killed.
const TIME_MARGIN: f64 = 1.25;
/// The longest bar of the scaling plot, in characters.
const BAR: f64 = 24.0;

/// The resources of the verdict's run, or of each run of its campaign. Times include set-up.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Request {
    /// How many processes it has.
    pub ranks: usize,
    /// How many CPUs each of them uses.
    pub threads_per_rank: usize,
    /// How many hosts they take, if a machine was given.
    pub hosts: Option<usize>,
    /// The most of them on one host.
    pub ranks_per_host: Option<usize>,
    /// The memory of the fullest rank, if the trace records memory.
    pub bytes_per_rank: Option<u64>,
    /// The low end of its range.
    pub bytes_per_rank_low: Option<u64>,
    /// The high end.
    pub bytes_per_rank_high: Option<u64>,
    /// The time of one run.
    pub wall_ns: u64,
    /// The low end of its range.
    pub wall_low_ns: u64,
    /// The high end.
    pub wall_high_ns: u64,
    /// The CPUs times the time, over all runs.
    pub core_hours: f64,
    /// The low end of their range.
    pub core_hours_low: f64,
    /// The high end.
    pub core_hours_high: f64,
    /// The same protocol on each CPU count that was tried.
    pub scaling: Vec<ScalingPoint>,
    /// A batch script that makes the run.
    pub slurm_script: String,
    /// Whether the trace ends before its model's run does, and nothing says how long that is.
    #[serde(skip)]
    is_of_a_part: bool,
}

/// One point of a strong-scaling curve.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScalingPoint {
    /// The CPU count.
    pub cpus: usize,
    /// The run's time.
    pub wall_ns: u64,
    /// Its speedup.
    pub speedup: f64,
    /// The speedup for each CPU.
    pub efficiency: f64,
}

impl Playback<'_> {
    /// The request for the run of `row`, or for a sequential run. `rows` include their set-up.
    pub(super) fn request(&self, row: Option<&Prediction>, rows: &[Prediction], runs: u64) -> Request {
        let (header, machine) = (self.trace().header(), self.options().machine.as_ref());
        let cpus = row.map_or(1, |row| row.inner.cpus_used);
        let hosts = machine.map(|machine| machine.host_of(cpus - 1) + 1);
        let threads_per_rank = match self.engine().rules().setup {
            Setup::Once => cpus.div_ceil(hosts.unwrap_or(1)),
            _ => self.threads_per_rank(cpus),
        };
        let alone = rows.first().map_or(0, |row| row.sequential_ns);
        let spread = (DEVIATIONS * self.error()).exp();
        let of_alone = [1.0, 1.0 / spread, spread].map(|factor| (alone as f64 * factor) as u64);
        let times = row.map_or(of_alone, |row| [row.wall_ns, row.wall_low_ns, row.wall_high_ns]);
        let hours = times.map(|ns| units::hours(ns as f64 * cpus as f64 * runs as f64));
        let bytes = row.map_or(header.peak_bytes, |row| row.bytes_per_rank);
        let spread = (DEVIATIONS * memory::ERROR.hypot(self.options().memory_error)).exp();
        let point = |it: &Prediction| ScalingPoint {
            cpus: it.cpus,
            wall_ns: it.wall_ns,
            speedup: it.speedup,
            efficiency: it.efficiency,
        };
        let is_on_curve =
            |it: &&Prediction| row.is_some_and(|row| it.protocol == row.protocol && it.fits_in_memory != Some(false));
        Request {
            ranks: cpus.div_ceil(threads_per_rank),
            threads_per_rank,
            hosts,
            ranks_per_host: machine.map(|machine| machine.most_on_a_host(cpus).div_ceil(threads_per_rank)),
            bytes_per_rank: bytes,
            bytes_per_rank_low: bytes.map(|bytes| (bytes as f64 / spread) as u64),
            bytes_per_rank_high: bytes.map(|bytes| (bytes as f64 * spread) as u64),
            wall_ns: times[0],
            wall_low_ns: times[1],
            wall_high_ns: times[2],
            core_hours: hours[0],
            core_hours_low: hours[1],
            core_hours_high: hours[2],
            scaling: rows.iter().filter(is_on_curve).map(point).collect(),
            slurm_script: String::new(),
            is_of_a_part: header.origin.recorded_until.is_some() && !self.options().is_whole_run(),
        }
    }
}

impl Request {
    /// Its figures as names and values.
    #[doc(hidden)]
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let ranged =
            |[value, low, high]: [String; 3]| if low == high { value } else { format!("{value} ({low} to {high})") };
        let threads =
            (self.threads_per_rank > 1).then(|| format!(", with {} each", counted(self.threads_per_rank, "thread")));
        let hosts = self.hosts.zip(self.ranks_per_host);
        let bytes = self.bytes_per_rank.zip(self.bytes_per_rank_low.zip(self.bytes_per_rank_high));
        let bytes = bytes.map(|(bytes, (low, high))| ranged([bytes, low, high].map(|it| units::bytes(it as f64))));
        let part = if self.is_of_a_part {
            ", for the traced part of the run. For the whole run, pass its number of events to --events"
        } else {
            ""
        };
        vec![
            ("Ranks", count(self.ranks as u64) + &threads.unwrap_or_default()),
            (
                "Hosts",
                hosts.map_or("not known; describe your cluster with --machine".to_owned(), |(hosts, ranks)| {
                    format!("{}, with up to {} on each", count(hosts as u64), counted(ranks, "rank"))
                }),
            ),
            ("Memory", bytes.map_or("not recorded in this trace".to_owned(), |bytes| bytes + " for each rank")),
            ("Wall time", ranged([self.wall_ns, self.wall_low_ns, self.wall_high_ns].map(duration)) + part),
            ("Core-hours", ranged([self.core_hours, self.core_hours_low, self.core_hours_high].map(number))),
        ]
    }

    /// A bar for each CPU count's speedup, if there are several.
    pub(super) fn plot(&self) -> Vec<String> {
        let top = self.scaling.iter().map(|point| point.speedup).fold(f64::MIN_POSITIVE, f64::max);
        let line = |point: &ScalingPoint| {
            let bar = "█".repeat((BAR * point.speedup / top).ceil() as usize);
            let [cpus, time, speedup] = [count(point.cpus as u64), duration(point.wall_ns), number(point.speedup)];
            format!("{cpus:>7} {time:>9} {:>10} {speedup:>8} {bar}", percent(point.efficiency))
        };
        let heading = format!("{:>7} {:>9} {:>10} {:>8}", "CPUs", "time", "efficiency", "speedup");
        [heading].into_iter().chain(self.scaling.iter().map(line)).filter(|_| self.scaling.len() > 1).collect()
    }
}

impl Verdict {
    /// The batch script of the [request](Self::request), with the plan's command as it now is.
    #[doc(hidden)]
    pub fn slurm_script(&self) -> Option<String> {
        let request = self.request.as_ref()?;
        let minutes = (request.wall_high_ns as f64 * TIME_MARGIN / 6e10).ceil().max(1.0) as u64;
        let mebibytes = |bytes: u64| bytes.div_ceil(request.threads_per_rank as u64).div_ceil(1 << 20);
        let options = [
            self.campaign.as_ref().map(|it| format!("--array=1-{}%{}", it.runs, it.at_once)),
            request.hosts.map(|hosts| format!("--nodes={hosts}")),
            Some(format!("--ntasks={}", request.ranks)),
            request
                .ranks_per_host
                .filter(|_| request.hosts > Some(1))
                .map(|ranks| format!("--ntasks-per-node={ranks}")),
            Some(format!("--cpus-per-task={}", request.threads_per_rank)),
            request.bytes_per_rank_high.map(|bytes| format!("--mem-per-cpu={}M", mebibytes(bytes))),
            Some(format!("--time={}-{:02}:{:02}:00", minutes / 1440, minutes / 60 % 24, minutes % 60)),
        ];
        let mut lines = vec!["#!/bin/bash".to_owned()];
        lines.extend(options.into_iter().flatten().map(|option| format!("#SBATCH {option}")));
        lines.extend(
            self.campaign.as_ref().map(|_| "# Choose each run's parameters by $SLURM_ARRAY_TASK_ID.".to_owned()),
        );
        let is_parallel = request.ranks * request.threads_per_rank > 1;
        let command = self.plan.as_ref().and_then(|plan| plan.command.clone()).filter(|_| is_parallel);
        lines.push(command.unwrap_or_else(|| "srun ./MODEL ARGS".to_owned()));
        Some(lines.join("\n") + "\n")
    }

    /// Brings the request's script up to date with the plan.
    #[doc(hidden)]
    pub fn write_script(&mut self) {
        if let Some((script, request)) = self.slurm_script().zip(self.request.as_mut()) {
            request.slurm_script = script;
        }
    }
}
