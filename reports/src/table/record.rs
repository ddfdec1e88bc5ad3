//! Takes a row apart into its fields.
//!
//! A `serde_json::Value` would sort the fields by name. The JSON text keeps their order, and every digit.

use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::Error;

/// The name of each field of a row, with its value as JSON.
pub(super) struct Record(Vec<(String, String)>);

impl Record {
    pub(super) fn new(row: &impl Serialize) -> Result<Self, Error> {
        let json = serde_json::to_string(row).map_err(Error::table)?;
        Self::split(&json).ok_or_else(|| Error::table(format!("{json} has no fields")))
    }

    fn split(compact_json: &str) -> Option<Self> {
        let mut rest = compact_json.strip_prefix('{')?.strip_suffix('}')?;
        let mut fields = Vec::new();
        while !rest.is_empty() {
            let (name, length) = first_value::<String>(rest)?;
            rest = rest[length..].strip_prefix(':')?;
            let (IgnoredAny, length) = first_value(rest)?;
            fields.push((name, rest[..length].to_owned()));
            rest = rest[length..].trim_start_matches(',');
        }
        Some(Self(fields))
    }

    /// The field's value, unless it is missing or null.
    pub(super) fn json(&self, name: &str) -> Option<&str> {
        let (_, json) = self.0.iter().find(|(field, _)| field == name)?;
        (json != "null").then_some(json)
    }
}

/// The value that `json` starts with, and its length in bytes.
fn first_value<T: DeserializeOwned>(json: &str) -> Option<(T, usize)> {
    let mut values = serde_json::Deserializer::from_str(json).into_iter();
    let value = values.next()?.ok()?;
    Some((value, values.byte_offset()))
}

/// Every field of any record. One that earlier records lack goes after the field that it follows.
pub(super) fn field_names(records: &[Record]) -> Vec<&str> {
    let mut names: Vec<&str> = Vec::new();
    for record in records {
        let mut next = 0;
        for (name, _) in &record.0 {
            match names.iter().position(|known| known == name) {
                Some(place) => next = place + 1,
                None => {
                    names.insert(next, name);
                    next += 1;
                }
            }
        }
    }
    names
}
