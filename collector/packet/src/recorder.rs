//! Records a run as an event table.
//!
//! One node's part in a frame takes less time than a look at the clock. So each entry of the queue is timed as a
//! whole, less what timing nothing takes, and its time is shared equally among the nodes that it reached. Only a
//! transmission is timed by itself and goes to its sender, since it outweighs all the rest.
//!
//! Making rows and writing them pushes the simulation out of the caches, and the work that follows then measures
//! several percent too long. So the run only takes brief notes, and seldom stops to turn them into rows.
//!
//! A frame's rows have the event that sent it as their cause. A timer's row has none, because it was set on its own
//! node, and a node's events are in order anyway.

use simval_engine::{Envelope, Partition, Settings, Timer, cores};
use simval_stopwatch::Lap;
use simval_trace::{Header, NodeId, SimTime, TableEvent, TimeScale, WallTime};

use crate::kernel::{Event, Kind};
use crate::radio::Flight;
use crate::region::Region;
use crate::{Scenario, TICKS_PER_SECOND};

/// How much is noted before rows are made of it.
const NOTED_BYTES: usize = 4 << 20;
const ROWS_PER_BATCH: usize = 1024;

/// What takes the rows of a trace.
pub type Sink<'a> = dyn Fn(&[TableEvent]) + Sync + 'a;

impl Scenario {
    /// What a tick is.
    pub fn scale(&self) -> TimeScale {
        TimeScale::per_second(TICKS_PER_SECOND as f64)
    }

    /// The header of the trace that [`Simulation::record`](crate::Simulation::record) makes with the same settings.
    pub fn trace_header(&self, settings: &Settings) -> Header {
        let mut header = Header::numbered(self.nodes());
        header.scale = self.scale();
        header.lookahead = Some(self.lookahead());
        header.length = Some(self.end - SimTime::ZERO);
        header.origin.simulator = Some(format!("simval {}", env!("CARGO_PKG_VERSION")));
        header.origin.scenario = Some(self.name().to_owned());
        header.origin.machine = Some(simval_overhead_profiles::this_machine());
        header.origin.cpus = Some(settings.cpus.min(self.nodes()));
        header.origin.machine_cpus = Some(cores());
        header.origin.protocol = Some(settings.protocol.to_string());
        header
    }
}

/// Times the transmissions in the entry that is running.
pub(crate) struct Stopwatch {
    pub(crate) timer: Timer,
    pub(crate) laps: Vec<(NodeId, WallTime)>,
}

/// An entry of the queue that has run.
struct Timed {
    at: SimTime,
    cause: Option<u64>,
    /// How many nodes it reached.
    rows: u32,
    /// The work that they share.
    work_ns: f32,
}

pub(crate) struct Recorder<'a> {
    region: &'a mut Region,
    sink: &'a Sink<'a>,
    timer: &'a Timer,
    watch: simval_stopwatch::Stopwatch,
    /// The most memory that the notes have taken.
    most_noted_bytes: usize,
    entries: Vec<Timed>,
    /// The nodes of all those entries, in order.
    nodes: Vec<NodeId>,
    /// The work that is one node's own, after its place in `nodes`.
    own_work_ns: Vec<(u32, f32)>,
    /// The id of the first of those nodes' events.
    next_id: u64,
    /// Work that is measured and not yet in a row. It is negative after an entry that measured less than nothing.
    unspent_ns: f64,
}

impl<'a> Recorder<'a> {
    pub(crate) fn new(region: &'a mut Region, timer: &'a Timer, sink: &'a Sink<'a>) -> Self {
        let next_id = region.kernel.event_id();
        region.kernel.stopwatch = Some(Box::new(Stopwatch { timer: timer.clone(), laps: Vec::new() }));
        let (entries, nodes, own_work_ns) = Default::default();
        Self {
            region,
            sink,
            timer,
            watch: timer.stopwatch(),
            most_noted_bytes: 0,
            entries,
            nodes,
            own_work_ns,
            next_id,
            unspent_ns: 0.0,
        }
    }

    /// Gives the sink the rows of all that has been noted.
    pub(crate) fn flush(&mut self) {
        let noted_bytes = self.noted_bytes() + size_of_val(&self.own_work_ns[..]);
        self.timer.holds(noted_bytes.saturating_sub(self.most_noted_bytes));
        self.most_noted_bytes = self.most_noted_bytes.max(noted_bytes);
        let mut rows = Vec::with_capacity(ROWS_PER_BATCH);
        let (mut nodes, mut own_work_ns) = (self.nodes.drain(..).zip(0..), self.own_work_ns.drain(..).peekable());
        for Timed { at, cause, rows: count, work_ns } in self.entries.drain(..) {
            for (node, place) in nodes.by_ref().take(count as usize) {
                self.unspent_ns += f64::from(work_ns) / f64::from(count);
                if let Some((_, own_ns)) = own_work_ns.next_if(|&(owner, _)| owner == place) {
                    self.unspent_ns += f64::from(own_ns);
                }
                let work = WallTime(self.unspent_ns as u64);
                self.unspent_ns -= work.0 as f64;
                rows.push(TableEvent { id: self.next_id, node, at, work, cause });
                self.next_id += self.region.kernel.share.regions as u64;
            }
            if rows.len() >= ROWS_PER_BATCH {
                (self.sink)(&rows);
                rows.clear();
            }
        }
        (self.sink)(&rows);
    }

    fn noted_bytes(&self) -> usize {
        size_of_val(&self.entries[..]) + size_of_val(&self.nodes[..])
    }

    fn note(&mut self, event: Event, entry: Lap) {
        let (kernel, before) = (&mut self.region.kernel, self.nodes.len());
        let mut cause = None;
        if matches!(event.kind(), Kind::SignalStart | Kind::SignalEnd) {
            let flight = kernel.channel.just_run(event.detail());
            let has_sender = event.kind() == Kind::SignalEnd && kernel.ids.contains(&event.node().0);
            self.nodes.extend(has_sender.then_some(event.node()));
            self.nodes.extend(flight.listeners.iter().map(|listener| listener.node));
            cause = Some(flight.cause);
        } else {
            self.nodes.push(event.node());
        }
        let stamp_ns = self.timer.stamp_ns() as f32;
        let (mut work_ns, mut place) = (entry.work_ns as f32 - stamp_ns, before);
        // The laps are in the order of the nodes, and a node transmits once at most.
        for (sender, lap) in kernel.stopwatch.iter_mut().flat_map(|stopwatch| stopwatch.laps.drain(..)) {
            place += self.nodes[place..].iter().position(|&node| node == sender).expect("the entry reached the sender");
            // A lap that is longer than the rest of the entry's work has the time in which the thread did not run.
            let lap_ns = if entry.left_out_ns > 0 { (lap.0 as f32).min(work_ns.max(0.0)) } else { lap.0 as f32 };
            self.own_work_ns.push((place as u32, lap_ns - stamp_ns));
            work_ns -= lap_ns + stamp_ns;
        }
        self.entries.push(Timed { at: event.at(), cause, rows: (self.nodes.len() - before) as u32, work_ns });
    }
}

impl Partition for Recorder<'_> {
    type Message = Box<Flight>;

    fn next_time(&mut self) -> SimTime {
        self.region.next_time()
    }

    fn run_before(&mut self, end: SimTime, outbox: &mut Vec<Envelope<Box<Flight>>>) {
        loop {
            self.watch.skip();
            let Some(event) = self.region.step(end) else { break };
            let entry = self.watch.lap();
            self.note(event, entry);
            if self.noted_bytes() >= NOTED_BYTES {
                self.flush();
            }
        }
        outbox.append(&mut self.region.kernel.channel.outbox);
    }

    fn accept(&mut self, flight: Box<Flight>) {
        self.region.accept(flight);
    }
}
