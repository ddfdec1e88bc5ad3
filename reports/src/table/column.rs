//! One field of every row, in the narrowest plain type that holds them all.

use serde_json::Value;

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) cells: Cells,
}

#[derive(Clone, Debug)]
pub(super) enum Cells {
    Unsigned(Vec<Option<u64>>),
    Signed(Vec<Option<i64>>),
    Float(Vec<Option<f64>>),
    Flag(Vec<Option<bool>>),
    Text(Vec<Option<String>>),
    /// JSON: lists, records, or values of more than one type.
    Nested(Vec<Option<String>>),
}

impl Column {
    /// `cells` are JSON.
    pub(super) fn new(name: &str, cells: &[Option<&str>]) -> Self {
        fn all<T>(cells: &[Option<&str>], parse: fn(&str) -> Option<T>) -> Option<Vec<Option<T>>> {
            cells.iter().map(|cell| cell.map_or(Some(None), |json| parse(json).map(Some))).collect()
        }
        let cells = (all(cells, |json| json.parse().ok()).map(Cells::Unsigned))
            .or_else(|| all(cells, |json| json.parse().ok()).map(Cells::Signed))
            .or_else(|| all(cells, |json| json.parse().ok()).map(Cells::Float))
            .or_else(|| all(cells, |json| json.parse().ok()).map(Cells::Flag))
            .or_else(|| all(cells, |json| serde_json::from_str(json).ok()).map(Cells::Text))
            .unwrap_or_else(|| Cells::Nested(cells.iter().map(|cell| cell.map(str::to_owned)).collect()));
        Self { name: name.to_owned(), cells }
    }

    pub(super) fn value(&self, row: usize) -> Value {
        match &self.cells {
            Cells::Unsigned(cells) => cells[row].into(),
            Cells::Signed(cells) => cells[row].into(),
            Cells::Float(cells) => cells[row].into(),
            Cells::Flag(cells) => cells[row].into(),
            Cells::Text(cells) => cells[row].as_deref().into(),
            Cells::Nested(cells) => cells[row].as_deref().and_then(|json| json.parse().ok()).unwrap_or_default(),
        }
    }

    /// Unlike a [`Value`], this keeps the order of a record's fields.
    pub(super) fn json(&self, row: usize) -> String {
        match &self.cells {
            Cells::Nested(cells) => cells[row].as_deref().unwrap_or("null").to_owned(),
            _ => self.value(row).to_string(),
        }
    }
}
