//! What a trace says about itself.

use serde::{Deserialize, Serialize};

use crate::{Binding, Fact, Links, NodeId, SimSpan, TimeScale, WallTime, Warning, WarningKind};

/// Everything in a trace but its rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// Whether overheads are still in the trace.
    pub kind: Kind,
    /// The name of each node, by [`NodeId`].
    pub nodes: Vec<String>,
    /// What a tick is.
    pub scale: TimeScale,
    /// The lookahead, if the trace or the user gives one.
    pub lookahead: Option<SimSpan>,
    /// In a channel trace, who hears whom.
    pub links: Links,
    /// In an event table: each link has its own smallest gap as its lookahead.
    pub per_link: bool,
    /// In an event table, the links whose lookahead is given one by one.
    pub link_lookaheads: Vec<LinkLookahead>,
    /// Groups of nodes that share state and cannot be parted. In a trace that was read or sorted, each has two nodes or
    /// more, no node is in two, and all are in order.
    pub together: Vec<Vec<NodeId>>,
    /// The nodes that stand for events with no place, in order. They need no line in a placement.
    pub unplaced: Vec<NodeId>,
    /// How many runs the work of each event is the median of.
    pub repeats: usize,
    /// The standard deviation, over those runs, of the logarithm of the total work.
    pub work_spread: Option<f64>,
    /// The median, over those runs, of the total work. It is mostly above the sum of the events' medians, which leaves
    /// out the interrupts and cache misses that every run has somewhere.
    pub median_work: Option<WallTime>,
    /// How much simulation time the run was to cover.
    pub length: Option<SimSpan>,
    /// In a normal channel trace, what logging one event added to the work after it, in nanoseconds.
    pub logging_ns: f64,
    /// The smallest step of the timer that measured the work, in nanoseconds.
    pub timer_resolution_ns: Option<f64>,
    /// How long the engine's reference loop took while the trace was collected, in nanoseconds. A core's speed changes,
    /// so playback scales the costs of a calibrated profile by this.
    pub pace_ns: Option<f64>,
    /// The time that the model took before its first event.
    pub setup: Option<WallTime>,
    /// The memory that it had by then.
    pub setup_bytes: Option<u64>,
    /// Its most memory, without the recorder's.
    pub peak_bytes: Option<u64>,
    /// The time that the recorder took out of the work, because the system ran something else.
    pub descheduled: Option<WallTime>,
    /// Such time that is still in the work, because it came in pieces too small to find.
    pub disturbed: Option<WallTime>,
    /// The user's name or the role of some nodes, in the order of the nodes. See [`shown`](Self::shown).
    pub labels: Vec<(NodeId, String)>,
    /// What binds the nodes that are [`together`](Self::together), where the recorder knows.
    pub bindings: Vec<Binding>,
    /// What the model does that a parallel run may not survive.
    pub facts: Vec<Fact>,
    /// The kinds of fact that the recorder looked for.
    pub looked_for: Vec<String>,
    /// The names of state of which each node is taken to have its own copy, so that using it ties no nodes together.
    pub private_state: Vec<String>,
    /// After a [grouping](crate::Grouping): each original name with its node, in natural order. Otherwise empty.
    pub members: Vec<(String, NodeId)>,
    /// Where the trace came from.
    pub origin: Origin,
    /// What every result from this trace should be shown with.
    pub warnings: Vec<Warning>,
}

/// The two kinds of trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// As it was collected.
    #[default]
    Normal,
    /// With waiting, synchronisation and logging taken out.
    Ideal,
}

/// The least delay of the events that one node causes on another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkLookahead {
    /// The node of the causes.
    pub from: NodeId,
    /// The node of the effects.
    pub to: NodeId,
    /// The least delay.
    pub lookahead: SimSpan,
}

/// Where a trace came from. Each part is there only if it is known.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Origin {
    /// The program that ran the simulation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulator: Option<String>,
    /// The scenario or model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scenario: Option<String>,
    /// The machine that it ran on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub machine: Option<String>,
    /// How many workers ran it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpus: Option<usize>,
    /// How many CPUs those workers had between them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub machine_cpus: Option<usize>,
    /// The protocol that synchronised them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protocol: Option<String>,
    /// The simulated time at which recording began, if that was not the run's start. It is a decimal number of seconds,
    /// or of the model's own unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recorded_from: Option<String>,
    /// The simulated time at which the run was stopped, in the same form.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recorded_until: Option<String>,
}

/// What is known of a run only when it is over.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Ending {
    /// Added to those of the header.
    pub warnings: Vec<Warning>,
    /// The smallest step of the timer, in nanoseconds.
    pub timer_resolution_ns: Option<f64>,
    /// See [`Header::pace_ns`].
    pub pace_ns: Option<f64>,
    /// See [`Header::setup`].
    pub setup: Option<WallTime>,
    /// See [`Header::setup_bytes`].
    pub setup_bytes: Option<u64>,
    /// See [`Header::peak_bytes`].
    pub peak_bytes: Option<u64>,
    /// See [`Header::descheduled`].
    pub descheduled: Option<WallTime>,
    /// See [`Header::disturbed`].
    pub disturbed: Option<WallTime>,
    /// If the run was stopped early: how much simulation time it covered.
    pub cut_short_after: Option<SimSpan>,
}

impl Header {
    /// The header of a normal trace in which the named nodes all hear each other, and nothing else is known.
    pub fn new(nodes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let nodes: Vec<String> = nodes.into_iter().map(Into::into).collect();
        Self {
            kind: Kind::Normal,
            links: Links::all(nodes.len()),
            nodes,
            scale: TimeScale::default(),
            lookahead: None,
            per_link: false,
            link_lookaheads: Vec::new(),
            together: Vec::new(),
            unplaced: Vec::new(),
            repeats: 1,
            work_spread: None,
            median_work: None,
            length: None,
            logging_ns: 0.0,
            timer_resolution_ns: None,
            pace_ns: None,
            setup: None,
            setup_bytes: None,
            peak_bytes: None,
            descheduled: None,
            disturbed: None,
            labels: Vec::new(),
            bindings: Vec::new(),
            facts: Vec::new(),
            looked_for: Vec::new(),
            private_state: Vec::new(),
            members: Vec::new(),
            origin: Origin::default(),
            warnings: Vec::new(),
        }
    }

    /// Like [`new`](Self::new), with nodes that are named by their ids.
    pub fn numbered(nodes: usize) -> Self {
        Self::new(NodeId::all(nodes).map(|node| node.to_string()))
    }

    /// The name of `node`.
    pub fn name(&self, node: NodeId) -> &str {
        &self.nodes[node.index()]
    }

    /// The user's name or the role of `node`, if the trace gives one.
    pub fn label(&self, node: NodeId) -> Option<&str> {
        let place = self.labels.binary_search_by_key(&node, |&(labelled, _)| labelled).ok()?;
        Some(&self.labels[place].1)
    }

    /// `node` as a person is shown it: its name, with any label after it, as in `3 (switch T1)`.
    pub fn shown(&self, node: NodeId) -> String {
        let name = self.name(node);
        self.label(node)
            .filter(|&label| label != name)
            .map_or_else(|| name.to_owned(), |label| format!("{name} ({label})"))
    }

    /// Whether the trace has a warning of this kind.
    pub fn warns_of(&self, kind: WarningKind) -> bool {
        self.warnings.iter().any(|warning| warning.kind == kind)
    }

    /// Whether the work of each event is the user's assumption.
    pub fn cost_is_assumed(&self) -> bool {
        self.warns_of(WarningKind::AssumedCost)
    }

    /// Joins the groups that overlap, and puts them and the unplaced nodes in order.
    pub(crate) fn tidy_groups(&mut self) {
        self.unplaced.sort_unstable();
        self.unplaced.dedup();
        self.labels.sort_by_key(|&(node, _)| node);
        self.together = disjoint(&self.together);
    }
}

impl Kind {
    /// Its name in files and results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Ideal => "ideal",
        }
    }
}

/// The sets of two nodes or more that `groups` connect.
fn disjoint(groups: &[Vec<NodeId>]) -> Vec<Vec<NodeId>> {
    fn root(parents: &mut [usize], mut node: usize) -> usize {
        while parents[node] != node {
            parents[node] = parents[parents[node]];
            node = parents[node];
        }
        node
    }
    let count = groups.iter().flatten().max().map_or(0, |last| last.index() + 1);
    let mut parents: Vec<_> = (0..count).collect();
    for pair in groups.iter().flat_map(|group| group.windows(2)) {
        let [a, b] = [pair[0], pair[1]].map(|node| root(&mut parents, node.index()));
        parents[a.max(b)] = a.min(b);
    }
    let mut sets = vec![Vec::new(); count];
    for node in NodeId::all(count) {
        sets[root(&mut parents, node.index())].push(node);
    }
    sets.retain(|set| set.len() > 1);
    sets
}
