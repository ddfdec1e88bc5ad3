//! The nodes of a channel trace on their workers, and the steps that every protocol is made of.

use simval_ideal_trace::{ChannelTrace, Timeline};
use simval_trace::{Announcer, Event, EventKind, Links, NodeId, SimSpan, SimTime};

use crate::kernel::prefetch::prefetch;
use crate::{Cpu, Piece, Playback, Scheduler};

/// So many nodes take turns that the processor does not see each one's steps coming. They are fetched this far ahead.
const STEPS_AHEAD: usize = 12;

/// A node on its way through its timeline.
#[derive(Clone)]
pub(super) struct Player<'a> {
    pub(super) id: NodeId,
    timeline: &'a Timeline,
    /// How many steps it has taken.
    pub(super) steps: usize,
    /// The last event reached.
    pub(super) event: Event,
    pub(super) announcer: Announcer,
}

impl Player<'_> {
    /// The time from which the node goes on.
    #[inline]
    pub(super) fn time(&self) -> SimTime {
        if self.event.kind == EventKind::Stop { SimTime::NEVER } else { self.event.at }
    }

    /// The safe time that it needs to go on from its event.
    #[inline]
    pub(super) fn needs(&self) -> SimTime {
        if self.event.kind == EventKind::Read { self.event.at } else { SimTime::ZERO }
    }

    /// Runs to the next event.
    #[inline(always)]
    pub(super) fn advance(&mut self, cpu: &mut Cpu<'_>) -> Event {
        let step = self.timeline.get(self.steps);
        prefetch(self.timeline.storage(), self.steps + STEPS_AHEAD);
        cpu.run(Piece::of_step(self.id, self.steps, step));
        self.steps += 1;
        self.event = step.event;
        step.event
    }

    /// Goes back to where it stood after `steps` steps.
    pub(super) fn rewind(&mut self, steps: usize) {
        self.steps = steps;
        self.event = self.timeline.get(steps - 1).event;
    }
}

pub(super) struct Network<'a> {
    pub(super) links: &'a Links,
    pub(super) lookahead: SimSpan,
    pub(super) players: Vec<Player<'a>>,
    pub(super) layout: Layout,
}

impl<'a> Network<'a> {
    pub(super) fn new(trace: &'a ChannelTrace, playback: &Playback<'_>, scheduler: &Scheduler) -> Self {
        let lookahead = playback.lookahead();
        let player = |id| Player {
            id,
            timeline: trace.timeline(id),
            steps: 0,
            event: Event::new(EventKind::Start, SimTime::ZERO),
            announcer: Announcer::new(lookahead, playback.options().exploits),
        };
        let players = NodeId::all(trace.nodes()).map(player).collect();
        Self { links: trace.links(), lookahead, players, layout: Layout::new(trace.links(), scheduler) }
    }
}

/// Where each node lives, and which workers must hear of what it does.
pub(super) struct Layout {
    /// For each worker, its nodes in order of id.
    pub(super) residents: Vec<Vec<NodeId>>,
    /// For each node, its neighbours by worker. Nothing where all hear all, which would take a square of memory.
    neighbours: Option<Vec<Vec<Listeners>>>,
}

/// The neighbours that one node has on one worker.
struct Listeners {
    worker: usize,
    nodes: Vec<NodeId>,
}

impl Layout {
    fn new(links: &Links, scheduler: &Scheduler) -> Self {
        let mut residents = vec![Vec::new(); scheduler.workers()];
        NodeId::all(links.nodes()).for_each(|node| residents[scheduler.worker_of(node)].push(node));
        let around = |node| {
            let mut around: Vec<_> = links.neighbours(node).map(|other| (scheduler.worker_of(other), other)).collect();
            around.sort_unstable();
            let listeners = |same: &[(usize, NodeId)]| Listeners {
                worker: same[0].0,
                nodes: same.iter().map(|&(_, node)| node).collect(),
            };
            around.chunk_by(|a, b| a.0 == b.0).map(listeners).collect()
        };
        Self { residents, neighbours: (!links.is_all()).then(|| NodeId::all(links.nodes()).map(around).collect()) }
    }

    /// The neighbours of `sender` on `worker`.
    #[inline]
    pub(super) fn listeners(&self, sender: NodeId, worker: usize) -> impl Iterator<Item = NodeId> {
        let nodes = match &self.neighbours {
            Some(neighbours) => {
                let there = neighbours[sender.index()].iter().find(|listeners| listeners.worker == worker);
                there.map_or(&[][..], |listeners| &listeners.nodes)
            }
            None => &self.residents[worker],
        };
        nodes.iter().copied().filter(move |&node| node != sender)
    }

    /// The workers that have a neighbour of `node`, but for its `own`.
    #[inline]
    pub(super) fn audience(&self, node: NodeId, own: usize) -> impl Iterator<Item = usize> {
        let (listed, all) = match &self.neighbours {
            Some(neighbours) => (&*neighbours[node.index()], 0),
            None => (&[][..], self.residents.len()),
        };
        listed.iter().map(|listeners| listeners.worker).chain(0..all).filter(move |&worker| worker != own)
    }
}
