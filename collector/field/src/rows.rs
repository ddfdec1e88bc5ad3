//! Small tables of numbers, as people type them or spreadsheets save them.

use std::path::Path;

use simval_files::{Error, Result, read_text};

/// A column to read.
#[derive(Clone, Copy)]
pub(crate) struct Column {
    name: &'static str,
    /// Where it is in a row. `None` if the header leaves it out, and then its value is zero.
    place: Option<usize>,
    required: bool,
}

impl Column {
    /// A column that is at `place` unless a header says otherwise.
    pub(crate) fn required(name: &'static str, place: usize) -> Self {
        Self { name, place: Some(place), required: true }
    }

    /// Likewise, but a header may leave it out.
    pub(crate) fn optional(name: &'static str, place: usize) -> Self {
        Self { required: false, ..Self::required(name, place) }
    }

    fn as_in_header(self, header: &[&str]) -> Self {
        Self { place: header.iter().position(|field| field.eq_ignore_ascii_case(self.name)), ..self }
    }

    fn value(self, fields: &[&str]) -> Result<f64, String> {
        let Some(place) = self.place else { return Ok(0.0) };
        match fields.get(place) {
            None | Some(&"") => Err(format!("`{}` is missing", self.name)),
            Some(field) => number(field).map_err(|why| format!("`{}` is {field:?}, {why}", self.name)),
        }
    }
}

pub(crate) struct Row<const N: usize> {
    pub(crate) line: u64,
    pub(crate) values: [f64; N],
}

/// Reads at least one row. Skips `#` comments and empty rows, and a title and a header above the first row.
pub(crate) fn read_rows<const N: usize>(path: &Path, mut columns: [Column; N], help: &str) -> Result<Vec<Row<N>>> {
    let mut rows = Vec::new();
    for (text, line) in read_text(path)?.lines().zip(1..) {
        let fields = split(text.split('#').next().unwrap_or_default().trim_matches('\x1a'));
        if fields.iter().all(|field| field.is_empty()) {
            continue;
        }
        if rows.is_empty() && is_heading(&fields) {
            let named = columns.map(|column| column.as_in_header(&fields));
            if named.iter().all(|column| column.place.is_some() || !column.required) {
                columns = named;
            }
            continue;
        }
        let mut values = [0.0; N];
        for (value, column) in values.iter_mut().zip(columns) {
            *value = column.value(&fields).map_err(|what| Error::invalid(what, help).in_file(path).at_line(line))?;
        }
        rows.push(Row { line, values });
    }
    if rows.is_empty() {
        return Err(Error::invalid("it has no rows of numbers", help).in_file(path));
    }
    Ok(rows)
}

/// A row with a slip in it still starts with a digit or has several numbers, so it is not passed over.
fn is_heading(fields: &[&str]) -> bool {
    let numbers = fields.iter().filter(|field| number(field).is_ok()).count();
    numbers < 2 && !fields[0].starts_with(|first: char| first.is_ascii_digit())
}

fn split(line: &str) -> Vec<&str> {
    let line = line.trim_matches(' ');
    let separator = [';', '|'].into_iter().find(|&mark| line.contains(mark));
    let separator = separator.or_else(|| has_separating_commas(line).then_some(','));
    let mut is_quoted = false;
    let parts = line.split(|character: char| {
        is_quoted ^= character == '"';
        !is_quoted && separator.map_or(character.is_whitespace(), |separator| character == separator)
    });
    let fields = parts.filter(|part| separator.is_some() || !part.is_empty());
    fields.map(|field| field.trim().trim_matches('"')).collect()
}

/// In a line of several words, a comma is a decimal one if it stands alone inside a number.
fn has_separating_commas(line: &str) -> bool {
    let is_one_word = line.split_whitespace().count() == 1;
    line.split_whitespace().any(|word| word.contains(',') && (is_one_word || !is_decimal_comma_number(word)))
}

fn is_decimal_comma_number(word: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = word.trim_matches('"').trim_start_matches(['-', '+', '−']);
    unsigned.split_once(',').is_some_and(|(whole, fraction)| is_digits(whole) && is_digits(fraction))
}

fn number(field: &str) -> Result<f64, &'static str> {
    if let Some((whole, fraction)) = field.split_once(',').filter(|_| is_decimal_comma_number(field)) {
        let whole = whole.trim_start_matches(['-', '+', '−']);
        if fraction.len() == 3 && whole.len() <= 3 && !whole.starts_with('0') {
            return Err("whose comma may mark decimals or thousands; write it with a point, or with neither");
        }
    }
    let value = field.replace(',', ".").replace('−', "-").parse().ok();
    value.filter(|value: &f64| value.is_finite()).ok_or("which is not a number")
}
