//! Small tables of results, held in a polars frame and written for people, spreadsheets or programs.

mod aligned;
mod readable;
mod record;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use polars::prelude::{AnyValue, Column, CsvWriter, DataFrame, SerWriter};
use serde::Serialize;

use crate::Error;
use crate::text::spreadsheet_cell;
pub(crate) use readable::ReadableColumn;
use record::Record;

/// Rows of named fields, in the order in which their type declares them.
///
/// ```
/// #[derive(serde::Serialize)]
/// struct Row {
///     cpus: u32,
///     wall_ns: u64,
/// }
///
/// let table = simval_reports::Table::new(&[Row { cpus: 2, wall_ns: 1_500_000 }])?;
/// assert_eq!(table.csv()?, "cpus,wall_ns\n2,1500000\n");
/// assert_eq!(table.aligned(&[]), "CPUs     wall\n   2  1.50 ms\n");
/// # Ok::<(), simval_reports::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    frame: DataFrame,
    /// The text columns whose cells are JSON: lists, records, or values of more than one type.
    nested: HashSet<String>,
}

impl Table {
    /// A table of structs or maps. A field that a row lacks is empty there.
    pub fn new<T: Serialize>(rows: &[T]) -> Result<Self, Error> {
        let records: Vec<_> = rows.iter().map(Record::new).collect::<Result<_, _>>()?;
        let mut columns = Vec::new();
        let mut nested = HashSet::new();
        for name in record::field_names(&records) {
            let cells: Vec<_> = records.iter().map(|record| record.json(name)).collect();
            columns.push(typed_column(name, &cells).unwrap_or_else(|| {
                nested.insert(name.to_owned());
                Column::new(name.into(), &cells)
            }));
        }
        Ok(Self { frame: DataFrame::new(rows.len(), columns).map_err(Error::table)?, nested })
    }

    /// Every field as CSV, with exact numbers, and with no text that a spreadsheet would run.
    pub fn csv(&self) -> Result<String, Error> {
        if self.frame.width() == 0 {
            return Ok(String::new());
        }
        let columns = self.frame.columns().iter().map(|column| self.without_formulas(column)).collect();
        let mut frame = DataFrame::new(self.frame.height(), columns).map_err(Error::table)?;
        let mut bytes = Vec::new();
        CsvWriter::new(&mut bytes).n_threads(1).finish(&mut frame).map_err(Error::table)?;
        String::from_utf8(bytes).map_err(Error::table)
    }

    /// Every field as a JSON array, with a row on each line.
    pub fn json(&self) -> String {
        let rows: Vec<_> = self.rows().map(|row| format!("\n  {{{}}}", self.json_members(row).join(", "))).collect();
        format!("[{}\n]\n", rows.join(","))
    }

    /// Each row as a JSON object of its own, with a field on each line.
    pub fn json_objects(&self) -> String {
        self.rows().map(|row| format!("{{\n  {}\n}}\n", self.json_members(row).join(",\n  "))).collect()
    }

    fn rows(&self) -> std::ops::Range<usize> {
        0..self.frame.height()
    }

    fn is_nested(&self, column: &Column) -> bool {
        self.nested.contains(column.name().as_str())
    }

    fn json_members(&self, row: usize) -> Vec<String> {
        let member = |column: &Column| {
            let value = match cell(column, row) {
                AnyValue::String(json) if self.is_nested(column) => json.to_owned(),
                other => json_value(&other).to_string(),
            };
            format!("{}: {value}", serde_json::Value::from(column.name().as_str()))
        };
        self.frame.columns().iter().map(member).collect()
    }

    fn without_formulas(&self, column: &Column) -> Column {
        let name = spreadsheet_cell(column.name()).as_ref().into();
        match column.str() {
            Ok(texts) => {
                let guarded = |row| texts.get(row).map(|text| spreadsheet_cell(text).into_owned());
                Column::new(name, self.rows().map(guarded).collect::<Vec<_>>())
            }
            Err(_) => column.clone().with_name(name),
        }
    }
}

fn cell(column: &Column, row: usize) -> AnyValue<'_> {
    column.get(row).unwrap_or(AnyValue::Null)
}

fn json_value(cell: &AnyValue) -> serde_json::Value {
    match *cell {
        AnyValue::Boolean(value) => value.into(),
        AnyValue::UInt64(value) => value.into(),
        AnyValue::Int64(value) => value.into(),
        AnyValue::Float64(value) => value.into(),
        AnyValue::String(value) => value.into(),
        _ => serde_json::Value::Null,
    }
}

/// A column of the narrowest plain type that holds all of `cells`, which are JSON.
fn typed_column(name: &str, cells: &[Option<&str>]) -> Option<Column> {
    fn all<T>(cells: &[Option<&str>], parse: fn(&str) -> Option<T>) -> Option<Vec<Option<T>>> {
        cells.iter().map(|cell| cell.map_or(Some(None), |json| parse(json).map(Some))).collect()
    }
    (all::<u64>(cells, |json| json.parse().ok()).map(|values| Column::new(name.into(), values)))
        .or_else(|| all::<i64>(cells, |json| json.parse().ok()).map(|values| Column::new(name.into(), values)))
        .or_else(|| all::<f64>(cells, |json| json.parse().ok()).map(|values| Column::new(name.into(), values)))
        .or_else(|| all::<bool>(cells, |json| json.parse().ok()).map(|values| Column::new(name.into(), values)))
        .or_else(|| {
            all::<String>(cells, |json| serde_json::from_str(json).ok()).map(|values| Column::new(name.into(), values))
        })
}
