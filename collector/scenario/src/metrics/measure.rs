//! What the metrics come to in a run.

use std::collections::{HashMap, HashSet};

use regex_lite::Regex;
use serde::{Serialize, Serializer};
use simval_mica2::{Activity, CLOCK_HZ, Cell, Output};
use simval_trace::{NodeId, SimTime};

use super::{Combine, Metric, MetricSet, Source, VALUE_GROUP, key_groups};

/// The values of a scenario's own metrics, in the order of its file. Each is written as a field of its own.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Metrics(Vec<Measured>);

#[derive(Clone, Debug, PartialEq)]
struct Measured {
    name: String,
    value: Option<f64>,
    is_whole: bool,
}

impl Metrics {
    /// Each metric's name, and its value unless it has no sample.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        self.0.iter().map(|measured| (&*measured.name, measured.value))
    }

    /// The value of the metric called `name`, if there is one.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter().find(|metric| metric.0 == name)?.1
    }
}

impl Serialize for Metrics {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(untagged)]
        enum Number {
            Whole(i64),
            Any(f64),
        }
        serializer.collect_map(self.0.iter().map(|Measured { name, value, is_whole }| {
            let number = |value: f64| {
                if *is_whole && value.abs() < 9e18 { Number::Whole(value as i64) } else { Number::Any(value) }
            };
            (name, value.map(number))
        }))
    }
}

/// A line that matches, or a change of a variable.
struct Occurrence {
    node: NodeId,
    at: SimTime,
    /// What identifies its message.
    key: Vec<String>,
    value: f64,
}

/// For each metric, for each node, its samples.
#[derive(Debug, Default)]
pub(crate) struct Samples(Vec<Vec<Vec<f64>>>);

impl MetricSet {
    /// `last_values` has, for each node, the bits of each of its [cells](Self::cells).
    pub(crate) fn samples(&self, outputs: &[Vec<Output>], last_values: &[Vec<Option<u64>>]) -> Samples {
        let of_metric = |(index, metric): (usize, &Metric)| {
            let mut samples = vec![Vec::new(); last_values.len()];
            let mut add = |node: NodeId, value: f64| samples[node.index()].extend(value.is_finite().then_some(value));
            match &metric.source {
                Source::Variable(variable) => {
                    for (node, values) in NodeId::all(last_values.len()).zip(last_values) {
                        let last = metric.cell(node).zip(values[index]);
                        last.into_iter().for_each(|(cell, bits)| add(node, variable.decode(cell, bits)));
                    }
                }
                Source::Pattern { .. } => {
                    metric.occurrences(outputs).iter().for_each(|line| add(line.node, line.value))
                }
                Source::Delay(ends) => {
                    let [starts, arrivals] = ends.map(|end| self.0[end].occurrences(outputs));
                    delays(&starts, &arrivals).for_each(|(node, seconds)| add(node, seconds));
                }
                Source::Ratio(_) => {}
            }
            samples
        };
        Samples(self.0.iter().enumerate().map(of_metric).collect())
    }

    /// The figures of one node, or else of all together. `built_in` gives the value of any other result, by its name.
    pub(crate) fn combine(
        &self,
        samples: &Samples,
        node: Option<NodeId>,
        built_in: impl Fn(&str) -> Option<f64>,
    ) -> Metrics {
        let mut metrics = Metrics::default();
        for (metric, by_node) in self.0.iter().zip(&samples.0) {
            let value = match (&metric.source, node) {
                (Source::Ratio(names), _) => {
                    let [part, whole] = names.each_ref().map(|name| metrics.get(name).or_else(|| built_in(name)));
                    part.zip(whole).map(|(part, whole)| part / whole).filter(|ratio| ratio.is_finite())
                }
                (_, Some(node)) if !metric.covers(node) => None,
                (_, Some(node)) => metric.combine.of(by_node[node.index()].clone()),
                (_, None) => metric.combine.of(by_node.concat()),
            };
            metrics.0.push(Measured { name: metric.name.clone(), value, is_whole: metric.is_whole() });
        }
        metrics
    }

    /// A warning for each pattern that no line has matched, and each delay that no message has completed.
    pub(crate) fn warnings(&self, samples: &Samples) -> impl Iterator<Item = String> {
        let empty = self.0.iter().zip(&samples.0).filter(|(_, by_node)| by_node.iter().all(Vec::is_empty));
        empty.filter_map(|(Metric { name, source, .. }, _)| match source {
            Source::Pattern { .. } => Some(format!(
                "no line of serial output matched the metric `{name}`\nhelp: --serial FILE writes the lines"
            )),
            Source::Delay(_) => Some(format!("no message was seen at both ends of the delay `{name}`")),
            _ => None,
        })
    }
}

impl Metric {
    fn is_whole(&self) -> bool {
        match &self.source {
            Source::Variable(variable) => {
                variable.is_whole() && !matches!(self.combine, Combine::Mean | Combine::Median)
            }
            Source::Pattern { regex, .. } => regex.capture_names().all(|name| name != Some(VALUE_GROUP)),
            Source::Delay(_) | Source::Ratio(_) => false,
        }
    }

    /// In order of node and then of time.
    fn occurrences(&self, outputs: &[Vec<Output>]) -> Vec<Occurrence> {
        let mut seen = HashSet::new();
        let occurrence = |Output { node, at, activity, .. }: &Output| {
            let (key, value) = match (&self.source, activity) {
                (Source::Pattern { regex, is_distinct }, Activity::Line { .. }) => {
                    let found = matched(regex, &activity.to_string())?;
                    (!is_distinct || seen.insert((*node, found.0.clone()))).then_some(found)?
                }
                (Source::Variable(variable), &Activity::Variable { address, bytes, value }) => {
                    let cell = self.cell(*node).filter(|&cell| cell == Cell { address, bytes })?;
                    (vec![variable.decode(cell, value).to_string()], 1.0)
                }
                _ => return None,
            };
            Some(Occurrence { node: *node, at: *at, key, value })
        };
        outputs.iter().flatten().filter(|output| self.covers(output.node)).filter_map(occurrence).collect()
    }
}

/// The key and the value of a line that matches. Without a group for it the value is 1, so that a sum counts lines.
fn matched(regex: &Regex, line: &str) -> Option<(Vec<String>, f64)> {
    let groups = regex.captures(line)?;
    let key = key_groups(regex).map(|group| groups.get(group).map_or("", |text| text.as_str()).to_owned());
    let has_value = regex.capture_names().any(|name| name == Some(VALUE_GROUP));
    let value = if has_value { number(groups.name(VALUE_GROUP)?.as_str().trim())? } else { 1.0 };
    Some((key.collect(), value))
}

fn number(text: &str) -> Option<f64> {
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(|whole| whole as f64),
        None => text.parse().ok(),
    }
}

/// Each arrival's node, and the seconds since the latest start with its key. So sequence numbers may wrap. A message that
/// reaches a node again counts only the first time.
fn delays<'a>(starts: &'a [Occurrence], arrivals: &'a [Occurrence]) -> impl Iterator<Item = (NodeId, f64)> {
    let mut times: HashMap<&[String], Vec<SimTime>> = HashMap::new();
    starts.iter().for_each(|start| times.entry(&start.key).or_default().push(start.at));
    times.values_mut().for_each(|times| times.sort_unstable());
    let mut seen = HashSet::new();
    arrivals.iter().filter_map(move |Occurrence { node, at, key, .. }| {
        let times = times.get(&key[..])?;
        let start = *times[..times.partition_point(|start| start <= at)].last()?;
        seen.insert((node, key, start)).then(|| (*node, (at.0 - start.0) as f64 / CLOCK_HZ as f64))
    })
}

impl Combine {
    fn of(self, mut samples: Vec<f64>) -> Option<f64> {
        samples.sort_by(f64::total_cmp);
        let (sum, count) = (samples.iter().fold(0.0, |sum, sample| sum + sample), samples.len());
        match self {
            Self::Sum => Some(sum),
            _ if count == 0 => None,
            Self::Mean => Some(sum / count as f64),
            Self::Median => Some(samples[(count - 1) / 2].midpoint(samples[count / 2])),
            Self::Min => Some(samples[0]),
            Self::Max => Some(samples[count - 1]),
        }
    }
}
