//! An engine's TOML file. Each key chooses a mechanism of playback or gives it a figure; docs/engine-files.md has them.

use std::num::NonZeroU32;
use std::path::Path;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use simval_files::Toml;
use simval_overhead_profiles::Overhead;
use toml::Spanned;

use super::effect::{IdleKey, idle_key};
use super::hazard::HazardRule;
use super::plan::Form;
use crate::Builtin;

/// The newest version of the file. One that gives none is of version 1.
const VERSION: u32 = 2;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rules {
    version: Option<u32>,
    #[serde(default)]
    pub(super) name: String,
    pub(super) title: Option<String>,
    /// Those whose traces get this engine unless another is asked for.
    #[serde(default)]
    pub(crate) simulators: Vec<String>,
    #[serde(deserialize_with = "protocols")]
    pub(super) protocols: Vec<Builtin>,
    /// Its usual one: a bundled name, or a file beside this one.
    pub(super) profile: Option<String>,
    /// Those that a fit may set, and that are in doubt without one. A profile's other costs are paid too,
    /// except `peer_ns`, which is slow to count.
    #[serde(default, deserialize_with = "costs")]
    pub(super) costs: Option<Vec<Overhead>>,
    /// Whether real runs bore its counts out.
    #[serde(default)]
    pub(super) checked: bool,
    #[serde(default)]
    pub(crate) cut: Cut,
    #[serde(default)]
    pub(crate) lookahead: LookaheadFrom,
    #[serde(default)]
    pub(crate) placement: Placing,
    #[serde(default)]
    pub(crate) blocks: Blocks,
    #[serde(default)]
    pub(crate) setup: Setup,
    #[serde(default)]
    pub(crate) message_per: MessagePer,
    /// How many reductions over all CPUs end a round. Without them, the CPUs meet by plain messages.
    pub(crate) reductions: Option<NonZeroU32>,
    /// The most events that a CPU runs in one round. Without it, only the optimistic protocol has a limit.
    pub(crate) gvt_interval: Option<NonZeroU32>,
    /// Whether a rank may have several threads, which meet among themselves between the rounds of the ranks.
    #[serde(default)]
    pub(crate) threads: bool,
    #[serde(default)]
    pub(crate) memory: MemoryRules,
    #[serde(default)]
    pub(crate) windowed: Windowed,
    #[serde(default)]
    pub(crate) conservative: Conservative,
    #[serde(default)]
    pub(crate) optimistic: Optimistic,
    #[serde(default, deserialize_with = "Form::checked")]
    pub(super) plan: Option<Form>,
    #[serde(default, deserialize_with = "HazardRule::checked")]
    pub(crate) hazards: Vec<HazardRule>,
    /// The complaint about a key that has no effect, in a file that is too old to be refused for it.
    #[serde(skip)]
    pub(crate) idle_key: Option<String>,
}

/// The protocols that a rule is for. Without a list, it is for all.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(transparent)]
pub(crate) struct OnlyUnder(#[serde(deserialize_with = "some_protocols")] Vec<Builtin>);

impl OnlyUnder {
    pub(crate) fn has(&self, protocol: &str) -> bool {
        self.0.is_empty() || self.0.iter().any(|own| own.name() == protocol)
    }
}

/// How the engine divides nodes into blocks when their number is no multiple of the CPUs. The examples are 10 on 4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Blocks {
    /// 3, 2, 3, 2.
    #[default]
    Even,
    /// 3, 3, 2, 2.
    RemainderFirst,
}

impl Blocks {
    /// The CPU of the node at `place` among `nodes`, which are no fewer than `cpus`.
    pub(crate) fn cpu(self, place: usize, nodes: usize, cpus: usize) -> usize {
        let (size, remainder) = (nodes / cpus, nodes % cpus);
        match self {
            Self::Even => place * cpus / nodes,
            Self::RemainderFirst if place < remainder * (size + 1) => place / (size + 1),
            Self::RemainderFirst => (place - remainder) / size,
        }
    }
}

/// Who builds the model before its first event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Setup {
    /// Every rank builds all of it.
    #[default]
    Repeated,
    /// One thread builds it for all.
    Once,
    /// Each rank builds only its own nodes.
    Divided,
}

/// Which links may join two CPUs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Cut {
    #[default]
    Anywhere,
    /// Those with a delay.
    DelayedLinks,
    /// Those whose delay the trace declares.
    DeclaredLinks,
    /// Those of the declared links that are no shorter than their median.
    LongerHalf,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LookaheadFrom {
    /// The links between CPUs.
    #[default]
    Cut,
    /// One for the model, which binds a node's events to itself too.
    Model,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Placing {
    /// Each node stays on the CPU that the user gives it.
    #[default]
    Fixed,
    /// That, or any node on any free CPU.
    Any,
    /// The engine cuts as finely as it may, and in each round free CPUs take the pieces, the longest first.
    Pieces,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum MessagePer {
    #[default]
    Event,
    /// All that one event causes on another CPU goes in one message.
    Cause,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Windowed {
    pub(crate) window: Window,
    pub(crate) includes_end: bool,
    /// Whether a window with messages takes a second round. A CPU that looks for them only as it reaches the first finds
    /// none, since MPI delivers them during that very round.
    pub(crate) repeats_round: bool,
    /// Whether a CPU goes through all the batches of its `gvt_interval`, and looks at the network before each, even when
    /// its window has no more events.
    pub(crate) runs_all_batches: bool,
    /// Whether each CPU receives a record from every other in each round.
    pub(crate) gathers: bool,
    /// Whether a CPU tests a request for every CPU to find each message.
    pub(crate) tests_every_cpu: bool,
    /// Whether a CPU sends each neighbour exactly one message in each round, which holds all the events for it.
    pub(crate) exchanges: bool,
}

impl Windowed {
    /// Whether its rounds differ from the textbook's, in which all CPUs share one half-open window.
    pub(crate) fn varies(&self) -> bool {
        self.window == Window::Own || self.includes_end || self.repeats_round
    }
}

/// Which cut links bound a CPU's window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Window {
    /// All of them.
    #[default]
    Shared,
    /// Those that lead to it.
    Own,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Conservative {
    /// After how many lookaheads without a message a null message is due. Without it, one follows each event.
    #[serde(deserialize_with = "fraction")]
    pub(crate) null_every: Option<f64>,
    pub(crate) promise: Promise,
    /// Whether a CPU tests a request for each of its neighbours after each event.
    pub(crate) tests_neighbours: bool,
}

/// What a message's promise is a lookahead later than.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Promise {
    #[default]
    Clock,
    /// The sender's next event, or its safe time if that is earlier.
    NextEvent,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Optimistic {
    /// Whether an event is undone by reverse computation or a log, and not from a saved state.
    pub(crate) incremental: bool,
    /// How many events a CPU runs between two looks at its messages. One that then has none to run ends its round.
    pub(crate) batch: Option<NonZeroU32>,
    /// Into how many groups a CPU's nodes fall, each of which rolls back as one.
    pub(crate) rollback_groups: Option<NonZeroU32>,
    /// Whether an event exactly at the bound on optimism must wait.
    pub(crate) excludes_bound: bool,
    /// Whether a CPU that has entered a round of GVT acts on no message until that round has ended.
    pub(crate) blocks_in_gvt: bool,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct MemoryRules {
    /// The memory of the simulator with an empty model, which no number of ranks divides.
    #[serde(deserialize_with = "bytes")]
    pub(crate) empty_bytes: f64,
    /// What a rank needs beyond a sequential run, mostly for MPI.
    #[serde(deserialize_with = "bytes")]
    pub(crate) rank_bytes: f64,
    /// What a rank needs beyond that in an optimistic run, whatever the model.
    #[serde(deserialize_with = "bytes")]
    pub(crate) optimistic_bytes: f64,
    /// The size of one event buffer, besides the model's message.
    #[serde(deserialize_with = "bytes")]
    pub(crate) event_bytes: f64,
    /// Where the set-up is divided, what a rank still has of each node of the others.
    #[serde(deserialize_with = "bytes")]
    pub(crate) placeholder_bytes: f64,
}

fn bytes<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    let bytes = Some(f64::deserialize(from)?).filter(|bytes| (0.0..1e18).contains(bytes));
    bytes.ok_or_else(|| D::Error::custom("a number of bytes must be 0 or more"))
}

/// Read first, since a newer file may have keys that are unknown here.
#[derive(Deserialize)]
struct Versioned {
    version: Option<Spanned<u32>>,
}

/// Refuses a file of `what` whose version is above `newest`.
pub(crate) fn check_version(toml: &Toml, what: &str, newest: u32) -> simval_files::Result<()> {
    match toml.parse::<Versioned>()?.version.filter(|version| *version.get_ref() > newest) {
        Some(version) => {
            let what =
                format!("this {what} file is of version {}, and the newest known is {newest}", version.get_ref());
            Err(toml.error_at(version.span(), what, "upgrade SimVal"))
        }
        None => Ok(()),
    }
}

impl Rules {
    /// An engine that gives no name has that of its file.
    pub(super) fn read(toml: &Toml, path: &Path) -> simval_files::Result<Self> {
        check_version(toml, "engine", VERSION)?;
        let mut rules: Self = toml.parse()?;
        if rules.name.is_empty() {
            rules.name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        }
        if let Some(IdleKey { span, what, help }) = idle_key(toml, &rules) {
            let error = toml.error_at(span, what, help);
            // A file that says that it is of version 1 opened in the release of that version, and must still.
            if rules.version != Some(1) {
                return Err(error);
            }
            rules.idle_key = Some(error.to_string());
        }
        Ok(rules)
    }
}

fn protocols<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Builtin>, D::Error> {
    let mut protocols = named(from, Builtin::ALL, Builtin::name)?;
    protocols.dedup();
    if protocols.is_empty() { Err(D::Error::custom("an engine needs a protocol")) } else { Ok(protocols) }
}

fn some_protocols<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Builtin>, D::Error> {
    let protocols = Some(named(from, Builtin::ALL, Builtin::name)?).filter(|protocols| !protocols.is_empty());
    protocols.ok_or_else(|| D::Error::custom("name a protocol, or leave `protocols` out to mean all"))
}

fn costs<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Vec<Overhead>>, D::Error> {
    let mut costs = named(from, Overhead::ALL, Overhead::key)?;
    costs.sort_unstable();
    costs.dedup();
    Ok(Some(costs))
}

/// A list of some of `all`. An unknown name is refused in serde's own words, from which the likely slip is found.
fn named<'de, D: Deserializer<'de>, T: Copy>(
    from: D,
    all: &[T],
    name: fn(T) -> &'static str,
) -> Result<Vec<T>, D::Error> {
    let find = |word: &String| {
        all.iter().copied().find(|&one| name(one).eq_ignore_ascii_case(word.trim())).ok_or_else(|| {
            let known: Vec<_> = all.iter().copied().map(name).collect();
            D::Error::custom(format!("unknown variant `{word}`, expected one of `{}`", known.join("`, `")))
        })
    };
    Vec::<String>::deserialize(from)?.iter().map(find).collect()
}

/// With more than one lookahead between null messages, idle CPUs would wait for each other for ever.
fn fraction<'de, D: Deserializer<'de>>(from: D) -> Result<Option<f64>, D::Error> {
    match f64::deserialize(from)? {
        fraction if fraction > 0.0 && fraction <= 1.0 => Ok(Some(fraction)),
        other => Err(D::Error::custom(format!("`null_every` must be above 0 and at most 1, and is {other}"))),
    }
}
