//! A table whose rows stay on disk. One pass over them finds its totals, its links, its critical path and its sample.

use std::sync::Arc;

use simval_files::Gauge;
use simval_trace::{Result, SimSpan, SimTime, Spool, WallTime, Warning};

use super::marks::Marks;
use super::sample::{Sampler, tables_of};
use super::sharing::Census;
use super::survey::Survey;
use super::{EventTable, Extent, NodeTotal, path};
use crate::IdealTrace;
use crate::critical_path::Pieces;
use crate::health::{Health, joins_nodes};

#[derive(Debug)]
pub(super) struct Long {
    pub(super) spool: Spool,
    pub(super) end: SimTime,
    pub(super) kind_totals: Vec<(usize, WallTime)>,
    pub(super) marks: Marks,
    /// What its excerpts share.
    outline: Arc<EventTable>,
}

impl EventTable {
    pub(crate) fn of_spool(spool: Spool, gauge: &Gauge) -> Result<Self> {
        let mut table = Self::bare(spool.outline(), Extent::All);
        let (bare, events, kinds) = (Arc::new(table.clone()), spool.events(), table.kinds().len());
        let (mut health, mut survey, mut sampler) =
            (Health::default(), Survey::bounded(bare.header()), Sampler::new(events));
        let (mut chains, mut pieces) = (vec![WallTime::ZERO; table.nodes()], Pieces::new(table.nodes(), kinds));
        let (mut least_gap, mut least_crossing) = (SimSpan(u64::MAX), SimSpan(u64::MAX));
        let (mut kind_totals, mut end, mut done, mut has_causes, mut is_joined) =
            (vec![(0, WallTime::ZERO); kinds], SimTime::ZERO, 0, false, false);
        let (mut marks, mut census) = (Marks::new(events), Census::default());
        let missing = spool.for_each(&mut |excerpt| {
            let part = Self::of_excerpt(excerpt, &bare, |work| health.note(work));
            for (total, own) in table.by_node.iter_mut().zip(&part.by_node) {
                *total = NodeTotal { events: total.events + own.events, work: total.work + own.work };
            }
            table.work += part.work;
            for (total, own) in kind_totals.iter_mut().zip(part.kind_totals()) {
                *total = (total.0 + own.0, total.1 + own.1);
            }
            part.each_crossing(|crossing| {
                least_crossing = least_crossing.min(crossing.gap);
                survey.add(crossing);
            });
            pieces.add(&path::find(&part, &mut chains));
            marks.pass(&part);
            census.add(&part);
            sampler.pass(&part, least_crossing);
            has_causes = has_causes || part.has_causes() || !part.inherited().is_empty();
            is_joined = is_joined || joins_nodes(&part.rows) || part.inherited().iter().any(|it| it.from != it.to);
            (least_gap, end, done) = (least_gap.min(part.least_own_gap()), part.end(), done + part.events());
            gauge.set(done as u64, events as u64);
        })?;

        let header = &mut table.rows.header;
        health.diagnose(header);
        if missing > 0 {
            header.warnings.push(Warning::missing_causes(
                missing,
                events,
                "unknown; a cause more than --hold / 2 events back counts too",
            ));
        }
        census.finish(&mut table);
        if !is_joined && missing == 0 {
            table.doubt_independence(has_causes);
        }
        table.links = table.with_silent(table.links_of(survey)).into();
        table.settle_lookahead();
        table.least_gap = least_gap.min(table.lookahead).into();
        let outline = Arc::new(table.clone());
        table.critical_path = pieces.finish(chains.into_iter().max().unwrap_or_default()).into();
        table.sample = tables_of(sampler.excerpts, &outline).into();
        table.extent = Extent::Long(Arc::new(Long { spool, end, kind_totals, marks, outline }));
        Ok(table)
    }

    /// Whether its rows are on disk. Its columns are then empty, and its totals are those of the run.
    #[doc(hidden)]
    pub fn is_long(&self) -> bool {
        matches!(self.extent, Extent::Long(_))
    }

    /// Hands over all the events of a [long](Self::is_long) table, an excerpt at a time.
    #[doc(hidden)]
    pub fn stream(&self, take: &mut dyn FnMut(&IdealTrace)) -> Result<()> {
        let Extent::Long(long) = &self.extent else { return Ok(()) };
        long.spool.for_each(&mut |excerpt| take(&Self::of_excerpt(excerpt, &long.outline, |_| ()).into())).map(drop)
    }
}
