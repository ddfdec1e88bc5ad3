//! A table whose links each have the least delay that their events show.

use std::sync::{Arc, OnceLock};

use super::{EventTable, Extent, Link};
use crate::IdealTrace;

impl EventTable {
    /// The same events as `--lookahead per-link` reads them: no link declares a delay, and each has its smallest gap.
    ///
    /// Of a table on disk only the sample changes, so replay that and do not stream it.
    #[doc(hidden)]
    pub fn with_observed_delays(&self) -> Self {
        let mut table = self.clone();
        let header = &mut table.rows.header;
        (header.lookahead, header.per_link) = (None, true);
        header.link_lookaheads.clear();
        table.shortest_links = OnceLock::new();
        let observed = |link: &Link| {
            let gap = link.smallest_gap;
            (link.events > 0).then_some(Link { lookahead: gap, cut_lookahead: gap, is_declared: false, ..*link })
        };
        if let Some(links) = table.links.take() {
            table.links = Vec::from_iter(links.iter().filter_map(observed)).into();
        }
        table.settle_lookahead();
        if !self.is_long() {
            (table.least_gap, table.sample) = Default::default();
            return table;
        }
        // The rows are on disk, so the excerpts that were taken from them are kept, and given the new links.
        let mut sample = table.sample.take().unwrap_or_default();
        let outline = Arc::new(Self { extent: Extent::All, ..table.clone() });
        for excerpt in &mut sample {
            if let IdealTrace::Table(Self { extent: Extent::Excerpt { whole, .. }, .. }) = excerpt {
                *whole = Arc::clone(&outline);
            }
        }
        table.sample = sample.into();
        table
    }
}
