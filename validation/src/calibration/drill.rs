//! Nodes that do next to no work, so that a run of them is overhead alone.

use simval_engine::{Cluster, Node, Protocol, Settings, Timer};
use simval_ideal_trace::IdealTrace;
use simval_scenario::Mote;
use simval_trace::{Event, EventKind, Links, NodeId, SimSpan, SimTime, TimeScale};

use crate::subject::{Channel, failed};
use crate::{Error, Run, Subject};

const LOOKAHEAD: SimSpan = SimSpan(1024);
/// About how many events a whole network's run has.
const EVENTS: u64 = 12_000;

/// A network of nodes that read or write once a lookahead. What they hear changes nothing, so a wrong path is the same
/// as the right one, and playback mirrors an optimistic run exactly.
pub(super) struct Drill {
    links: Links,
    /// Each node writes in one lookahead of so many, and reads in the rest. Zero means no writes.
    write_periods: Vec<u64>,
}

#[derive(Clone, Copy)]
struct Recruit {
    id: u64,
    write_period: u64,
    steps: u64,
    last_step: u64,
    /// So that saving this node costs what saving a mote does.
    ballast: [u8; size_of::<Mote>()],
}

impl Drill {
    pub(super) fn one_hop(nodes: usize) -> Self {
        Self { links: Links::all(nodes), write_periods: vec![0; nodes] }
    }

    /// A line in which each node hears `reach` others either way.
    pub(super) fn line(nodes: usize, reach: u32) -> Self {
        let links = Links::from_pairs(nodes, Links::all(nodes).pairs().filter(|(a, b)| b.0 - a.0 <= reach));
        Self { links, ..Self::one_hop(nodes) }
    }

    /// Has the last `nodes` nodes write. They run last, and so roll the others back.
    pub(super) fn with_writers(mut self, nodes: usize, period: u64) -> Self {
        self.write_periods.iter_mut().rev().take(nodes).for_each(|own| *own = period);
        self
    }

    fn channel(&self) -> Channel<'_> {
        Channel { links: &self.links, lookahead: LOOKAHEAD, scale: TimeScale::default() }
    }

    fn recruits(&self) -> Vec<Recruit> {
        let last_step = (EVENTS / self.links.nodes() as u64).max(1);
        let recruit = |(id, &write_period)| Recruit { id, write_period, steps: 0, last_step, ballast: [0; _] };
        (0..).zip(&self.write_periods).map(recruit).collect()
    }
}

impl Subject for Drill {
    fn protocols(&self) -> &[Protocol] {
        Protocol::ALL
    }

    fn trace(&self, timer: &Timer) -> Result<(IdealTrace, u64), Error> {
        let channel = self.channel();
        channel.trace(timer, |settings, sink| channel.network(&mut self.recruits()).record(settings, timer, sink))
    }

    fn run(&self, settings: &Settings, cluster: &Cluster) -> Result<Run, Error> {
        Ok(self.channel().network(&mut self.recruits()).across(cluster).run(settings).map_err(failed)?.into())
    }
}

impl Node for Recruit {
    type Message = u8;
    type Output = ();
    type Fault = String;

    fn advance(&mut self, _: &mut Vec<()>) -> Event {
        // Odd multipliers scatter the nodes' phases, and their writes.
        let at = SimTime(self.steps * LOOKAHEAD.0 + self.id * 397 % LOOKAHEAD.0);
        let kind = match self.steps {
            0 => EventKind::Start,
            step if step == self.last_step => EventKind::Stop,
            step if (step + self.id * 7).is_multiple_of(self.write_period) => EventKind::Write,
            _ => EventKind::Read,
        };
        self.steps += 1;
        if kind == EventKind::Write { Event::lasting(kind, at, at + LOOKAHEAD) } else { Event::new(kind, at) }
    }

    fn written(&self) -> u8 {
        self.ballast[0]
    }

    fn hear(&mut self, _: NodeId, _: SimTime, _: u8) {}

    fn fault(&self) -> Option<String> {
        None
    }

    fn digest(&self) -> u64 {
        self.steps
    }
}
