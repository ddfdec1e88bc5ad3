//! What the motes spent and achieved: each one, each link, and all together.

use serde::Serialize;
use simval_mica2::{Energy, Report};
use simval_trace::NodeId;

use crate::group::Group;
use crate::{Metrics, Run, Scenario};

const DAY_S: f64 = 86_400.0;

/// A result that a ratio may be formed of, and how it is read from the figures of the network and of one node.
pub(crate) struct Named {
    pub(crate) name: &'static str,
    of_network: fn(&Results) -> Option<f64>,
    of_node: fn(&NodeResults) -> Option<f64>,
}

/// For a result that the network and its nodes both have.
macro_rules! shared {
    ($name:literal, |$figures:ident| $value:expr) => {
        Named { name: $name, of_network: |$figures| $value, of_node: |$figures| $value }
    };
}

pub(crate) const RESULTS: &[Named] = &[
    shared!("frames_sent", |it| Some(it.frames_sent as f64)),
    shared!("frames_received", |it| Some(it.frames_received as f64)),
    Named { name: "delivery_ratio", of_network: |it| it.delivery_ratio, of_node: |_| None },
    shared!("energy_j", |it| Some(it.energy_j)),
    shared!("processor_j", |it| Some(it.devices.processor_j)),
    shared!("radio_j", |it| Some(it.devices.radio_j)),
    shared!("leds_j", |it| Some(it.devices.leds_j)),
    shared!("flash_j", |it| Some(it.devices.flash_j)),
    shared!("sensor_board_j", |it| Some(it.devices.sensor_board_j)),
    shared!("radio_on_share", |it| it.radio_on_share),
    shared!("lifetime_days", |it| it.lifetime_days),
    shared!("resets", |it| Some(it.resets as f64)),
    shared!("stack_bytes", |it| Some(it.stack_bytes.into())),
    Named { name: "nodes_stopped", of_network: |it| Some(it.nodes_stopped as f64), of_node: |_| None },
];

fn named(name: &str) -> Option<&'static Named> {
    RESULTS.iter().find(|result| result.name == name)
}

/// The figures of a whole network. They are the same under every protocol and CPU count.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// Frames sent to their end.
    pub frames_sent: u64,
    /// Frames that a radio received with no bit wrong, once for each radio.
    pub frames_received: u64,
    /// Those over the frames that could have been received: one at each node that a frame reaches. So it is a figure
    /// of single hops.
    pub delivery_ratio: Option<f64>,
    /// The energy that all nodes took, in joules.
    pub energy_j: f64,
    /// Its parts.
    #[serde(flatten)]
    pub devices: Energy,
    /// The share of the time for which radios receive, listen or transmit.
    pub radio_on_share: Option<f64>,
    /// How long the first battery to run out lasts, if all goes on as in this run.
    pub lifetime_days: Option<f64>,
    /// How often a program started again, for any cause.
    pub resets: u64,
    /// The most that any node's stack took.
    pub stack_bytes: u16,
    /// How many nodes are off at the end, by a failure or an empty battery.
    pub nodes_stopped: usize,
    /// The scenario's own metrics.
    #[serde(flatten)]
    pub metrics: Metrics,
}

/// The figures of one node. The fields are those of [`Results`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodeResults {
    /// Its id.
    pub node: NodeId,
    /// The name of its image.
    pub firmware: String,
    /// See [`Results::frames_sent`].
    pub frames_sent: u64,
    /// See [`Results::frames_received`].
    pub frames_received: u64,
    /// The energy that it took, in joules.
    pub energy_j: f64,
    /// Its parts.
    #[serde(flatten)]
    pub devices: Energy,
    /// See [`Results::radio_on_share`].
    pub radio_on_share: Option<f64>,
    /// How long its battery lasts.
    pub lifetime_days: Option<f64>,
    /// See [`Results::resets`].
    pub resets: u64,
    /// The most that its stack took.
    pub stack_bytes: u16,
    /// When it was switched off, if it is off at the end.
    pub stopped_s: Option<f64>,
    /// The scenario's own metrics, from this node's samples alone.
    #[serde(flatten)]
    pub metrics: Metrics,
}

/// What one function cost on one node. A node's rows add up to its time and to its processor's energy.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FunctionResults {
    /// The node.
    pub node: NodeId,
    /// The name of its image.
    pub firmware: String,
    /// The function's symbol; or in brackets, time that belongs to no function.
    pub function: String,
    /// How often it was called, or entered as an interrupt's handler.
    pub calls: u64,
    /// The cycles of its own instructions, without those of the functions that it called.
    pub cycles: u64,
    /// Those over all the cycles for which the node was on.
    pub share: f64,
    /// What the processor drew in that time, in joules.
    pub energy_j: f64,
}

/// The frames from one node to another that they reach.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FlowResults {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// All that the sender sent.
    pub frames_sent: u64,
    /// Those that arrived with no bit wrong.
    pub frames_received: u64,
    /// The one over the other.
    pub delivery_ratio: Option<f64>,
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

impl Scenario {
    fn lifetime_days(&self, report: &Report, group: &Group) -> Option<f64> {
        ratio(group.battery_j.unwrap_or(self.supply.battery_j) * report.on_s / DAY_S, report.energy.total_j())
    }

    /// Whether what a neighbour sends at its greatest power is at least as strong as the noise at `to`.
    fn reaches(&self, sender: &Report, to: NodeId) -> bool {
        let Some(power_dbm) = sender.power_dbm else { return false };
        self.channel.as_ref().is_none_or(|channel| {
            let link = channel.link(sender.node, to);
            link.is_some_and(|link| f64::from(power_dbm) + link.gain_db >= channel.noise_dbm(to))
        })
    }
}

impl Run {
    /// The figures of the whole network.
    pub fn results(&self) -> Results {
        let (scenario, reports) = (&self.scenario, self.reports.iter());
        let frames_received = reports.clone().flat_map(|report| report.frames_from.values()).sum();
        let reached = |report: &Report| match scenario.channel {
            Some(_) => self.flows_from(report).count(),
            None => scenario.links().degree(report.node),
        };
        let possible: u64 = reports.clone().map(|report| report.frames_sent * reached(report) as u64).sum();
        let sum = |of: fn(&Report) -> f64| reports.clone().map(of).sum();
        let with_groups = reports.clone().zip(scenario.group_of_each_node());
        let results = Results {
            frames_sent: reports.clone().map(|report| report.frames_sent).sum(),
            frames_received,
            delivery_ratio: ratio(frames_received as f64, possible as f64),
            energy_j: sum(|report| report.energy.total_j()),
            devices: reports.clone().map(|report| report.energy).sum(),
            radio_on_share: ratio(sum(|report| report.radio_on_s), sum(|report| report.on_s)),
            lifetime_days: with_groups
                .filter_map(|(report, group)| scenario.lifetime_days(report, group))
                .reduce(f64::min),
            resets: reports.clone().map(|report| report.resets).sum(),
            stack_bytes: reports.clone().map(|report| report.stack_bytes).max().unwrap_or(0),
            nodes_stopped: reports.filter(|report| report.stopped_s.is_some()).count(),
            metrics: Metrics::default(),
        };
        let metrics = scenario.metrics.combine(&self.samples, None, |name| (named(name)?.of_network)(&results));
        Results { metrics, ..results }
    }

    /// Each node's figures, in order of id.
    pub fn nodes(&self) -> impl Iterator<Item = NodeResults> {
        self.reports.iter().zip(self.scenario.group_of_each_node()).map(|(report, group)| {
            let results = NodeResults {
                node: report.node,
                firmware: group.name.clone(),
                frames_sent: report.frames_sent,
                frames_received: report.frames_from.values().sum(),
                energy_j: report.energy.total_j(),
                devices: report.energy,
                radio_on_share: ratio(report.radio_on_s, report.on_s),
                lifetime_days: self.scenario.lifetime_days(report, group),
                resets: report.resets,
                stack_bytes: report.stack_bytes,
                stopped_s: report.stopped_s,
                metrics: Metrics::default(),
            };
            let built_in = |name: &str| (named(name)?.of_node)(&results);
            let metrics = self.scenario.metrics.combine(&self.samples, Some(report.node), built_in);
            NodeResults { metrics, ..results }
        })
    }

    /// The profile of a [profiled](crate::Simulation::profiled) run: by node, and then with the most cycles first.
    pub fn functions(&self) -> impl Iterator<Item = FunctionResults> {
        self.reports.iter().zip(self.scenario.group_of_each_node()).flat_map(|(report, group)| {
            let all: u64 = report.profile.iter().map(|cost| cost.cycles).sum();
            report.profile.iter().map(move |cost| FunctionResults {
                node: report.node,
                firmware: group.name.clone(),
                function: cost.function.clone(),
                calls: cost.calls,
                cycles: cost.cycles,
                share: cost.cycles as f64 / all as f64,
                energy_j: cost.energy_j,
            })
        })
    }

    /// What the user should know: the motes' [warnings](crate::warnings), metrics that found nothing, and motes that ran
    /// on with an empty battery.
    pub fn warnings(&self) -> Vec<String> {
        let (scenario, mut warnings) = (&self.scenario, crate::warnings(&self.outcome.outputs));
        warnings.extend(scenario.metrics.warnings(&self.samples));
        let is_overdrawn = |(report, group): (&Report, &Group)| {
            group.battery_j.is_none() && report.energy.total_j() > scenario.supply.battery_j
        };
        if !scenario.supply.stops_when_empty && self.reports.iter().zip(scenario.group_of_each_node()).any(is_overdrawn)
        {
            let help = "add `stop_when_empty = true` under `[energy]` to stop them";
            warnings.push(format!("some nodes ran on after their battery was empty\nhelp: {help}"));
        }
        warnings
    }

    /// The figures from each node that sent frames to each that they reach, in order of both.
    pub fn flows(&self) -> impl Iterator<Item = FlowResults> {
        self.reports.iter().flat_map(|report| self.flows_from(report))
    }

    fn flows_from(&self, sender: &Report) -> impl Iterator<Item = FlowResults> {
        let (from, frames_sent) = (sender.node, sender.frames_sent);
        self.scenario.links().neighbours(from).filter(|&to| self.scenario.reaches(sender, to)).map(move |to| {
            let frames_received = self.reports[to.index()].frames_from.get(&from).copied().unwrap_or(0);
            let delivery_ratio = ratio(frames_received as f64, frames_sent as f64);
            FlowResults { from, to, frames_sent, frames_received, delivery_ratio }
        })
    }
}
