//! Playback charges a blocked worker's looks in one step. Here they are taken one by one, as the real engine takes them,
//! and the two must agree.

use std::collections::BTreeSet;

use fastrand::Rng;
use simval_antrace::{Builtin, Placement, Playback};
use simval_ideal_trace::{ChannelTrace, IdealTrace};
use simval_overhead_profiles::{Costs, Overhead, Tally};
use simval_trace::{Announcer, Event, EventKind, Exploits, NodeId, SimTime};

use crate::models::{Channel, costs, options, read, write};

/// The conservative engine where all hear all, with a message for each clock and each receiver.
struct Engine<'a> {
    trace: &'a ChannelTrace,
    costs: Costs,
    paid: Tally,
    waits: u64,
    nodes: Vec<Node>,
    workers: Vec<Worker>,
}

struct Node {
    steps: usize,
    event: Event,
    announcer: Announcer,
    safe_time: SimTime,
}

#[derive(Clone, Default)]
struct Worker {
    now: f64,
    nodes: u64,
    ready: BTreeSet<(SimTime, usize)>,
    /// Each node's clock, as far as this worker knows.
    clocks: Vec<SimTime>,
    inbox: Vec<Message>,
    is_idle: bool,
}

#[derive(Clone, Copy)]
struct Message {
    arrival: f64,
    sender: usize,
    /// A node and its clock, or nothing for a write.
    clock: Option<(usize, SimTime)>,
}

impl Worker {
    fn next_look(&self) -> f64 {
        let first = self.inbox.iter().map(|message| message.arrival).fold(f64::INFINITY, f64::min);
        if self.is_idle { first.max(self.now) } else { self.now }
    }
}

impl<'a> Engine<'a> {
    fn played(trace: &'a ChannelTrace, homes: &[usize], costs: Costs) -> Self {
        let node = |_| Node {
            steps: 0,
            event: Event::new(EventKind::Start, SimTime::ZERO),
            announcer: Announcer::new(trace.lookahead(), Exploits::NONE),
            safe_time: SimTime::ZERO + trace.lookahead(),
        };
        let worker = Worker { clocks: vec![SimTime::ZERO; homes.len()], ..Worker::default() };
        let mut workers = vec![worker; homes.iter().max().unwrap() + 1];
        for (node, &home) in homes.iter().enumerate() {
            workers[home].nodes += 1;
            workers[home].ready.insert((SimTime::ZERO, node));
        }
        let nodes = (0..homes.len()).map(node).collect();
        let mut engine = Self { trace, costs, paid: Tally::default(), waits: 0, nodes, workers };
        (0..engine.workers.len()).for_each(|id| engine.run(id));
        loop {
            let unfinished = engine.workers.iter().enumerate().filter(|(_, worker)| !worker.ready.is_empty());
            let looks = unfinished.map(|(id, worker)| (id, worker.next_look()));
            let Some((id, time)) = looks.min_by(|a, b| a.1.total_cmp(&b.1)) else { return engine };
            engine.look(id, time);
        }
    }

    fn pay(&mut self, id: usize, overhead: Overhead, times: u64) {
        self.workers[id].now += self.costs[overhead] * times as f64;
        self.paid[overhead] += times;
    }

    fn look(&mut self, id: usize, time: f64) {
        let worker = &mut self.workers[id];
        self.paid[Overhead::Latency] += u64::from(time > worker.now);
        let found = Vec::from_iter(worker.inbox.extract_if(.., |message| message.arrival <= time));
        (worker.now, worker.is_idle) = (time, found.is_empty());
        if found.is_empty() {
            return;
        }
        self.pay(id, Overhead::Poll, BTreeSet::from_iter(found.iter().map(|message| message.sender)).len() as u64);
        for message in found {
            self.pay(id, Overhead::SyncReceive, 1);
            match message.clock {
                Some((node, clock)) => self.workers[id].clocks[node] = clock,
                None => self.pay(id, Overhead::Delivery, self.workers[id].nodes),
            }
        }
        self.run(id);
    }

    fn run(&mut self, id: usize) {
        while let Some(&(_, node)) = self.workers[id].ready.first()
            && self.may_go_on(id, node)
        {
            self.workers[id].ready.pop_first();
            while self.step(id, node) != EventKind::Stop {
                if !self.may_go_on(id, node) {
                    self.waits += 1;
                    self.workers[id].ready.insert((self.nodes[node].event.at, node));
                    break;
                }
            }
        }
    }

    fn step(&mut self, id: usize, node: usize) -> EventKind {
        let step = self.trace.timeline(NodeId(node as u32)).get(self.nodes[node].steps);
        self.workers[id].now += step.work.0 as f64;
        self.nodes[node].steps += 1;
        self.nodes[node].event = step.event;
        if step.event.kind == EventKind::Write {
            self.send(id, None);
            self.pay(id, Overhead::Delivery, self.workers[id].nodes - 1);
        }
        if let Some(announcement) = self.nodes[node].announcer.reach(step.event) {
            self.pay(id, Overhead::SyncSend, 1);
            self.workers[id].clocks[node] = announcement.clock;
            self.send(id, Some((node, announcement.clock)));
        }
        step.event.kind
    }

    fn send(&mut self, sender: usize, clock: Option<(usize, SimTime)>) {
        self.pay(sender, Overhead::RemoteSend, self.workers.len() as u64 - 1);
        let arrival = self.workers[sender].now + self.costs[Overhead::Latency];
        let others = self.workers.iter_mut().enumerate().filter(|(id, _)| *id != sender);
        others.for_each(|(_, worker)| worker.inbox.push(Message { arrival, sender, clock }));
    }

    fn may_go_on(&mut self, id: usize, node: usize) -> bool {
        let Node { event, safe_time, .. } = self.nodes[node];
        if event.kind != EventKind::Read || event.at <= safe_time {
            return true;
        }
        self.pay(id, Overhead::SafeTimeUpdate, 1);
        let others = self.workers[id].clocks.iter().enumerate().filter(|(other, _)| *other != node);
        let earliest = others.map(|(_, &clock)| clock).min().unwrap_or(SimTime::NEVER);
        self.nodes[node].safe_time = earliest + self.trace.lookahead();
        event.at <= self.nodes[node].safe_time
    }
}

/// Nodes of unlike speeds, so that the quick ones wait through many messages.
fn random_channel(random: &mut Rng) -> Channel {
    let (nodes, lookahead) = (random.usize(2..14), [0, 10, 40][random.usize(..3)]);
    let node = |_| {
        let (mut at, most_work) = (0, [50, 500, 5000][random.usize(..3)]);
        let step = |_| {
            at += random.u64(..20);
            (if random.u8(..8) == 0 { write } else { read })(at, random.u64(..most_work))
        };
        (0..150).map(step).collect()
    };
    Channel::one_hop(lookahead, (0..nodes).map(node).collect())
}

#[test]
fn waits_that_are_charged_in_one_step_cost_what_their_looks_do_one_by_one() {
    use Overhead::{Delivery, Latency, Poll, RemoteSend, SafeTimeUpdate, SyncReceive, SyncSend};
    let overheads = [Delivery, Latency, Poll, RemoteSend, SafeTimeUpdate, SyncReceive, SyncSend];
    for seed in 0..80 {
        let random = &mut Rng::with_seed(seed);
        let trace = random_channel(random).trace();
        let IdealTrace::Channel(channel) = &trace else { unreachable!() };
        let cpus = random.usize(2..=trace.nodes());
        let mut homes =
            Vec::from_iter((0..trace.nodes()).map(|node| if node < cpus { node } else { random.usize(..cpus) }));
        random.shuffle(&mut homes);
        // Whole numbers of nanoseconds add up exactly, in any order.
        let costs =
            costs(&overheads.map(|overhead| (overhead, f64::from(random.u32(1..=[5, 60, 900][seed as usize % 3])))));

        let engine = Engine::played(channel, &homes, costs);
        let placed = options(|options| options.placement = Placement::Given(homes));
        let row =
            Playback::from_costs(&trace, costs).with_options(placed).predict(&Builtin::Conservative, cpus).unwrap();
        let end = engine.workers.iter().map(|worker| worker.now).fold(0.0, f64::max);
        assert_eq!((row.wall_ns, row.waits), (end as u64, engine.waits), "seed {seed}");
        assert_eq!(overheads.map(|it| row.paid[it]), overheads.map(|it| engine.paid[it]), "seed {seed}");
    }
}
