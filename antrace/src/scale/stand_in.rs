//! A trace that stands in for the large model's.
//!
//! It is made of copies of the largest trace, whose events keep their work, their delays and their causes, and get
//! [new places](super::layout). Each copy starts at another moment of the trace, so that the copies are as independent
//! as the parts of a large model are.
//!
//! A stand-in has a limited number of events. To stay within it, it first covers less simulated time, and then only a
//! share of the model.

use rustc_hash::FxHashMap;
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_trace::{Header, LinkLookahead, NO_CAUSE, NodeId, SimSpan, SimTime, TableRows, WallTime};

use super::growth::Growth;
use super::layout::Layout;
use crate::Error;

/// A stand-in covers at least so many lookaheads, and so many mean delays from a cause to its effect.
const LOOKAHEADS: f64 = 32.0;
const DELAYS: f64 = 2.0;
/// It covers no more than this share of the trace's time, which leaves its copies room to start at different moments.
const MOST_TIME: f64 = 0.8;
/// A share of the model has at least so many copies of the trace, and so many pieces for each CPU.
const COPIES: f64 = 8.0;
const PIECES_PER_CPU: f64 = 16.0;
/// It has no more pieces than this, unless the CPUs need them.
const MOST_PIECES: f64 = 1e6;

/// How much of the large model's run a stand-in has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Extent {
    /// Of its nodes.
    pub(super) share: f64,
    /// Of the simulated time of the largest trace.
    pub(super) time: f64,
}

impl Extent {
    /// The largest that has about `budget` events at most, for a replay on up to `cpus` CPUs.
    pub(super) fn within(growth: &Growth<'_>, budget: f64, cpus: usize) -> Self {
        let (table, times) = (growth.shape.table, growth.shape.table.times());
        let fitting = budget / (growth.copies * table.events() as f64);
        let delays =
            table.causes().iter().zip(times).filter_map(|(&cause, &at)| Some(at - *times.get(cause as usize)?));
        let mean_delay = delays.map(|delay| delay.0 as f64).sum::<f64>() / table.events() as f64;
        let least = (LOOKAHEADS * table.lookahead().0 as f64).max(DELAYS * mean_delay);
        let least_time = (least / (table.end() - times[0]).0.max(1) as f64).clamp(1e-3, 1.0);
        let least_share = (COPIES / growth.copies).max(PIECES_PER_CPU * cpus as f64 / growth.pieces);
        let share = (fitting / least_time).min(MOST_PIECES / growth.pieces).max(least_share);
        // Leaving out a little of the model would save little, and would blur its structure.
        let share = if share > 0.5 { 1.0 } else { share };
        Self { share, time: (fitting / share).min(1.0) }
    }
}

/// The moments at which a copy may start: `count` of them, `step` ticks apart.
struct Lattice {
    step: u64,
    count: u64,
}

impl Lattice {
    /// A model that runs in lockstep must stay in step, so its copies are whole periods apart. One whose nodes share
    /// irregular instants is not shifted at all.
    fn of(times: &[SimTime]) -> Self {
        const TRIED: usize = 256;
        let mut instants = times.to_vec();
        instants.dedup();
        let (first, last) = (instants[0], instants[instants.len() - 1]);
        let repeats_after = |&step: &SimSpan| {
            let probes = times.iter().step_by(times.len().div_ceil(TRIED)).filter(|&&at| at + step <= last);
            let hits = probes.clone().filter(|&&at| instants.binary_search(&(at + step)).is_ok()).count();
            step.0 <= (last - first).0 / 2 && 20 * hits >= 19 * probes.count()
        };
        let later = &instants[instants.len() / 3..];
        let period = later[1..].iter().take(TRIED).map(|&at| at - later[0]).find(repeats_after);
        let length = (last - first).0 + 1;
        let step = period.map_or(if times.len() > 8 * instants.len() { length } else { 1 }, |period| period.0);
        Self { step, count: length.div_ceil(step) }
    }
}

struct Builder<'a> {
    growth: &'a Growth<'a>,
    table: &'a EventTable,
    layout: Layout<'a>,
    rows: TableRows,
    random: fastrand::Rng,
    /// The stand-in's declared links, if the trace has any.
    links: Option<FxHashMap<(u32, u32), SimSpan>>,
    /// For each event of the stretch that is being copied, its row and its place. It has no row if it is left out.
    made: Vec<Option<(u32, usize)>>,
    opening_events: FxHashMap<(usize, SimTime), u32>,
    work: f64,
}

/// The stand-in for an `extent` of the large model. Its last node has the events that have no place, if any do.
pub(super) fn build(growth: &Growth<'_>, extent: Extent) -> Result<IdealTrace, Error> {
    let (table, layout) = (growth.shape.table, Layout::new(growth, extent.share));
    let (lattice, copies) = (Lattice::of(table.times()), layout.copies.ceil() as usize);
    let mut builder = Builder {
        growth,
        table,
        rows: TableRows::new(header(growth, layout.places())),
        layout,
        random: fastrand::Rng::with_seed(1),
        links: (!table.header().link_lookaheads.is_empty()).then(FxHashMap::default),
        made: Vec::new(),
        opening_events: FxHashMap::default(),
        work: 0.0,
    };
    let steps = ((lattice.count as f64 * extent.time.min(MOST_TIME)).ceil() as u64).clamp(1, lattice.count);
    let span =
        if lattice.count == 1 { (lattice.step as f64 * extent.time).ceil() as u64 } else { steps * lattice.step };
    for copy in 0..copies {
        // Multiples of the golden ratio keep any few neighbouring copies far apart in time.
        let start = (copy as f64 * 0.618_033_988_749_895).fract() * (lattice.count - steps + 1) as f64;
        builder.copy(copy, start as u64 * lattice.step, span);
        builder.declare_silent_links(copy);
    }
    builder.finish()
}

fn header(growth: &Growth<'_>, places: usize) -> Header {
    let traced = growth.shape.table.header();
    let has_unplaced = !traced.unplaced.is_empty();
    let mut header = Header::numbered(places + usize::from(has_unplaced));
    header.unplaced.extend(has_unplaced.then_some(NodeId(places as u32)));
    (header.scale, header.per_link, header.origin) = (traced.scale, traced.per_link, traced.origin.clone());
    header.lookahead = traced.lookahead.map(|it| SimSpan((it.0 as f64 * growth.delay_factor) as u64));
    (header.repeats, header.work_spread, header.pace_ns) = (traced.repeats, traced.work_spread, traced.pace_ns);
    (header.warnings, header.looked_for) = (traced.warnings.clone(), traced.looked_for.clone());
    header.descheduled = Some(WallTime::ZERO);
    header.setup = growth.setup_ns.map(|ns| WallTime(ns as u64));
    header.setup_bytes = growth.setup_bytes.map(|bytes| bytes as u64);
    header.peak_bytes = growth.peak_bytes.map(|bytes| bytes as u64);
    // Which nodes a fact is about is known only in the trace, so any cut is taken to meet one that some cut could.
    let can_be_cut =
        |group: &Vec<NodeId>| group.iter().any(|&it| growth.shape.piece(it) != growth.shape.piece(group[0]));
    for fact in traced.facts.iter().filter(|fact| fact.groups.is_empty() || fact.groups.iter().any(can_be_cut)) {
        let mut fact = fact.clone();
        fact.groups.clear();
        if fact.value == Some(traced.nodes.len().to_string()) {
            fact.value = Some(growth.nodes.value.to_string());
        }
        header.facts.push(fact);
    }
    header
}

impl Builder<'_> {
    /// Copies the events of `span` ticks from `from` ticks after the trace's start.
    fn copy(&mut self, copy: usize, from: u64, span: u64) {
        let (table, shape) = (self.table, self.growth.shape);
        let (times, nodes, start) = (table.times(), table.event_nodes(), table.times()[0] + SimSpan(from));
        let [first, end] = [start, start + SimSpan(span)].map(|limit| times.partition_point(|&at| at < limit));
        // Every copy starts at `lead`, which leaves room for the messages that are on their way then.
        let lead = table.end() - times[0];
        let moved = |at: SimTime| SimTime(lead.0.saturating_sub(from)) + (at - times[0]);
        self.made.clear();
        // A quiet stretch of an uneven trace must not leave the stand-in with no event at all.
        let end = if copy == 0 { end.max(first + 1) } else { end };
        for event in first..end {
            let (cause, at) = (table.causes()[event] as usize, moved(times[event]));
            let Some(piece) = shape.piece(nodes[event]) else {
                let row = self.push(self.layout.places(), at, table.work_of(event).0 as f64, None);
                self.made.push(Some((row, self.layout.places())));
                continue;
            };
            let sender = nodes.get(cause).and_then(|&node| shape.piece(node));
            let (pieces, random) = ((sender.unwrap_or(piece), piece), &mut self.random);
            let message = match sender {
                Some(_) if cause >= first => self.made[cause - first]
                    .map(|(row, origin)| (row, [origin, self.layout.follow(copy, origin, pieces, random)])),
                _ => self.layout.first_message(copy, pieces, random).map(|places| (NO_CAUSE, places)),
            };
            let made = message.map(|(mut row, [origin, place])| {
                if place != origin {
                    let delay = self.link([origin, place], [nodes[cause], nodes[event]]);
                    if row == NO_CAUSE {
                        row = self.opening_event(origin, SimTime(lead.0.saturating_sub(delay.0)));
                    }
                }
                let row =
                    self.push(place, at, self.work_at(event, piece, place), Some(row).filter(|&it| it != NO_CAUSE));
                if table.has_bytes() {
                    self.rows.set_bytes(row, table.bytes_of(event));
                }
                (row, place)
            });
            self.made.push(made);
            for cause in table.after(event).map(|cause| cause as usize).filter(|&cause| cause >= first) {
                self.add_message(copy, self.made[cause - first], [nodes[cause], nodes[event]], at);
            }
        }
    }

    /// Messages that are already on their way at the start need a sender. All those from one place share one event with
    /// no work, since an event for each would add overheads and rounds that the large model does not have.
    fn opening_event(&mut self, place: usize, at: SimTime) -> u32 {
        let add = || self.rows.push(NodeId(place as u32), at, WallTime::ZERO, None);
        *self.opening_events.entry((place, at)).or_insert_with(add)
    }

    /// A further cause of an event may be far from it in the stand-in, so it sends a message of its own, with no work.
    fn add_message(&mut self, copy: usize, cause: Option<(u32, usize)>, ends: [NodeId; 2], at: SimTime) {
        let pieces = self.growth.shape.piece(ends[0]).zip(self.growth.shape.piece(ends[1]));
        if let Some(((row, origin), pieces)) = cause.zip(pieces.filter(|(from, to)| from != to)) {
            let place = self.layout.follow(copy, origin, pieces, &mut self.random);
            self.link([origin, place], ends);
            self.push(place, at, 0.0, Some(row));
        }
    }

    /// An event takes the work that is usual at its place, since it may have wandered into another segment.
    fn work_at(&self, event: usize, piece: usize, place: usize) -> f64 {
        let (shape, work) = (self.growth.shape, self.table.work_of(event).0 as f64);
        let [own, here] =
            [shape.segment_of(piece), self.layout.segment_at(place)].map(|id| shape.segments[id].work_per_event());
        if own > 0.0 && here > 0.0 { work * here / own } else { work }
    }

    fn push(&mut self, place: usize, at: SimTime, work: f64, cause: Option<u32>) -> u32 {
        let work = (work * self.growth.work_factor).round();
        self.work += work;
        self.rows.push(NodeId(place as u32), at, WallTime(work as u64), cause)
    }

    /// Notes that a link between two places is like the one between two nodes of the trace, and gives its lookahead.
    fn link(&mut self, [from, to]: [usize; 2], ends: [NodeId; 2]) -> SimSpan {
        let Some(declared) = &mut self.links else { return self.table.lookahead() };
        let links = self.table.links();
        let found = links.binary_search_by_key(&ends, |link| [link.from, link.to]);
        let delay = found.map_or(self.table.lookahead(), |place| links[place].cut_lookahead);
        if from != to {
            let least = declared.entry((from as u32, to as u32)).or_insert(delay);
            *least = delay.min(*least);
        }
        delay
    }

    /// A link that no event crosses still carries null messages.
    fn declare_silent_links(&mut self, copy: usize) {
        let (shape, links) = (self.growth.shape, if self.links.is_some() { self.table.links() } else { &[] });
        for link in links.iter().filter(|link| link.events == 0) {
            if let Some(pieces) = shape.piece(link.from).zip(shape.piece(link.to))
                && let Some(origin) = self.layout.origin(copy, pieces.0, &mut self.random)
            {
                let place = self.layout.follow(copy, origin, pieces, &mut self.random);
                self.link([origin, place], [link.from, link.to]);
            }
        }
    }

    fn finish(mut self) -> Result<IdealTrace, Error> {
        let (header, factor) = (&mut self.rows.header, self.growth.delay_factor);
        let mut links = Vec::from_iter(self.links.into_iter().flatten());
        links.sort_unstable();
        let declare = |((from, to), delay): ((u32, u32), SimSpan)| LinkLookahead {
            from: NodeId(from),
            to: NodeId(to),
            lookahead: SimSpan((delay.0 as f64 * factor).ceil() as u64),
        };
        header.link_lookaheads = links.into_iter().map(declare).collect();
        let of_median = self.table.header().median_work.map(|it| it.0 as f64 / self.table.work().0.max(1) as f64);
        header.median_work = of_median.map(|ratio| WallTime((self.work * ratio) as u64));
        let table = EventTable::new(self.rows).map_err(|error| Error::Unreadable { reason: error.to_string() })?;
        Ok(table.into())
    }
}
