//! The rows of `simval validate`, and reading them from what it printed.

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;
use simval_files::Error;
use simval_trace::Sheet;

const HELP: &str = "give the output of `simval validate --format json` or `--format csv`";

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
        let fields: HashMap<_, _> = object.into_iter().map(field).collect();
        let text = |name: &str| fields.get(name).cloned().unwrap_or_default();
        let count =
            |name: &str| text(name).parse().ok().filter(|number: &f64| number.fract() == 0.0).map(|it| it as u64);
        row(&text, &count).map_err(|what| Error::invalid(format!("row {number}: {what}"), HELP))
    });
    rows.collect()
}

fn from_csv(text: &str) -> Result<Vec<Validated>, Error> {
    let sheet = Sheet::find(text, &["measured_ns"], HELP)?;
    let rows = sheet.rows().map(|cells| {
        row(&|name| cells.text(name).to_owned(), &|name| cells.count(name)).map_err(|what| cells.error(what, HELP))
    });
    rows.collect()
}

/// `field` gives the text of a field by its name, and `count` gives it as a whole number.
fn row(field: &dyn Fn(&str) -> String, count: &dyn Fn(&str) -> Option<u64>) -> Result<Validated, String> {
    let text = |name: &str| Some(field(name)).filter(|text| !text.is_empty()).ok_or(format!("{name} is missing"));
    let number = |name: &str| {
        let wrong = format!("{name} is {:?}, which is not a whole number above zero", text(name)?);
        count(name).filter(|&number| number > 0).ok_or(wrong)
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
