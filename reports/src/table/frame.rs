//! A table as a polars frame, and so as CSV. The first call to polars takes 12 MB, so the other forms do without it.

use polars::prelude::{Column as FrameColumn, CsvWriter, DataFrame, SerWriter};

use super::Table;
use super::column::{Cells, Column};
use crate::Error;
use crate::text::spreadsheet_cell;

impl Table {
    /// Every field as CSV, with exact numbers, and with no text that a spreadsheet would run.
    pub fn csv(&self) -> Result<String, Error> {
        if self.columns.is_empty() {
            return Ok(String::new());
        }
        let columns = self.columns.iter().map(without_formulas).collect();
        let mut frame = DataFrame::new(self.height, columns).map_err(Error::table)?;
        let mut bytes = Vec::new();
        CsvWriter::new(&mut bytes).n_threads(1).finish(&mut frame).map_err(Error::table)?;
        String::from_utf8(bytes).map_err(Error::table)
    }
}

fn without_formulas(column: &Column) -> FrameColumn {
    let name = spreadsheet_cell(&column.name).as_ref().into();
    match &column.cells {
        Cells::Unsigned(cells) => FrameColumn::new(name, cells),
        Cells::Signed(cells) => FrameColumn::new(name, cells),
        Cells::Float(cells) => FrameColumn::new(name, cells),
        Cells::Flag(cells) => FrameColumn::new(name, cells),
        Cells::Text(cells) | Cells::Nested(cells) => {
            let guarded = |cell: &Option<String>| cell.as_deref().map(|text| spreadsheet_cell(text).into_owned());
            FrameColumn::new(name, cells.iter().map(guarded).collect::<Vec<_>>())
        }
    }
}
