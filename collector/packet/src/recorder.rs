//! Records a run as an event table.
//!
//! One node's part in a frame takes less time than a look at the clock. So each entry of the queue is timed as a
//! whole, less what timing nothing takes, and its time is shared equally among the nodes that it reached. The rows are
//! made while the clock is stopped.
//!
//! A frame's rows have the event that sent it as their cause. A timer's row has none, because it was set on its own
//! node, and a node's events are in order anyway.

use simval_engine::{Envelope, Partition, Settings, Timer, cores};
use simval_trace::{Header, NodeId, SimTime, TableEvent, TimeScale, WallTime};

use crate::kernel::{Event, Kind};
use crate::radio::Flight;
use crate::region::Region;
use crate::{Scenario, TICKS_PER_SECOND};

/// Few enough to stay out of the simulation's way in the cache.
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

pub(crate) struct Recorder<'a> {
    region: &'a mut Region,
    sink: &'a Sink<'a>,
    timer: &'a Timer,
    /// Work that is measured and not yet in a row. It is negative after an entry that measured less than nothing.
    unspent_ns: f64,
    rows: Vec<TableEvent>,
}

impl<'a> Recorder<'a> {
    pub(crate) fn new(region: &'a mut Region, timer: &'a Timer, sink: &'a Sink<'a>) -> Self {
        Self { region, sink, timer, unspent_ns: 0.0, rows: Vec::new() }
    }

    pub(crate) fn flush(&mut self) {
        (self.sink)(&self.rows);
        self.rows.clear();
    }

    fn add_rows(&mut self, event: Event, first_id: u64, elapsed: WallTime) {
        let kernel = &self.region.kernel;
        let (cause, own, listeners) = match event.kind() {
            Kind::SignalStart | Kind::SignalEnd => {
                let flight = kernel.channel.just_run(event.detail());
                let has_sender = event.kind() == Kind::SignalEnd && kernel.ids.contains(&event.node().0);
                (Some(flight.cause), has_sender.then_some(event.node()), &flight.listeners[..])
            }
            _ => (None, Some(event.node()), &[][..]),
        };
        self.unspent_ns += elapsed.0 as f64 - self.timer.stamp_ns();
        let share_ns = self.unspent_ns / (own.iter().len() + listeners.len()) as f64;
        let nodes = own.into_iter().chain(listeners.iter().map(|listener| listener.node));
        let mut due_ns = 0.0;
        let mut row = |(id, node): (u64, NodeId)| {
            due_ns += share_ns;
            let work = WallTime(due_ns as u64);
            due_ns -= work.0 as f64;
            self.unspent_ns -= work.0 as f64;
            TableEvent { id, node, at: event.at(), work, cause }
        };
        self.rows.extend((first_id..).step_by(kernel.share.regions).zip(nodes).map(&mut row));
    }
}

impl Partition for Recorder<'_> {
    type Message = Box<Flight>;

    fn next_time(&mut self) -> SimTime {
        self.region.next_time()
    }

    fn run_before(&mut self, end: SimTime, outbox: &mut Vec<Envelope<Box<Flight>>>) {
        loop {
            let first_id = self.region.kernel.event_id();
            let start = self.timer.now();
            let Some(event) = self.region.step(end) else { break };
            let elapsed = self.timer.now() - start;
            self.add_rows(event, first_id, elapsed);
            if self.rows.len() >= ROWS_PER_BATCH {
                self.flush();
            }
        }
        outbox.append(&mut self.region.kernel.channel.outbox);
    }

    fn accept(&mut self, flight: Box<Flight>) {
        self.region.accept(flight);
    }
}
