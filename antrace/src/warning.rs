//! Reasons why a prediction may mislead, other than those that the trace itself carries.

use std::fmt;

use simval_ideal_trace::{EventTable, IdealTrace, Link};
use simval_overhead_profiles::{Overhead, Profile};
use simval_trace::{Exploits, NodeId, SimSpan};

use crate::model::engine::Cut;
use crate::{Playback, Saving};

/// How many links a message names.
const LINKS_NAMED: usize = 5;

const TIME_SOME_RUNS: &str = "time a few parallel runs, and fit a profile to them with `simval calibrate --from`";

/// A reason to doubt a prediction. It shows as what is wrong, and then a line `help: what to do`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// The costs were measured on another machine than the work.
    OtherMachine {
        /// The profile's name.
        profile: String,
        /// Where the costs were measured.
        costs_from: String,
        /// Where the trace was made.
        work_from: String,
    },
    /// Some links of an event table have no lookahead. The trace's own warning names them.
    ZeroLookahead,
    /// Extra lookahead was asked of an event table, which records none.
    NoExploits,
    /// Incremental state saving was asked for, and the profile prices only whole states.
    FreeIncrementalSaving,
    /// The profile's costs were never measured.
    AssumedOverheads {
        /// The profile's name.
        profile: String,
    },
    /// The profile was fitted on another machine than the one that is described.
    UnfittedMachine {
        /// The profile's name.
        profile: String,
        /// The machine's name.
        machine: String,
    },
    /// The profile is for another engine.
    OtherEngine {
        /// The profile's name.
        profile: String,
        /// The engine that it is for.
        costs_for: String,
    },
    /// The engine's rules were read from its source, and no real run has checked them.
    UncheckedEngine {
        /// The engine's name in a sentence.
        engine: String,
    },
    /// The engine cuts only links that the model declares, and the trace declares none.
    UndeclaredLinks {
        /// The engine's name in a sentence.
        engine: String,
    },
    /// The engine's file, of version 1, has a key that changes nothing.
    IdleKey {
        /// Where it is, what it lacks, and a line of help.
        complaint: String,
    },
    /// The size of a state was given, and the profile does not price its bytes.
    FreeStateBytes,
}

impl Playback<'_> {
    /// What predictions from this playback should be shown with.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if let Some(profile) = self.profile()
            && let (Some(costs_from), Some(work_from)) = (profile.machine(), &self.trace().header().origin.machine)
            && costs_from != work_from
        {
            let (costs_from, work_from) = (costs_from.to_owned(), work_from.clone());
            warnings.push(Warning::OtherMachine { profile: profile.name().to_owned(), costs_from, work_from });
        }
        warnings.extend(self.profile().and_then(|profile| self.profile_warning(profile)));
        warnings.extend(self.engine().rules().idle_key.clone().map(|complaint| Warning::IdleKey { complaint }));
        if let IdealTrace::Table(_) = self.trace() {
            let engine = || self.engine().title().to_owned();
            let needs_links = matches!(self.engine().rules().cut, Cut::DeclaredLinks | Cut::LongerHalf);
            if needs_links && self.trace().header().link_lookaheads.is_empty() && self.pieces() > 1 {
                warnings.push(Warning::UndeclaredLinks { engine: engine() });
            }
            if !self.engine().is_checked() {
                warnings.push(Warning::UncheckedEngine { engine: engine() });
            }
            if self.lookahead() == SimSpan::ZERO && self.may_cut_zero_lookahead() {
                warnings.push(Warning::ZeroLookahead);
            }
            if self.options().exploits != Exploits::NONE {
                warnings.push(Warning::NoExploits);
            }
        }
        let costs = self.estimate(1).costs;
        if self.options().saving == Saving::Incremental
            && costs[Overhead::StateSave] > 0.0
            && costs[Overhead::IncrementalSave] == 0.0
        {
            warnings.push(Warning::FreeIncrementalSaving);
        }
        let copies_states = self.options().saving != Saving::Incremental && self.options().state_bytes.is_some();
        if copies_states && costs[Overhead::StateSave] > 0.0 && costs[Overhead::StateByte] == 0.0 {
            warnings.push(Warning::FreeStateBytes);
        }
        warnings
    }

    fn profile_warning(&self, profile: &Profile) -> Option<Warning> {
        let (evidence, profile) = (profile.evidence(), profile.name().to_owned());
        match (&evidence.engine, &self.options().machine) {
            (Some(costs_for), _) if costs_for != self.engine().name() && self.engine().path().is_none() => {
                Some(Warning::OtherEngine { profile, costs_for: costs_for.clone() })
            }
            _ if evidence.assumed => Some(Warning::AssumedOverheads { profile }),
            (_, Some(machine)) if self.costs_are_a_guess() => {
                Some(Warning::UnfittedMachine { profile, machine: machine.name().to_owned() })
            }
            _ => None,
        }
    }

    /// A search cuts no such link where that would stop the protocol.
    fn may_cut_zero_lookahead(&self) -> bool {
        let (IdealTrace::Table(table), options) = (self.trace(), self.options()) else { return false };
        let joins_units = |link: &Link| self.units().of_node(link.from) != self.units().of_node(link.to);
        let is_given = options.lookahead.or(table.header().lookahead).is_some();
        is_given || !options.placement.is_searched() && table.zero_lookahead_links().iter().any(joins_units)
    }
}

/// A clause that names those links without lookahead that `matter`.
pub(crate) fn links_without_lookahead(table: &EventTable, matter: impl Fn(NodeId, NodeId) -> bool) -> String {
    let mut links = table.zero_lookahead_links();
    links.retain(|link| matter(link.from, link.to));
    if links.is_empty() {
        links = table.zero_lookahead_links();
    }
    let name = |node| table.header().name(node);
    let named = links.iter().take(LINKS_NAMED).map(|link| format!("{:?} -> {:?}", name(link.from), name(link.to)));
    let named = named.collect::<Vec<_>>().join(", ");
    match links.len() {
        0 if table.header().lookahead.is_none() && table.lookahead() > SimSpan::ZERO => {
            "the lookahead is zero".to_owned()
        }
        0 => "the lookahead is given as zero".to_owned(),
        1 => format!("the link {named} has zero lookahead"),
        2..=LINKS_NAMED => format!("the links {named} have zero lookahead"),
        all => format!("the links {named} and {} more have zero lookahead", all - LINKS_NAMED),
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OtherMachine { profile, costs_from, work_from } => write!(
                f,
                "the profile {profile:?} is from another machine ({costs_from}) than the trace ({work_from})\n\
                 help: run `simval calibrate -o PROFILE` where the trace was made, and give that with --profile"
            ),
            Self::ZeroLookahead => write!(
                f,
                "with zero lookahead, windowed cannot advance across CPUs, nor can conservative and lazysync where \
                 CPUs wait for each other in a circle\nhelp: optimistic and hybrid need no lookahead"
            ),
            Self::NoExploits => write!(
                f,
                "an event table records no sleep, radio or backoff, so --exploit changes nothing\n\
                 help: try more lookahead with --lookahead"
            ),
            Self::FreeStateBytes => f.write_str(
                "the profile has no cost for a byte of state, so a large state is saved as fast as a small one\n\
                 help: add `state_byte_ns` to it, or run `simval calibrate` again",
            ),
            Self::FreeIncrementalSaving => write!(
                f,
                "the profile has no cost for incremental state saving, which is therefore free\n\
                 help: add incremental_save_ns and incremental_restore_ns to it"
            ),
            Self::AssumedOverheads { profile } => {
                write!(f, "the costs in the profile {profile:?} are assumed, not measured\nhelp: {TIME_SOME_RUNS}")
            }
            Self::UnfittedMachine { profile, machine } => write!(
                f,
                "the profile {profile:?} was not fitted on the machine {machine:?}, so its costs there are assumed\n\
                 help: {TIME_SOME_RUNS}"
            ),
            Self::OtherEngine { profile, costs_for } => write!(
                f,
                "the profile {profile:?} has the costs of another engine, {costs_for:?}\n\
                 help: leave out --profile or --engine"
            ),
            Self::IdleKey { complaint } => f.write_str(complaint),
            Self::UncheckedEngine { engine } => write!(
                f,
                "the rules of {engine} are unchecked: no real run's counts have been set beside playback's\n\
                 help: compare `syncs` and `remote_events` with those of one real run"
            ),
            Self::UndeclaredLinks { engine } => write!(
                f,
                "{engine} can cut a model only at links with a declared delay, and the trace declares none; every link \
                 is taken to be one, with the least gap seen as its delay\n\
                 help: give the delays with --link-lookahead or the setting `link_lookaheads`, as an adapter does"
            ),
        }
    }
}
