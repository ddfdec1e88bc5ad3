//! Starts the workers, and gathers what they did.

use std::time::Instant;

use simval_cluster::{Cluster, Wire};
use simval_trace::{ChannelRows, Header, Links, NodeId, SimSpan, WallTime};

use crate::abroad::Codec;
use crate::layout::Layout;
use crate::meter::{Dilated, Meter, Recording, Unmetered};
use crate::outcome::Remains;
use crate::quarters::{with_gap, with_nodes_apart};
use crate::threads::{Crew, cores};
use crate::worker::{Message, Shared, Slot, Worker};
use crate::{Control, Dilation, Effort, Error, Node, Outcome, Pace, Settings, Timer, mailbox, protocol};

/// Nodes and the channel between them, ready to run once. The nodes are left as they end.
pub struct Network<'a, N: Node> {
    nodes: &'a mut [N],
    links: &'a Links,
    lookahead: SimSpan,
    control: Option<&'a Control>,
    cluster: Cluster,
    survives_faults: bool,
    codec: Option<Codec<Message<N::Message>>>,
    pool: fn(Remains<N>, &Cluster) -> Remains<N>,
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
        Self {
            nodes,
            links,
            lookahead,
            control: None,
            cluster: Cluster::ALONE,
            survives_faults: false,
            codec: None,
            pool: |remains, _| remains,
        }
    }

    /// Lets other threads watch and cancel the run through `control`.
    #[must_use]
    pub fn controlled_by(self, control: &'a Control) -> Self {
        Self { control: Some(control), ..self }
    }

    /// Spreads the workers over the ranks of `cluster`, in [shares](Cluster::share), which makes the run collective.
    ///
    /// Every rank gives all the nodes, and runs its own. The rest of its nodes stay as they are, and it records no row of
    /// theirs. All ranks get the same digest and the same error.
    #[must_use]
    pub fn across(self, cluster: &Cluster) -> Self
    where
        N: Node<Message: Wire, Output: Wire, Fault: Wire>,
    {
        Self { cluster: cluster.clone(), codec: Some(Codec::new()), pool: Remains::pooled, ..self }
    }

    /// Makes a node's fault no error. The run still ends there, and gives the output so far and [`Outcome::fault`].
    #[must_use]
    pub fn surviving_faults(self) -> Self {
        Self { survives_faults: true, ..self }
    }

    /// Runs every node until it stops.
    pub fn run(self, settings: &Settings) -> Ran<N> {
        self.run_metered(settings, true, |_| Unmetered)
    }

    /// Runs, and gives `sink` the rows of a normal trace, each node's in order. Only committed events are recorded.
    ///
    /// A worker calls `sink` itself whenever its buffer is full, which counts as a pause.
    pub fn record(self, settings: &Settings, timer: &Timer, sink: &(dyn Fn(&mut ChannelRows) + Sync)) -> Ran<N> {
        let may_roll_back = settings.optimists(self.nodes.len()).contains(&true);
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
        let Self { nodes, links, lookahead, control, cluster, survives_faults, codec, pool } = self;
        let unwatched = Control::default();
        let control = control.unwrap_or(&unwatched);
        let layout = Layout::new(links, settings, cluster.ranks())?;
        let crew = Crew { cluster: &cluster, control, size: layout.workers() };
        crew.check(|| {
            let states = nodes.iter().fold(0_u64, |all, node| all.rotate_left(1) ^ node.digest());
            let degrees: usize = NodeId::all(nodes.len()).map(|node| links.degree(node)).sum();
            format!("{:?}", (nodes.len(), states, degrees, lookahead, settings))
        })?;

        let shared = Shared { links, lookahead, settings, control, layout, optimists: settings.optimists(nodes.len()) };
        let (ids, mailboxes) =
            (cluster.share(crew.size), mailbox::connect(&cluster, codec.as_ref(), crew.size, may_spin));
        with_nodes_apart(nodes, &shared.layout, ids.clone(), |shares| {
            let workers = ids.zip(shares).zip(mailboxes).map(|((id, share), mailbox)| {
                let slots = with_gap(share.into_iter().map(|(id, node)| Slot::new(id, node, &shared)));
                let meter = meter(slots.len());
                Worker::new(id, &shared, slots, mailbox, meter)
            });
            let (slots, effort) = crew.run(workers.collect(), work).map_err(Error::Thread)?;
            pool(Remains::of(slots.into_iter().flatten()), &cluster).outcome(effort, survives_faults)
        })
    }
}

/// What the engine knows of the trace that [`Network::record`] makes with the same arguments.
pub fn trace_header(links: &Links, lookahead: SimSpan, settings: &Settings, timer: &Timer) -> Header {
    let mut header = Header::numbered(links.nodes());
    header.links = links.clone();
    header.lookahead = Some(lookahead);
    header.logging_ns = timer.stamp_ns();
    header.timer_resolution_ns = Some(timer.resolution_ns());
    header.origin.machine = Some(simval_overhead_profiles::this_machine());
    header.origin.cpus = Some(settings.cpus.min(links.nodes()));
    header.origin.machine_cpus = Some(cores());
    header.origin.protocol = Some(settings.protocol.to_string());
    header
}

fn work<'a, N: Node, M: Meter>(mut worker: Worker<'a, N, M>) -> (Vec<Slot<'a, N>>, Effort) {
    // The worker was made on another core.
    worker.pace = Pace::new();
    let start = Instant::now();
    worker.meter.starts();
    protocol::drive(&mut worker);
    worker.meter.ends();
    worker.report_progress();
    let wall = WallTime(start.elapsed().as_nanos() as u64);
    worker.mailbox.close(worker.shared.control);
    (worker.slots, Effort::of_worker(wall, worker.counts, &worker.pace))
}
