//! The changes that are tried, each by a replay.

use serde::Serialize;
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_trace::{Exploit, Exploits, NodeId, SimSpan, WallTime};

use super::text::duration;
use crate::units::number;
use crate::{Builtin, Options, Placement, Playback, Prediction, Progress, Saving};

/// A smaller gain than this is within the error of a prediction.
pub(super) const WORTHWHILE: f64 = 1.02;
/// Links are short when all the others, which are no fewer, have this many times their lookahead.
const SHORT: f64 = 4.0;
/// A node is hot when it has this many times the mean work of the others.
const HOT: f64 = 2.0;

/// A change that would help.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Suggestion {
    /// What is changed.
    pub kind: SuggestionKind,
    /// The change and what it buys.
    pub sentence: String,
    /// The options of `simval replay` that make the change, if there are any.
    pub options: Option<String>,
    /// The run's time with the change.
    pub wall_ns: u64,
    /// The unchanged trace's work divided by that time.
    pub speedup: f64,
    /// How many times faster that is than without the change.
    pub gain: f64,
}

/// What a [`Suggestion`] changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SuggestionKind {
    /// More lookahead in the model.
    Lookahead,
    /// Extra lookahead that the trace records.
    Exploit,
    /// Less work in one node.
    FasterNode,
    /// Cheaper synchronisation.
    Overhead,
    /// Another placement.
    Placement,
    /// Another protocol.
    Protocol,
    /// Another quantum, bound on optimism, or other setting of the optimistic protocol.
    Tuning,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Change {
    /// The busiest node takes half its time.
    FasterNode(NodeId),
    /// A hot node has only the mean work of the others.
    CoolNode(NodeId),
    /// So many times the lookahead.
    Lookahead(u64),
    /// Every link that is shorter than usual gets the usual lookahead.
    UsualLinks(ShortLinks),
    Exploits(Exploits),
    HalfOverhead,
    NoOverhead,
    Placement(Placement),
    Quantum(WallTime),
    Optimism(SimSpan),
    GvtInterval(u32),
    Checkpoints(u32),
}

/// The few links of an event table whose lookahead is far below that of the rest.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ShortLinks {
    /// The shortest of them, with its lookahead.
    pub(super) shortest: (NodeId, NodeId, SimSpan),
    pub(super) count: usize,
    /// The least lookahead of the rest.
    pub(super) usual: SimSpan,
}

pub(super) struct Trials<'a> {
    playback: Playback<'a>,
    pub(super) results: Vec<(Change, Prediction)>,
}

impl<'a> Trials<'a> {
    /// Replays `protocol` on `cpus` CPUs with each of the changes that apply and are `wanted`.
    pub(super) fn run(
        playback: &Playback<'a>,
        protocol: Builtin,
        cpus: usize,
        wanted: fn(&Change) -> bool,
        progress: Progress<'_>,
    ) -> Self {
        let mut changes = candidates(playback, protocol, cpus);
        changes.retain(wanted);
        let replays: Vec<_> = changes.iter().map(|change| (change.applied_to(playback), protocol, cpus)).collect();
        let results = changes.into_iter().zip(crate::sweep(&replays, progress));
        let results = results.filter_map(|(change, result)| Some((change, result.ok()?))).collect();
        Self { playback: playback.clone(), results }
    }

    pub(super) fn suggestions(&self, base: &Prediction, sweep: &[Prediction]) -> Vec<Suggestion> {
        let tried = self.results.iter().filter_map(|(change, result)| Some((change.proposal(&self.playback)?, result)));
        let others = sweep.iter().filter(|row| row.cpus == base.cpus).map(|row| {
            let (action, options) =
                (format!("Use the {} protocol", row.protocol), format!("--protocol {}", row.protocol));
            ((SuggestionKind::Protocol, action, Some(options)), row)
        });
        let suggestion = |((kind, action, options), result): (Proposal, &Prediction)| {
            let Prediction { wall_ns, speedup, .. } = *result;
            let gain = gain(base, result);
            let how = options.as_ref().map_or(String::new(), |options| format!(" ({options})"));
            let sentence = format!("{action}{how}: {} times as fast, {}.", number(gain), duration(wall_ns));
            Suggestion { kind, sentence, options, wall_ns, speedup, gain }
        };
        let mut suggestions: Vec<_> = tried.chain(others).map(suggestion).filter(|it| it.gain >= WORTHWHILE).collect();
        suggestions.sort_by_key(|suggestion| suggestion.wall_ns);
        suggestions
    }
}

pub(super) fn gain(base: &Prediction, changed: &Prediction) -> f64 {
    base.wall_ns.max(1) as f64 / changed.wall_ns.max(1) as f64
}

fn candidates(playback: &Playback<'_>, protocol: Builtin, cpus: usize) -> Vec<Change> {
    let (trace, options, lookahead) = (playback.trace(), playback.options(), playback.lookahead());
    let mut changes = vec![Change::HalfOverhead, Change::NoOverhead];
    if let Some(node) = NodeId::all(trace.nodes()).rev().max_by_key(|&node| trace.node_work(node)) {
        changes.push(Change::FasterNode(node));
        changes.extend((heat(trace, node) >= HOT).then_some(Change::CoolNode(node)));
    }
    // Optimism has no use for lookahead, though its default bound is measured in them.
    if protocol != Builtin::Optimistic {
        if (1..u64::MAX / 10).contains(&lookahead.0) {
            changes.extend([2, 10].map(Change::Lookahead));
        }
        match trace {
            IdealTrace::Table(table) => changes.extend(short_links(table, lookahead).map(Change::UsualLinks)),
            IdealTrace::Channel(_) => {
                let more = [options.exploits.with(Exploit::Sleep), Exploits::all()];
                changes.extend(more.into_iter().filter(|&more| more != options.exploits).map(Change::Exploits));
            }
        }
    }
    if cpus > 1 && trace.nodes() > 1 {
        let differs = |placement: &&Placement| **placement != options.placement && cpus < trace.nodes();
        changes.extend(Placement::NAMED.iter().filter(differs).cloned().map(Change::Placement));
    }
    if matches!(protocol, Builtin::Optimistic | Builtin::Hybrid) {
        changes.extend(tunings(trace, options, lookahead));
    }
    changes.dedup();
    changes
}

fn tunings(trace: &IdealTrace, options: &Options, lookahead: SimSpan) -> Vec<Change> {
    let mut changes = Vec::new();
    if let IdealTrace::Channel(_) = trace {
        // A quantum that lets a node run a few events, for a network whose nodes keep rolling each other back.
        let few_events = WallTime(4 * trace.work().0 / trace.events().max(1) as u64 + 1);
        changes.extend([few_events, WallTime(options.quantum.0 / 16 + 1)].map(Change::Quantum));
    } else {
        changes.extend([options.gvt_interval / 8 + 1, options.gvt_interval.saturating_mul(8)].map(Change::GvtInterval));
    }
    if (1..u64::MAX / 32).contains(&lookahead.0) {
        changes.extend([2, 32].map(|lookaheads| Change::Optimism(lookahead * lookaheads)));
    }
    changes.extend((options.saving == Saving::Every(1)).then_some(Change::Checkpoints(4)));
    changes
}

/// A node's work, in means of the other nodes' work.
pub(super) fn heat(trace: &IdealTrace, node: NodeId) -> f64 {
    let (own, others) = (trace.node_work(node).0, trace.nodes() - 1);
    own as f64 * others as f64 / (trace.work().0 - own).max(1) as f64
}

fn short_links(table: &EventTable, lookahead: SimSpan) -> Option<ShortLinks> {
    let mut links: Vec<_> = table.links().iter().map(|link| (link.smallest_gap, link.from, link.to)).collect();
    links.sort_unstable();
    let step_after = |&count: &usize| links[count].0.0 as f64 / (links[count - 1].0.0 as f64).max(f64::MIN_POSITIVE);
    let count = (1..=links.len() / 2).max_by(|a, b| step_after(a).total_cmp(&step_after(b)))?;
    let ((gap, from, to), usual) = (links[0], links[count].0);
    let stands_out = step_after(&count) >= SHORT && usual > lookahead;
    stands_out.then_some(ShortLinks { shortest: (from, to, gap), count, usual })
}

/// A change's kind, what to do, and the options that do it.
type Proposal = (SuggestionKind, String, Option<String>);

impl Change {
    /// Whether its gain tells what is in the way.
    pub(super) fn weighs_a_cause(&self) -> bool {
        match self {
            // Under fine work, more lookahead helps by sparing overhead. Only a modest rise is weighed against that.
            Self::Lookahead(times) => *times == 2,
            // Dynamic placement changes how clocks travel too, so its gain says little of the placement in hand.
            Self::Placement(placement) => *placement != Placement::Dynamic,
            _ => matches!(self, Self::CoolNode(_) | Self::UsualLinks(_) | Self::NoOverhead),
        }
    }

    fn applied_to<'a>(&self, playback: &Playback<'a>) -> Playback<'a> {
        match *self {
            Self::FasterNode(node) => playback.with_faster(node, 0.5),
            Self::CoolNode(node) => playback.with_faster(node, 1.0 / heat(playback.trace(), node)),
            Self::Lookahead(times) => playback.with_lookahead(playback.lookahead() * times),
            Self::UsualLinks(ref links) => playback.with_lookahead(links.usual),
            Self::Exploits(exploits) => playback.changed(|options| options.exploits = exploits),
            Self::HalfOverhead => playback.with_overhead_factor(0.5),
            Self::NoOverhead => playback.with_overhead_factor(0.0),
            Self::Placement(ref placement) => playback.changed(|options| options.placement = placement.clone()),
            Self::Quantum(quantum) => playback.changed(|options| options.quantum = quantum),
            Self::Optimism(bound) => playback.changed(|options| options.optimism = Some(bound)),
            Self::GvtInterval(events) => playback.changed(|options| options.gvt_interval = events),
            Self::Checkpoints(interval) => playback.changed(|options| options.saving = Saving::Every(interval)),
        }
    }

    /// Nothing for a change that only serves to weigh a cause.
    fn proposal(&self, playback: &Playback<'_>) -> Option<Proposal> {
        use SuggestionKind as Kind;
        let header = playback.trace().header();
        let span = |span: SimSpan| header.scale.format(span.0);
        let with = |kind, action: &str, options: String| (kind, action.to_owned(), Some(options));
        Some(match *self {
            Self::CoolNode(_) | Self::NoOverhead => return None,
            Self::FasterNode(node) => {
                (Kind::FasterNode, format!("Make node {:?} twice as fast", header.name(node)), None)
            }
            Self::HalfOverhead => (Kind::Overhead, "Halve the cost of synchronisation".to_owned(), None),
            Self::Lookahead(times) => {
                let action = format!("Give the model {times} times the lookahead");
                with(Kind::Lookahead, &action, format!("--lookahead {}", span(playback.lookahead() * times)))
            }
            Self::UsualLinks(ShortLinks { shortest: (from, to, _), count, usual }) => {
                let more = if count > 1 { format!(" and {} more", count - 1) } else { String::new() };
                let action = format!("Lengthen the link {:?} -> {:?}{more}", header.name(from), header.name(to));
                with(Kind::Lookahead, &action, format!("--lookahead {}", span(usual)))
            }
            Self::Exploits(exploits) => with(Kind::Exploit, "Use extra lookahead", format!("--exploit {exploits}")),
            Self::Placement(ref placement) => {
                with(Kind::Placement, "Place the nodes anew", format!("--placement {}", placement.name()))
            }
            Self::Quantum(quantum) => with(Kind::Tuning, "Change the quantum", format!("--quantum {}ns", quantum.0)),
            Self::Optimism(bound) => {
                with(Kind::Tuning, "Change the bound on optimism", format!("--optimism {}", span(bound)))
            }
            Self::GvtInterval(events) => {
                with(Kind::Tuning, "Change how often GVT is found", format!("--gvt-interval {events}"))
            }
            Self::Checkpoints(interval) => {
                with(Kind::Tuning, "Save state less often", format!("--checkpoint-interval {interval}"))
            }
        })
    }
}
