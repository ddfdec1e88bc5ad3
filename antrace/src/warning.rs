//! Reasons why a prediction may mislead, other than those that the trace itself carries.

use std::fmt;

use simval_ideal_trace::{EventTable, IdealTrace};
use simval_overhead_profiles::Overhead;
use simval_trace::{Exploits, NodeId, SimSpan};

use crate::{Playback, Saving};

/// How many links a message names.
const LINKS_NAMED: usize = 5;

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
        if let IdealTrace::Table(_) = self.trace() {
            if self.lookahead() == SimSpan::ZERO {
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
        warnings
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
            Self::FreeIncrementalSaving => write!(
                f,
                "the profile has no cost for incremental state saving, which is therefore free\n\
                 help: add incremental_save_ns and incremental_restore_ns to it"
            ),
        }
    }
}
