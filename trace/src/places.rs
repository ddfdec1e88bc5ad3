//! Where in its file each row stands.

use std::path::{Path, PathBuf};

use simval_files::{Error, Place};

/// The place of every row, kept only where the rows do not simply follow each other.
#[derive(Clone, Debug, Default)]
pub(crate) struct Places {
    stretches: Vec<Stretch>,
    rows: u64,
    /// Where the next row is if the last stretch goes on.
    expected: Option<Place>,
    /// Where a trace is in several files: the first row of each.
    files: Vec<(usize, PathBuf)>,
}

#[derive(Clone, Copy, Debug)]
struct Stretch {
    first_row: u64,
    first: Place,
    step: u64,
}

impl Places {
    /// Notes the place of the next row.
    #[inline]
    pub(crate) fn push(&mut self, place: Place) {
        if self.expected != Some(place) {
            match self.stretches.last_mut() {
                Some(last)
                    if last.first_row + 1 == self.rows
                        && after(last.first, number(place).saturating_sub(number(last.first))) == place =>
                {
                    last.step = number(place) - number(last.first);
                }
                _ => self.stretches.push(Stretch { first_row: self.rows, first: place, step: 1 }),
            }
        }
        self.rows += 1;
        self.expected = self.stretches.last().map(|last| after(place, last.step));
    }

    /// Notes that the next `rows` rows each have a line, from `first` on.
    pub(crate) fn push_lines(&mut self, first: u64, rows: usize) {
        // After three, the last stretch has a step of one line.
        let rows = rows as u64;
        (first..first + rows.min(3)).for_each(|line| self.push(Place::Line(line)));
        if rows > 3 {
            (self.rows, self.expected) = (self.rows + rows - 3, Some(Place::Line(first + rows)));
        }
    }

    /// Says that these `rows` rows are those of one file among several.
    pub(crate) fn name(&mut self, path: &Path, rows: usize) {
        self.files = vec![(0, path.to_owned())];
        (self.rows + 1..=rows as u64).for_each(|row| self.push(Place::Row(row)));
    }

    /// Adds the places of the next file, which has `rows` rows. Both are [named](Self::name).
    pub(crate) fn append(&mut self, other: Self, rows: usize) {
        self.files.extend(other.files.iter().map(|(first, path)| (self.rows as usize + first, path.clone())));
        (0..rows).for_each(|row| self.push(other.of(row)));
    }

    /// Gives `error` the place of `row`.
    pub(crate) fn blame(&self, row: usize, error: Error) -> Error {
        self.file_of(row).into_iter().fold(error.at(self.of(row)), Error::in_file)
    }

    /// The place of `row`, for a sentence.
    pub(crate) fn describe(&self, row: usize) -> String {
        match self.file_of(row) {
            Some(path) => format!("{} of {}", self.of(row), path.display()),
            None => self.of(row).to_string(),
        }
    }

    fn file_of(&self, row: usize) -> Option<&Path> {
        self.files.iter().rfind(|(first, _)| *first <= row).map(|(_, path)| path.as_path())
    }

    /// The place of `row`, counted from 0. Rows that came from no text or stream are known by their number.
    fn of(&self, row: usize) -> Place {
        let row = row as u64;
        let before = &self.stretches[..self.stretches.partition_point(|stretch| stretch.first_row <= row)];
        match before.last() {
            Some(stretch) if row < self.rows => after(stretch.first, (row - stretch.first_row) * stretch.step),
            _ => Place::Row(row + 1),
        }
    }
}

fn number(place: Place) -> u64 {
    match place {
        Place::Line(number) | Place::Row(number) | Place::Byte(number) => number,
        _ => 0,
    }
}

#[inline]
fn after(place: Place, step: u64) -> Place {
    match place {
        Place::Line(line) => Place::Line(line + step),
        Place::Row(row) => Place::Row(row + step),
        Place::Byte(offset) => Place::Byte(offset + step),
        other => other,
    }
}
