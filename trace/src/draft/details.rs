//! Reads the optional columns of an event table. A file may use these names for something else, so a column whose content does
//! not fit is passed over with a warning.

use std::mem;

use super::table::{Cause, Finder, means_none};
use super::{Cell, Column, Draft};
use crate::decimal::Decimal;
use crate::numbers::Numbers;
use crate::table::{Access, Details, Index, Key, is_state_name};
use crate::{Warning, WarningKind};

/// A column with more values than this is free text.
const MOST_KINDS: usize = 1 << 16;

/// In fewer rows, it says little that each has a value in `after`.
const ENOUGH_ROWS: usize = 8;

#[derive(Debug, Default)]
pub(crate) struct DraftDetails {
    pub(crate) columns: Details,
    /// Each row with the id of a further cause.
    pub(super) after: Vec<(u32, Key)>,
    /// How many cells of each of [`Column::DETAILS`] have come.
    cells: [usize; Column::DETAILS.len()],
    /// Each column that is passed over, with the row that shows why, and what that has.
    pub(super) unfit: Vec<(Column, usize, String)>,
}

impl DraftDetails {
    /// The columns [by row](Details::by_row) and the further causes so far. The next row is then the first.
    pub(super) fn take_rows(&mut self) -> ([Numbers; 4], Vec<(u32, Key)>) {
        self.cells = Default::default();
        self.after.sort_by_key(|&(row, _)| row);
        (self.columns.by_row().map(mem::take), mem::take(&mut self.after))
    }
}

impl Draft {
    /// Adds `cell` at the end of one of [`Column::DETAILS`].
    #[inline]
    pub(super) fn push_detail(&mut self, column: Column, cell: Cell<'_>) {
        let cells = &mut self.details.cells[column as usize - Column::Kind as usize];
        let row = mem::replace(cells, *cells + 1);
        self.set_detail(column, row, cell);
    }

    /// Gives `row` a value in one of [`Column::DETAILS`]. Those of a list add up.
    #[inline]
    pub(crate) fn set_detail(&mut self, column: Column, row: usize, cell: Cell<'_>) {
        if matches!(cell, Cell::Empty) || self.passes_over(column) {
            return;
        }
        let details = &mut self.details;
        match (column, cell) {
            (Column::Kind, _) => {
                cell.with_text(|kind| details.columns.set_kind(row, kind));
                if details.columns.kind_names.len() > MOST_KINDS {
                    self.pass_over(column, row, format!("over {MOST_KINDS} different values"));
                }
            }
            (Column::Bytes, Cell::Whole(bytes)) => details.columns.bytes.set(row, bytes),
            (Column::Bytes, _) => match cell.number("").ok().and_then(Decimal::to_whole) {
                Some(bytes) => details.columns.bytes.set(row, bytes),
                None if means_none(&cell.to_string()) => {}
                None => {
                    self.pass_over(column, row, format!("{:?}, which is not a count of bytes", format!("{cell:.40}")))
                }
            },
            (Column::Reads, _) => self.add_state(column, Access::Read, row, cell),
            (Column::Writes, _) => self.add_state(column, Access::Write, row, cell),
            (_, Cell::Whole(id)) => details.after.push((row as u32, Key::of_number(id, &mut self.id_texts))),
            _ => cell.with_text(|ids| {
                let ids = ids.split(u8::is_ascii_whitespace).filter(|id| !id.is_empty());
                details.after.extend(ids.map(|id| (row as u32, Key::of_text(id, &mut self.id_texts))));
            }),
        }
    }

    fn add_state(&mut self, column: Column, access: Access, row: usize, cell: Cell<'_>) {
        let uses = &mut self.details.columns.uses;
        let unfit = cell.with_text(|list| {
            let (is_known, list) = (uses.lists.find(list).is_some(), String::from_utf8_lossy(list));
            if !is_known && means_none(&list) {
                return None;
            }
            let unfit = if is_known { None } else { list.split_whitespace().find(|word| !is_state_name(word)) };
            if unfit.is_none() {
                uses.add(row, access, &list);
            }
            unfit.map(|word| format!("{:?}, which is not the name of a piece of state", format!("{word:.40}")))
        });
        if let Some(has) = unfit {
            self.pass_over(column, row, has);
        }
    }

    #[inline]
    fn passes_over(&self, column: Column) -> bool {
        self.details.unfit.iter().any(|(unfit, ..)| *unfit == column)
    }

    /// Drops one of [`Column::DETAILS`], because of what it `has` in `row`.
    #[cold]
    pub(crate) fn pass_over(&mut self, column: Column, row: usize, has: String) {
        if !self.passes_over(column) {
            self.details.unfit.push((column, row, has));
        }
        let DraftDetails { columns, after, .. } = &mut self.details;
        match column {
            Column::Kind => (columns.kinds, columns.kind_names) = Default::default(),
            Column::Bytes => columns.bytes = Default::default(),
            Column::Reads => columns.uses.columns[Access::Read as usize] = Default::default(),
            Column::Writes => columns.uses.columns[Access::Write as usize] = Default::default(),
            _ => *after = Vec::new(),
        }
    }

    /// Finds the rows that `after` names. Returns each row that names an event which is not there, with that id.
    pub(super) fn resolve_after(&mut self, index: &Index) -> Vec<(usize, Key)> {
        let (mut found, mut missing, mut filled, mut last) = (Vec::new(), Vec::new(), 0, None);
        let finder = Finder::new(&self.ids, index);
        for (row, key) in mem::take(&mut self.details.after) {
            match finder.find(key) {
                Cause::Row(cause) => found.push((row, cause)),
                Cause::Missing => missing.push((row as usize, key)),
                Cause::None if Some(key) == Key::of_plain(0) => {}
                Cause::None => continue,
            }
            filled += usize::from(last.replace(row) != Some(row));
        }
        // The first event can wait for no other. So a value in every row, with some that cannot be causes, is a count
        // of something else, such as the length of a queue.
        let is_impossible = |&&(row, cause): &&(u32, u32)| {
            row == cause || self.times.get(cause as usize) > self.times.get(row as usize)
        };
        let is_full = filled == self.nodes.len() && filled >= ENOUGH_ROWS;
        if missing.len() > found.len() {
            let (row, id) = (missing[0].0, self.ids.of_key(missing[0].1).to_string());
            self.pass_over(Column::After, row, format!("{:?}, which is not the id of an event", format!("{id:.40}")));
        } else if is_full && let Some(&(row, _)) = found.iter().find(is_impossible) {
            self.pass_over(
                Column::After,
                row as usize,
                "a value in every row, and one that is no earlier event".to_owned(),
            );
        } else {
            self.details.columns.after = found;
            return missing;
        }
        Vec::new()
    }

    /// The columns that fit, with a warning for each of the others.
    pub(super) fn take_details(&mut self) -> Details {
        let DraftDetails { columns, unfit, .. } = mem::take(&mut self.details);
        for (column, row, has) in unfit {
            let message = format!(
                "the column `{}` is passed over, since it has {has} ({})",
                column.name(),
                self.places.describe(row)
            );
            let meaning = match column {
                Column::Kind => "the handler or the type of message",
                Column::Bytes => "the size of the message that caused the event",
                Column::Reads | Column::Writes => "the names of shared state, set apart by spaces",
                _ => "the ids of further causes, set apart by spaces",
            };
            let help = format!("give it {meaning}, or rename it if it holds something else");
            self.settings.warnings.push(Warning::new(WarningKind::UnusedColumn, message, help));
        }
        columns
    }
}
