//! Starts the workers, and gathers what they did.

use std::num::NonZero;
use std::thread;
use std::time::Instant;

use simval_trace::{ChannelRows, Header, Links, SimSpan, WallTime};

use crate::layout::Layout;
use crate::meter::{Dilated, Meter, Recording, Unmetered};
use crate::quarters::{with_gap, with_nodes_apart};
use crate::threads::together;
use crate::worker::{Shared, Slot, Worker};
use crate::{Control, Counts, Dilation, Error, Node, Outcome, Pace, Protocol, Settings, Timer, mailbox, protocol};

/// Nodes and the channel between them, ready to run once. The nodes are left as they end.
pub struct Network<'a, N> {
    nodes: &'a mut [N],
    links: &'a Links,
    lookahead: SimSpan,
    control: Option<&'a Control>,
}

type Ran<N> = Result<Outcome<<N as Node>::Output>, Error<<N as Node>::Fault>>;

impl<'a, N: Node> Network<'a, N> {
    /// A write takes `lookahead` to reach the nodes that `links` joins to its sender.
    ///
    /// # Panics
    ///
    /// If `links` is for another number of nodes.
    pub fn new(nodes: &'a mut [N], links: &'a Links, lookahead: SimSpan) -> Self {
        assert_eq!(nodes.len(), links.nodes(), "the links are for another network");
        Self { nodes, links, lookahead, control: None }
    }

    /// Lets other threads watch and cancel the run through `control`.
    #[must_use]
    pub fn controlled_by(self, control: &'a Control) -> Self {
        Self { control: Some(control), ..self }
    }

    /// Runs every node until it stops.
    pub fn run(self, settings: &Settings) -> Ran<N> {
        self.run_metered(settings, true, |_| Unmetered)
    }

    /// What the engine knows of the trace that [`record`](Self::record) makes with the same arguments.
    pub fn trace_header(&self, settings: &Settings, timer: &Timer) -> Header {
        let mut header = Header::numbered(self.nodes.len());
        header.links = self.links.clone();
        header.lookahead = Some(self.lookahead);
        header.logging_ns = timer.stamp_ns();
        header.timer_resolution_ns = Some(timer.resolution_ns());
        header.origin.machine = Some(simval_overhead_profiles::this_machine());
        header.origin.cpus = Some(settings.cpus.min(self.nodes.len()));
        header.origin.machine_cpus = Some(cores());
        header.origin.protocol = Some(settings.protocol.to_string());
        header
    }

    /// Runs, and gives `sink` the rows of a normal trace, each node's in order. Only committed events are recorded.
    ///
    /// A worker calls `sink` itself whenever its buffer is full, which counts as a pause.
    pub fn record(self, settings: &Settings, timer: &Timer, sink: &(dyn Fn(&mut ChannelRows) + Sync)) -> Ran<N> {
        let may_roll_back = settings.protocol == Protocol::Optimistic;
        self.run_metered(settings, true, |slots| Recording::new(timer, slots, may_roll_back, sink))
    }

    /// Runs with time stretched. The outcome's `wall` is the real, stretched time.
    pub fn run_dilated(self, settings: &Settings, dilation: Dilation<'_>) -> Ran<N> {
        let quantum = dilation.stretch(settings.quantum.as_nanos() as f64);
        let settings = Settings { quantum, ..settings.clone() };
        self.run_metered(&settings, false, |_| Dilated::new(dilation))
    }

    /// `meter` makes a worker's meter from its number of nodes.
    fn run_metered<M: Meter>(self, settings: &Settings, may_spin: bool, meter: impl Fn(usize) -> M) -> Ran<N> {
        let Self { nodes, links, lookahead, control } = self;
        let unwatched = Control::default();
        let control = control.unwrap_or(&unwatched);
        let shared = Shared { links, lookahead, settings, control, layout: Layout::new(links, settings)? };

        let count = shared.layout.workers();
        let mailboxes = mailbox::connect(count, may_spin && count <= cores());
        with_nodes_apart(nodes, &shared.layout, |shares| {
            let workers = shares.into_iter().zip(mailboxes).enumerate().map(|(id, (share, mailbox))| {
                let slots = with_gap(share.into_iter().map(|(id, node)| Slot::new(id, node, &shared)));
                let meter = meter(slots.len());
                Worker::new(id, &shared, slots, mailbox, meter)
            });
            gather(together(workers.collect(), control, work).map_err(Error::Thread)?, control)
        })
    }
}

/// How many threads this process can really run at once.
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

/// What is left of a worker after the run.
struct Finished<'a, N: Node> {
    slots: Vec<Slot<'a, N>>,
    counts: Counts,
    pace: Pace,
    wall: WallTime,
}

fn work<'a, N: Node, M: Meter>(mut worker: Worker<'a, N, M>) -> Finished<'a, N> {
    // The worker was made on another core.
    worker.pace = Pace::new();
    let start = Instant::now();
    worker.meter.starts();
    protocol::drive(&mut worker);
    worker.meter.ends();
    worker.mailbox.close(worker.shared.control);
    let wall = WallTime(start.elapsed().as_nanos() as u64);
    Finished { slots: worker.slots, counts: worker.counts, pace: worker.pace, wall }
}

fn gather<N: Node>(finished: Vec<Finished<'_, N>>, control: &Control) -> Ran<N> {
    let wall = finished.iter().map(|worker| worker.wall).max().unwrap_or_default();
    let mut counts = Counts::default();
    let paces_ns = finished.iter().map(|worker| worker.pace.mean_ns()).collect();
    let (workers, mut slots) = (finished.len(), Vec::new());
    for worker in finished {
        counts.add(&worker.counts);
        slots.extend(worker.slots);
    }
    slots.sort_unstable_by_key(|slot| slot.id);

    if let Some((at, node)) = slots.iter().filter_map(|slot| Some((slot.broke_promise?, slot.id))).min() {
        return Err(Error::BrokenPromise { node, at });
    }
    let faults = slots.iter().filter_map(|slot| Some((slot.event.at, slot.id, slot.node.fault()?)));
    if let Some((at, node, fault)) = faults.min_by_key(|&(at, node, _)| (at, node)) {
        return Err(Error::Fault { node, at, fault });
    }
    let digests: Vec<u8> = slots.iter().flat_map(|slot| slot.node.digest().to_le_bytes()).collect();
    let digest = xxhash_rust::xxh3::xxh3_64(&digests);
    let outputs = slots.into_iter().map(|slot| slot.log).collect();
    Ok(Outcome { wall, workers, paces_ns, hop_ns: control.hop_ns(), digest, counts, outputs })
}
