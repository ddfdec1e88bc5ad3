//! What declaring the delays that the events already keep would gain.
//!
//! An engine counts only on the delay that a link declares. Senders often add a delay of their own, so that events cross
//! the link much later than that. This replays the trace as `--lookahead per-link` reads it.

use std::sync::Arc;

use serde::Serialize;
use simval_ideal_trace::{EventTable, IdealTrace, Link};

use super::causes::EFFICIENT;
use super::changes::{gain, new_time};
use super::setup::with_setup;
use super::{Suggestion, SuggestionKind};
use crate::estimate::prediction::WORTH_PARALLELISING;
use crate::units::{self, number};
use crate::{Placement, Playback, Prediction, Progress};

/// A link has slack when its events take at least this many times its declared delay.
const SLACK: u64 = 2;

const OPTION: &str = "--lookahead per-link";

/// A small change to the model that would allow a much faster plan.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Opening {
    /// What to change, and what it gains.
    pub sentence: String,
    /// The options that predict the changed model.
    pub options: String,
    /// The best protocol after the change.
    pub protocol: String,
    /// The CPU count.
    pub cpus: usize,
    /// The speedup, with set-up.
    pub speedup: f64,
}

impl Opening {
    /// Whether the change is to give each node its own state. Otherwise it is to declare longer delays.
    pub(super) fn is_about_shared_state(&self) -> bool {
        self.options != OPTION
    }
}

impl<'a> Playback<'a> {
    /// The trace with the delays that were seen in place of those declared, if that could help the run of `row`.
    pub(super) fn without_slack(&self, row: &Prediction) -> Option<IdealTrace> {
        let IdealTrace::Table(table) = self.trace() else { return None };
        let header = table.header();
        let is_stated = !header.link_lookaheads.is_empty() || header.lookahead.is_some();
        let has_room = row.efficiency < EFFICIENT || self.pieces() < table.nodes();
        if !is_stated || !has_room || header.per_link || self.options().lookahead.is_some() {
            return None;
        }
        let mut links = self.linked(table).links().iter().filter(|link| link.events > 0).peekable();
        links.peek()?;
        // One lookahead for all links can rise only if all of them allow it.
        let may_rise = if header.link_lookaheads.is_empty() { links.all(has_slack) } else { links.any(has_slack) };
        may_rise.then(|| table.with_observed_delays().into())
    }

    /// The best run of `changed` on the CPUs of `row` or on the most that were tried, if that beats `row` by a margin.
    pub(super) fn opening(
        &self,
        changed: &IdealTrace,
        row: &Prediction,
        rows: &[Prediction],
        progress: Progress<'_>,
    ) -> Option<Opening> {
        let (IdealTrace::Table(table), playback) = (self.trace(), self.of_trace(changed)) else { return None };
        let best = playback.best_beside(row, rows, progress)?;
        if best.speedup < WORTH_PARALLELISING * with_setup(self, row).speedup.max(1.0) {
            return None;
        }
        let (cpus, homes) = (best.inner.cpus_used, playback.placement_of(&best));
        let sentence = format!(
            "{} If the model declared that delay, and its senders added that much less, it would be {} times as fast \
             on {} ({OPTION} predicts this).",
            self.slack_across(table, homes.as_deref())?,
            number(best.speedup),
            units::cpus(cpus)
        );
        Some(Opening { sentence, options: OPTION.to_owned(), protocol: best.protocol, cpus, speedup: best.speedup })
    }

    /// The best run, with set-up, under the protocols of `rows`: on the CPUs of `row`, or on the most that were tried.
    pub(super) fn best_beside(
        &self,
        row: &Prediction,
        rows: &[Prediction],
        progress: Progress<'_>,
    ) -> Option<Prediction> {
        let mut protocols = Vec::from_iter(rows.iter().map(|row| &row.protocol));
        protocols.sort_unstable();
        protocols.dedup();
        let protocols: Vec<_> = protocols.into_iter().filter_map(|name| self.protocol(name)).collect();
        let mut counts = vec![row.cpus, rows.iter().map(|row| row.cpus).max()?.min(self.pieces()).max(row.cpus)];
        counts.dedup();
        let found = self.sweep_once(&protocols, &counts, progress).predictions;
        Some(with_setup(self, &found[self.chosen(&found)?]))
    }

    /// The same change as a suggestion for the run of `base`.
    pub(super) fn declare_delays(&self, changed: &IdealTrace, base: &Prediction) -> Option<Suggestion> {
        let playback = self.of_trace(changed);
        let result = playback.predict(playback.protocol(&base.protocol)?, base.cpus).ok()?;
        let (gain, Prediction { wall_ns, speedup, .. }) = (gain(base, &result), &result);
        let placement = if self.options().placement == Placement::Best { " --placement best" } else { "" };
        let options = format!("{OPTION}{placement}");
        let (lookahead, outcome) = (result.inner.lookahead_text.as_ref()?, new_time(base, *wall_ns));
        let sentence = format!(
            "Declare the delays that the events already keep, for a lookahead of {lookahead} ({options}): {outcome}"
        );
        let (kind, options) = (SuggestionKind::Lookahead, Some(options));
        Some(Suggestion { kind, sentence, options, wall_ns: *wall_ns, speedup: *speedup, gain })
    }

    /// The same playback for another form of its trace.
    pub(crate) fn of_trace<'t>(&self, trace: &'t IdealTrace) -> Playback<'t>
    where
        'a: 't,
    {
        let shorter: &Playback<'t> = self;
        let changed = shorter.on(trace, &Arc::default()).covering(self.coverage).changed(|_| ());
        if changed.streams().is_some() { changed.quick() } else { changed }
    }

    /// Names the links with slack that a placement cuts, by the one whose events are soonest.
    fn slack_across(&self, table: &EventTable, homes: Option<&[usize]>) -> Option<String> {
        let is_cut = |link: &&Link| homes.is_none_or(|homes| homes[link.from.index()] != homes[link.to.index()]);
        let links: Vec<_> = self.linked(table).links().iter().filter(is_cut).filter(|link| has_slack(link)).collect();
        let link = links.iter().min_by_key(|link| link.smallest_gap)?;
        let [declared, seen] =
            [link.cut_lookahead, link.smallest_gap].map(|it| units::span(table.header().scale, it.0));
        let declared = if link.cut_lookahead.0 == 0 { "no delay".to_owned() } else { format!("a delay of {declared}") };
        let name = self.link_name(link.from, link.to);
        let others = match links.len() - 1 {
            0 => String::new(),
            more => format!(", or {} like it,", units::counted(more, "other link")),
        };
        Some(format!("The link {name} declares {declared}, but no event crossed it{others} in under {seen}."))
    }
}

fn has_slack(link: &Link) -> bool {
    link.smallest_gap.0 > 0 && link.smallest_gap.0 / SLACK >= link.cut_lookahead.0
}
