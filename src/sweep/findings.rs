//! What a sweep's runs come to: tables of them all, means for each point, and a plot.

use std::fmt;

use anyhow::Result;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use simval_reports::{Plot, Spread, SweptCurve, Table, units};

use super::journal::Record;
use super::plan::{Plan, Point};
use super::statistics::Mean;
use super::words::Words;
use crate::terminal::{self, FormatOption};

/// The fields of a run's results that tell how it was run, and not what it found.
const INCIDENTAL: [&str; 2] = ["withdraw_probability", "approximate"];

/// The column that says which point of the sweep a run is of. No result has this name.
const POINT: &str = "point of the sweep";

/// Named values, in order.
#[derive(Default)]
struct Row(Vec<(String, Value)>);

impl Row {
    fn with(mut self, fields: impl IntoIterator<Item = (impl Into<String>, impl Into<Value>)>) -> Self {
        for (name, value) in fields {
            let name = name.into();
            if self.get(&name).is_none() {
                self.0.push((name, value.into()));
            }
        }
        self
    }

    fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|field| field.0 == name).map(|field| &field.1)
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

/// Reads a run's results. The entries of a table within them, such as `counts`, become fields of their own.
impl<'de> Deserialize<'de> for Row {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Row {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a run's results")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry::<String, Value>()? {
            self = match value {
                _ if INCIDENTAL.contains(&&*name) => self,
                Value::Object(entries) => self.with(entries),
                _ => self.with([(name, value)]),
            };
        }
        Ok(self)
    }
}

pub(super) struct Findings<'a> {
    plan: &'a Plan,
    records: &'a [Record],
    words: Words<'a>,
    /// Each run's results.
    results: Vec<Row>,
    /// Those of them that are numbers.
    measures: Vec<String>,
    /// For each of those, its spread over the seeds of each point.
    spreads: Vec<Vec<Option<Spread>>>,
}

impl<'a> Findings<'a> {
    /// `records` has every run of `plan`, in order.
    pub(super) fn new(plan: &'a Plan, records: &'a [Record], words: Words<'a>) -> Result<Self> {
        let results: Vec<Row> =
            records.iter().map(|run| serde_json::from_str(&run.results)).collect::<Result<_, _>>()?;
        let numbers = results.iter().flat_map(|row| &row.0).filter(|(_, value)| !value.is_string());
        let measures = Vec::from_iter(Row::default().with(numbers.cloned()).0.into_iter().map(|(name, _)| name));
        // A count that a run lacks is zero.
        let results: Vec<_> = results.into_iter().map(|row| row.with(measures.iter().map(|name| (name, 0)))).collect();
        let numbers = |(run, row): (usize, &Row)| {
            let numbers = measures.iter().map(|name| (name, row.get(name).and_then(Value::as_f64)));
            Row::default().with([(POINT, run / plan.seeds)]).with(numbers)
        };
        let table = Table::new(&Vec::from_iter(results.iter().enumerate().map(numbers)))?;
        let spreads = measures.iter().map(|name| table.spreads(POINT, name)).collect::<Result<_, _>>()?;
        let is_known = |name: &str| plan.keys.iter().chain(&measures).any(|known| known.eq_ignore_ascii_case(name));
        for label in words.labels.iter().filter(|label| !is_known(&label.0)) {
            terminal::warn(format!("--label: {:?} is not a swept key or a result", label.0));
        }
        Ok(Self { plan, records, words, results, measures, spreads })
    }

    /// The measures that are `asked` for, or else the `usual` ones.
    pub(super) fn chosen(&self, asked: &[String], usual: &[&str]) -> Result<Vec<String>> {
        let known = |name: &str| {
            let is_called = |known: &&String| {
                [known.as_str(), self.words.heading(known)].iter().any(|it| it.eq_ignore_ascii_case(name.trim()))
            };
            let found = self.measures.iter().find(is_called).cloned();
            found.ok_or_else(|| {
                let all = self.measures.join(", ");
                terminal::usage(format!("--show: no run has {name:?}\nhelp: the runs are kept; choose among {all}"))
            })
        };
        if asked.is_empty() {
            usual.iter().map(|name| known(name)).collect()
        } else {
            asked.iter().map(|name| known(name)).collect()
        }
    }

    fn mean(&self, point: usize, measure: &str) -> Option<Mean> {
        self.spreads[self.measures.iter().position(|name| name == measure)?][point].map(Mean::of)
    }

    /// A point's keys, each with its value as a number if it is one.
    fn keys(&self, point: &Point) -> Row {
        let value = |text: &String| text.parse().map_or_else(|_| text.as_str().into(), Value::Number);
        Row::default().with(self.plan.keys.iter().zip(point.values.iter().map(value)))
    }

    fn label(&self, record: &Record) -> Row {
        self.keys(self.plan.point_of(record.run)).with([("seed", record.seed)])
    }

    pub(super) fn runs_csv(&self) -> Result<String> {
        let row = |(record, results): (_, &Row)| self.label(record).with(results.0.iter().cloned());
        Ok(Table::new(&Vec::from_iter(self.records.iter().zip(&self.results).map(row)))?.csv()?)
    }

    /// The rows of one table from all runs, each after its run's keys and seed.
    pub(super) fn joined_table(&self, place: usize) -> Result<Vec<u8>> {
        let labels = Table::new(&Vec::from_iter(self.records.iter().map(|record| self.label(record))))?;
        Ok(labels.joined_csv(self.records.iter().map(|record| &*record.tables[place]))?.into_bytes())
    }

    /// A row for each point. A table has the `shown` measures, and CSV and JSON have all.
    pub(super) fn print(&self, format: FormatOption, shown: &[String]) -> Result<()> {
        let row = |(place, point): (usize, &Point)| {
            if format.is_table() {
                let keys = Row::default().with(self.plan.keys.iter().zip(point.values.iter().map(String::as_str)));
                return keys.with(shown.iter().map(|name| (name, self.mean(place, name).map(readable))));
            }
            self.measures.iter().fold(self.keys(point).with([("seeds", self.plan.seeds)]), |row, name| {
                let (value, margin) = self.mean(place, name).map(|mean| (mean.value, mean.margin)).unzip();
                row.with([(name.clone(), value), (format!("{name}_ci95"), margin.flatten())])
            })
        };
        let rows = Vec::from_iter(self.plan.points.iter().enumerate().map(row));
        let headings = Vec::from_iter(
            self.plan.keys.iter().chain(shown).map(|name| format!("{name}:{}", self.words.heading(name))),
        );
        terminal::print_rows(format, &rows, &Vec::from_iter(headings.iter().map(String::as_str)))?;
        if format.is_table() && self.plan.seeds > 1 {
            terminal::print_text(format!("\nMeans of {} seeds, with 95% confidence intervals.", self.plan.seeds))?;
        }
        Ok(())
    }

    /// Against the first key, with a curve for each combination of the others. With no key, against the seed.
    pub(super) fn plot(&self, title: &str, shown: &[String]) -> Plot {
        let settings = self.plan.points.iter().map(|point| Vec::from_iter(self.plan.settings_of(point)).join(" "));
        let (results, seeds) = (shown.join(", "), self.plan.seeds);
        self.panels(title, shown)
            .described(format!("{results}; {seeds} seeds; {}", Vec::from_iter(settings).join(", ")))
    }

    fn panels(&self, title: &str, shown: &[String]) -> Plot {
        let Plan { keys, points, .. } = self.plan;
        let axes = Vec::from_iter(shown.iter().map(|name| self.words.axis(name)));
        let shown = shown.iter().zip(axes.iter().map(String::as_str));
        let Some(key) = keys.first() else {
            let values = |name| Vec::from_iter(self.results.iter().map(|row| row.get(name)?.as_f64()));
            let seeds = Vec::from_iter(self.records.iter().map(|record| record.seed));
            return Plot::by_seed(title, &seeds, &Vec::from_iter(shown.map(|(name, axis)| (axis, values(name)))));
        };
        let curves = points.iter().take_while(|point| point.values[0] == points[0].values[0]).count();
        let values = Vec::from_iter(points.iter().step_by(curves).map(|point| &*point.values[0]));
        let curve = |name: &str, first: usize| {
            let means = (first..points.len()).step_by(curves).map(|point| self.mean(point, name));
            let settings = keys.iter().zip(&points[first].values).skip(1);
            SweptCurve {
                label: Vec::from_iter(settings.map(|(key, value)| self.words.setting(key, value))).join(", "),
                means: means.map(|mean| mean.map(|mean| (mean.value, mean.margin.unwrap_or(0.0)))).collect(),
            }
        };
        let panels = shown.map(|(name, axis)| (axis, (0..curves).map(|first| curve(name, first)).collect()));
        Plot::sweep(title, &self.words.axis(key), &values, &Vec::from_iter(panels))
    }
}

fn readable(Mean { value, margin }: Mean) -> String {
    units::number(value) + &margin.map_or_else(String::new, |margin| format!(" ± {}", units::number(margin)))
}
