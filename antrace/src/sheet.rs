//! A small CSV table as people save it: any separator, lines of title, and columns in any order and letter case.

use simval_files::{Error, Result};

/// The rows under a header.
pub struct Sheet {
    headings: Vec<String>,
    separator: u8,
    /// Each with its line.
    rows: Vec<(u64, csv::StringRecord)>,
}

/// One row of a [`Sheet`].
pub struct Row<'a> {
    /// Its line in the file.
    pub line: u64,
    sheet: &'a Sheet,
    record: &'a csv::StringRecord,
}

impl Sheet {
    /// The table whose header has all of `columns`. `help` says what such a file looks like.
    pub fn find(text: &str, columns: &[&str], help: &str) -> Result<Self> {
        let headings_of = |record: &csv::StringRecord| -> Vec<String> {
            record.iter().map(|cell| unquoted(cell).to_lowercase().replace([' ', '-'], "_")).collect()
        };
        let is_header = |record: &csv::StringRecord| {
            let headings = headings_of(record);
            columns.iter().all(|column| headings.iter().any(|heading| heading == column))
        };
        let sheet = b",;\t|".iter().find_map(|&separator| {
            let mut rows = records(text, separator).skip_while(|(_, record)| !is_header(record));
            let header = rows.next()?.1;
            let is_remark = |record: &csv::StringRecord| {
                let mut cells = record.iter().filter(|cell| !cell.is_empty());
                *record == header || cells.next().is_none_or(|first| first.starts_with('#') && cells.next().is_none())
            };
            let rows = rows.filter(|(_, record)| !is_remark(record)).collect();
            Some(Self { headings: headings_of(&header), separator, rows })
        });
        let (last, others) = columns.split_last().expect("a table has a column");
        let lacking = match others {
            [] => format!("there is no column {last}"),
            _ => format!("there are no columns {} and {last}", others.join(", ")),
        };
        sheet.ok_or_else(|| Error::invalid(lacking, help))
    }

    /// Whether it has a column.
    pub fn has(&self, column: &str) -> bool {
        self.headings.iter().any(|heading| heading == column)
    }

    /// Its rows, without blank ones and remarks.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(line, record)| Row { line: *line, sheet: self, record })
    }
}

impl<'a> Row<'a> {
    /// Empty if the row or the table has no such cell.
    pub fn text(&self, column: &str) -> &'a str {
        let place = self.sheet.headings.iter().position(|heading| heading == column);
        unquoted(place.and_then(|place| self.record.get(place)).unwrap_or_default())
    }

    /// A count, which a spreadsheet may write as `2.0`, `2,00`, `2E+00` or `1,875,038,719`.
    ///
    /// `2,000` and `2.000` could each be either of two numbers, and so are neither.
    pub fn count(&self, column: &str) -> Option<u64> {
        let text = self.text(column);
        let groups: Vec<_> = text.split(|mark: char| mark.is_whitespace() || ",.'_".contains(mark)).collect();
        let is_grouped = groups.len() > 1 && groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3);
        match groups[..] {
            [_, "000"] if text.contains([',', '.']) => None,
            _ if is_grouped => groups.concat().parse().ok(),
            _ => text.replace(',', ".").parse().ok().filter(|n: &f64| n.fract() == 0.0 && *n >= 0.0).map(|n| n as u64),
        }
    }

    /// A number with a decimal point or a decimal comma. `1,234` is taken only from a file with semicolons, which is how
    /// a spreadsheet with decimal commas saves.
    pub fn number(&self, column: &str) -> Option<f64> {
        let text = self.text(column).replace([' ', '\u{a0}', '\u{202f}', '\''], "");
        let plain = match (text.rfind(','), text.rfind('.')) {
            (Some(comma), Some(point)) if comma < point => text.replace(',', ""),
            (Some(comma), None)
                if self.sheet.separator != b';' && text.len() - comma == 4 && !text.starts_with('0') =>
            {
                return None;
            }
            (Some(_), _) => text.replace('.', "").replace(',', "."),
            (None, _) => text,
        };
        plain.parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// An error at this row.
    pub fn error(&self, what: impl Into<String>, help: impl Into<String>) -> Error {
        Error::invalid(what, help).at_line(self.line)
    }
}

/// Each row with its line. Valid UTF-8 in memory, read as rows of any length, cannot fail.
fn records(text: &str, separator: u8) -> impl Iterator<Item = (u64, csv::StringRecord)> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
    builder.from_reader(text.as_bytes()).into_records().flatten().filter_map(|record| {
        // The reader gives the position before any empty lines.
        let position = record.position()?;
        let empty = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n').count();
        Some((position.line() + empty as u64, record))
    })
}

/// A quote after a space is left in the cell by the reader.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}
