//! Event tables: a row for each event that any discrete-event simulation executed.

mod details;
mod excerpt;
mod ids;
mod order;
mod state;
mod writer;

use simval_files::{Error, Result};

pub(crate) use self::details::Details;
pub use self::excerpt::{Excerpt, Inherited};
pub(crate) use self::ids::{Id, Ids, Index, Key};
pub(crate) use self::order::event_on_each_cycle;
pub use self::state::Access;
pub(crate) use self::state::{Uses, is_state_name};
pub(crate) use self::writer::{Batch, Shape};
pub use self::writer::{TableEvent, TableWriter};
use crate::numbers::Numbers;
use crate::places::Places;
use crate::{Header, NodeId, SimTime, WallTime};

/// The cause of an event that has none.
pub const NO_CAUSE: u32 = u32::MAX;

/// The rows of an event table, as columns that take 20 bytes an event, and 4 more for each of `kind`, `bytes`, `reads` and `writes`.
#[derive(Clone, Debug)]
pub struct TableRows {
    /// What the table says about itself.
    pub header: Header,
    pub(crate) nodes: Vec<NodeId>,
    pub(crate) times: Vec<SimTime>,
    pub(crate) work: Numbers,
    pub(crate) causes: Vec<u32>,
    pub(crate) details: Details,
    pub(crate) ids: Ids,
    pub(crate) places: Places,
}

impl TableRows {
    /// A table with no rows yet.
    pub fn new(header: Header) -> Self {
        let (nodes, times, work, causes, details, ids, places) = Default::default();
        Self { header, nodes, times, work, causes, details, ids, places }
    }

    /// Adds an event and returns its row. Rows may come in any order, so `cause` may be a row that is still to come.
    #[inline(always)]
    pub fn push(&mut self, node: NodeId, at: SimTime, work: WallTime, cause: Option<u32>) -> u32 {
        self.nodes.push(node);
        self.times.push(at);
        self.work.push(work.0);
        self.causes.push(cause.unwrap_or(NO_CAUSE));
        (self.nodes.len() - 1) as u32
    }

    /// How many events there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.times.len()
    }

    /// Whether there are no events.
    pub fn is_empty(&self) -> bool {
        self.times.is_empty()
    }

    /// The node of each event.
    #[inline]
    pub fn nodes(&self) -> &[NodeId] {
        &self.nodes
    }

    /// The time of each event.
    #[inline]
    pub fn times(&self) -> &[SimTime] {
        &self.times
    }

    /// The row of each event's cause, or [`NO_CAUSE`].
    #[inline]
    pub fn causes(&self) -> &[u32] {
        &self.causes
    }

    /// The work of the event in `row`.
    #[inline]
    pub fn work(&self, row: usize) -> WallTime {
        WallTime(self.work.get(row))
    }

    /// Where that is in memory, for a hint to the caches.
    #[doc(hidden)]
    #[inline]
    pub fn address_of_work(&self, row: usize) -> *const u8 {
        self.work.address(row)
    }

    /// Changes the work of the event in `row`, which must exist.
    pub fn set_work(&mut self, row: u32, work: WallTime) {
        assert!((row as usize) < self.len(), "there is no row {row}");
        self.work.set(row as usize, work.0);
    }

    /// Checks the rows, and puts them in an order in which one CPU could execute them.
    ///
    /// That order is by time, and among equal times every cause comes before its effect. Otherwise the events of one node
    /// keep the order of their rows.
    pub fn sorted(mut self) -> Result<Self> {
        if self.is_empty() {
            return Err(Error::invalid("the trace has no events", crate::NOTHING_RAN));
        }
        if self.len() >= NO_CAUSE as usize {
            return Err(Error::invalid("the trace has more than 4 billion events", "trace a shorter run"));
        }
        if self
            .header
            .together
            .iter()
            .flatten()
            .chain(&self.header.unplaced)
            .any(|node| node.index() >= self.header.nodes.len())
        {
            return Err(Error::invalid(
                "`together` or `unplaced` has a node that the header does not name",
                "name every node there",
            ));
        }
        self.details.after.sort_unstable();
        self.details.after.dedup();
        self.details.after.retain(|&(row, cause)| self.causes.get(row as usize) != Some(&cause));
        if !self.check()? {
            order::sort(&mut self)?;
        }
        self.details.number_kinds();
        self.header.tidy_groups();
        self.places = Places::default();
        Ok(self)
    }

    /// Checks each row against its cause, and says whether the rows are in order already.
    fn check(&self) -> Result<bool> {
        // A fold looks at several rows at once, which a search that may stop cannot.
        let last_node = self.nodes.iter().fold(0, |last, node| node.0.max(last));
        if last_node as usize >= self.header.nodes.len()
            && let Some(row) = self.nodes.iter().position(|node| node.index() >= self.header.nodes.len())
        {
            return Err(self.error(row, "is on a node that the header does not name", "name every node there"));
        }
        let is_sorted = self.times.is_sorted();
        let may_be_never = if is_sorted { self.times.partition_point(|&time| time < SimTime::NEVER) } else { 0 };
        if let Some(row) = (may_be_never..self.len()).find(|&row| self.times[row] == SimTime::NEVER) {
            return Err(self.error(row, "is at the end of time", "leave out the events that never happen"));
        }
        if self.work.sum() > u128::from(u64::MAX / 2) {
            return Err(Error::invalid("the work adds up to centuries", "check that work_ns is in nanoseconds"));
        }
        // `NO_CAUSE` wraps to 0.
        let causes_first =
            (0..NO_CAUSE).zip(&self.causes).fold(true, |all, (row, &cause)| all & (cause.wrapping_add(1) <= row));
        let after = self.further_causes();
        if after.last().is_some_and(|&(row, _)| row as usize >= self.len()) {
            return Err(Error::invalid("a further cause is given for a row that does not exist", "add the row"));
        }
        if causes_first && after.iter().all(|(row, cause)| cause < row) && is_sorted {
            return Ok(true);
        }
        let own = self.causes.iter().copied().enumerate().filter(|&(_, cause)| cause != NO_CAUSE);
        for (row, cause) in own.chain(after.iter().map(|&(row, cause)| (row as usize, cause))) {
            match self.times.get(cause as usize) {
                None => return Err(self.error(row, "has a cause that is not a row", "add the cause, or give none")),
                Some(&time) if time > self.times[row] => return Err(self.cause_in_the_future(row, cause as usize)),
                Some(_) => {}
            }
        }
        Ok(false)
    }

    fn cause_in_the_future(&self, row: usize, cause: usize) -> Error {
        let [at, cause_at] = [row, cause].map(|row| self.header.scale.format(self.times[row].0));
        let (id, place) = (self.ids.of(cause), self.places.describe(cause));
        let what = format!("at sim_time {at} has its cause in the future: event \"{id}\" ({place}) is at {cause_at}");
        let help = match self.causes[row] as usize == cause {
            true => "`cause` is the id of the event that scheduled this one, so it cannot be later",
            false => "`after` has the ids of further events that this one waits for, so they cannot be later",
        };
        self.error(row, &what, help)
    }

    fn error(&self, row: usize, what: &str, help: &str) -> Error {
        self.places.blame(row, Error::invalid(format!("event \"{}\" {what}", self.ids.of(row)), help))
    }
}
