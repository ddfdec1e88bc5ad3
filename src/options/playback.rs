//! The options that say what to predict.

use std::collections::HashMap;
use std::num::{NonZeroU32, NonZeroU64};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use simval_antrace::{Builtin, Cancellation, Engine, Machine, Options, Placement, Playback, Saving};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;
use simval_trace::{NodeId, TimeValue, WallTime};

use super::deadline;
use super::exploit::ExploitOption;
use super::lists::{CpuList, ProtocolList, Withdraw};
use crate::{job, terminal};

const OPTIMISM: &str = "Optimistic and hybrid";

#[derive(Clone, clap::Args)]
pub(crate) struct PlaybackOptions {
    /// The CPU counts to predict for, such as 8, 1,2,4 or 1-24
    #[arg(long, value_name = "LIST")]
    cpus: Option<CpuList>,

    /// Some of conservative, lazysync, windowed, optimistic and hybrid, in a list; or all
    #[arg(long, value_name = "LIST")]
    protocol: Option<ProtocolList>,

    /// The engine to predict for: one that `simval engines` lists, or a TOML file [default: the profile's, or else that
    /// of the trace's simulator, or else simval]
    #[arg(long, value_name = "NAME|FILE")]
    engine: Option<PathBuf>,

    /// The overheads: default, zero, or a TOML file such as `simval calibrate` writes [default: the engine's]
    #[arg(long, value_name = "NAME|FILE")]
    profile: Vec<PathBuf>,

    #[command(flatten)]
    exploit: ExploitOption,

    /// Which CPU runs which node: blocks, round-robin, partition, dynamic, best, or a CSV file with the columns node,cpu
    /// [default: best for a verdict, else blocks]
    #[arg(long, value_name = "RULE|FILE")]
    placement: Option<PathBuf>,

    /// One that `simval machines` lists, or a TOML file of hosts, CPUs and the network; --cpus N takes the first N CPUs
    #[arg(long, value_name = "NAME|FILE")]
    machine: Option<PathBuf>,

    /// How many events the run has, where the trace is a sample of it. Times and counts grow in proportion
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    events: Option<u64>,

    /// Has the verdict name the cheapest CPU count that ends within this time, such as 90s, 2h or 1:30:00
    #[arg(long, value_name = "TIME", value_parser = deadline::parse)]
    deadline: Option<WallTime>,

    /// How many runs you need. The verdict then chooses between running them side by side, each in parallel, or a
    /// mixture, on the largest --cpus or the whole --machine
    #[arg(long, value_name = "N")]
    runs: Option<NonZeroU64>,

    /// How many CPUs are threads of one rank, in an engine that has both [default: 1, or the best for a verdict]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU32>,

    /// After how many lookaheads without a message a null message is due, up to 1 [default: the engine's]
    #[arg(long, value_name = "SHARE", value_parser = null_every)]
    null_every: Option<f64>,

    /// Has a verdict keep the engine's usual settings, and not search for better ones
    #[arg(long)]
    no_tuning: bool,

    /// Has a verdict on a large trace replay every plan in full, where it would rank them on a sample
    #[arg(long)]
    exact: bool,
    /// LazySync announces at once while fewer nodes than this can run [default: CPUs + 1]
    #[arg(long, value_name = "NODES")]
    lazy_threshold: Option<usize>,

    /// How long a node of a channel trace may keep its CPU while others are ready [default: 8ms]
    #[arg(long, value_name = "TIME", help_heading = OPTIMISM)]
    quantum: Option<TimeValue>,

    /// How far past global virtual time a node may run [default: 8 lookaheads in a channel trace, else unbounded]
    #[arg(long, value_name = "TIME", help_heading = OPTIMISM)]
    optimism: Option<TimeValue>,

    /// How many events of an event table a CPU runs between two rounds of global virtual time. Under ROSS it is --batch
    /// times --gvt-interval, and ends a window too [default: 256]
    #[arg(long, value_name = "EVENTS", value_parser = clap::value_parser!(u32).range(1..), help_heading = OPTIMISM)]
    gvt_interval: Option<u32>,

    /// How many events a CPU runs between two looks at its messages [default: the engine's, or else 1]
    #[arg(long, value_name = "EVENTS", help_heading = OPTIMISM)]
    batch: Option<NonZeroU32>,

    /// Into how many groups a CPU's nodes fall, each of which rolls back as one, like ROSS's kernel processes [default:
    /// the engine's]
    #[arg(long, value_name = "N", help_heading = OPTIMISM)]
    rollback_groups: Option<NonZeroU32>,

    /// Saves a node's state before every so many reads, or events of an event table [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = OPTIMISM)]
    checkpoint_interval: Option<u32>,

    /// Saves each event's changes in place of whole states
    #[arg(long, conflicts_with = "checkpoint_interval", help_heading = OPTIMISM)]
    incremental: bool,

    /// The size of a node's state, which sets the time to save and restore it, and the peak memory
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

    /// The protocols, if they were given. `all` is all of the engine's.
    pub(crate) fn protocols(&self, playback: &Playback<'_>) -> Option<Vec<Builtin>> {
        let listed = self.protocol.as_ref()?.0.iter().copied();
        Some(listed.filter(|&protocol| playback.engine().check(protocol).is_ok()).collect())
    }

    pub(crate) fn has_placement(&self) -> bool {
        self.placement.is_some()
    }

    /// The placement's file, unless a rule or nothing was given.
    pub(crate) fn placement_file(&self) -> Option<&Path> {
        self.placement.as_deref().filter(|path| path.is_file())
    }

    /// The machine's file, unless it is bundled or there is none.
    pub(crate) fn machine_file(&self) -> Option<&Path> {
        self.machine.as_deref().filter(|path| path.is_file())
    }

    /// The profiles that were given, or else one `None` for the engine's own. It checks what else needs no trace.
    pub(crate) fn profiles(&self) -> Result<Vec<Option<Profile>>> {
        self.given_engine()?;
        self.machine.as_ref().map(Machine::load).transpose()?;
        if self.profile.is_empty() {
            return Ok(vec![None]);
        }
        self.profile.iter().map(|name| Ok(Some(Profile::load(name)?))).collect()
    }

    /// The profile of a command that looks into one run.
    pub(crate) fn only_profile(&self) -> Result<Option<Profile>> {
        if self.profile.len() > 1 {
            return Err(terminal::usage(
                "this command takes one --profile\nhelp: compare several with `simval report`",
            ));
        }
        Ok(self.profiles()?.remove(0))
    }

    /// Sets up the replays of `trace`, and prints why they may mislead. `usual` is the placement if none was given.
    /// Where that is the best one, they are for a verdict, and so are quick.
    pub(crate) fn playback<'a>(
        &self,
        trace: &'a IdealTrace,
        profile: Option<Profile>,
        usual: Placement,
    ) -> Result<Playback<'a>> {
        let (is_implied, is_for_verdict) = (self.engine.is_none() && profile.is_none(), usual == Placement::Best);
        let mut playback = self.quiet_playback(trace, profile, usual)?.across(job::cluster());
        if is_for_verdict {
            let notes;
            (playback, notes) = playback.settled();
            notes.iter().for_each(terminal::note);
        }
        let of_trace = trace.header().origin.simulator.as_deref().and_then(Engine::of_simulator);
        let (name, title) = (playback.engine().name(), playback.engine().title());
        if let Some(own) = of_trace.filter(|_| self.engine.is_none() && name == Engine::OWN) {
            let why = if is_implied { "which lacks what was asked for" } else { "but the profile is not for it" };
            terminal::note(format!(
                "the trace is from {}, {why}, so this predicts SimVal's own engine, which cannot run the model; \
                 for {0}, give --engine {}",
                own.title(),
                own.name()
            ));
        } else if is_implied && name != Engine::OWN {
            terminal::note(format!("the prediction is for a parallel run in {title} (--engine {name})"));
        } else if is_implied && is_for_verdict && trace.header().origin.simulator.is_none() {
            terminal::note(
                "the prediction is for SimVal's own parallel engine; for a simple one that you could write, give --engine threads",
            );
        }
        playback.warnings().iter().for_each(terminal::warn);
        Ok(playback)
    }

    /// The same, with nothing printed.
    pub(crate) fn quiet_playback<'a>(
        &self,
        trace: &'a IdealTrace,
        profile: Option<Profile>,
        usual: Placement,
    ) -> Result<Playback<'a>> {
        let (engine, is_quick) = (self.engine(trace, profile.as_ref())?, usual == Placement::Best && !self.exact);
        let profile = profile.map_or_else(|| engine.profile(), Ok)?;
        let mut options = self.options(trace, engine)?;
        options.machine = match (&self.machine, &profile.evidence().fitted_machine) {
            (Some(given), _) => Some(Machine::load(given)?),
            (None, Some(fitted)) => {
                Some(named_by(&profile, fitted, "--machine", Machine::bundled_text, |file| Machine::load(file))?)
            }
            (None, None) => None,
        };
        let playback = Playback::new(trace, profile).with_options(options.clone());
        match self.placement.as_deref().map(|text| (rule(text), text)) {
            None if options.engine.takes_placement() => options.placement = usual,
            None => {}
            Some((rule, file)) => match rule? {
                Some(rule) => options.placement = rule,
                None => {
                    let given = playback.read_placement(file)?;
                    options.placement = given.placement;
                    options.optimistic_nodes = options.optimistic_nodes.or(given.optimistic_nodes);
                }
            },
        }
        if !options.engine.takes_placement() && options.placement != Placement::Dynamic {
            let title = options.engine.title();
            return Err(terminal::usage(format!("{title} places the nodes by itself\nhelp: leave out --placement")));
        }
        let playback = playback.with_options(options);
        Ok(if is_quick { playback.quick() } else { playback })
    }

    /// The engine of `--engine`, which must have the protocols that are listed.
    fn given_engine(&self) -> Result<Option<Engine>> {
        self.engine.as_ref().map(|name| self.checked(Engine::load(name)?)).transpose()
    }

    fn checked(&self, engine: Engine) -> Result<Engine> {
        let mut listed = self.protocol.iter().filter(|list| list.0 != Builtin::ALL).flat_map(|list| &list.0);
        listed.try_for_each(|&protocol| engine.check(protocol)).map_err(terminal::usage)?;
        Ok(engine)
    }

    /// A trace's own engine is taken only if it has all that is asked of it.
    fn engine(&self, trace: &IdealTrace, profile: Option<&Profile>) -> Result<Engine> {
        if let Some(given) = self.given_engine()? {
            return Ok(given);
        }
        if let Some(profile) = profile {
            let load = |name| named_by(profile, name, "--engine", Engine::bundled_text, |file| Engine::load(file));
            return self.checked(profile.evidence().engine.as_deref().map(load).transpose()?.unwrap_or_default());
        }
        let is_dynamic =
            self.placement.as_deref().is_some_and(|text| matches!(rule(text), Ok(Some(Placement::Dynamic))));
        let has_all = |engine: &Engine| {
            let listed = self.protocol.iter().flat_map(|list| &list.0).copied();
            let mut needed = listed.chain(self.optimistic_nodes.as_ref().map(|_| Builtin::Hybrid));
            needed.all(|protocol| engine.check(protocol).is_ok()) && (engine.moves_nodes() || !is_dynamic)
        };
        let of_trace = trace.header().origin.simulator.as_deref().and_then(Engine::of_simulator);
        Ok(of_trace.filter(has_all).unwrap_or_default())
    }

    /// All but the machine and the placement.
    fn options(&self, trace: &IdealTrace, engine: Engine) -> Result<Options> {
        let (header, mut options) = (trace.header(), Options::for_engine(engine));
        (options.events, options.deadline) = (self.events, self.deadline);
        options.exploits = self.exploit.exploit;
        options.lazy_threshold = self.lazy_threshold;
        options.quantum = self.quantum.map_or(options.quantum, |time| WallTime(time.nanoseconds().round() as u64));
        options.optimism = self.optimism.map(|time| header.scale.span(time)).transpose()?;
        options.gvt_interval = self.gvt_interval.unwrap_or(options.gvt_interval);
        (options.batch, options.rollback_groups) = (self.batch, self.rollback_groups);
        (options.null_every, options.threads) = (self.null_every, self.threads);
        let given = [self.batch, self.rollback_groups, self.threads, self.gvt_interval.and_then(NonZeroU32::new)];
        options.keeps_settings = self.no_tuning || self.null_every.is_some() || given.iter().any(Option::is_some);
        (options.runs, options.available_cpus) = (self.runs, self.cpus().and_then(|counts| counts.into_iter().max()));
        let title = options.engine.title();
        if self.threads.is_some_and(|threads| threads.get() > 1) && !options.engine.has_threads() {
            return Err(terminal::usage(format!(
                "{title} does not run threads within ranks\nhelp: leave out --threads"
            )));
        }
        if self.null_every.is_some() && !options.engine.has_null_timers() {
            let what = format!("{title} does not send null messages by a timer");
            return Err(terminal::usage(what + "\nhelp: leave out --null-every"));
        }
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

/// The engine or machine that a profile names: a bundled one, or a file from the profile's folder.
fn named_by<T>(
    profile: &Profile,
    name: &str,
    option: &str,
    bundled: fn(&str) -> Option<&'static str>,
    load: fn(&Path) -> simval_files::Result<T>,
) -> Result<T> {
    let is_bundled = bundled(name).is_some() && !name.contains(['.', '/']);
    let path = if is_bundled { name.into() } else { Path::new(profile.name()).with_file_name(name) };
    load(&path).with_context(|| format!("the profile {} names {name:?}\nhelp: give that with {option}", profile.name()))
}

/// The rule that `--placement` names, unless it names a file.
pub(crate) fn rule(rule_or_file: &Path) -> Result<Option<Placement>> {
    let text = rule_or_file.to_string_lossy();
    match Placement::named(&text) {
        Ok(Placement::Best) if rule_or_file.is_file() => Ok(None),
        Ok(rule) => Ok(Some(rule)),
        Err(_) if rule_or_file.exists() || text.contains(['.', '/', '\\']) => Ok(None),
        Err(help) => Err(terminal::usage(format!("{text:?} is neither a placement nor a file\nhelp: {help}"))),
    }
}

fn null_every(text: &str) -> Result<f64, &'static str> {
    super::fraction::parse(text)
        .filter(|&share| share > 0.0 && share <= 1.0)
        .ok_or("give a number above 0 and at most 1")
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
