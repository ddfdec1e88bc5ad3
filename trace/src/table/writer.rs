//! Streams an event table to a file, in bounded memory.

use std::path::Path;

use serde::{Deserialize, Serialize};
use simval_files::{Output, Result};

use super::{Id, NO_CAUSE, TableRows};
use crate::node::check_node_count;
use crate::{Ending, FileFormat, Header, NodeId, SimTime, WallTime, arrow, csv};

const BATCH_ROWS: usize = 16 << 10;

/// One executed event. `I` is the type of its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TableEvent<I = u64> {
    /// Unique in the trace. A table loads most quickly if its ids leave few gaps.
    pub id: I,
    /// Where it was executed.
    pub node: NodeId,
    /// When it was executed.
    pub at: SimTime,
    /// How long that took.
    pub work: WallTime,
    /// The id of the event that scheduled it.
    pub cause: Option<I>,
}

/// Writes an event table. The file appears when it is [finished](Self::finish), and not at all if this is dropped.
pub struct TableWriter {
    header: Header,
    sink: Sink,
    pending: Vec<TableEvent<Id<'static>>>,
}

impl TableWriter {
    /// Starts a file: CSV if its name ends in `.csv`, and the native file otherwise.
    pub fn create(path: impl AsRef<Path>, header: &Header) -> Result<Self> {
        check_node_count(header.nodes.len()).map_err(|error| error.in_file(&path))?;
        let sink = Sink::new(path.as_ref(), header, true, false)?;
        Ok(Self { header: header.clone(), sink, pending: Vec::with_capacity(BATCH_ROWS) })
    }

    /// Adds an event on one of the header's nodes. Events may come in any order.
    #[inline]
    pub fn push(&mut self, event: TableEvent) -> Result<()> {
        let TableEvent { id, node, at, work, cause } = event;
        self.pending.push(TableEvent { id: Id::Number(id), node, at, work, cause: cause.map(Id::Number) });
        if self.pending.len() == BATCH_ROWS {
            self.sink.write(&self.pending, &self.header)?;
            self.pending.clear();
        }
        Ok(())
    }

    /// Completes the file and gives it its name.
    pub fn finish(mut self, ending: Ending) -> Result<()> {
        self.sink.write(&self.pending, &self.header)?;
        self.sink.finish(ending, &self.header)
    }
}

impl TableRows {
    /// Writes the table: as CSV if `path` ends in `.csv`, and as the native file otherwise.
    ///
    /// # Panics
    ///
    /// May panic on a node or a cause that does not exist, which [`sorted`](Self::sorted) refuses.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let ids_are_numbers = (0..self.len()).all(|row| matches!(self.ids.of(row), Id::Number(_)));
        let mut is_idle = vec![true; self.header.nodes.len()];
        self.nodes.iter().for_each(|node| is_idle[node.index()] = false);
        let mut sink = Sink::new(path.as_ref(), &self.header, ids_are_numbers, is_idle.contains(&true))?;
        let event = |row: usize| TableEvent {
            id: self.ids.of(row),
            node: self.nodes[row],
            at: self.times[row],
            work: self.work(row),
            cause: Some(self.causes[row]).filter(|&cause| cause != NO_CAUSE).map(|cause| self.ids.of(cause as usize)),
        };
        for start in (0..self.len().max(1)).step_by(BATCH_ROWS) {
            let batch: Vec<_> = (start..self.len().min(start + BATCH_ROWS)).map(event).collect();
            sink.write(&batch, &self.header)?;
        }
        sink.finish(Ending::default(), &self.header)
    }
}

enum Sink {
    Arrow(Box<arrow::TableSink>),
    Csv(Box<csv::TableSink>),
}

impl Sink {
    fn new(path: &Path, header: &Header, ids_are_numbers: bool, has_idle_nodes: bool) -> Result<Self> {
        let output = Output::create(path)?;
        Ok(match FileFormat::of(path).unwrap_or_default() {
            FileFormat::Arrow => Self::Arrow(Box::new(arrow::TableSink::new(output, header, ids_are_numbers)?)),
            FileFormat::Csv => Self::Csv(Box::new(csv::TableSink::new(output, header, has_idle_nodes)?)),
        })
    }

    fn write(&mut self, events: &[TableEvent<Id<'_>>], header: &Header) -> Result<()> {
        match self {
            Self::Arrow(sink) => sink.write(events),
            Self::Csv(sink) => sink.write(events, header),
        }
    }

    fn finish(self, ending: Ending, header: &Header) -> Result<()> {
        let entries = ending.into_entries(header.scale);
        match self {
            Self::Arrow(sink) => sink.finish(entries),
            Self::Csv(sink) => sink.finish(&entries),
        }
    }
}
