//! The ideal trace of any discrete-event simulation.

mod links;
mod long;
mod marks;
mod observed;
mod path;
mod sample;
mod sharing;
mod survey;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use simval_trace::{Excerpt, Header, Inherited, Kind, NO_CAUSE, NodeId, Result, SimSpan, SimTime, TableRows, WallTime};

pub use self::links::Link;
use self::long::Long;
use self::sharing::Census;
pub use self::sharing::{PART_MARK, STATE_SOURCE, SharedState, StateRole};
use crate::health::{Health, joins_nodes, warn_of_no_causes};
use crate::{CriticalPath, IdealTrace};

/// Events in an order in which one CPU could execute them: by time, and each after its causes.
///
/// An event is known by its index in that order. It starts when its causes and its node's previous event have ended.
///
/// ```
/// use simval_ideal_trace::EventTable;
/// use simval_trace::{Header, NodeId, SimSpan, SimTime, TableRows, WallTime};
///
/// let mut rows = TableRows::new(Header::new(["router", "host"]));
/// let sent = rows.push(NodeId(0), SimTime(50), WallTime(1200), None);
/// rows.push(NodeId(1), SimTime(75), WallTime(800), Some(sent));
/// assert_eq!(EventTable::new(rows)?.lookahead(), SimSpan(25));
/// # Ok::<(), simval_trace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct EventTable {
    rows: TableRows,
    by_node: Vec<NodeTotal>,
    work: WallTime,
    lookahead: SimSpan,
    zero_lookahead_links: Vec<Link>,
    links: OnceLock<Vec<Link>>,
    shortest_links: OnceLock<Vec<(SimSpan, NodeId, NodeId)>>,
    least_gap: OnceLock<SimSpan>,
    critical_path: OnceLock<CriticalPath>,
    sample: OnceLock<Vec<IdealTrace>>,
    shared_state: Vec<SharedState>,
    extent: Extent,
}

/// Which of a run's events the rows are.
#[derive(Clone, Debug)]
enum Extent {
    All,
    /// Some that follow each other. `whole` has no rows, and the header and the links of the run.
    Excerpt {
        whole: Arc<EventTable>,
        inherited: Vec<Inherited>,
        until: Option<SimTime>,
    },
    /// None: they are on disk.
    Long(Arc<Long>),
}

#[derive(Clone, Copy, Debug, Default)]
struct NodeTotal {
    events: usize,
    work: WallTime,
}

impl EventTable {
    /// Checks and sorts `rows`.
    pub fn new(rows: TableRows) -> Result<Self> {
        rows.sorted().map(Self::of_sorted)
    }

    pub(crate) fn of_sorted(rows: TableRows) -> Self {
        let (mut table, mut health) = (Self::bare(rows, Extent::All), Health::default());
        table.add_up(|work| health.note(work));
        health.diagnose(&mut table.rows.header);
        let mut census = Census::default();
        census.add(&table);
        census.finish(&mut table);
        if !joins_nodes(&table.rows) {
            table.doubt_independence(table.has_causes());
        }
        table.settle_lookahead();
        table
    }

    fn has_causes(&self) -> bool {
        !self.further_causes().is_empty() || self.causes().iter().any(|&cause| cause != NO_CAUSE)
    }

    /// For a table in which no cause joins two nodes. Shared state, or a group that cannot be parted, may do so instead.
    fn doubt_independence(&mut self, has_causes: bool) {
        let is_tied = !self.shared_state.is_empty() || (has_causes && !self.header().together.is_empty());
        if !is_tied && self.by_node.iter().filter(|node| node.events > 0).count() > 1 {
            warn_of_no_causes(&mut self.rows.header, has_causes);
        }
    }

    /// With nothing worked out yet.
    fn bare(mut rows: TableRows, extent: Extent) -> Self {
        rows.header.kind = Kind::Ideal;
        let by_node = vec![NodeTotal::default(); rows.header.nodes.len()];
        let (work, lookahead, zero_lookahead_links, links, shortest_links, least_gap, critical_path, sample) =
            Default::default();
        Self {
            rows,
            by_node,
            work,
            lookahead,
            zero_lookahead_links,
            links,
            shortest_links,
            least_gap,
            critical_path,
            sample,
            shared_state: Vec::new(),
            extent,
        }
    }

    fn add_up(&mut self, mut note: impl FnMut(WallTime)) {
        for (event, node) in self.rows.nodes().iter().enumerate() {
            let (total, work) = (&mut self.by_node[node.index()], self.rows.work(event));
            *total = NodeTotal { events: total.events + 1, work: total.work + work };
            note(work);
        }
        self.work = self.by_node.iter().map(|total| total.work).sum();
    }

    /// Some events of the run that `whole` outlines.
    fn of_excerpt(
        Excerpt { mut rows, inherited, until }: Excerpt,
        whole: &Arc<Self>,
        note: impl FnMut(WallTime),
    ) -> Self {
        rows.header.nodes = Vec::new();
        let mut table = Self::bare(rows, Extent::Excerpt { whole: Arc::clone(whole), inherited, until });
        table.by_node = vec![NodeTotal::default(); whole.nodes()];
        table.add_up(note);
        table
    }

    /// The table that knows the run's header and links.
    #[inline]
    fn whole(&self) -> &Self {
        if let Extent::Excerpt { whole, .. } = &self.extent { whole } else { self }
    }

    /// In an excerpt, the messages to its events that were sent before it.
    #[doc(hidden)]
    pub fn inherited(&self) -> &[Inherited] {
        if let Extent::Excerpt { inherited, .. } = &self.extent { inherited } else { &[] }
    }

    /// The time up to which the run must get: its stated length or its last event, or the event after an excerpt.
    #[doc(hidden)]
    pub fn horizon(&self) -> SimTime {
        match self.extent {
            Extent::Excerpt { until: Some(until), .. } => until,
            _ => self.header().length.map_or(self.end(), |length| self.end().max(SimTime::ZERO + length)),
        }
    }

    /// How many events each of the [kinds](Self::kinds) has, and their work.
    #[doc(hidden)]
    pub fn kind_totals(&self) -> Vec<(usize, WallTime)> {
        if let Extent::Long(long) = &self.extent {
            return long.kind_totals.clone();
        }
        let mut totals = vec![(0, WallTime::ZERO); self.kinds().len()];
        for event in 0..if totals.is_empty() { 0 } else { self.events() } {
            if let Some(kind) = self.kind_of(event) {
                totals[kind] = (totals[kind].0 + 1, totals[kind].1 + self.work_of(event));
            }
        }
        totals
    }

    /// The same events, with another header and other work.
    pub(crate) fn with_work(mut self, header: Header, work: impl Iterator<Item = WallTime>) -> Self {
        self.rows.header = header;
        (0..).zip(work).for_each(|(row, work)| self.rows.set_work(row, work));
        Self::of_sorted(self.rows)
    }

    /// Writes the trace: as CSV if `path` ends in `.csv`, and as the native file otherwise.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        self.rows.write(path)
    }

    /// Sets [`Header::pace_ns`], which is known only when the run is over.
    pub fn set_pace_ns(&mut self, pace_ns: Option<f64>) {
        self.rows.header.pace_ns = pace_ns;
    }

    /// The names of the nodes, the size of a tick, the origin and the warnings.
    #[inline]
    pub fn header(&self) -> &Header {
        &self.whole().rows.header
    }

    /// How many nodes there are.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.by_node.len()
    }

    /// How many events there are. There is at least one.
    #[inline]
    pub fn events(&self) -> usize {
        if let Extent::Long(long) = &self.extent { long.spool.events() } else { self.rows.len() }
    }

    /// The time of each event.
    #[inline]
    pub fn times(&self) -> &[SimTime] {
        self.rows.times()
    }

    /// The node of each event.
    #[inline]
    pub fn event_nodes(&self) -> &[NodeId] {
        self.rows.nodes()
    }

    /// The cause of each event, which is an earlier one, or [`NO_CAUSE`].
    #[inline]
    pub fn causes(&self) -> &[u32] {
        self.rows.causes()
    }

    /// Each event with each cause that it has besides its own [cause](Self::causes), in order and with no repeats.
    #[inline]
    pub fn further_causes(&self) -> &[(u32, u32)] {
        self.rows.further_causes()
    }

    /// The further causes of one event, which are earlier ones.
    #[inline]
    pub fn after(&self, event: usize) -> impl Iterator<Item = u32> + '_ {
        self.rows.after(event)
    }

    /// The handlers or types of message, in their natural order.
    pub fn kinds(&self) -> &[String] {
        self.rows.kinds()
    }

    /// Which of [`kinds`](Self::kinds) an event is, if the trace says.
    #[inline]
    pub fn kind_of(&self, event: usize) -> Option<usize> {
        self.rows.kind_of(event)
    }

    /// Whether the trace gives the size of any message.
    #[inline]
    pub fn has_bytes(&self) -> bool {
        self.rows.has_bytes()
    }

    /// The size of the message that caused an event, or 0 if that is not known.
    #[inline]
    pub fn bytes_of(&self, event: usize) -> u64 {
        self.rows.bytes_of(event)
    }

    /// The work of one event.
    #[inline]
    pub fn work_of(&self, event: usize) -> WallTime {
        self.rows.work(event)
    }

    /// Where that is in memory, for a hint to the caches.
    #[doc(hidden)]
    #[inline]
    pub fn address_of_work(&self, event: usize) -> *const u8 {
        self.rows.address_of_work(event)
    }

    /// The time of a sequential run with no overhead.
    pub fn work(&self) -> WallTime {
        self.work
    }

    /// The work of one node.
    pub fn node_work(&self, node: NodeId) -> WallTime {
        self.by_node[node.index()].work
    }

    /// How many events one node has.
    pub fn node_events(&self, node: NodeId) -> usize {
        self.by_node[node.index()].events
    }

    /// The time of the last event.
    pub fn end(&self) -> SimTime {
        if let Extent::Long(long) = &self.extent { long.end } else { self.times().last().copied().unwrap_or_default() }
    }

    /// The longest chain of events, where each follows its causes, its node's previous event, and the earlier events
    /// that wrote the state which it uses or used the state which it writes.
    pub fn critical_path(&self) -> &CriticalPath {
        self.critical_path.get_or_init(|| path::find(self, &mut vec![WallTime::ZERO; self.nodes()]))
    }
}
