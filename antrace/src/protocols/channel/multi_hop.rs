//! Clocks where each node hears only its neighbours.

use std::cmp::Reverse;
use std::ops::Range;

use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimTime};

use super::conservative::{Clocks, Turn};
use super::network::Network;
use crate::{Mail, Scheduler};

pub(super) struct MultiHop {
    views: Vec<View>,
    /// The clock in each view.
    clocks: Vec<SimTime>,
    /// For each node, the views of it. Its own worker's is the first.
    views_of: Vec<Range<usize>>,
    /// For each node, its worker's views of its neighbours, in order of id.
    around: Vec<Vec<u32>>,
    mail: Mail<Message>,
    arrived: Vec<Message>,
}

/// One node as one worker knows it. Only workers that hear the node have one.
struct View {
    node: NodeId,
    worker: usize,
    /// How many of the worker's nodes hear it.
    listeners: u64,
    /// Those that are set aside until its clock advances.
    waiting: Vec<NodeId>,
}

#[derive(Clone, Copy)]
enum Message {
    Clock { view: u32, clock: SimTime, messages: u64 },
    Write { view: u32 },
}

impl MultiHop {
    pub(super) fn new(network: &Network<'_>, scheduler: &Scheduler) -> Self {
        let nodes = network.players.len();
        let (mut views, mut views_of, mut around) = (Vec::new(), Vec::new(), vec![Vec::new(); nodes]);
        for node in NodeId::all(nodes) {
            let (first, own) = (views.len(), scheduler.worker_of(node));
            for worker in std::iter::once(own).chain(network.layout.audience(node, own)) {
                let mut listeners = 0;
                for listener in network.layout.listeners(node, worker) {
                    around[listener.index()].push(views.len() as u32);
                    listeners += 1;
                }
                views.push(View { node, worker, listeners, waiting: Vec::new() });
            }
            views_of.push(first..views.len());
        }
        let clocks = vec![SimTime::ZERO; views.len()];
        Self { views, clocks, views_of, around, mail: Mail::new(scheduler), arrived: Vec::new() }
    }

    /// Notes a node's clock, and makes ready the nodes that it no longer holds up.
    #[inline]
    fn learn(&mut self, turn: &mut Turn<'_, '_>, view: usize, clock: SimTime) {
        self.clocks[view] = clock;
        let View { node, waiting, .. } = &mut self.views[view];
        waiting.retain(|&waiter| {
            let needs = turn.network.players[waiter.index()].needs();
            let is_held = needs > clock + turn.network.lookahead;
            if !is_held {
                turn.ready.push(Reverse((needs, waiter)));
                turn.scheduler.cpu(turn.worker).blame(*node);
            }
            is_held
        });
    }
}

impl Clocks for MultiHop {
    #[inline]
    fn earliest_around(&self, _: usize, node: NodeId) -> SimTime {
        self.around[node.index()].iter().map(|&view| self.clocks[view as usize]).fold(SimTime::NEVER, SimTime::min)
    }

    #[inline]
    fn announce(&mut self, turn: &mut Turn<'_, '_>, node: NodeId, clock: SimTime, messages: u64) {
        let views = self.views_of[node.index()].clone();
        if messages > 1 {
            turn.scheduler.cpu(turn.worker).broadcast(views.len() - 1, messages - 1);
        }
        for view in views.clone().skip(1) {
            let message = Message::Clock { view: view as u32, clock, messages };
            self.mail.post(turn.scheduler, turn.worker, self.views[view].worker, message);
        }
        self.learn(turn, views.start, clock);
    }

    fn write(&mut self, turn: &mut Turn<'_, '_>, node: NodeId) {
        let views = self.views_of[node.index()].clone();
        for view in views.clone().skip(1) {
            self.mail.post(turn.scheduler, turn.worker, self.views[view].worker, Message::Write { view: view as u32 });
        }
        turn.scheduler.cpu(turn.worker).pay(Overhead::Delivery, self.views[views.start].listeners);
    }

    fn receive(&mut self, turn: &mut Turn<'_, '_>) -> bool {
        let mut arrived = std::mem::take(&mut self.arrived);
        self.mail.poll(turn.scheduler, turn.worker, &mut arrived);
        let any = !arrived.is_empty();
        for message in arrived.drain(..) {
            let mut cpu = turn.scheduler.cpu(turn.worker);
            match message {
                Message::Clock { view, clock, messages } => {
                    cpu.pay(Overhead::SyncReceive, messages - 1);
                    self.learn(turn, view as usize, clock);
                }
                Message::Write { view } => cpu.pay(Overhead::Delivery, self.views[view as usize].listeners),
            }
        }
        self.arrived = arrived;
        any
    }

    /// The node waits for its neighbour with the earliest clock, and of those the lowest id.
    fn set_aside(&mut self, turn: &mut Turn<'_, '_>) -> bool {
        let Some(node) = turn.pop_earliest() else { return false };
        turn.scheduler.cpu(turn.worker).pay(Overhead::SafeTimeNeighbour, self.around[node.index()].len() as u64);
        let slowest = self.around[node.index()].iter().min_by_key(|&&view| self.clocks[view as usize]);
        self.views[*slowest.expect("only a neighbour holds a node up") as usize].waiting.push(node);
        true
    }

    fn idle(&mut self, turn: &mut Turn<'_, '_>) {
        self.mail.wait(turn.scheduler, turn.worker);
    }
}
