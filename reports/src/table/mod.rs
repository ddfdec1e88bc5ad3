//! Small tables of results, written for people, spreadsheets or programs.

mod aligned;
mod column;
mod frame;
mod groups;
mod parquet;
mod readable;
mod record;
#[cfg(test)]
mod tests;

use serde::Serialize;

use self::column::Column;
pub use self::groups::Spread;
pub(crate) use self::readable::ReadableColumn;
use self::record::Record;
use crate::Error;
use crate::text::printable_json;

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
    columns: Vec<Column>,
    height: usize,
}

impl Table {
    /// A table of structs or maps. A field that a row lacks is empty there.
    pub fn new<T: Serialize>(rows: &[T]) -> Result<Self, Error> {
        let records: Vec<_> = rows.iter().map(Record::new).collect::<Result<_, _>>()?;
        let column = |name| Column::new(name, &Vec::from_iter(records.iter().map(|record| record.json(name))));
        Ok(Self { columns: record::field_names(&records).into_iter().map(column).collect(), height: rows.len() })
    }

    /// The name of each field, in order.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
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
        0..self.height
    }

    fn json_members(&self, row: usize) -> Vec<String> {
        let member = |column: &Column| {
            printable_json(&format!("{}: {}", serde_json::Value::from(&*column.name), column.json(row)))
        };
        self.columns.iter().map(member).collect()
    }
}
