//! The changes that are tried, each by a replay.

use serde::Serialize;
use simval_ideal_trace::{EventTable, IdealTrace, Link};
use simval_trace::{Exploit, Exploits, NodeId, SimSpan, WallTime};

use super::shares::Hot;
use super::text::duration;
use crate::units;
use crate::{Builtin, Options, Placement, Playback, Prediction, Progress, Protocol, Saving};

/// A smaller gain than this is within the error of a prediction.
const WORTHWHILE: f64 = 1.02;
/// A change is given up once its run takes this many times as long. One that thrashes could take minutes to replay.
const HOPELESS: u64 = 2;
/// Links are short when all the others, which are no fewer, have this many times their lookahead.
const SHORT: f64 = 4.0;

/// Dynamic placement has a worker for each node. With more, that one replay takes longer than all the others together.
const MOST_MOVING: usize = 256;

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
    /// The unchanged trace's sequential time divided by that.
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
    /// Each hot unit has only the mean work of the others.
    Cool(Hot),
    /// So many times the run's lookahead, which makes this much.
    Lookahead(u64, SimSpan),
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
    /// A protocol that the sweep left out.
    Protocol(Builtin),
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
    /// Replays the run of `base` with each of the changes that apply and are `wanted`.
    pub(super) fn run(
        playback: &Playback<'a>,
        protocol: &dyn Protocol,
        base: &Prediction,
        wanted: impl Fn(&Change) -> bool,
        progress: Progress<'_>,
    ) -> Self {
        let (mut changes, placed) = (candidates(playback, base), playback.placed_as(base));
        changes.retain(wanted);
        let keeps_placement = |change: &Change| playback.is_sampled() && !change.frees_the_placement();
        let changed = |change: &Change| {
            let unchanged = if keeps_placement(change) { &placed } else { playback };
            change.applied_to(unchanged).giving_up_after(base.wall_ns.saturating_mul(HOPELESS))
        };
        let protocol_of = |change: &Change| match change {
            Change::Protocol(other) => playback.protocol(other.name()).unwrap_or(protocol),
            _ => protocol,
        };
        let replays: Vec<_> = changes.iter().map(|change| (changed(change), protocol_of(change), base.cpus)).collect();
        let results = changes.into_iter().zip(crate::sweep(&replays, progress));
        let mut results: Vec<_> = results.filter_map(|(change, result)| Some((change, result.ok()?))).collect();
        // An estimate with a change is as far off as the one without it, where `base` knows better than that.
        if let Some(Ok(unchanged)) = placed.is_sampled().then(|| placed.predict(protocol, base.cpus)) {
            results.iter_mut().for_each(|(_, result)| result.stretch(gain(base, &unchanged)));
        }
        Self { playback: playback.clone(), results }
    }

    /// `beside` has the other protocols on as many CPUs, and `further` a change that was replayed elsewhere.
    ///
    /// A protocol or a placement that meets more hazards than `base` does is not suggested.
    pub(super) fn suggestions(
        &self,
        base: &Prediction,
        beside: &[Prediction],
        further: Option<Suggestion>,
    ) -> Vec<Suggestion> {
        let (playback, hazards) = (&self.playback, self.playback.hazard_count(base));
        let tried = self.results.iter().map(|(change, result)| (Some(change), result));
        let mut suggestions = Vec::from_iter(further.filter(|it| it.gain >= WORTHWHILE));
        for (change, result) in tried.chain(beside.iter().map(|row| (None, row))) {
            let proposal = change.map_or(Some(other_protocol(&result.protocol)), |change| change.proposal(playback));
            let (Prediction { wall_ns, speedup, .. }, gain) = (result, gain(base, result));
            let Some((kind, action, options)) = proposal.filter(|_| gain >= WORTHWHILE) else { continue };
            let changed = change.map_or_else(|| playback.clone(), |change| change.applied_to(playback));
            let is_other_plan = matches!(kind, SuggestionKind::Protocol | SuggestionKind::Placement);
            // A plan that leaves all nodes on one CPU is the sequential run under another name.
            if is_other_plan && (result.inner.cpus_used < 2 || changed.hazard_count(result) > hazards) {
                continue;
            }
            let is_best = playback.options().placement == Placement::Best && kind != SuggestionKind::Placement;
            let options = options.map(|options| if is_best { options + " --placement best" } else { options });
            let how = options.as_ref().map_or(String::new(), |options| format!(" ({options})"));
            let mut sentence = format!("{action}{how}: {}", new_time(base, *wall_ns));
            if kind == SuggestionKind::Tuning {
                sentence += &self.in_engine(base, &changed, result);
            }
            suggestions.push(Suggestion { kind, sentence, options, wall_ns: *wall_ns, speedup: *speedup, gain });
        }
        suggestions.sort_by_key(|suggestion| suggestion.wall_ns);
        suggestions
    }

    /// A sentence with those of the engine's own options that differ in the run of `result`, if any do.
    fn in_engine(&self, base: &Prediction, changed: &Playback<'_>, result: &Prediction) -> String {
        let before = self.playback.settings(base);
        let differing = changed.settings(result).into_iter().filter(|(name, value)| before.get(name) != Some(value));
        match Vec::from_iter(differing.map(|(name, value)| format!("{name}={value}"))).join(" ") {
            none if none.is_empty() => none,
            options => format!(" In {}'s own options, that is {options}.", self.playback.engine().title()),
        }
    }
}

/// The end of a sentence that says what a change would do to the run of `base`.
pub(super) fn new_time(base: &Prediction, wall_ns: u64) -> String {
    format!("the parallel run would take {} instead of {}.", duration(wall_ns), duration(base.wall_ns))
}

pub(super) fn gain(base: &Prediction, changed: &Prediction) -> f64 {
    base.wall_ns.max(1) as f64 / changed.wall_ns.max(1) as f64
}

fn candidates(playback: &Playback<'_>, base: &Prediction) -> Vec<Change> {
    let (trace, options, lookahead) = (playback.trace(), playback.options(), SimSpan(base.inner.lookahead));
    let (protocol, engine) = (base.protocol.parse().ok(), playback.engine());
    let mut changes = vec![Change::HalfOverhead, Change::NoOverhead];
    changes.extend(NodeId::all(trace.nodes()).rev().max_by_key(|&node| trace.node_work(node)).map(Change::FasterNode));
    changes.extend(playback.hot(base.cpus).map(Change::Cool));
    // Optimism has no use for lookahead, though its default bound is measured in them.
    if protocol != Some(Builtin::Optimistic) {
        if (1..u64::MAX / 10).contains(&lookahead.0) {
            changes.extend([2, 10].map(|times| Change::Lookahead(times, lookahead * times)));
        }
        match trace {
            IdealTrace::Table(table) => changes.extend(short_links(playback, table).map(Change::UsualLinks)),
            IdealTrace::Channel(_) => {
                let more = [options.exploits.with(Exploit::Sleep), Exploits::all()];
                changes.extend(more.into_iter().filter(|&more| more != options.exploits).map(Change::Exploits));
            }
        }
    }
    if base.cpus > 1 && playback.pieces() > 1 && engine.takes_placement() {
        let is_untried = |rule: &&Placement| match rule {
            Placement::Dynamic => {
                let is_quick_to_try = playback.pieces() <= MOST_MOVING && !playback.is_sampled();
                engine.moves_nodes() && base.cpus < playback.pieces() && is_quick_to_try
            }
            Placement::Partition => !options.placement.is_searched(),
            _ => !options.placement.is_searched() && base.cpus < playback.pieces(),
        };
        let others = Placement::NAMED.iter().filter(|&rule| *rule != options.placement);
        changes.extend(others.filter(is_untried).cloned().map(Change::Placement));
    }
    if matches!(protocol, Some(Builtin::Optimistic | Builtin::Hybrid)) {
        changes.extend(tunings(trace, options, lookahead));
    } else if engine.rules().gvt_interval.is_some() {
        changes.push(Change::GvtInterval(options.gvt_interval.saturating_mul(8)));
    }
    changes.extend(engine.protocols().iter().filter(|&&other| Some(other) != protocol).copied().map(Change::Protocol));
    changes = changes.into_iter().map(|change| change.nearest_in_engine(playback)).collect();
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

/// Among the links that may be cut. Where one lookahead is given for all, it is their gaps that differ.
fn short_links(playback: &Playback<'_>, table: &EventTable) -> Option<ShortLinks> {
    let (units, given) = (playback.units(), playback.given_lookahead(table));
    let links = playback.linked(table).links().iter().filter(|link| units.of_node(link.from) != units.of_node(link.to));
    let own = |link: &Link| if given.is_some() { link.smallest_gap } else { link.cut_lookahead };
    let mut links: Vec<_> = links.map(|link| (own(link), link.from, link.to)).collect();
    links.sort_unstable();
    let step_after = |&count: &usize| links[count].0.0 as f64 / (links[count - 1].0.0 as f64).max(f64::MIN_POSITIVE);
    let count = (1..=links.len() / 2).max_by(|a, b| step_after(a).total_cmp(&step_after(b)))?;
    let ((gap, from, to), usual) = (links[0], links[count].0);
    let stands_out = step_after(&count) >= SHORT && usual > playback.lookahead();
    stands_out.then_some(ShortLinks { shortest: (from, to, gap), count, usual })
}

/// A change's kind, what to do, and the options that do it.
type Proposal = (SuggestionKind, String, Option<String>);

fn other_protocol(name: &str) -> Proposal {
    (SuggestionKind::Protocol, format!("Use the {name} protocol"), Some(format!("--protocol {name}")))
}

impl Change {
    /// Whether its gain tells what is in the way.
    pub(super) fn weighs_a_cause(&self) -> bool {
        match self {
            // Under fine work, more lookahead helps by sparing overhead. Only a modest rise is weighed against that.
            Self::Lookahead(times, _) => *times == 2,
            // Dynamic placement changes how clocks travel too, so its gain says little of the placement in hand.
            Self::Placement(placement) => *placement != Placement::Dynamic,
            _ => matches!(self, Self::Cool(_) | Self::UsualLinks(_) | Self::NoOverhead),
        }
    }

    /// Whether a search is likely to find a better placement once the change is made. A quick answer tries only then.
    fn frees_the_placement(&self) -> bool {
        matches!(self, Self::Cool(_) | Self::UsualLinks(_))
    }

    /// The nearest change that the engine can be told to make.
    fn nearest_in_engine(self, playback: &Playback<'_>) -> Self {
        let nearest = || playback.nearest_options(self.applied_to(playback).options().clone());
        match self {
            Self::GvtInterval(_) => Self::GvtInterval(nearest().gvt_interval),
            Self::Optimism(bound) => Self::Optimism(nearest().optimism.unwrap_or(bound)),
            other => other,
        }
    }

    fn applied_to<'a>(&self, playback: &Playback<'a>) -> Playback<'a> {
        match *self {
            Self::FasterNode(node) => playback.with_faster([(node, 0.5)]),
            Self::Cool(Hot { ref units, usual }) => playback.with_faster(
                units.iter().flat_map(|unit| unit.nodes.iter().map(move |&node| (node, usual / unit.work))),
            ),
            Self::Lookahead(_, lookahead) => playback.with_lookahead(lookahead),
            Self::UsualLinks(ref links) => playback.with_lookahead(links.usual),
            Self::Exploits(exploits) => playback.changed(|options| options.exploits = exploits),
            Self::HalfOverhead => playback.with_overhead_factor(0.5),
            Self::NoOverhead => playback.with_overhead_factor(0.0),
            Self::Placement(ref placement) => playback.changed(|options| options.placement = placement.clone()),
            Self::Quantum(quantum) => playback.changed(|options| options.quantum = quantum),
            Self::Optimism(bound) => playback.changed(|options| options.optimism = Some(bound)),
            Self::GvtInterval(events) => playback.changed(|options| options.gvt_interval = events),
            Self::Checkpoints(interval) => playback.changed(|options| options.saving = Saving::Every(interval)),
            Self::Protocol(_) => playback.clone(),
        }
    }

    /// Nothing for a change that only serves to weigh a cause.
    fn proposal(&self, playback: &Playback<'_>) -> Option<Proposal> {
        use SuggestionKind as Kind;
        let header = playback.trace().header();
        let span = |span: SimSpan| header.scale.format(span.0);
        let with = |kind, action: &str, options: String| (kind, action.to_owned(), Some(options));
        Some(match *self {
            Self::Cool(_) | Self::NoOverhead => return None,
            Self::Protocol(other) => other_protocol(other.name()),
            Self::FasterNode(node) => {
                (Kind::FasterNode, format!("Make node {} twice as fast", playback.names([node])), None)
            }
            Self::HalfOverhead => (Kind::Overhead, "Halve every overhead".to_owned(), None),
            Self::Lookahead(times, lookahead) => {
                let longer = units::span(playback.trace().header().scale, lookahead.0);
                let action = format!("Give the model {times} times the lookahead, or {longer}");
                with(Kind::Lookahead, &action, format!("--lookahead {}", span(lookahead)))
            }
            Self::UsualLinks(ShortLinks { shortest: (from, to, _), count, usual }) => {
                let more = if count > 1 { format!(" and {} more", count - 1) } else { String::new() };
                let action = format!("Lengthen the link {}{more}", playback.link_name(from, to));
                with(Kind::Lookahead, &action, format!("--lookahead {}", span(usual)))
            }
            Self::Exploits(exploits) => with(Kind::Exploit, "Use extra lookahead", format!("--exploit {exploits}")),
            Self::Placement(ref placement) => {
                let action = match placement {
                    Placement::Dynamic => "Let nodes move between CPUs during the run",
                    _ => "Divide the nodes among the CPUs in another way",
                };
                with(Kind::Placement, action, format!("--placement {}", placement.name()))
            }
            Self::Quantum(quantum) => with(Kind::Tuning, "Change the quantum", format!("--quantum {}ns", quantum.0)),
            Self::Optimism(bound) => {
                let ahead = units::span(header.scale, bound.0);
                let action = format!("Let no CPU run more than {ahead} of simulated time ahead of the slowest");
                with(Kind::Tuning, &action, format!("--optimism {}", span(bound)))
            }
            Self::GvtInterval(events) => with(
                Kind::Tuning,
                "Change how many events a CPU runs between two rounds",
                format!("--gvt-interval {events}"),
            ),
            Self::Checkpoints(interval) => {
                with(Kind::Tuning, "Save state less often", format!("--checkpoint-interval {interval}"))
            }
        })
    }
}
