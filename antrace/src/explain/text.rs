//! An explanation in sentences. Names are quoted with their control characters escaped.

use std::fmt;

use super::{Explanation, fraction};
use crate::TimeParallelPrediction;

/// How many entries of each list the text names.
const NAMED: usize = 3;

/// To three significant digits, or whole where it has more than that.
pub(super) fn number(value: f64) -> String {
    match value {
        ..9.995 => format!("{value:.2}"),
        ..99.95 => format!("{value:.1}"),
        _ => count(value.round() as u64),
    }
}

fn count(value: u64) -> String {
    if value < 1000 { value.to_string() } else { format!("{},{:03}", count(value / 1000), value % 1000) }
}

pub(super) fn duration(nanoseconds: u64) -> String {
    let time = nanoseconds as f64;
    let unit = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")].into_iter().find(|(size, _)| time >= 0.9995 * size);
    unit.map_or(format!("{nanoseconds} ns"), |(size, name)| format!("{} {name}", number(time / size)))
}

pub(super) fn percent(fraction: f64) -> String {
    format!("{:.1}%", 100.0 * fraction)
}

pub(super) fn plural(things: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(things), if things == 1 { "" } else { "s" })
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = &self.prediction;
        let (cpus, time) = (plural(row.cpus as u64, "CPU"), duration(row.wall_ns));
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
        let all = format!("in all: {} for {}", plural(row.cpus as u64, "CPU"), duration(row.wall_ns));
        let line =
            move |name: &str, time| format!("{:>10} {:>7}  {name}", duration(time), percent(fraction(time, total)));
        row.time.parts().map(|(name, time)| line(name, time)).into_iter().chain([line(&all, total)])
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
        let links = links
            .map(|link| format!("It crosses {:?} -> {:?} {}.", link.from, link.to, plural(link.crossings, "time")));
        [whole].into_iter().chain(nodes).chain(links)
    }

    fn holdups(&self) -> impl Iterator<Item = String> {
        self.holdups.iter().take(NAMED).map(|holdup| {
            let waits =
                (holdup.wait_ns > 0 || holdup.rollbacks == 0).then(|| format!("wait {}", duration(holdup.wait_ns)));
            let rolls_back = (holdup.rollbacks > 0).then(|| format!("roll back {}", plural(holdup.rollbacks, "time")));
            let harms: Vec<_> = waits.into_iter().chain(rolls_back).collect();
            format!("Node {:?} makes {:?} {}.", holdup.holder, holdup.waiter, harms.join(" and "))
        })
    }
}
