//! Gathers rows that come in order of time into excerpts, and finds their causes there or in the excerpts before.

use std::collections::VecDeque;
use std::mem;
use std::ops::Range;

use simval_files::{Error, Result};

use super::Block;
use crate::table::{Index, Key};
use crate::{Excerpt, Inherited, NO_CAUSE, NodeId, SimTime, TableRows};

/// How many excerpts back a cause is still found.
const REMEMBERED: usize = 4;

pub(super) struct Gatherer<'a> {
    outline: &'a TableRows,
    /// The node that each number in a block stands for.
    nodes: &'a [NodeId],
    length: usize,
    rows: TableRows,
    /// The key of each row's cause plus 1, or 0 for none.
    causes: Vec<u64>,
    after: Vec<(u32, u64)>,
    /// The latest first.
    earlier: VecDeque<(Index, Vec<NodeId>, Vec<SimTime>)>,
    pub(super) missing: u64,
}

impl<'a> Gatherer<'a> {
    pub(super) fn new(outline: &'a TableRows, nodes: &'a [NodeId], length: usize) -> Self {
        let (causes, after, earlier) = Default::default();
        Self { outline, nodes, length, rows: outline.blank(), causes, after, earlier, missing: 0 }
    }

    /// How many rows at these `times` it takes for now. An excerpt ends between two instants, unless one instant alone
    /// would fill it.
    #[inline]
    pub(super) fn room_for(&self, times: &[u64]) -> usize {
        let rows = self.rows.len();
        if rows < self.length {
            return times.len().min(self.length - rows);
        }
        times.iter().take(2 * self.length - rows).take_while(|&&at| SimTime(at) == self.rows.times[rows - 1]).count()
    }

    #[inline]
    pub(super) fn extend(&mut self, block: &Block, range: Range<usize>) {
        let (rows, first) = (&mut self.rows, self.causes.len());
        rows.nodes.extend(block.nodes[range.clone()].iter().map(|&number| self.nodes[number as usize]));
        rows.times.extend(block.times[range.clone()].iter().copied().map(SimTime));
        rows.work.extend(block.work[range.clone()].iter().copied());
        rows.ids.extend(first, block.ids[range.clone()].iter().copied().map(Key));
        self.causes.extend(&block.causes[range.clone()]);
        for (own, values) in rows.details.by_row().into_iter().zip(&block.details) {
            let given = (first..).zip(values.get(range.clone()).unwrap_or_default()).filter(|&(_, &value)| value > 0);
            given.for_each(|(row, &value)| own.set(row, value));
        }
        let [start, end] = [range.start, range.end].map(|row| block.after_rows.partition_point(|&it| it < row as u64));
        let after = block.after_rows[start..end].iter().zip(&block.after[start..end]);
        self.after.extend(after.map(|(&row, &key)| ((first + row as usize - range.start) as u32, key)));
    }

    /// The excerpt so far. The event after it is at `until`.
    pub(super) fn finish(&mut self, until: Option<SimTime>) -> Result<Excerpt> {
        let mut rows = mem::replace(&mut self.rows, self.outline.blank());
        self.rows.reserve(rows.len());
        let index = rows.ids.index(rows.len()).map_err(|(_, again)| {
            let what = format!("the id \"{}\" is repeated", rows.ids.of(again));
            Error::invalid(what, "give each event an id that no other in the whole run has; is this two runs?")
        })?;
        let mut inherited = Vec::new();
        let TableRows { nodes, times, causes, details, .. } = &mut rows;
        let mut inherit = |row: usize, key: Key| {
            let (to, at, bytes) = (nodes[row], times[row], details.bytes.get_or_zero(row));
            let cause = self.earlier.iter().find_map(|(index, nodes, times)| {
                index.row(key).map(|cause| (nodes[cause as usize], times[cause as usize]))
            });
            inherited.extend(cause.map(|(from, sent)| Inherited { from, to, delay: at - sent, bytes }));
            self.missing += u64::from(cause.is_none() && Some(key) != Key::of_plain(0));
            None
        };
        causes.extend(self.causes.drain(..).enumerate().map(|(row, stored)| {
            let key = stored.checked_sub(1).map(Key);
            key.and_then(|key| index.row(key).or_else(|| inherit(row, key))).unwrap_or(NO_CAUSE)
        }));
        for (row, key) in self.after.drain(..) {
            details
                .after
                .extend(index.row(Key(key)).or_else(|| inherit(row as usize, Key(key))).map(|cause| (row, cause)));
        }
        self.earlier.truncate(REMEMBERED - 1);
        self.earlier.push_front((index, rows.nodes.clone(), rows.times.clone()));
        Ok(Excerpt { rows: rows.sorted()?, inherited, until })
    }
}
