//! The reader of every small table with a header: placements, groups, links and timed runs.
//!
//! It finds the header and splits the rows exactly as for a trace, and then holds the rows in memory.

use std::io::Cursor;

use simval_files::{Error, Input, Result, starts_with_failed_formula};

use super::Separator;
use super::numbers::readings;
use super::scanner::{Found, Scanner};
use crate::draft::same_name;

/// The rows under a header.
pub struct Sheet {
    headings: Vec<String>,
    separator: Separator,
    records: Vec<Record>,
}

struct Record {
    line: u64,
    cells: Vec<String>,
    /// Whether the line starts with `#`.
    is_comment: bool,
}

/// One row of a [`Sheet`].
pub struct Row<'a> {
    /// Its line in the file.
    pub line: u64,
    sheet: &'a Sheet,
    cells: &'a [String],
}

impl Sheet {
    /// The table in `text` whose header has all of `columns`. `help` says what such a file looks like.
    pub fn find(text: &str, columns: &[&str], help: &str) -> Result<Self> {
        Self::read(Input::new("", Cursor::new(text.to_owned())), columns, help)
    }

    pub(crate) fn read(text: Input, columns: &[&str], help: &str) -> Result<Self> {
        let found = |headings: &[String]| columns.iter().filter(|column| place(headings, column).is_some()).count();
        let Some((mut scanner, _)) = Scanner::open(text, columns.len(), found)? else {
            return Err(Error::invalid("the file is empty", help));
        };
        let (headings, mut records) = (scanner.headings.clone(), Vec::new());
        if let Some(column) = columns.iter().find(|column| place(&headings, column).is_none()) {
            return Err(Error::invalid(format!("there is no column `{column}`"), help).at_line(scanner.line));
        }
        loop {
            let is_comment = match scanner.advance()? {
                Found::Row => false,
                Found::Comment(_) if scanner.split_comment() => true,
                Found::Comment(_) => continue,
                Found::End => return Ok(Self { headings, separator: scanner.separator, records }),
            };
            let cell = |index| String::from_utf8_lossy(scanner.field(index)).into_owned();
            let record = Record { line: scanner.line, cells: (0..scanner.len()).map(cell).collect(), is_comment };
            record.check(headings.len(), scanner.separator)?;
            let is_quoted_comment = record.cells[0].starts_with('#') && record.cells[1..].iter().all(String::is_empty);
            if !is_quoted_comment && record.cells != headings {
                records.push(record);
            }
        }
    }

    /// Whether it has a column.
    pub fn has(&self, column: &str) -> bool {
        place(&self.headings, column).is_some()
    }

    /// Its rows, without blank lines and comments.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows_and_comments(|_| false)
    }

    /// Its rows, with the lines that start with `#` if `is_row` accepts them. A node's name may start with `#`.
    pub fn rows_and_comments(&self, is_row: impl Fn(&Row<'_>) -> bool) -> impl Iterator<Item = Row<'_>> {
        self.records.iter().filter_map(move |record| {
            let row = Row { line: record.line, sheet: self, cells: &record.cells };
            (!record.is_comment || is_row(&row)).then_some(row)
        })
    }
}

impl Record {
    /// Refuses the broken rows that would otherwise pass for a comment or for a different number.
    fn check(&self, columns: usize, separator: Separator) -> Result<()> {
        let is_digits = |cell: &String| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
        let may_be_split = !self.is_comment && separator == Separator::COMMA;
        let (what, help) = match self.cells.get(columns - 1..=columns) {
            _ if starts_with_failed_formula(&self.cells[0]) => {
                ("the row starts with a formula's error", "correct the formula in the spreadsheet, or remove the row")
            }
            Some(last_and_extra) if may_be_split && last_and_extra.iter().all(is_digits) => {
                ("the row has more fields than the header", "put quotes around a number that has a comma in it")
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(what, help).at_line(self.line))
    }
}

impl<'a> Row<'a> {
    /// Empty if the row or the table has no such cell.
    pub fn text(&self, column: &str) -> &'a str {
        place(&self.sheet.headings, column).and_then(|place| self.cells.get(place)).map_or("", String::as_str)
    }

    /// A count, which a spreadsheet may write as `2.0`, `2,00`, `2E+00` or `1,875,038,719`.
    ///
    /// `2,000` and `2.000` could each be either of two counts, so they are refused.
    pub fn count(&self, column: &str) -> Option<u64> {
        match readings(self.text(column)).map(|number| number?.to_whole()) {
            [Some(by_point), Some(by_comma)] if by_point != by_comma => None,
            [by_point, by_comma] => by_point.or(by_comma),
        }
    }

    /// A number that is not negative, with a decimal point or a decimal comma.
    ///
    /// `1,234` is read only from a file with semicolons, which is how a spreadsheet with decimal commas saves.
    pub fn number(&self, column: &str) -> Option<f64> {
        let text = self.text(column);
        let number = match readings(text) {
            [Some(_), Some(by_comma)] if text.contains(',') => {
                (self.sheet.separator == Separator::Byte(b';')).then_some(by_comma)
            }
            [by_point, by_comma] => by_point.or(by_comma),
        };
        Some(number?.to_f64()).filter(|number| number.is_finite())
    }

    /// An error at this row.
    pub fn error(&self, what: impl Into<String>, help: impl Into<String>) -> Error {
        Error::invalid(what, help).at_line(self.line)
    }

    /// The cells of `columns`, if none is empty and the row has nothing beyond the header's last column.
    pub(crate) fn complete<const N: usize>(&self, columns: [&str; N]) -> Option<[&'a str; N]> {
        let cells = columns.map(|column| self.text(column));
        let fits = self.cells.iter().skip(self.sheet.headings.len()).all(String::is_empty);
        (fits && !cells.contains(&"")).then_some(cells)
    }
}

/// Where `column` is. An exact name goes first, so that `cpu` is not taken from a column `CPU %` beside it.
fn place(headings: &[String], column: &str) -> Option<usize> {
    let exact = headings.iter().position(|heading| heading.eq_ignore_ascii_case(column));
    exact.or_else(|| headings.iter().position(|heading| same_name(heading, column)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sheet(text: &str) -> Result<Sheet> {
        Sheet::find(text, &["name", "value"], "help")
    }

    #[test]
    fn a_number_is_read_only_if_it_has_one_meaning() {
        for (cell, count, number) in [
            ("2.0", Some(2), Some(2.0)),
            ("2,00", Some(2), Some(2.0)),
            ("2E+03", Some(2000), Some(2000.0)),
            ("1 875", Some(1875), Some(1875.0)),
            ("1,875,038", Some(1_875_038), Some(1_875_038.0)),
            ("1.234,5", None, Some(1234.5)),
            ("0,125", None, Some(0.125)),
            ("2,000", None, None),
            ("2.000", None, Some(2.0)),
            ("-1", None, None),
            ("1,2,3", None, None),
            ("", None, None),
        ] {
            let sheet = sheet(&format!("name,value\na,\"{cell}\"\n")).unwrap();
            let row = sheet.rows().next().unwrap();
            assert_eq!((row.count("value"), row.number("value")), (count, number), "{cell}");
        }
    }

    #[test]
    fn titles_comments_and_a_repeated_header_are_no_rows() {
        let sheet =
            sheet("Run 7\n\nValue %;Name;value\n# a remark; really\n1;a;2\nValue %;Name;value\n3;b;4\n").unwrap();
        let rows = Vec::from_iter(sheet.rows().map(|row| (row.line, row.text("name"), row.text("value"))));
        assert_eq!(rows, [(5, "a", "2"), (7, "b", "4")]);
    }

    #[test]
    fn a_row_that_would_be_misread_is_refused_at_its_line() {
        for row in ["a,1,5", "#REF!,1"] {
            let error = sheet(&format!("name,value\nb,2\n{row}\n")).err().unwrap();
            assert_eq!(error.place(), Some(crate::Place::Line(3)), "{row}");
        }
    }
}
