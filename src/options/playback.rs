//! The options that say what to predict.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use simval_antrace::{Builtin, Cancellation, Machine, Options, Placement, Playback, Prediction, Saving};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;
use simval_trace::{NodeId, TimeValue, WallTime};

use super::exploit::ExploitOption;
use super::lists::{CpuList, ProtocolList, Withdraw};
use crate::job;
use crate::terminal::{self, Progress};

const OPTIMISM: &str = "Optimistic and hybrid";
/// Where a default sweep stops.
const MOST_CPUS_BY_DEFAULT: usize = 64;

#[derive(Clone, clap::Args)]
pub(crate) struct PlaybackOptions {
    /// The CPU counts to predict for, such as 8, 1,2,4 or 1-24
    #[arg(long, value_name = "LIST")]
    cpus: Option<CpuList>,

    /// Some of conservative, lazysync, windowed, optimistic and hybrid, in a list; or all
    #[arg(long, value_name = "LIST")]
    protocol: Option<ProtocolList>,

    /// The overheads: default, zero, or a TOML file such as `simval calibrate` writes
    #[arg(long, value_name = "NAME|FILE")]
    profile: Vec<PathBuf>,

    #[command(flatten)]
    exploit: ExploitOption,

    /// Which CPU runs which node: blocks, round-robin, partition, dynamic, or a CSV file with the columns node,cpu
    #[arg(long, value_name = "RULE|FILE", default_value = "blocks")]
    placement: PathBuf,

    /// A TOML file of hosts, their CPUs' speeds and the network between them; --cpus N takes the first N CPUs
    #[arg(long, value_name = "FILE")]
    machine: Option<PathBuf>,

    /// LazySync announces at once while fewer nodes than this can run [default: CPUs + 1]
    #[arg(long, value_name = "NODES")]
    lazy_threshold: Option<usize>,

    /// How long a node of a channel trace may keep its CPU while others are ready [default: 8ms]
    #[arg(long, value_name = "TIME", help_heading = OPTIMISM)]
    quantum: Option<TimeValue>,

    /// How far past global virtual time a node may run [default: 8 lookaheads in a channel trace, else unbounded]
    #[arg(long, value_name = "TIME", help_heading = OPTIMISM)]
    optimism: Option<TimeValue>,

    /// How many events of an event table a CPU runs between two rounds of global virtual time [default: 256]
    #[arg(long, value_name = "EVENTS", value_parser = clap::value_parser!(u32).range(1..), help_heading = OPTIMISM)]
    gvt_interval: Option<u32>,

    /// Saves a node's state before every so many reads, or events of an event table [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = OPTIMISM)]
    checkpoint_interval: Option<u32>,

    /// Saves each event's changes in place of whole states
    #[arg(long, conflicts_with = "checkpoint_interval", help_heading = OPTIMISM)]
    incremental: bool,

    /// The size of one saved state, to give the peak memory
    #[arg(long, value_name = "BYTES", help_heading = OPTIMISM)]
    state_bytes: Option<u64>,

    /// Whether messages are withdrawn at a rollback, or only once they prove wrong
    #[arg(long, value_enum, default_value_t, ignore_case = true, help_heading = OPTIMISM)]
    cancellation: CancellationName,

    /// The probability that a rollback withdraws a message, such as 0.25 or 25%, in place of what the trace implies.
    /// NODE=P sets one node's, and a node that is given none has 0
    #[arg(long, value_name = "[NODE=]P,...", value_delimiter = ',', help_heading = OPTIMISM)]
    withdraw: Vec<Withdraw>,

    /// Seeds the draws of --withdraw [default: 1]
    #[arg(long, value_name = "N", help_heading = OPTIMISM)]
    seed: Option<u64>,

    /// The nodes that hybrid runs optimistically. Without a list it searches for the best
    #[arg(long, value_name = "NODE,...", value_delimiter = ',', help_heading = OPTIMISM)]
    optimistic_nodes: Option<Vec<String>>,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum CancellationName {
    #[default]
    Aggressive,
    Lazy,
}

impl PlaybackOptions {
    /// The CPU counts, if they were given.
    pub(crate) fn cpus(&self) -> Option<Vec<usize>> {
        self.cpus.clone().map(|list| list.0)
    }

    /// The protocols, if they were given.
    pub(crate) fn protocols(&self) -> Option<Vec<Builtin>> {
        self.protocol.clone().map(|list| list.0)
    }

    /// The profiles that were given, or else the default one.
    pub(crate) fn profiles(&self) -> Result<Vec<Profile>> {
        if self.profile.is_empty() {
            return Ok(vec![Profile::default()]);
        }
        Ok(self.profile.iter().map(Profile::load).collect::<Result<_, _>>()?)
    }

    /// The profile of a command that looks into one run.
    pub(crate) fn only_profile(&self) -> Result<Profile> {
        match &self.profile[..] {
            [] => Ok(Profile::default()),
            [name] => Ok(Profile::load(name)?),
            _ => Err(terminal::usage("this command takes one --profile\nhelp: compare several with `simval report`")),
        }
    }

    /// Sets up the replays of `trace`, and prints why they may mislead.
    pub(crate) fn playback<'a>(&self, trace: &'a IdealTrace, profile: Profile) -> Result<Playback<'a>> {
        let playback = Playback::new(trace, profile).across(job::cluster()).with_options(self.options(trace)?);
        playback.warnings().iter().for_each(terminal::warn);
        Ok(playback)
    }

    /// A sweep for when no counts were given: doubling up to the machine's CPUs, or to one for each node.
    pub(crate) fn default_cpus(&self, playback: &Playback<'_>) -> Vec<usize> {
        match (&playback.options().placement, implied_cpus(playback)) {
            (Placement::Given(_), Some(cpus)) => vec![cpus],
            (_, cpus) => doubling_to(cpus.unwrap_or(playback.trace().nodes().clamp(2, MOST_CPUS_BY_DEFAULT))),
        }
    }

    fn options(&self, trace: &IdealTrace) -> Result<Options> {
        let (header, mut options) = (trace.header(), Options::default());
        options.machine = self.machine.as_ref().map(Machine::load).transpose()?;
        options.placement = placement(&self.placement, &header.nodes)?;
        options.exploits = self.exploit.exploit;
        options.lazy_threshold = self.lazy_threshold;
        options.quantum = self.quantum.map_or(options.quantum, |time| WallTime(time.nanoseconds().round() as u64));
        options.optimism = self.optimism.map(|time| header.scale.span(time)).transpose()?;
        options.gvt_interval = self.gvt_interval.unwrap_or(options.gvt_interval);
        options.saving = if self.incremental {
            Saving::Incremental
        } else {
            self.checkpoint_interval.map_or(options.saving, Saving::Every)
        };
        options.state_bytes = self.state_bytes;
        options.cancellation = match self.cancellation {
            CancellationName::Aggressive => Cancellation::Aggressive,
            CancellationName::Lazy => Cancellation::Lazy,
        };
        options.seed = self.seed.unwrap_or(options.seed);
        if !self.withdraw.is_empty() {
            options.withdraw = Some(probabilities(&self.withdraw, &header.nodes)?);
        }
        if let Some(listed) = &self.optimistic_nodes {
            let names = Names::new(&header.nodes);
            let listed = listed.iter().filter(|name| !name.is_empty());
            options.optimistic_nodes =
                Some(listed.map(|name| names.id("--optimistic-nodes", name)).collect::<Result<_>>()?);
        }
        Ok(options)
    }
}

/// The CPU count that a placement file or a machine implies.
pub(crate) fn implied_cpus(playback: &Playback<'_>) -> Option<usize> {
    match &playback.options().placement {
        Placement::Given(cpus) => cpus.iter().max().map(|last| last + 1),
        _ => playback.options().machine.as_ref().map(Machine::cpus),
    }
}

/// 1, 2, 4 and so on, and then `most`.
pub(crate) fn doubling_to(most: usize) -> Vec<usize> {
    std::iter::successors(Some(1), |cpus| Some(cpus * 2)).take_while(|&cpus| cpus < most).chain([most]).collect()
}

/// Predicts each protocol on each CPU count. A replay that cannot be made is a warning, unless none can be.
pub(crate) fn sweep(playback: &Playback<'_>, protocols: &[Builtin], cpus: &[usize]) -> Result<Vec<Prediction>> {
    let progress = Progress::new("Replaying", (protocols.len() * cpus.len()) as u64);
    let sweep = playback.sweep(protocols, cpus, &|| progress.advance(1));
    drop(progress);
    let is_alike = |a: &simval_antrace::Skipped, b: &simval_antrace::Skipped| {
        a.protocol == b.protocol && std::mem::discriminant(&a.error) == std::mem::discriminant(&b.error)
    };
    let mut groups: Vec<_> = sweep.skipped.chunk_by(is_alike).collect();
    let fatal = groups.pop_if(|_| sweep.predictions.is_empty());
    for group in groups {
        let counts: Vec<_> = group.iter().map(|skipped| skipped.cpus.to_string()).collect();
        terminal::warn(format!(
            "no row for {} with --cpus {}: {}",
            group[0].protocol,
            counts.join(","),
            group[0].error
        ));
    }
    fatal.map_or(Ok(sweep.predictions), |group| Err(group[0].error.clone().into()))
}

/// The placement that `--placement` names.
pub(crate) fn placement(rule_or_file: &Path, nodes: &[String]) -> Result<Placement> {
    let text = rule_or_file.to_string_lossy();
    if let Some(named) = Placement::NAMED.iter().find(|named| named.name().eq_ignore_ascii_case(&text)) {
        return Ok(named.clone());
    }
    if !rule_or_file.exists() && !text.contains(['.', '/', '\\']) {
        let help = simval_files::suggest(&text, Placement::NAMED.iter().map(Placement::name));
        return Err(terminal::usage(format!("{text:?} is neither a placement nor a file\nhelp: {help}")));
    }
    Ok(Placement::load(rule_or_file, nodes)?)
}

fn probabilities(given: &[Withdraw], nodes: &[String]) -> Result<Vec<f64>> {
    let for_all = given.iter().rfind(|entry| entry.node.is_none()).map_or(0.0, |entry| entry.probability);
    let (names, mut probabilities) = (Names::new(nodes), vec![for_all; nodes.len()]);
    for Withdraw { node, probability } in given {
        if let Some(node) = node {
            probabilities[names.id("--withdraw", node)?.index()] = *probability;
        }
    }
    Ok(probabilities)
}

struct Names<'a> {
    nodes: &'a [String],
    ids: HashMap<&'a str, NodeId>,
}

impl<'a> Names<'a> {
    fn new(nodes: &'a [String]) -> Self {
        Self { nodes, ids: nodes.iter().map(String::as_str).zip(NodeId::all(nodes.len())).collect() }
    }

    fn id(&self, option: &str, name: &str) -> Result<NodeId> {
        self.ids.get(name.trim()).copied().ok_or_else(|| {
            let like = simval_files::nearest(name, self.nodes.iter().map(String::as_str))
                .or(self.nodes.first().map(|first| &**first));
            anyhow!(
                "{option}: the trace has no node {name:?}\nhelp: use its names, such as {:?}",
                like.unwrap_or_default()
            )
        })
    }
}
