//! Splits the usual rows of a table and parses their numbers, on all cores.
//!
//! A row is usual if it is one whole line with a field for each heading. Any other ends the batch, and is read by itself.

use std::ops::Range;

use rayon::prelude::*;

use super::fields::{Fields, Separator};
use super::numbers::has_plain_decimal_point;
use super::scanner::{comment_on, unmarked};
use super::wholes::{self, EMPTY};
use crate::decimal::Decimal;
use crate::draft::Column;

/// About how much text one core takes at a time.
pub(super) const BATCH_BYTES: usize = 128 << 10;

/// What the usual rows of a table look like.
pub(super) struct Shape {
    pub(super) separator: Separator,
    pub(super) headings: Vec<String>,
    /// Those that are read, each with its index in the file.
    pub(super) columns: Vec<(Column, usize)>,
    /// Whether a point may be the decimal mark.
    pub(super) takes_points: bool,
}

/// A field that is no whole number, as far as it can be read with no regard to the other rows.
#[derive(Clone, Copy)]
pub(super) enum Field {
    /// `digits × 10^exponent`, which was written with a decimal point.
    Fraction { digits: u64, exponent: i16 },
    /// A range of the batch's text.
    Text(u32, u32),
}

/// Usual rows that follow each other.
pub(super) struct Batch {
    /// One for each column of the shape.
    columns: Vec<Values>,
    text: Vec<u8>,
    /// How much of the file they take.
    pub(super) bytes: usize,
}

/// The fields of one column.
struct Values {
    /// One for each row. It means nothing where the row is among `others`.
    wholes: Vec<u64>,
    others: Vec<(usize, Field)>,
}

impl Values {
    #[inline(always)]
    fn push(&mut self, whole: Option<u64>, other: impl FnOnce() -> Field) {
        if whole.is_none() {
            self.others.push((self.wholes.len(), other()));
        }
        self.wholes.push(whole.unwrap_or(0));
    }
}

impl Shape {
    /// The usual rows at the start of `text`, and whether all its whole lines are such.
    pub(super) fn batches(&self, text: &[u8]) -> (Vec<Batch>, bool) {
        let mut rest = &text[..memchr::memrchr(b'\n', text).map_or(0, |end| end + 1)];
        let shares = Vec::from_iter(std::iter::from_fn(|| {
            let least = BATCH_BYTES.min(rest.len().checked_sub(1)?);
            rest.split_off(..=least + memchr::memchr(b'\n', &rest[least..])?)
        }));
        let mut batches: Vec<_> = shares.par_iter().with_max_len(1).map(|share| self.batch(share)).collect();
        // What follows an unusual row may lie inside its quotes.
        let first_short = batches.iter().zip(&shares).position(|(batch, share)| batch.bytes < share.len());
        batches.truncate(first_short.map_or(shares.len(), |place| place + 1));
        (batches, first_short.is_none() && !shares.is_empty())
    }

    fn batch(&self, text: &[u8]) -> Batch {
        // A guess at the number of lines, with four bytes to a field.
        let lines = text.len() / (4 * self.headings.len());
        let columns = self.columns.iter().map(|_| Values { wholes: Vec::with_capacity(lines), others: Vec::new() });
        let mut batch = Batch { columns: columns.collect(), text: Vec::new(), bytes: 0 };
        let (mut numbers, mut fields) = (vec![0; self.headings.len()], Fields::default());
        while let Some(end) =
            self.row_of_numbers(text, &mut numbers, &mut batch).or_else(|| self.any_row(text, &mut fields, &mut batch))
        {
            batch.bytes = end;
        }
        batch
    }

    /// Adds the next line if it is usual and has only whole numbers, and gives its end.
    #[inline(always)]
    fn row_of_numbers(&self, text: &[u8], numbers: &mut [u64], batch: &mut Batch) -> Option<usize> {
        // A heading may be a number too, and then only its text tells the header from a row.
        let is_named = !self.headings[self.columns[0].1].starts_with(|first: char| first.is_ascii_digit());
        let (Separator::Byte(separator), true) = (self.separator, is_named) else { return None };
        let end =
            wholes::read_line(text, batch.bytes, separator, numbers).filter(|_| numbers[self.columns[0].1] != EMPTY)?;
        for (&(_, index), values) in self.columns.iter().zip(&mut batch.columns) {
            values.push(Some(numbers[index]).filter(|&number| number != EMPTY), || Field::Text(0, 0));
        }
        Some(end)
    }

    /// The same for any usual line.
    fn any_row(&self, text: &[u8], fields: &mut Fields, batch: &mut Batch) -> Option<usize> {
        let end = batch.bytes + memchr::memchr(b'\n', &text[batch.bytes..])?;
        let line = Some(&text[batch.bytes..end]).filter(|line| self.is_usual(line, fields))?;
        for (&(column, index), values) in self.columns.iter().zip(&mut batch.columns) {
            values.push(fields.whole(index), || self.field(column, unmarked(fields.get(line, index)), &mut batch.text));
        }
        Some(end + 1)
    }

    /// A line whose first column is empty may be blank, and one that has its heading there may be the header again.
    #[inline(always)]
    fn is_usual(&self, line: &[u8], fields: &mut Fields) -> bool {
        let (_, first) = self.columns[0];
        comment_on(line).is_none()
            && fields.split(line, self.separator)
            && fields.len() == self.headings.len()
            && ![&[], self.headings[first].as_bytes()].contains(&unmarked(fields.get(line, first)))
    }

    #[inline]
    fn field(&self, column: Column, text: &[u8], kept: &mut Vec<u8>) -> Field {
        self.fraction(column, text).unwrap_or_else(|| {
            kept.extend_from_slice(text);
            Field::Text((kept.len() - text.len()) as u32, kept.len() as u32)
        })
    }

    #[inline]
    fn fraction(&self, column: Column, text: &[u8]) -> Option<Field> {
        if !(self.takes_points && column.is_number() && column != Column::Bytes && has_plain_decimal_point(text)) {
            return None;
        }
        let Decimal { digits, exponent } = Decimal::parse(text).ok()?;
        Some(Field::Fraction { digits: digits.try_into().ok()?, exponent })
    }
}

impl Batch {
    pub(super) fn rows(&self) -> usize {
        self.columns[0].wholes.len()
    }

    /// Some rows of the column that has this place in the shape. Of those that are [`others`](Self::others), this tells nothing.
    pub(super) fn wholes(&self, place: usize, rows: Range<usize>) -> &[u64] {
        &self.columns[place].wholes[rows]
    }

    /// Those among the same rows that have no whole number.
    pub(super) fn others(&self, place: usize, rows: Range<usize>) -> &[(usize, Field)] {
        let others = &self.columns[place].others;
        let [start, end] = [rows.start, rows.end].map(|row| others.partition_point(|other| other.0 < row));
        &others[start..end]
    }

    #[inline]
    pub(super) fn text(&self, start: u32, end: u32) -> &[u8] {
        &self.text[start as usize..end as usize]
    }
}
