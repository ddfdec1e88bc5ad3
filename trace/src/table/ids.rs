//! The ids of events. They are text, but most are numbers that count up, and those take no memory.

use std::fmt;

use rustc_hash::FxHashMap;

use super::NO_CAUSE;
use crate::decimal::parse_whole;
use crate::names::Names;
use crate::numbers::Numbers;

/// An id as a number: twice its value if it is a plain whole number, and odd if it is other text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Key(pub(crate) u64);

const MOST_PLAIN: u64 = u64::MAX / 4;

impl Key {
    /// The key of `text`, which is added to `texts` unless it is a plain number.
    #[inline]
    pub(crate) fn of_text(text: &[u8], texts: &mut Names) -> Self {
        let plain = parse_whole(text).filter(|_| text[0] != b'0' || text.len() == 1).and_then(Self::of_plain);
        plain.unwrap_or_else(|| Self::of_text_number(texts.number(text)))
    }

    /// The key of the text that has this number.
    #[inline]
    pub(crate) fn of_text_number(number: u32) -> Self {
        Self(2 * u64::from(number) + 1)
    }

    #[inline]
    pub(crate) fn of_number(number: u64, texts: &mut Names) -> Self {
        Self::of_plain(number).unwrap_or_else(|| Self::of_text(number.to_string().as_bytes(), texts))
    }

    /// The same id, now that each text has the number that `numbers` gives for its old one.
    pub(crate) fn with_texts(self, numbers: &[u32]) -> Self {
        if self.0.is_multiple_of(2) { self } else { Self::of_text_number(numbers[(self.0 / 2) as usize]) }
    }

    #[inline]
    pub(crate) fn of_plain(number: u64) -> Option<Self> {
        (number <= MOST_PLAIN).then(|| Self(2 * number))
    }
}

/// An id as its file has it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Id<'a> {
    Number(u64),
    Text(&'a str),
}

impl fmt::Display for Id<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// The id of each row. The default counts from 1.
#[derive(Clone, Debug)]
pub(crate) struct Ids {
    first: Key,
    /// Empty while the ids count up from `first`.
    listed: Numbers,
    pub(crate) texts: Vec<String>,
    /// Whether the ids move with their rows. If not, sorted rows count from 1 again.
    pub(crate) kept: bool,
}

impl Default for Ids {
    fn default() -> Self {
        Self { first: Key(2), listed: Numbers::default(), texts: Vec::new(), kept: false }
    }
}

impl Ids {
    /// Sets the id of `row`, which is the first row that has none.
    #[inline]
    pub(crate) fn push(&mut self, row: usize, key: Key) {
        if row == 0 {
            self.first = key;
        } else if self.listed.len() > 0 {
            self.listed.push(key.0);
        } else if key != self.key(row) {
            self.listed = (0..row).map(|row| self.key(row).0).chain([key.0]).collect();
        }
    }

    /// The same for the rows from `row` on.
    #[inline]
    pub(crate) fn extend(&mut self, row: usize, keys: impl Iterator<Item = Key> + Clone) {
        let counts_on = || keys.clone().zip(row..).all(|(key, row)| key.0 == self.first.0 + 2 * row as u64);
        if self.listed.len() > 0 {
            self.listed.extend(keys.map(|key| key.0));
        } else if !counts_on() {
            keys.zip(row..).for_each(|(key, row)| self.push(row, key));
        }
    }

    #[inline]
    pub(crate) fn key(&self, row: usize) -> Key {
        Key(if self.listed.len() == 0 { self.first.0 + 2 * row as u64 } else { self.listed.get(row) })
    }

    #[inline]
    pub(crate) fn of(&self, row: usize) -> Id<'_> {
        self.of_key(self.key(row))
    }

    #[inline]
    pub(crate) fn of_key(&self, key: Key) -> Id<'_> {
        if key.0.is_multiple_of(2) { Id::Number(key.0 / 2) } else { Id::Text(&self.texts[(key.0 / 2) as usize]) }
    }

    /// Follows the rows, which now come in `order`.
    pub(super) fn reorder(&mut self, order: &[u32]) {
        if self.kept {
            self.listed = order.iter().map(|&row| self.key(row as usize).0).collect();
        } else {
            *self = Self::default();
        }
    }

    /// Makes the ids of the first `rows` rows searchable, or returns two rows that have the same id.
    pub(crate) fn index(&self, rows: usize) -> Result<Index, (usize, usize)> {
        if self.listed.len() == 0 {
            return Ok(Index::Counted { first: self.first.0, rows: rows as u64 });
        }
        let (least, most) =
            self.listed.iter().fold((u64::MAX, 0), |(least, most), key| (least.min(key), most.max(key)));
        // Keys of one sort are two apart, so the slots between them can be left out.
        let shift = u32::from(self.listed.iter().all(|key| key % 2 == least % 2));
        let slots = ((most - least) >> shift) + 1;
        let mut index = match slots <= 3 * rows as u64 {
            true => Index::Dense { least, shift, rows: vec![NO_CAUSE; slots as usize] },
            false => Index::Sparse(FxHashMap::with_capacity_and_hasher(rows, Default::default())),
        };
        for (row, key) in self.listed.iter().enumerate() {
            let slot = match &mut index {
                Index::Dense { rows, .. } => &mut rows[((key - least) >> shift) as usize],
                Index::Sparse(rows) => rows.entry(key).or_insert(NO_CAUSE),
                Index::Counted { .. } => break,
            };
            if *slot != NO_CAUSE {
                return Err((*slot as usize, row));
            }
            *slot = row as u32;
        }
        Ok(index)
    }
}

/// Finds the row that has an id.
pub(crate) enum Index {
    Counted { first: u64, rows: u64 },
    Dense { least: u64, shift: u32, rows: Vec<u32> },
    Sparse(FxHashMap<u64, u32>),
}

impl Index {
    #[inline(always)]
    pub(crate) fn row(&self, Key(key): Key) -> Option<u32> {
        let slot = |least: u64, shift: u32| {
            key.checked_sub(least).filter(|gap| gap % (1 << shift) == 0).map(|gap| gap >> shift)
        };
        match self {
            Self::Counted { first, rows } => slot(*first, 1).filter(|row| row < rows).map(|row| row as u32),
            Self::Dense { least, shift, rows } => {
                rows.get(slot(*least, *shift)? as usize).copied().filter(|&row| row != NO_CAUSE)
            }
            Self::Sparse(rows) => rows.get(&key).copied(),
        }
    }
}
