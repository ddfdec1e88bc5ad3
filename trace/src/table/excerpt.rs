//! Some events of a table that follow each other in time.

use std::ops::Range;

use super::{NO_CAUSE, TableRows};
use crate::{Header, NodeId, SimSpan, SimTime};

/// A stretch of a table's rows.
#[derive(Clone, Debug)]
pub struct Excerpt {
    /// Sorted rows, whose header names no node. An event whose cause lies before them has none here.
    pub rows: TableRows,
    /// Those causes.
    pub inherited: Vec<Inherited>,
    /// The time of the table's next event, if it has one.
    pub until: Option<SimTime>,
}

/// A message that was sent before an excerpt, to an event in it.
#[derive(Clone, Copy, Debug)]
pub struct Inherited {
    /// The node of the cause.
    pub from: NodeId,
    /// The node of the event.
    pub to: NodeId,
    /// The time between the two.
    pub delay: SimSpan,
    /// Its size, or 0 if that is not known.
    pub bytes: u64,
}

impl TableRows {
    /// No rows, for as many nodes and with the same kinds and lists of state.
    pub(crate) fn blank(&self) -> Self {
        let mut blank = Self::new(Header::new(vec![""; self.header.nodes.len()]));
        (blank.header.scale, blank.details.kind_names) = (self.header.scale, self.details.kind_names.clone());
        blank.details.uses.lists = self.details.uses.lists.clone();
        blank
    }

    pub(crate) fn reserve(&mut self, rows: usize) {
        self.nodes.reserve(rows);
        self.times.reserve(rows);
        self.causes.reserve(rows);
    }

    /// Some of these [sorted](Self::sorted) rows.
    #[doc(hidden)]
    pub fn excerpt(&self, range: Range<usize>) -> Excerpt {
        let (mut rows, mut inherited) = (self.blank(), Vec::new());
        for row in range.clone() {
            let (to, at, bytes) = (self.nodes[row], self.times[row], self.bytes_of(row));
            let mut within = |cause: u32| {
                let (from, delay) = (self.nodes[cause as usize], at - self.times[cause as usize]);
                let place = cause.checked_sub(range.start as u32);
                inherited.extend(place.is_none().then_some(Inherited { from, to, delay, bytes }));
                place
            };
            let cause = Some(self.causes[row]).filter(|&cause| cause != NO_CAUSE).and_then(&mut within);
            let place = rows.push(to, at, self.work(row), cause);
            self.after(row).filter_map(within).for_each(|cause| rows.add_after(place, cause));
            if bytes > 0 {
                rows.set_bytes(place, bytes);
            }
            for (own, all) in rows.details.uses.columns.iter_mut().zip(&self.details.uses.columns) {
                if let list @ 1.. = all.get_or_zero(row) {
                    own.set(place as usize, list);
                }
            }
        }
        Excerpt { rows, inherited, until: self.times.get(range.end).copied() }
    }
}
