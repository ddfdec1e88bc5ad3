//! What a protocol is, and those that come with the crate.

mod channel;
mod hybrid;
mod saving;
pub(crate) mod table;
pub(crate) mod time_parallel;

use std::fmt;
use std::str::FromStr;

use simval_ideal_trace::IdealTrace;

use crate::{Error, Playback, Scheduler};

/// A way to run a trace's events in parallel. The [crate's documentation](crate) adds one.
pub trait Protocol: Sync {
    /// Its name in results.
    fn name(&self) -> &str;

    /// Runs every event of the trace on the scheduler's CPUs, and pays for what it takes to do so.
    ///
    /// A protocol should act only on what a real run could know at that point.
    fn play(&self, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error>;
}

/// The protocols that come with the crate. Each plays both kinds of trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Builtin {
    /// Clocks are announced at every event, and nothing runs until it is safe.
    #[default]
    Conservative,
    /// As conservative, but clocks are kept back while the CPUs have enough to do.
    LazySync,
    /// All meet at a barrier every lookahead.
    Windowed,
    /// Time Warp: everything runs at once, and rolls back when it was wrong.
    Optimistic,
    /// Each node is conservative or optimistic.
    Hybrid,
}

impl Builtin {
    /// Every one.
    pub const ALL: &[Self] = &[Self::Conservative, Self::LazySync, Self::Windowed, Self::Optimistic, Self::Hybrid];

    /// Its name on the command line and in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Conservative => "conservative",
            Self::LazySync => "lazysync",
            Self::Windowed => "windowed",
            Self::Optimistic => "optimistic",
            Self::Hybrid => "hybrid",
        }
    }
}

impl Protocol for Builtin {
    fn name(&self) -> &str {
        Self::name(*self)
    }

    fn play(&self, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
        match (self, playback.trace()) {
            (Self::Conservative, IdealTrace::Channel(trace)) => {
                channel::conservative::play(trace, playback, scheduler)?
            }
            (Self::Conservative, IdealTrace::Table(table)) => table::conservative::play(table, playback, scheduler)?,
            (Self::LazySync, IdealTrace::Channel(trace)) => channel::lazysync::play(trace, playback, scheduler)?,
            (Self::LazySync, IdealTrace::Table(table)) => table::lazysync::play(table, playback, scheduler)?,
            (Self::Windowed, IdealTrace::Channel(trace)) => channel::windowed::play(trace, playback, scheduler),
            (Self::Windowed, IdealTrace::Table(table)) => table::windowed::play(table, playback, scheduler)?,
            (Self::Optimistic, trace) => drop(hybrid::mix(playback, scheduler, &vec![true; trace.nodes()])),
            (Self::Hybrid, _) => hybrid::play(playback, scheduler)?,
        }
        Ok(())
    }
}

impl fmt::Display for Builtin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::name(*self))
    }
}

impl FromStr for Builtin {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.iter().copied().find(|protocol| protocol.name().eq_ignore_ascii_case(name.trim()));
        let names = Self::ALL.iter().copied().map(Self::name);
        found.ok_or_else(|| format!("{name:?} is no protocol; {}", simval_files::suggest(name, names)))
    }
}

impl Protocol for &dyn Protocol {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn play(&self, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
        (**self).play(playback, scheduler)
    }
}

/// Makes any protocol a `dyn` one, so that playback is compiled here and not again in each crate that uses it.
pub(crate) struct Lent<'a, P: ?Sized>(pub(crate) &'a P);

impl<P: Protocol + ?Sized> Protocol for Lent<'_, P> {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn play(&self, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
        self.0.play(playback, scheduler)
    }
}

pub(crate) fn as_dyn(protocols: &[impl Protocol]) -> Vec<&dyn Protocol> {
    protocols.iter().map(|protocol| protocol as _).collect()
}
