//! How much of a simulation could run at once, over simulation time.

use serde::Serialize;
use simval_ideal_trace::{ChannelTrace, EventTable, IdealTrace};
use simval_trace::{NodeId, SimTime, WallTime};

/// A stretch of simulation time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// Where it begins.
    pub from: SimTime,
    /// Where it ends.
    pub to: SimTime,
    /// The work that leads to its events.
    pub work_ns: u64,
    /// That work divided by its longest chain, and zero if there is none. A chain follows a node's own events, and in
    /// an event table their causes too. No protocol keeps more CPUs usefully busy within the stretch.
    pub parallelism: f64,
}

/// Cuts a trace into at most `stretches` of equal length. It takes no replay. A table that stays on disk gives
/// one for each excerpt of its sample.
pub fn parallelism(trace: &IdealTrace, stretches: usize) -> Vec<Stretch> {
    if let IdealTrace::Table(table) = trace
        && table.is_long()
    {
        let (sample, of_all) = (trace.sample(), |excerpt| parallelism(excerpt, 1));
        return sample.iter().flat_map(of_all).collect();
    }
    let start = match trace {
        IdealTrace::Channel(_) => SimTime::ZERO,
        IdealTrace::Table(table) => table.times().first().copied().unwrap_or_default(),
    };
    let span = (trace.end() - start).0.max(1);
    let length = span.div_ceil(stretches.max(1) as u64);
    let count = span.div_ceil(length) as usize;
    let stretch_of = |at: SimTime| (((at - start).0 / length) as usize).min(count - 1);
    let mut sums = vec![Sums::default(); count];
    match trace {
        IdealTrace::Channel(trace) => add_timelines(trace, &mut sums, stretch_of),
        IdealTrace::Table(table) => add_events(table, &mut sums, stretch_of),
    }
    let edge = |place: u64| SimTime(start.0.saturating_add(place.saturating_mul(length).min(span)));
    let stretch = |(Sums { work, chain }, place)| Stretch {
        from: edge(place),
        to: edge(place + 1),
        work_ns: work.0,
        parallelism: work.0 as f64 / chain.0.max(1) as f64,
    };
    sums.into_iter().zip(0..).map(stretch).collect()
}

#[derive(Clone, Copy, Default)]
struct Sums {
    work: WallTime,
    chain: WallTime,
}

impl Sums {
    fn add(&mut self, work: WallTime, chain: WallTime) {
        *self = Self { work: self.work + work, chain: self.chain.max(chain) };
    }
}

fn add_timelines(trace: &ChannelTrace, sums: &mut [Sums], stretch_of: impl Fn(SimTime) -> usize) {
    for node in NodeId::all(trace.nodes()) {
        let (mut current, mut chain) = (0, WallTime::ZERO);
        for step in trace.timeline(node).iter() {
            let stretch = stretch_of(step.event.at);
            (current, chain) = (stretch, if stretch == current { chain + step.work } else { step.work });
            sums[stretch].add(step.work, chain);
        }
    }
}

fn add_events(table: &EventTable, sums: &mut [Sums], stretch_of: impl Fn(SimTime) -> usize) {
    let mut last_of_node = vec![usize::MAX; table.nodes()];
    let mut first = 0;
    for (stretch, sums) in sums.iter_mut().enumerate() {
        let end = table.times().partition_point(|&at| stretch_of(at) <= stretch);
        let mut chains = Vec::with_capacity(end - first);
        for event in first..end {
            let chain_to = |earlier: usize| chains.get(earlier.wrapping_sub(first)).copied().unwrap_or(WallTime::ZERO);
            let previous = std::mem::replace(&mut last_of_node[table.event_nodes()[event].index()], event);
            let chain = chain_to(previous).max(chain_to(table.causes()[event] as usize)) + table.work_of(event);
            sums.add(table.work_of(event), chain);
            chains.push(chain);
        }
        first = end;
    }
}
