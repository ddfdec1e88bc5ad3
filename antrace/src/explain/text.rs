//! An explanation in sentences. Names are quoted with their control characters escaped.

use std::fmt;

use super::{Explanation, fraction};
use crate::TimeParallelPrediction;
use crate::units::{self, counted, number, percent};

/// How many entries of each list the text names.
const NAMED: usize = 3;

/// [`units::duration`], of whole nanoseconds.
pub(super) fn duration(ns: u64) -> String {
    units::duration(ns as f64)
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = &self.prediction;
        let (cpus, time) = (units::cpus(row.cpus), duration(row.wall_ns));
        write!(f, "Under {} on {cpus} the run takes {time}, a speedup of {}", row.protocol, number(row.speedup))?;
        let extrapolated = if row.extrapolated { ", extrapolated" } else { "" };
        let assumed = if row.assumed_cost { "; the work of each event is assumed" } else { "" };
        writeln!(f, " (profile {:?}{extrapolated}{assumed}).", row.profile)?;

        let causes = self.causes.iter().zip(1..).map(|(cause, rank)| format!("{rank}. {}", cause.sentence));
        section(f, "What is in the way", causes, "Nothing stands out.")?;
        section(f, "Where the CPU time goes", self.cpu_time(), "")?;
        section(f, "The critical path", self.critical_path(), "")?;
        section(f, "Who holds up whom", self.holdups(), "No node makes another wait or roll back.")?;
        let suggestions = self.suggestions.iter().map(|suggestion| suggestion.sentence.clone());
        section(f, "What would help", suggestions, "No change that was tried gains 2% or more.")?;
        if let Some(offer) = &self.time_parallel {
            section(f, "Faster, but approximate", time_parallel(offer), "")?;
        }
        write!(f, "\nVerdict\n  {}", self.verdict.sentence)
    }
}

fn time_parallel(offer: &TimeParallelPrediction) -> impl Iterator<Item = String> {
    let TimeParallelPrediction { cpus, segments, warmup, .. } = offer;
    let speedup = number(offer.speedup);
    [
        format!("A time-parallel run on {cpus} CPUs would give a speedup of {speedup}, more than any exact protocol."),
        "That assumes a model that can start at any time, and forgets its past within a tenth of the run.".to_owned(),
        format!("A packet-level scenario shows its error with `run --time-parallel {segments} --warmup {warmup} --compare 10`."),
    ]
    .into_iter()
}

fn section(f: &mut fmt::Formatter<'_>, title: &str, lines: impl Iterator<Item = String>, or_else: &str) -> fmt::Result {
    let mut lines = lines.peekable();
    writeln!(f, "\n{title}")?;
    if lines.peek().is_none() {
        writeln!(f, "  {or_else}")?;
    }
    lines.try_for_each(|line| writeln!(f, "  {line}"))
}

impl Explanation {
    fn cpu_time(&self) -> impl Iterator<Item = String> {
        let row = &self.prediction;
        let total = row.wall_ns.saturating_mul(row.cpus as u64);
        let all = format!("in all: {} for {}", units::cpus(row.cpus), duration(row.wall_ns));
        let line =
            move |name: &str, time| format!("{:>10} {:>7}  {name}", duration(time), percent(fraction(time, total)));
        let time = row.time;
        let parts = [
            ("work", time.work_ns),
            ("waiting", time.waiting_ns),
            ("synchronisation", time.sync_ns),
            ("switching", time.switching_ns),
            ("work thrown away", time.wasted_ns),
            ("idle", time.idle_ns),
            (&all, total),
        ];
        parts.map(|(name, time)| line(name, time)).into_iter()
    }

    fn critical_path(&self) -> impl Iterator<Item = String> {
        let (length, most) =
            (duration(self.critical_path_ns), number(fraction(self.work_ns, self.critical_path_ns).max(1.0)));
        let whole = format!("It is {length} of the {} of work, so no speedup can pass {most}.", duration(self.work_ns));
        let nodes = self.nodes.iter().take(NAMED).filter(|node| node.critical_path_share > 0.0).map(|node| {
            let (of_path, of_work) = (percent(node.critical_path_share), percent(node.work_share));
            format!("Node {:?} has {of_path} of it, and {of_work} of all work.", node.node)
        });
        let links = self.links.iter().take(NAMED);
        let links = links.map(|link| {
            format!("It crosses {:?} -> {:?} {}.", link.from, link.to, counted(link.crossings as usize, "time"))
        });
        [whole].into_iter().chain(nodes).chain(links)
    }

    fn holdups(&self) -> impl Iterator<Item = String> {
        self.holdups.iter().take(NAMED).map(|holdup| {
            let waits =
                (holdup.wait_ns > 0 || holdup.rollbacks == 0).then(|| format!("wait {}", duration(holdup.wait_ns)));
            let rolls_back =
                (holdup.rollbacks > 0).then(|| format!("roll back {}", counted(holdup.rollbacks as usize, "time")));
            let harms: Vec<_> = waits.into_iter().chain(rolls_back).collect();
            format!("Node {:?} makes {:?} {}.", holdup.holder, holdup.waiter, harms.join(" and "))
        })
    }
}
