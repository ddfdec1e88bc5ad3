//! The conservative protocol where each node hears only its neighbours.
//!
//! A clock goes only to the workers that have a neighbour of its node, so each message is played by itself.

use std::ops::Range;

use simval_overhead_profiles::Overhead;
use simval_trace::{NodeId, SimSpan, SimTime};

use super::conservative::{Announcing, Clocks, Ready, Resident, Worker};
use super::network::Network;
use crate::{Cpu, Mail, Nanos, Scheduler};

/// Each step is the real worker's loop from one look at its queues to the next.
pub(super) fn drive(network: &Network<'_>, workers: &mut [Worker<'_, impl Announcing>], scheduler: &mut Scheduler) {
    let (mut views, mut mail, mut arrived) = (Views::new(network, scheduler), Mail::new(scheduler), Vec::new());
    let mut has_started = vec![false; workers.len()];
    scheduler.start();
    while let Some(id) = scheduler.next_worker() {
        let (worker, polls) = (&mut workers[id], std::mem::replace(&mut has_started[id], true));
        if polls {
            mail.poll(scheduler, id, &mut arrived);
        }
        let mut cpu = scheduler.cpu(id);
        if polls && arrived.is_empty() {
            let Some((resident, needs)) = worker.set_aside(&mut cpu) else {
                mail.wait(scheduler, id);
                continue;
            };
            views.watch_slowest_neighbour(&mut cpu, resident, needs);
        }
        arrived.drain(..).for_each(|message| views.receive(&mut cpu, &mut worker.ready, message));
        worker.run(&mut cpu, &mut views);
        views.sent.drain(..).for_each(|(to, arrival, message)| mail.put(scheduler, id, to, arrival, message));
        if worker.has_finished() { scheduler.retire(id) } else { scheduler.proceed(id) }
    }
}

/// What each worker knows of each node that it hears.
struct Views {
    views: Vec<View>,
    /// The clock in each view.
    clocks: Vec<SimTime>,
    /// For each node, the views of it. Its own worker's is the first.
    views_of: Vec<Range<usize>>,
    /// For each node, its worker's views of its neighbours, in order of id.
    around: Vec<Vec<u32>>,
    lookahead: SimSpan,
    /// The messages of this step, each with its receiver and when it arrives.
    sent: Vec<(usize, Nanos, Message)>,
}

/// One node as one worker knows it. Only workers that hear the node have one.
struct View {
    node: NodeId,
    worker: usize,
    /// How many of the worker's nodes hear it.
    listeners: u64,
    /// The slots of those that are set aside until its clock advances, each with the safe time that it needs.
    waiting: Vec<(usize, SimTime)>,
}

#[derive(Clone, Copy)]
enum Message {
    Clock { view: u32, clock: SimTime, messages: u64 },
    Write { view: u32 },
}

impl Views {
    fn new(network: &Network<'_>, scheduler: &Scheduler) -> Self {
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
        Self { views, clocks, views_of, around, lookahead: network.lookahead, sent: Vec::new() }
    }

    /// Sends a message to each view of `node` on another worker. Returns the view on its own.
    #[inline]
    fn send(&mut self, cpu: &mut Cpu<'_>, node: NodeId, message: impl Fn(u32) -> Message) -> usize {
        let Range { start, end } = self.views_of[node.index()];
        for view in start + 1..end {
            let to = self.views[view].worker;
            self.sent.push((to, cpu.send(to), message(view as u32)));
        }
        start
    }

    #[inline]
    fn receive(&mut self, cpu: &mut Cpu<'_>, ready: &mut Ready, message: Message) {
        match message {
            Message::Clock { view, clock, messages } => {
                cpu.pay(Overhead::SyncReceive, messages - 1);
                self.learn(cpu, ready, view as usize, clock);
            }
            Message::Write { view } => cpu.pay(Overhead::Delivery, self.views[view as usize].listeners),
        }
    }

    /// Notes a node's clock, and makes ready the nodes that it no longer holds up.
    #[inline]
    fn learn(&mut self, cpu: &mut Cpu<'_>, ready: &mut Ready, view: usize, clock: SimTime) {
        self.clocks[view] = clock;
        let View { node, waiting, .. } = &mut self.views[view];
        waiting.retain(|&(slot, needs)| {
            let is_held = needs > clock + self.lookahead;
            if !is_held {
                ready.insert(slot, needs);
                cpu.blame(*node);
            }
            is_held
        });
    }

    /// Has a node wait for its neighbour with the earliest clock, and of those the lowest id.
    fn watch_slowest_neighbour(&mut self, cpu: &mut Cpu<'_>, resident: Resident, needs: SimTime) {
        let around = &self.around[resident.node.index()];
        cpu.pay(Overhead::SafeTimeNeighbour, around.len() as u64);
        let slowest = around.iter().min_by_key(|&&view| self.clocks[view as usize]);
        self.views[*slowest.expect("only a neighbour holds a node up") as usize].waiting.push((resident.slot, needs));
    }
}

impl Clocks for Views {
    #[inline]
    fn earliest_around(&self, cpu: &mut Cpu<'_>, resident: Resident) -> SimTime {
        let around = &self.around[resident.node.index()];
        cpu.pay(Overhead::SafeTimeNeighbour, around.len() as u64);
        around.iter().map(|&view| self.clocks[view as usize]).fold(SimTime::NEVER, SimTime::min)
    }

    #[inline]
    fn announce(&mut self, cpu: &mut Cpu<'_>, ready: &mut Ready, resident: Resident, clock: SimTime, messages: u64) {
        if messages > 1 {
            cpu.broadcast(self.views_of[resident.node.index()].len() - 1, messages - 1);
        }
        let own = self.send(cpu, resident.node, |view| Message::Clock { view, clock, messages });
        self.learn(cpu, ready, own, clock);
    }

    fn write(&mut self, cpu: &mut Cpu<'_>, node: NodeId) {
        let own = self.send(cpu, node, |view| Message::Write { view });
        cpu.pay(Overhead::Delivery, self.views[own].listeners);
    }
}
