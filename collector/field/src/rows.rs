//! Small tables of numbers, as people type them or spreadsheets save them.

use std::path::Path;

use simval_files::{Error, Result, read_text, starts_with_failed_formula};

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

    fn value(self, fields: &[&str], has_decimal_commas: bool) -> Result<f64, String> {
        let Some(place) = self.place else { return Ok(0.0) };
        match fields.get(place) {
            None | Some(&"") => Err(format!("`{}` is missing", self.name)),
            Some(field) if may_mark_thousands(field, ',') || (has_decimal_commas && may_mark_thousands(field, '.')) => {
                Err(format!("`{}` is {field:?}, which may have decimals or thousands", self.name))
            }
            Some(field) => number(field).ok_or_else(|| format!("`{}` is {field:?}, which is not a number", self.name)),
        }
    }
}

pub(crate) struct Row<const N: usize> {
    pub(crate) line: u64,
    pub(crate) values: [f64; N],
}

/// Reads at least one row. Skips `#` comments and empty rows, and a title and a header above the first row.
pub(crate) fn read_rows<const N: usize>(path: &Path, columns: [Column; N], help: &str) -> Result<Vec<Row<N>>> {
    Rows::of(path, &read_text(path)?, help).read(columns)
}

/// The lines of a file that hold anything, each with its number and its fields.
pub(crate) struct Rows<'a> {
    path: &'a Path,
    help: &'a str,
    lines: Vec<(u64, Vec<&'a str>)>,
    has_decimal_commas: bool,
}

impl<'a> Rows<'a> {
    pub(crate) fn of(path: &'a Path, text: &'a str, help: &'a str) -> Self {
        let mut lines: Vec<_> = (1..).zip(text.lines().map(without_comment).map(split)).collect();
        lines.retain(|(_, fields)| fields.iter().any(|field| !field.is_empty()));
        let has_decimal_commas =
            lines.iter().flat_map(|(_, fields)| fields).any(|field| is_decimal_comma_number(field));
        Self { path, help, lines, has_decimal_commas }
    }

    fn headings(&self) -> impl Iterator<Item = &[&'a str]> {
        self.lines.iter().map(|(_, fields)| &fields[..]).take_while(|fields| is_heading(fields))
    }

    pub(crate) fn has_heading(&self, name: &str) -> bool {
        self.headings().flatten().any(|field| field.eq_ignore_ascii_case(name))
    }

    /// The lines that start with `word`, and the rest.
    pub(crate) fn part(self, word: &str) -> (Self, Self) {
        let Self { path, help, lines, has_decimal_commas } = self;
        let (with, without) = lines.into_iter().partition(|(_, fields)| fields[0].eq_ignore_ascii_case(word));
        [with, without].map(|lines| Self { path, help, lines, has_decimal_commas }).into()
    }

    /// Fails at the first line that is no heading.
    pub(crate) fn refuse_any(&self, what: &str) -> Result<()> {
        self.lines.get(self.headings().count()).map_or(Ok(()), |&(line, _)| Err(self.error(what).at_line(line)))
    }

    fn error(&self, what: impl Into<String>) -> Error {
        Error::invalid(what, self.help).in_file(self.path)
    }

    /// As [`read`](Self::read), where a header must name every column.
    pub(crate) fn read_under_header<const N: usize>(&self, columns: [Column; N]) -> Result<Vec<Row<N>>> {
        match columns.iter().find(|column| !self.has_heading(column.name)) {
            Some(column) => Err(self.error(format!("it has no column `{}`", column.name))),
            None => self.read(columns),
        }
    }

    /// Reads at least one row.
    pub(crate) fn read<const N: usize>(&self, columns: [Column; N]) -> Result<Vec<Row<N>>> {
        Some(self.read_any(columns)?)
            .filter(|rows| !rows.is_empty())
            .ok_or_else(|| self.error("it has no rows of numbers"))
    }

    pub(crate) fn read_any<const N: usize>(&self, mut columns: [Column; N]) -> Result<Vec<Row<N>>> {
        for fields in self.headings() {
            let named = columns.map(|column| column.as_in_header(fields));
            if named.iter().all(|column| column.place.is_some() || !column.required) {
                columns = named;
            }
        }
        let row = |(line, fields): &(u64, Vec<&str>)| {
            let mut values = [0.0; N];
            for (value, column) in values.iter_mut().zip(columns) {
                *value =
                    column.value(fields, self.has_decimal_commas).map_err(|what| self.error(what).at_line(*line))?;
            }
            Ok(Row { line: *line, values })
        };
        self.lines[self.headings().count()..].iter().map(row).collect()
    }
}

/// A row with a slip in it still starts with a digit or has several numbers, so it is not passed over.
fn is_heading(fields: &[&str]) -> bool {
    let is_slip = fields[0].starts_with(|first: char| first.is_ascii_digit()) || starts_with_failed_formula(fields[0]);
    count_numbers(fields) < 2 && !is_slip
}

/// A comment starts with a word that starts with `#`.
fn without_comment(line: &str) -> &str {
    let starts_word = |&at: &usize| line[..at].chars().next_back().is_none_or(char::is_whitespace);
    let comment = line
        .match_indices('#')
        .map(|(at, _)| at)
        .filter(starts_word)
        .find(|&at| !starts_with_failed_formula(&line[at..]));
    line[..comment.unwrap_or(line.len())].trim_matches([' ', '\x1a'])
}

/// A name may hold a separator, so of those in the line this takes the one that gives the most numbers.
fn split(line: &str) -> Vec<&str> {
    let usual = split_at(line, has_separating_commas(line).then_some(','));
    let others = ['|', ';'].into_iter().filter(|&mark| line.contains(mark)).map(|mark| split_at(line, Some(mark)));
    others.fold(usual, |best, other| if count_numbers(&other) >= count_numbers(&best) { other } else { best })
}

/// Splits at `separator`, or else at white space, but not within quotes.
fn split_at(line: &str, separator: Option<char>) -> Vec<&str> {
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
    digits_around(word, ',').is_some()
}

/// The digits before and after `mark`, if `word` is a number with one such mark in it.
fn digits_around(word: &str, mark: char) -> Option<(&str, &str)> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = word.trim_matches('"').trim_start_matches(['-', '+', '−']);
    unsigned.split_once(mark).filter(|(before, after)| is_digits(before) && is_digits(after))
}

fn may_mark_thousands(field: &str, mark: char) -> bool {
    digits_around(field, mark)
        .is_some_and(|(before, after)| before.len() <= 3 && !before.starts_with('0') && after.len() == 3)
}

fn count_numbers(fields: &[&str]) -> usize {
    fields.iter().filter(|field| number(field).is_some()).count()
}

fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").replace('−', "-").parse().ok().filter(|value: &f64| value.is_finite())
}
