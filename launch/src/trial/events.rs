//! Compares the times of each node's events in two runs.

use std::collections::BTreeMap;
use std::time::Duration;

use simval_trace::{NodeId, TableRows};

use super::Difference;

/// Times that are stored as floats are rounded to a file's own tick, which moves them by less than this share of the
/// run's length.
const ROUNDING: f64 = 1e-15;

/// The events of all the recordings of one run, by the name of their node.
#[derive(Default)]
pub(super) struct Histories {
    nodes: BTreeMap<String, History>,
    kinds: Vec<String>,
    has_seconds: bool,
    /// The most time that any one recording lost to other programs.
    pub(super) descheduled: Duration,
}

#[derive(Default)]
struct History {
    shown: String,
    /// The time of each event, and its place in [`Histories::kinds`].
    events: Vec<(f64, Option<u32>)>,
}

impl Histories {
    /// Events that have no node may run on every rank or on none, so they are left out.
    pub(super) fn add(&mut self, table: &TableRows) {
        let (header, first_kind) = (&table.header, self.kinds.len());
        self.kinds.extend_from_slice(table.kinds());
        self.has_seconds = header.scale.ticks_per_second().is_some();
        self.descheduled = self.descheduled.max(Duration::from_nanos(header.descheduled.unwrap_or_default().0));
        let mut events = vec![Vec::new(); header.nodes.len()];
        for (row, (node, at)) in table.nodes().iter().zip(table.times()).enumerate() {
            let time = header.scale.seconds(at.0).unwrap_or_else(|| header.scale.units(at.0));
            events[node.index()].push((time, table.kind_of(row).map(|kind| (first_kind + kind) as u32)));
        }
        for (node, events) in NodeId::all(events.len()).zip(events).filter(|(node, _)| !header.unplaced.contains(node))
        {
            let history = self.nodes.entry(header.name(node).to_owned()).or_default();
            history.shown = header.shown(node);
            history.events.extend(events);
        }
    }

    pub(super) fn events(&self) -> usize {
        self.nodes.values().map(|history| history.events.len()).sum()
    }

    /// The first event at which `other` departs from this run, and how many nodes it departs on.
    pub(super) fn first_difference(&self, other: &Self) -> Option<(Difference, usize)> {
        let end = self.nodes.values().flat_map(|history| &history.events).map(|event| event.0).fold(0.0, f64::max);
        let names = self.nodes.keys().chain(other.nodes.keys().filter(|name| !self.nodes.contains_key(*name)));
        let departure = |name: &'_ String| {
            let [own, others] = [self, other].map(|run| run.nodes.get(name).map_or(&[][..], |it| &it.events));
            let agreed =
                own.iter().zip(others).take_while(|(own, other)| (own.0 - other.0).abs() <= ROUNDING * end).count();
            let events = [own, others].map(|events| events.get(agreed).copied());
            Some((events.iter().flatten().map(|event| event.0).reduce(f64::min)?, name.clone(), agreed, events))
        };
        let departures: Vec<_> = names.filter_map(departure).collect();
        let (time, name, agreed, [own, others]) = departures.iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let shown = &self.nodes.get(name).or(other.nodes.get(name))?.shown;
        let which = if *agreed == 0 { "its first event".to_owned() } else { format!("after {agreed} equal events") };
        let place = format!("node {shown} at {} ({which})", self.time(*time));
        Some((
            Difference { place, sequential: self.describe(*own), parallel: other.describe(*others) },
            departures.len(),
        ))
    }

    fn time(&self, time: f64) -> String {
        if self.has_seconds { format!("{time} s") } else { format!("time {time}") }
    }

    fn describe(&self, event: Option<(f64, Option<u32>)>) -> String {
        let Some((time, kind)) = event else { return "no further event".to_owned() };
        format!("{} at {}", kind.map_or("an event", |kind| &self.kinds[kind as usize]), self.time(time))
    }
}
