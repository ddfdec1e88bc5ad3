//! Tables for a terminal.

use console::{Alignment, measure_text_width, pad_str};

use super::Table;
use super::readable::ReadableColumn;

impl Table {
    /// A line of headings and a line for each row, in readable units.
    ///
    /// `shown` lists the columns, each as `field` or `field:heading`; an empty list shows all. A column with no value
    /// is left out. A field's name gives its unit: it may end in `_ns`, `_s`, `_bytes`, `_mhz`, `_j` or `_bps`;
    /// `speedup` and `parallelism` are factors; `error`, `share`, `fraction`, `spread`, `efficiency` and `probability` are
    /// shown as percentages.
    pub fn aligned(&self, shown: &[&str]) -> String {
        let columns: Vec<_> = self.readable(shown).iter().map(padded).collect();
        let line = |index: usize| {
            let cells: Vec<_> = columns.iter().map(|column| column[index].as_str()).collect();
            format!("{}\n", cells.join("  ").trim_end())
        };
        (0..columns.first().map_or(0, Vec::len)).map(line).collect()
    }

    /// Like [`Table::aligned`], but with a line for each field: the form for a single row.
    pub fn listed(&self, shown: &[&str]) -> String {
        let columns = self.readable(shown);
        let width = columns.iter().map(|column| measure_text_width(&column.heading)).max().unwrap_or(0);
        let line = |column: &ReadableColumn| {
            let cells: Vec<_> = column.cells.iter().map(|cell| cell.text.as_str()).collect();
            format!("{}  {}\n", pad_str(&column.heading, width, Alignment::Left, None), cells.join("  "))
        };
        columns.iter().map(line).collect()
    }
}

/// The heading and the cells, all of one width.
fn padded(column: &ReadableColumn) -> Vec<String> {
    let texts = || std::iter::once(&column.heading).chain(column.cells.iter().map(|cell| &cell.text));
    let width = texts().map(|text| measure_text_width(text)).max().unwrap_or(0);
    let alignment = if column.is_numeric { Alignment::Right } else { Alignment::Left };
    texts().map(|text| pad_str(text, width, alignment, None).into_owned()).collect()
}
