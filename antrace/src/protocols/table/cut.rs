//! The lookahead that a placement leaves: only links between workers bound it.

use simval_ideal_trace::EventTable;
use simval_trace::{NodeId, SimSpan, WarningKind};

use crate::model::engine::LookaheadFrom;
use crate::{Playback, Scheduler};

/// The lookahead where no link bounds it.
pub(crate) const UNBOUNDED: SimSpan = SimSpan(u64::MAX);

/// What a run may count on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lookahead {
    pub(crate) least: SimSpan,
    /// The link between workers that has it, unless it is given for all.
    pub(crate) link: Option<(NodeId, NodeId)>,
}

impl Playback<'_> {
    /// The lookahead that holds for every link, cut or not: the user's, the trace's, or the engine's one for the model.
    pub(crate) fn given_lookahead(&self, table: &EventTable) -> Option<SimSpan> {
        let stated = table.header().lookahead.filter(|_| !table.has_link_lookahead());
        let is_for_model = self.engine().rules().lookahead == LookaheadFrom::Model;
        self.options().lookahead.or(stated).or_else(|| is_for_model.then(|| table.least_gap()))
    }

    /// Whether an event may come sooner after its cause than the lookahead says.
    pub(crate) fn overstates_lookahead(&self) -> bool {
        self.options().lookahead.is_some() || self.trace().header().warns_of(WarningKind::LookaheadTooLong)
    }

    /// Calls `visit` with each link between two workers, once or more. The least lookahead is the link's own.
    /// It says whether it has seen enough, given that the rest are no shorter.
    #[inline]
    pub(crate) fn each_cut_link(
        &self,
        table: &EventTable,
        scheduler: &Scheduler,
        mut visit: impl FnMut(NodeId, NodeId, SimSpan) -> bool,
    ) {
        let given = self.given_lookahead(table);
        if scheduler.workers() > 1 {
            self.linked(table).each_link(
                #[inline(always)]
                |from, to, own| scheduler.parts(from, to) && visit(from, to, given.unwrap_or(own)),
            );
        }
    }

    pub(crate) fn cut_lookahead(&self, table: &EventTable, scheduler: &Scheduler) -> Lookahead {
        if let Some(least) = self.given_lookahead(table) {
            return Lookahead { least, link: None };
        }
        let mut shortest = (UNBOUNDED, None);
        self.each_cut_link(table, scheduler, |from, to, lookahead| {
            shortest = shortest.min((lookahead, Some((from, to))));
            true
        });
        Lookahead { least: shortest.0, link: shortest.1 }
    }
}
