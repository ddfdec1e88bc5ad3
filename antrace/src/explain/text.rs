//! An explanation in sentences: the verdict first, and then the details of one run.
//!
//! Names are quoted, with their control characters escaped.

use std::fmt;

use super::{Explanation, Verdict, fraction};
use crate::TimeParallelPrediction;
use crate::units::{self, counted, number, percent};

/// How many entries of each list the text names.
const NAMED: usize = 3;

pub(super) const NO_BOTTLENECK: &str = "Nothing significant slows the run down.";

const SAMPLED: &str =
    "Other plans and changes were estimated from a sample of the trace. With --exact each is replayed in full.";

/// [`units::duration`], of whole nanoseconds.
pub(super) fn duration(ns: u64) -> String {
    units::duration(ns as f64)
}

pub(super) fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

/// It shows as the headline, the recommended run, the hazards, the warnings and the plan.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline)?;
        for (name, value) in self.summary() {
            let bare = value.strip_prefix('`').and_then(|command| command.strip_suffix('`'));
            write!(f, "\n  {name:<12} {}", bare.unwrap_or(&value))?;
        }
        if self.may_be_run() {
            section(f, "Hazards: what to change before you run the plan", self.hazard_lines())?;
        }
        section(f, "Warnings", self.doubts.iter().map(|doubt| format!("{}.", capitalised(&doubt.message))))?;
        section(f, "The plan", self.plan_lines().into_iter().filter(|_| self.may_be_run()))?;
        section(f, "To request an allocation", self.request_lines())
    }
}

impl Verdict {
    fn hazard_lines(&self) -> impl Iterator<Item = String> {
        let mut ranks = 1..;
        self.hazards_by_remedy().into_iter().map(move |(findings, hazard)| {
            let numbered = findings.iter().zip(&mut ranks).map(|(finding, rank)| format!("{rank}. {finding}"));
            let remedy = if findings.len() > 1 { "Remedy for each of these" } else { "Remedy" };
            let lines = numbered.chain([format!("   {remedy}: {}", hazard.remedy)]);
            Vec::from_iter(lines.map(|line| line.replace('\n', "\n   "))).join("\n")
        })
    }

    fn request_lines(&self) -> Vec<String> {
        let Some(request) = self.request.as_ref().filter(|_| self.grounds.is_for_cluster) else { return Vec::new() };
        let figures = request.summary().into_iter().map(|(name, value)| format!("{name:<12} {value}"));
        let parts =
            [Vec::from_iter(figures).join("\n"), request.plot().join("\n"), self.slurm_script().unwrap_or_default()];
        vec![Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("\n\n")]
    }

    /// How to carry out the plan, a paragraph for each step.
    #[doc(hidden)]
    pub fn plan_lines(&self) -> Vec<String> {
        let Some(plan) = &self.plan else { return Vec::new() };
        let file = plan.file.iter().map(|file| match &plan.rule {
            _ if plan.is_written => format!("The placement is in {file}."),
            None => format!("To get the placement, run SimVal again with --write-placement {file}."),
            Some(rule) => format!(
                "To get the placement, record the first instants of the large model with `simval trace --until`, and give \
                 that trace to `simval replay --cpus {} --placement {rule} --write-placement {file}`.",
                self.cpus
            ),
        });
        let steps = Some(plan.steps.clone()).filter(|steps| !steps.is_empty());
        let command = plan.command.iter().map(|command| format!("The full run: {command}"));
        file.chain(steps).chain(command).chain(self.plan_notes()).collect()
    }

    /// What the plan takes care of by itself, and the run that would make the prediction surer.
    #[doc(hidden)]
    pub fn plan_notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for same_kind in self.handled.chunk_by(|a, b| a.kind == b.kind) {
            let more = same_kind.iter().filter(|other| other.what != same_kind[0].what).count();
            let more = (more > 0).then(|| format!(" The same goes for {} more.", units::count(more as u64)));
            notes.push(format!("{}.{}", same_kind[0].what.trim_end_matches('.'), more.unwrap_or_default()));
        }
        notes.extend(self.next_run.iter().filter(|_| self.certain && self.parallelise).map(|run| run.sentence.clone()));
        notes
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.verdict.fmt(f)?;
        section(f, "Shared state", self.sharing.iter().flat_map(super::Sharing::sentences))?;
        section(f, "If you write an engine", self.new_engine.iter().flat_map(super::NewEngine::sentences))?;
        section(f, "To make the sequential run faster", self.sequential_advice.iter().cloned())?;
        let row = &self.prediction;
        let title = match self.verdict.names(row) && self.verdict.placement == row.placement {
            true if self.verdict.parallelise => "The recommended run in detail",
            true => "The best parallel run in detail",
            false => "The run that you named, which is not the one above",
        };
        section(f, title, [self.run()])?;
        let causes = self.causes.iter().zip(1..).map(|(cause, rank)| format!("{rank}. {}", cause.sentence));
        let is_bound = self.sharing.is_some() && row.inner.cpus_used == 1;
        let none = if is_bound { "Shared state keeps all nodes on one CPU." } else { NO_BOTTLENECK };
        section(f, "Bottlenecks", or_else(causes, none))?;
        section(f, "Where the CPU time goes", self.cpu_time())?;
        section(f, "The critical path (the longest chain of events that must run in order)", self.critical_path())?;
        section(f, "Kinds of event", self.kinds())?;
        section(f, "What limits how the model is split", self.cuts())?;
        section(f, "Who holds up whom", or_else(self.holdups(), "No node makes another wait or roll back."))?;
        let suggestions = self.suggestions.iter().map(|suggestion| suggestion.sentence.clone());
        section(f, "What would help this run", or_else(suggestions, "No change that was tried gains 2% or more."))?;
        section(f, "Faster, but approximate", self.time_parallel.iter().flat_map(time_parallel))?;
        section(f, "Beyond this engine", self.other_engine.iter().map(|other| other.sentence.clone()))?;
        section(f, "Estimates", self.sampled.then(|| SAMPLED.to_owned()))
    }
}

/// A section with no paragraphs is left out.
fn section(f: &mut fmt::Formatter<'_>, title: &str, paragraphs: impl IntoIterator<Item = String>) -> fmt::Result {
    for (place, paragraph) in paragraphs.into_iter().enumerate() {
        if place == 0 {
            write!(f, "\n\n{title}")?;
        }
        paragraph.lines().try_for_each(|line| write!(f, "\n{}", format!("  {line}").trim_end()))?;
    }
    Ok(())
}

fn or_else(lines: impl Iterator<Item = String>, otherwise: &str) -> Vec<String> {
    Some(Vec::from_iter(lines)).filter(|lines| !lines.is_empty()).unwrap_or_else(|| vec![otherwise.to_owned()])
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

impl Explanation {
    /// A node's name in quotes, with its label if it has one.
    pub(super) fn shown(&self, node: &str) -> String {
        super::shares::quoted(node, self.labels.get(node).map(String::as_str))
    }

    fn run(&self) -> String {
        let row = &self.prediction;
        let notes = [
            (self.verdict.setup_ns.is_some(), " These figures and those below leave out set-up."),
            (row.extrapolated, " The costs are extrapolated to this many CPUs."),
            (row.estimated, " The time is estimated from a sample."),
            (row.assumed_overheads, " The overheads are assumed."),
            (row.assumed_cost, " The work of each event is assumed."),
        ];
        let notes: String = notes.into_iter().filter_map(|(holds, note)| holds.then_some(note)).collect();
        let Self { prediction: crate::Prediction { protocol, engine, placement, profile, cpus, .. }, .. } = self;
        // A given placement is a file, which the user's own options name.
        let placement = if placement == "given" { String::new() } else { format!(" --placement {placement}") };
        let tuning = self.verdict.tuning.as_ref().filter(|_| self.verdict.names(row));
        let tuning = tuning.map(|options| format!(" {options}")).unwrap_or_default();
        format!(
            "With the {protocol} protocol on {}, the events take {}, a speedup of {}.{notes}\n\
             To repeat this prediction, run `simval replay` with any other options that you gave, and these: \
             --engine {engine} --protocol {protocol} --cpus {cpus}{placement}{tuning}\n\
             The costs of messages and synchronisation are from the profile {profile:?}; `simval calibrate` measures your own.",
            units::cpus(row.cpus),
            duration(row.wall_ns),
            number(row.speedup)
        )
    }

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
            ("switching between nodes", time.switching_ns),
            ("work thrown away", time.wasted_ns),
            ("idle", time.idle_ns),
            (&all, total),
        ];
        parts.map(|(name, time)| line(name, time)).into_iter()
    }

    fn critical_path(&self) -> impl Iterator<Item = String> {
        let (length, work) = (duration(self.critical_path_ns), duration(self.work_ns));
        let most = number(fraction(self.work_ns, self.critical_path_ns).max(1.0));
        let whole = format!(
            "This chain takes {length}, and all events take {work}. So no number of CPUs can give a speedup above about {most}."
        );
        let nodes = self.nodes.iter().take(NAMED).filter(|node| node.critical_path_share > 0.0).map(|node| {
            let (of_path, of_work) = (percent(node.critical_path_share), percent(node.work_share));
            format!("Node {} has {of_path} of the chain, and {of_work} of all work.", self.shown(&node.node))
        });
        let links = self.links.iter().take(NAMED).map(|link| {
            let times = counted(link.crossings as usize, "time");
            format!("The chain crosses {} -> {} {times}.", self.shown(&link.from), self.shown(&link.to))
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
        let link = self.lookahead_link.iter().zip(&self.prediction.inner.lookahead_text).map(|(link, time)| {
            format!("The link {} -> {} sets the lookahead of {time}.", self.shown(&link.from), self.shown(&link.to))
        });
        link.chain(self.groups.iter().take(NAMED).map(|group| {
            let names = group.nodes.iter().map(|name| self.shown(name)).chain(std::iter::repeat(String::new()));
            let names = units::listed(names.take(group.count), 2 * NAMED);
            format!("Nodes {names} stay together{}, with {} of the work.", group.reason(), percent(group.work_share))
        }))
    }

    fn holdups(&self) -> impl Iterator<Item = String> {
        self.holdups.iter().take(NAMED).map(|holdup| {
            let waits = (holdup.wait_ns > 0 || holdup.rollbacks == 0)
                .then(|| format!("wait for {} of real time in all", duration(holdup.wait_ns)));
            let rolls_back =
                (holdup.rollbacks > 0).then(|| format!("roll back {}", counted(holdup.rollbacks as usize, "time")));
            let harms: Vec<_> = waits.into_iter().chain(rolls_back).collect();
            format!("Node {} makes {} {}.", self.shown(&holdup.holder), self.shown(&holdup.waiter), harms.join(" and "))
        })
    }
}
