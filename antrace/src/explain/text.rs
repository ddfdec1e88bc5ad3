//! An explanation in sentences. Names are quoted with their control characters escaped.

use std::fmt;

use super::{Explanation, Verdict, fraction};
use crate::TimeParallelPrediction;
use crate::units::{self, counted, number, percent};

/// How many entries of each list the text names.
const NAMED: usize = 3;

pub(super) const NOTHING_IN_THE_WAY: &str = "Nothing of weight is in the way.";

const SAMPLED: &str =
    "Other plans and changes were estimated from a sample of the trace. With --exact each is replayed in full.";

/// [`units::duration`], of whole nanoseconds.
pub(super) fn duration(ns: u64) -> String {
    units::duration(ns as f64)
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = &self.prediction;
        let (cpus, time) = (units::cpus(row.cpus), duration(row.wall_ns));
        write!(f, "Under {} on {cpus} the run takes {time}, a speedup of {}", row.protocol, number(row.speedup))?;
        let notes = [
            (row.extrapolated, ", extrapolated"),
            (row.estimated, "; estimated from a sample"),
            (row.assumed_overheads, "; the overheads are assumed"),
            (row.assumed_cost, "; the work of each event is assumed"),
        ];
        let notes: String = notes.into_iter().filter_map(|(holds, note)| holds.then_some(note)).collect();
        writeln!(f, " (engine {}, placement {}, profile {:?}{notes}).", row.engine, row.placement, row.profile)?;
        if !self.verdict.names(row) || self.verdict.placement != row.placement {
            writeln!(f, "That is one run in detail. The verdict, at the end, is about the best.")?;
        }

        let causes = self.causes.iter().zip(1..).map(|(cause, rank)| format!("{rank}. {}", cause.sentence));
        section(f, "What is in the way", causes, NOTHING_IN_THE_WAY)?;
        section(f, "Where the CPU time goes", self.cpu_time(), "")?;
        section(f, "The critical path", self.critical_path(), "")?;
        optional_section(f, "Kinds of event", self.kinds())?;
        optional_section(f, "Where it can be cut", self.cuts())?;
        section(f, "Who holds up whom", self.holdups(), "No node makes another wait or roll back.")?;
        let suggestions = self.suggestions.iter().map(|suggestion| suggestion.sentence.clone());
        section(f, "What would help", suggestions, "No change that was tried gains 2% or more.")?;
        optional_section(f, "Faster, but approximate", self.time_parallel.iter().flat_map(time_parallel))?;
        optional_section(f, "With another engine", self.other_engine.iter().map(|other| other.sentence.clone()))?;
        optional_section(f, "A quick answer", self.sampled.then(|| SAMPLED.to_owned()).into_iter())?;
        write!(f, "\nVerdict\n  {}", self.verdict.sentence)?;
        self.verdict.details().iter().try_for_each(|line| write!(f, "\n  {line}"))?;
        self.verdict.doubts.iter().try_for_each(|doubt| write!(f, "\n  Doubt: {}.", doubt.message))?;
        match self.verdict.plan.as_ref().filter(|_| self.verdict.parallelise) {
            Some(plan) => {
                let file = plan.file.iter().map(|file| match plan.is_written {
                    true => format!("The placement is in {file}."),
                    false => format!("Write the placement with --write-placement {file}."),
                });
                let lines = file
                    .chain(plan.steps.lines().map(str::to_owned))
                    .chain(plan.command.iter().map(|run| format!("Then run: {run}")));
                write!(f, "\n\nThe plan")?;
                lines.into_iter().try_for_each(|line| write!(f, "\n{}", format!("  {line}").trim_end()))
            }
            None => Ok(()),
        }
    }
}

impl Verdict {
    /// What else a reader needs beside its [sentence](Self::sentence), a sentence each.
    #[doc(hidden)]
    pub fn details(&self) -> Vec<String> {
        let cost = format!(
            "That takes {} and {} CPU-hours, at an efficiency of {}. Of the counts tried, the time is least on {}.",
            duration(self.wall_ns),
            number(self.cpu_hours),
            percent(self.efficiency),
            units::cpus(self.fastest_cpus)
        );
        let deadline = self.deadline.as_ref().map(|deadline| deadline.sentence.clone());
        let next_run = self.next_run.as_ref().map(|run| run.sentence.clone());
        [self.parallelise.then_some(cost), deadline, next_run].into_iter().flatten().collect()
    }
}

fn optional_section(f: &mut fmt::Formatter<'_>, title: &str, lines: impl Iterator<Item = String>) -> fmt::Result {
    let mut lines = lines.peekable();
    if lines.peek().is_some() { section(f, title, lines, "") } else { Ok(()) }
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

    /// Those with most work, and the one with most of the critical path.
    fn kinds(&self) -> impl Iterator<Item = String> {
        let critical = self.kinds.iter().map(|kind| kind.critical_path_share).fold(f64::MIN_POSITIVE, f64::max);
        let named = self
            .kinds
            .iter()
            .enumerate()
            .filter(move |(place, kind)| *place < NAMED || kind.critical_path_share == critical);
        named.map(|(_, kind)| {
            let (of_work, of_path) = (percent(kind.work_share), percent(kind.critical_path_share));
            format!("{:?} has {of_work} of the work, and {of_path} of the critical path.", kind.kind)
        })
    }

    fn cuts(&self) -> impl Iterator<Item = String> {
        let link = self.lookahead_link.iter().zip(&self.prediction.inner.lookahead_text);
        let link =
            link.map(|(link, time)| format!("The link {:?} -> {:?} sets the lookahead of {time}.", link.from, link.to));
        link.chain(self.groups.iter().take(NAMED).map(|group| {
            let names = group.nodes.iter().map(|name| format!("{name:?}")).chain(std::iter::repeat(String::new()));
            let names = units::listed(names.take(group.count), 2 * NAMED);
            format!("Nodes {names} stay together, with {} of the work.", percent(group.work_share))
        }))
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
