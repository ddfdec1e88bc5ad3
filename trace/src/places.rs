//! Where in its file each row stands.

use simval_files::Place;

/// The place of every row, kept only where the rows do not simply follow each other.
#[derive(Clone, Debug, Default)]
pub(crate) struct Places {
    stretches: Vec<Stretch>,
    rows: u64,
    /// Where the next row is if the last stretch goes on.
    expected: Option<Place>,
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
                Some(last) if last.first_row + 1 == self.rows && number(place) >= number(last.first) => {
                    last.step = number(place) - number(last.first);
                }
                _ => self.stretches.push(Stretch { first_row: self.rows, first: place, step: 1 }),
            }
        }
        self.rows += 1;
        self.expected = self.stretches.last().map(|last| after(place, last.step));
    }

    /// The place of `row`, counted from 0. Rows that came from no text or stream are known by their number.
    pub(crate) fn of(&self, row: usize) -> Place {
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
