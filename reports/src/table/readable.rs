//! Headings and cells for people. A field's name says its unit.

use serde::Serialize;
use serde_json::Value;

use super::Table;
use super::column::Column;
use crate::text::printable;
use crate::units;

/// A column as it is shown.
#[derive(Serialize)]
pub(crate) struct ReadableColumn {
    pub(crate) heading: String,
    pub(crate) is_numeric: bool,
    pub(crate) cells: Vec<ReadableCell>,
}

#[derive(Serialize)]
pub(crate) struct ReadableCell {
    pub(crate) text: String,
    /// The number behind the text, to sort by.
    pub(crate) number: Option<f64>,
}

impl Table {
    /// The columns named in `shown`, each as `field` or `field:heading`; or all of them, if it is empty.
    /// A column with no value at all is left out.
    pub(crate) fn readable(&self, shown: &[&str]) -> Vec<ReadableColumn> {
        let all: Vec<_> = self.columns.iter().map(|column| column.name.as_str()).collect();
        let readable = |choice: &&str| {
            let (field, heading) = match choice.split_once(':') {
                Some((field, heading)) if !all.contains(choice) => (field, heading.to_owned()),
                _ => (*choice, heading(choice)),
            };
            let column = self.columns.iter().find(|column| column.name == field)?;
            self.rows().find(|&row| !column.value(row).is_null())?;
            let cells: Vec<_> = self.rows().map(|row| readable_cell(column, row)).collect();
            Some(ReadableColumn { heading, is_numeric: cells.iter().any(|cell| cell.number.is_some()), cells })
        };
        if shown.is_empty() { &all } else { shown }.iter().filter_map(readable).collect()
    }
}

fn readable_cell(column: &Column, row: usize) -> ReadableCell {
    let value = column.value(row);
    ReadableCell { text: describe(&column.name, &value), number: value.as_f64() }
}

type Formatter = fn(f64) -> String;

/// The endings of a field's name that give its unit, which the heading then drops.
const SUFFIXES: [(&str, Formatter); 7] = [
    ("_ns", units::duration),
    ("_s", |seconds| units::duration(seconds * 1e9)),
    ("_bytes", units::bytes),
    ("bytes_per_rank", units::bytes),
    ("_mhz", |mhz| format!("{} MHz", units::number(mhz))),
    ("_j", |joules| format!("{} J", units::number(joules))),
    ("_bps", |bps| format!("{} bit/s", units::number(bps))),
];

/// The words in a field's name that say what kind of number it is.
const WORDS: [(&str, Formatter); 8] = [
    ("error", |fraction| format!("{:+.1}%", fraction * 100.0)),
    ("share", units::percent),
    ("fraction", units::percent),
    ("spread", units::percent),
    ("efficiency", units::percent),
    ("probability", units::percent),
    ("speedup", units::factor),
    ("parallelism", units::factor),
];

fn heading(field: &str) -> String {
    let bare = SUFFIXES.iter().find_map(|(suffix, _)| field.strip_suffix(suffix)).unwrap_or(field);
    printable(&bare.replace('_', " ").replace("cpu", "CPU")).into_owned()
}

fn formatter(field: &str) -> Option<Formatter> {
    let by_suffix = SUFFIXES.iter().find(|(suffix, _)| field.ends_with(suffix));
    let by_word = || WORDS.iter().find(|(word, _)| field.split('_').any(|part| part == *word));
    by_suffix.or_else(by_word).map(|&(_, formatter)| formatter)
}

fn describe(field: &str, value: &Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::Bool(true) => "yes".to_owned(),
        Value::Bool(false) => "no".to_owned(),
        Value::String(text) => printable(text).into_owned(),
        Value::Number(number) => match (formatter(field), number.as_i128()) {
            (None, Some(whole)) => units::count(whole),
            (formatter, _) => formatter.unwrap_or(units::number)(number.as_f64().unwrap_or(f64::NAN)),
        },
        Value::Array(items) if items.is_empty() => "none".to_owned(),
        Value::Array(items) => items.iter().map(|item| describe(field, item)).collect::<Vec<_>>().join("; "),
        Value::Object(fields) => {
            let described = fields.iter().map(|(name, value)| format!("{} {}", heading(name), describe(name, value)));
            described.collect::<Vec<_>>().join(", ")
        }
    }
}
