//! The rows of `simval validate`, and reading them from what it printed.

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;
use simval_files::Error;

const HELP: &str = "give the output of `simval validate --format json` or `--format csv`";

/// A row's values by the lower-case names of their fields.
type Fields = HashMap<String, String>;

/// A prediction and the real runs that it is checked against: a row of `simval validate`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Validated {
    /// The protocol's name.
    pub protocol: String,
    /// The number of CPUs.
    pub cpus: usize,
    /// The predicted wall-clock time.
    pub predicted_ns: u64,
    /// The typical time of the real runs.
    pub measured_ns: u64,
    /// The low end of their spread.
    pub measured_low_ns: u64,
    /// The high end of their spread.
    pub measured_high_ns: u64,
    /// Whether the work was stretched into sleeps, which makes the times those of another clock.
    pub dilated: bool,
}

impl Validated {
    /// A row with no spread, not dilated.
    pub fn new(protocol: impl Into<String>, cpus: usize, predicted_ns: u64, measured_ns: u64) -> Self {
        let (measured_low_ns, measured_high_ns) = (measured_ns, measured_ns);
        Self {
            protocol: protocol.into(),
            cpus,
            predicted_ns,
            measured_ns,
            measured_low_ns,
            measured_high_ns,
            dilated: false,
        }
    }

    /// The prediction's error, as a signed fraction of the measured time.
    pub fn error(&self) -> f64 {
        self.predicted_ns as f64 / self.measured_ns as f64 - 1.0
    }

    /// The rows of a file that `simval validate` wrote as JSON or CSV, even if a spreadsheet has saved it since.
    pub fn read(path: &Path) -> Result<Vec<Self>, crate::Error> {
        let text = simval_files::read_text(path)?;
        let rows = if text.trim_start().starts_with(['[', '{']) { from_json(&text) } else { from_csv(&text) };
        let rows = rows
            .and_then(|rows| if rows.is_empty() { Err(Error::invalid("there are no rows", HELP)) } else { Ok(rows) });
        Ok(rows.map_err(|error| error.in_file(path))?)
    }
}

fn from_json(text: &str) -> Result<Vec<Validated>, Error> {
    let objects: Vec<HashMap<String, Value>> = serde_json::from_str(text)
        .map_err(|error| Error::invalid(error.to_string(), HELP).at_line(error.line() as u64))?;
    let field = |(name, value): (String, Value)| match value {
        Value::Null => (name, String::new()),
        Value::String(text) => (name, text),
        other => (name, other.to_string()),
    };
    let rows = objects.into_iter().zip(1..).map(|(object, number)| {
        row(&object.into_iter().map(field).collect())
            .map_err(|what| Error::invalid(format!("row {number}: {what}"), HELP))
    });
    rows.collect()
}

fn from_csv(text: &str) -> Result<Vec<Validated>, Error> {
    let is_header = |line: &&str| field_name(line).contains("measured_ns");
    let header = text.lines().find(is_header).ok_or_else(|| Error::invalid("there is no column measured_ns", HELP))?;
    let separator = [b',', b';', b'\t', b'|'].into_iter().max_by_key(|&byte| header.matches(char::from(byte)).count());
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(separator.unwrap_or(b',')).has_headers(false).flexible(true).trim(csv::Trim::All);

    let mut names: Vec<String> = Vec::new();
    let mut rows = Vec::new();
    for record in reader.from_reader(text.as_bytes()).records() {
        let record = record.map_err(|error| Error::invalid(error.to_string(), HELP))?;
        if record.iter().any(|cell| field_name(cell) == "measured_ns") {
            names = record.iter().map(field_name).collect();
        } else if !names.is_empty() && record.iter().any(|cell| !cell.is_empty()) {
            let fields = names.iter().cloned().zip(record.iter().map(str::to_owned)).collect();
            let line = record.position().map_or(1, csv::Position::line);
            rows.push(row(&fields).map_err(|what| Error::invalid(what, HELP).at_line(line))?);
        }
    }
    Ok(rows)
}

/// A heading as people retype it: `Measured ns` is `measured_ns`.
fn field_name(heading: &str) -> String {
    heading.to_lowercase().replace([' ', '-'], "_")
}

/// A number without the marks between its thousands. Every number here is whole, so none of them is a decimal mark.
fn ungrouped(number: &str) -> String {
    let groups: Vec<_> = number.split(|mark: char| mark.is_whitespace() || ",.'".contains(mark)).collect();
    let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
    if groups[0].len() <= 3 && groups[1..].iter().all(is_group) { groups.concat() } else { number.to_owned() }
}

fn row(fields: &Fields) -> Result<Validated, String> {
    let text = |name: &str| fields.get(name).filter(|text| !text.is_empty()).ok_or(format!("{name} is missing"));
    let number = |name: &str| match ungrouped(text(name)?).parse::<f64>() {
        Ok(number) if number >= 1.0 && number.fract() == 0.0 => Ok(number as u64),
        _ => Err(format!("{name} is {:?}, which is not a whole number above zero", fields[name])),
    };
    let measured_ns = number("measured_ns")?;
    let spread_end = |name: &str| if text(name).is_ok() { number(name) } else { Ok(measured_ns) };
    Ok(Validated {
        protocol: text("protocol")?.to_lowercase(),
        cpus: number("cpus")? as usize,
        predicted_ns: number("predicted_ns")?,
        measured_ns,
        measured_low_ns: spread_end("measured_low_ns")?,
        measured_high_ns: spread_end("measured_high_ns")?,
        dilated: match text("dilated")?.to_lowercase().as_str() {
            "true" | "yes" | "1" => true,
            "false" | "no" | "0" => false,
            other => return Err(format!("dilated is {other:?}, which is neither true nor false")),
        },
    })
}
