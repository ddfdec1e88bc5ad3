//! Event tables: a row for each event that any discrete-event simulation executed.

mod ids;
mod order;
mod writer;

use simval_files::{Error, Result};

pub(crate) use self::ids::{Id, Ids, Key};
pub(crate) use self::order::event_on_each_cycle;
pub use self::writer::{TableEvent, TableWriter};
use crate::numbers::Numbers;
use crate::places::Places;
use crate::{Header, NodeId, SimTime, WallTime};

/// The cause of an event that has none.
pub const NO_CAUSE: u32 = u32::MAX;

/// The rows of an event table, as columns that take 20 bytes an event.
#[derive(Clone, Debug)]
pub struct TableRows {
    /// What the table says about itself.
    pub header: Header,
    pub(crate) nodes: Vec<NodeId>,
    pub(crate) times: Vec<SimTime>,
    pub(crate) work: Numbers,
    pub(crate) causes: Vec<u32>,
    pub(crate) ids: Ids,
    pub(crate) places: Places,
}

impl TableRows {
    /// A table with no rows yet.
    pub fn new(header: Header) -> Self {
        let (nodes, times, work, causes, ids, places) = Default::default();
        Self { header, nodes, times, work, causes, ids, places }
    }

    /// Adds an event and returns its row. Rows may come in any order, so `cause` may be a row that is still to come.
    #[inline]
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

    /// Checks the rows, and puts them in an order in which one CPU could execute them.
    ///
    /// That order is by time, and among equal times a cause comes before its effect. Otherwise the events of one node
    /// keep the order of their rows.
    pub fn sorted(mut self) -> Result<Self> {
        if self.is_empty() {
            return Err(Error::invalid("the trace has no events", crate::NOTHING_RAN));
        }
        if self.len() >= NO_CAUSE as usize {
            return Err(Error::invalid("the trace has more than 4 billion events", "trace a shorter run"));
        }
        if !self.check()? {
            order::sort(&mut self)?;
        }
        self.places = Places::default();
        Ok(self)
    }

    /// Checks each row against its cause, and says whether the rows are in order already.
    fn check(&self) -> Result<bool> {
        if let Some(row) = self.nodes.iter().position(|node| node.index() >= self.header.nodes.len()) {
            return Err(self.error(row, "is on a node that the header does not name", "name every node there"));
        }
        if let Some(row) = self.times.iter().position(|&time| time == SimTime::NEVER) {
            return Err(self.error(row, "is at the end of time", "leave out the events that never happen"));
        }
        if self.work.iter().map(u128::from).sum::<u128>() > u128::from(u64::MAX / 2) {
            return Err(Error::invalid("the work adds up to centuries", "check that work_ns is in nanoseconds"));
        }
        let causes_first = (0..).zip(&self.causes).all(|(row, &cause)| cause < row || cause == NO_CAUSE);
        if causes_first && self.times.is_sorted() {
            return Ok(true);
        }
        for (row, &cause) in self.causes.iter().enumerate().filter(|(_, cause)| **cause != NO_CAUSE) {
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
        let (id, place) = (self.ids.of(cause), self.places.of(cause));
        let what = format!("at sim_time {at} has its cause in the future: event \"{id}\" ({place}) is at {cause_at}");
        self.error(row, &what, "`cause` is the id of the event that scheduled this one, so it cannot be later")
    }

    fn error(&self, row: usize, what: &str, help: &str) -> Error {
        Error::invalid(format!("event \"{}\" {what}", self.ids.of(row)), help).at(self.places.of(row))
    }
}
