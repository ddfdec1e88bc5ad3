//! The links that a placement cuts, and the lookahead that they leave. Only links between workers bound it.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use simval_ideal_trace::EventTable;
use simval_trace::{NodeId, SimSpan, WarningKind};

use crate::kernel::{Lookahead, Topology, UNBOUNDED};
use crate::model::engine::LookaheadFrom;
use crate::warning::links_without_lookahead;
use crate::{Builtin, Error, Playback, Scheduler};

/// Up to this many workers, an entry for each pair is the quickest way to find the links.
const MOST_IN_A_MATRIX: usize = 1024;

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

impl Topology {
    /// It is the same for every excerpt that `scheduler` plays.
    pub(super) fn of(table: &EventTable, playback: &Playback<'_>, scheduler: &Scheduler) -> Arc<Self> {
        Arc::clone(scheduler.topology.get_or_init(|| Arc::new(Self::find(table, playback, scheduler))))
    }

    fn find(table: &EventTable, playback: &Playback<'_>, scheduler: &Scheduler) -> Self {
        let workers = scheduler.workers();
        let mut matrix = vec![None; if workers <= MOST_IN_A_MATRIX { workers * workers } else { 0 }];
        let (mut sparse, mut unlinked) = (FxHashMap::default(), workers * workers.saturating_sub(1));
        playback.each_cut_link(
            table,
            scheduler,
            #[inline(always)]
            |from, to, lookahead| {
                let pair = scheduler.worker_of(to) * workers + scheduler.worker_of(from);
                let least = matrix.get_mut(pair).unwrap_or_else(|| sparse.entry(pair).or_default());
                unlinked -= usize::from(least.is_none());
                *least = Some(lookahead.min(least.unwrap_or(UNBOUNDED)));
                unlinked == 0
            },
        );
        let mut topology = Self { senders: vec![Vec::new(); workers], receivers: vec![0; workers] };
        for (pair, least) in matrix.into_iter().enumerate().chain(sparse) {
            if let Some(lookahead) = least {
                topology.senders[pair / workers].push((lookahead, (pair % workers) as u32));
                topology.receivers[pair % workers] += 1;
            }
        }
        topology.senders.iter_mut().for_each(|senders| senders.sort_unstable());
        topology
    }

    /// The same, or why null messages cannot move its clocks.
    pub(super) fn for_null_messages(
        table: &EventTable,
        playback: &Playback<'_>,
        scheduler: &Scheduler,
        protocol: Builtin,
    ) -> Result<Arc<Self>, Error> {
        let topology = Self::of(table, playback, scheduler);
        let is_stuck = topology.behind_circles(SimSpan::ZERO);
        if !is_stuck.contains(&true) {
            return Ok(topology);
        }
        let matters = |from, to| scheduler.parts(from, to) && is_stuck[scheduler.worker_of(from)];
        Err(Error::ZeroLookahead { protocol: protocol.name(), reason: links_without_lookahead(table, matters) })
    }
}
