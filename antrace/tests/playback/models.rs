//! Traces to replay: random ones, and ones with a known shape.

use fastrand::Rng;
use simval_antrace::{Builtin, Options, Playback, Prediction};
use simval_ideal_trace::{ChannelBuilder, EventTable, IdealTrace};
use simval_overhead_profiles::{Costs, Overhead};
use simval_trace::{Event, EventKind, Header, Links, NodeId, SimSpan, SimTime, TableRows, WallTime};

/// A row of an event table. A cause is the index of another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub(crate) node: u32,
    pub(crate) at: u64,
    pub(crate) work: u64,
    pub(crate) cause: Option<usize>,
}

pub(crate) fn row(node: u32, at: u64, work: u64, cause: Option<usize>) -> Row {
    Row { node, at, work, cause }
}

pub(crate) fn table(rows: &[Row]) -> IdealTrace {
    table_with(rows, |_| ())
}

pub(crate) fn table_with(rows: &[Row], change: impl FnOnce(&mut Header)) -> IdealTrace {
    let mut header = Header::numbered(rows.iter().map(|row| row.node as usize + 1).max().unwrap());
    change(&mut header);
    let mut table = TableRows::new(header);
    for row in rows {
        table.push(NodeId(row.node), SimTime(row.at), WallTime(row.work), row.cause.map(|cause| cause as u32));
    }
    IdealTrace::Table(EventTable::new(table).unwrap())
}

pub(crate) fn shuffled(rows: &[Row], random: &mut Rng) -> Vec<Row> {
    let mut order: Vec<_> = (0..rows.len()).collect();
    random.shuffle(&mut order);
    let moved = |cause| order.iter().position(|&old| old == cause).unwrap();
    order.iter().map(|&old| Row { cause: rows[old].cause.map(moved), ..rows[old] }).collect()
}

/// A forest of events, each at least `least_gap` after a cause on another node. Causes come first.
pub(crate) fn random_rows(random: &mut Rng, least_gap: u64) -> Vec<Row> {
    let (nodes, spread) = (random.u32(1..9), [3, 40, 5000][random.usize(..3)]);
    let mut rows: Vec<Row> = Vec::new();
    for _ in 0..random.usize(1..80) {
        let (node, work) = (random.u32(..nodes), random.u64(..500) * random.u64(..3));
        let cause = (!rows.is_empty() && random.u8(..5) > 0).then(|| random.usize(..rows.len()));
        let earliest = cause.map_or(0, |cause| rows[cause].at + least_gap * u64::from(rows[cause].node != node));
        rows.push(row(node, earliest + random.u64(..spread), work, cause));
    }
    rows
}

/// PHOLD: each node starts one chain of events, which hops to where `hop` says, after the delay that it says.
pub(crate) fn phold(
    nodes: u32,
    end: u64,
    work: impl Fn(u32) -> u64,
    mut hop: impl FnMut(u32, &mut Rng) -> (u32, u64),
) -> Vec<Row> {
    let mut random = Rng::with_seed(7);
    let mut rows: Vec<_> = (0..nodes).map(|node| row(node, random.u64(..100), work(node), None)).collect();
    let mut next = 0;
    while let Some(&Row { node, at, .. }) = rows.get(next) {
        let (to, delay) = hop(node, &mut random);
        rows.extend((at + delay < end).then(|| row(to, at + delay, work(to), Some(next))));
        next += 1;
    }
    rows
}

/// Each node's events between its start and its stop, with the work before each.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub(crate) lookahead: u64,
    pub(crate) links: Links,
    pub(crate) nodes: Vec<Vec<(Event, u64)>>,
}

pub(crate) fn read(at: u64, work: u64) -> (Event, u64) {
    (Event::new(EventKind::Read, SimTime(at)), work)
}

pub(crate) fn write(at: u64, work: u64) -> (Event, u64) {
    (Event::lasting(EventKind::Write, SimTime(at), SimTime::NEVER), work)
}

impl Channel {
    pub(crate) fn one_hop(lookahead: u64, nodes: Vec<Vec<(Event, u64)>>) -> Self {
        Self { lookahead, links: Links::all(nodes.len()), nodes }
    }

    pub(crate) fn random(random: &mut Rng, with_sleep: bool) -> Self {
        let count = random.u32(1..8);
        let pairs: Vec<_> =
            (0..count + 2).map(|_| (NodeId(random.u32(..count)), NodeId(random.u32(..count)))).collect();
        let links = if random.bool() { Links::all(count as usize) } else { Links::from_pairs(count as usize, pairs) };
        let lookahead = [0, 1, 10, 100][random.usize(..4)];
        let node = |_| {
            let mut at = 0;
            let step = |_| {
                at += random.u64(..60) * random.u64(..2);
                let (from, work) = (at, random.u64(..500) * random.u64(..3));
                match random.u8(..6) {
                    0 => write(at, work),
                    1 => (Event::lasting(EventKind::Write, SimTime(at), SimTime(at + 20)), work),
                    2 if with_sleep => {
                        at += random.u64(..400);
                        (Event::lasting(EventKind::Sleep, SimTime(from), SimTime(at)), work)
                    }
                    _ => read(at, work),
                }
            };
            let mut steps: Vec<_> = (0..25).map(step).collect();
            steps.truncate(random.usize(..25));
            steps
        };
        Self { lookahead, links, nodes: (0..count).map(node).collect() }
    }

    pub(crate) fn trace(&self) -> IdealTrace {
        let mut header = Header::numbered(self.nodes.len());
        (header.lookahead, header.links) = (Some(SimSpan(self.lookahead)), self.links.clone());
        let mut builder = ChannelBuilder::new(header);
        for (node, steps) in NodeId::all(self.nodes.len()).zip(&self.nodes) {
            builder.push(node, Event::new(EventKind::Start, SimTime::ZERO), WallTime::ZERO);
            steps.iter().for_each(|&(event, work)| builder.push(node, event, WallTime(work)));
            let end = steps.last().map_or(SimTime::ZERO, |(event, _)| match event.kind {
                EventKind::Sleep => event.until,
                _ => event.at,
            });
            builder.push(node, Event::new(EventKind::Stop, end), WallTime::ZERO);
        }
        IdealTrace::Channel(builder.finish().unwrap())
    }
}

pub(crate) fn costs(given: &[(Overhead, f64)]) -> Costs {
    Costs::from_fn(|overhead| given.iter().find(|entry| entry.0 == overhead).map_or(0.0, |entry| entry.1))
}

pub(crate) fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

/// A playback with no overhead.
pub(crate) fn free(trace: &IdealTrace) -> Playback<'_> {
    Playback::from_costs(trace, Costs::default())
}

pub(crate) fn predict(trace: &IdealTrace, given: &[(Overhead, f64)], protocol: Builtin, cpus: usize) -> Prediction {
    Playback::from_costs(trace, costs(given)).predict(&protocol, cpus).unwrap()
}
