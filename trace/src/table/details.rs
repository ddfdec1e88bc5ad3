//! What a table may say of an event besides its node, time, work and cause.

use super::{TableRows, Uses};
use crate::names::{Names, natural_order};
use crate::numbers::Numbers;

/// The optional columns. Each is only as long as its last value needs, so one that is not used takes no memory.
#[derive(Clone, Debug, Default)]
pub(crate) struct Details {
    pub(crate) kind_names: Names,
    /// The number of each kind plus 1, or 0 for none.
    pub(crate) kinds: Numbers,
    pub(crate) bytes: Numbers,
    /// Each row with one of its further causes.
    pub(crate) after: Vec<(u32, u32)>,
    pub(crate) uses: Uses,
}

impl Details {
    #[inline]
    pub(crate) fn set_kind(&mut self, row: usize, kind: &[u8]) {
        self.kinds.set(row, u64::from(self.kind_names.number(kind)) + 1);
    }

    /// Gives the kinds numbers that do not depend on the order of the rows.
    pub(crate) fn number_kinds(&mut self) {
        let seen = std::mem::take(&mut self.kind_names).into_list();
        let mut in_order: Vec<_> = (1..).zip(&seen).collect();
        in_order.sort_by(|a, b| natural_order(a.1, b.1));
        let mut numbers = vec![0; seen.len() + 1];
        for (number, name) in in_order {
            numbers[number] = self.kind_names.number(name.as_bytes()) + 1;
        }
        let kinds = std::mem::take(&mut self.kinds).into_narrow(|_, kind| numbers[kind as usize]);
        self.kinds = Numbers::Narrow(kinds);
    }

    /// The columns that have a number for each row: the kinds, the bytes, the reads and the writes.
    pub(crate) fn by_row(&mut self) -> [&mut Numbers; 4] {
        let [reads, writes] = &mut self.uses.columns;
        [&mut self.kinds, &mut self.bytes, reads, writes]
    }

    /// Follows the rows, which now come in `order`. `new_rows` is its inverse.
    pub(super) fn reorder(&mut self, order: &[u32], new_rows: &[u32]) {
        for column in self.by_row().into_iter().filter(|column| column.len() > 0) {
            *column = order.iter().map(|&row| column.get_or_zero(row as usize)).collect();
        }
        for (row, cause) in &mut self.after {
            (*row, *cause) = (new_rows[*row as usize], new_rows[*cause as usize]);
        }
        self.after.sort_unstable();
    }
}

impl TableRows {
    /// Names the handler or the type of message of the event in `row`.
    pub fn set_kind(&mut self, row: u32, kind: &str) {
        match crate::csv::trim(kind.as_bytes()) {
            [] if self.kind_of(row as usize).is_none() => {}
            [] => self.details.kinds.set(row as usize, 0),
            kind => self.details.set_kind(row as usize, kind),
        }
    }

    /// Gives the size of the message that caused the event in `row`.
    pub fn set_bytes(&mut self, row: u32, bytes: u64) {
        self.details.bytes.set(row as usize, bytes);
    }

    /// Makes the event in `row` wait for the one in `cause` too, which may be a row that is still to come.
    pub fn add_after(&mut self, row: u32, cause: u32) {
        self.details.after.push((row, cause));
    }

    /// The kinds of event. In [sorted](Self::sorted) rows they are in their natural order.
    pub fn kinds(&self) -> &[String] {
        self.details.kind_names.list()
    }

    /// Which of [`kinds`](Self::kinds) the event in `row` is, if the table says.
    #[inline]
    pub fn kind_of(&self, row: usize) -> Option<usize> {
        (self.details.kinds.get_or_zero(row) as usize).checked_sub(1)
    }

    /// Whether the table gives the size of any message.
    #[inline]
    pub fn has_bytes(&self) -> bool {
        self.details.bytes.len() > 0
    }

    /// The size of the message that caused the event in `row`, or 0 if that is not known.
    #[inline]
    pub fn bytes_of(&self, row: usize) -> u64 {
        self.details.bytes.get_or_zero(row)
    }

    /// Each row with each of its further causes. In [sorted](Self::sorted) rows they are in order, with no repeats,
    /// and none is the row's own cause.
    #[inline]
    pub fn further_causes(&self) -> &[(u32, u32)] {
        &self.details.after
    }

    /// The further causes of the event in `row`, of [sorted](Self::sorted) rows.
    #[inline]
    pub fn after(&self, row: usize) -> impl Iterator<Item = u32> + '_ {
        let all = self.further_causes();
        let from_here = &all[all.partition_point(|&(event, _)| (event as usize) < row)..];
        from_here.iter().take_while(move |&&(event, _)| event as usize == row).map(|&(_, cause)| cause)
    }
}
