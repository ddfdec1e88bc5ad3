//! Streams an event table to a file, in bounded memory.

use std::path::Path;

use serde::{Deserialize, Serialize};
use simval_files::{Output, Result};

use super::{Access, Id, NO_CAUSE, TableRows};
use crate::draft::Column;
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
        let sink = Sink::new(path.as_ref(), header, &Shape::default())?;
        Ok(Self { header: header.clone(), sink, pending: Vec::with_capacity(BATCH_ROWS) })
    }

    /// Adds an event on one of the header's nodes. Events may come in any order.
    #[inline]
    pub fn push(&mut self, event: TableEvent) -> Result<()> {
        let TableEvent { id, node, at, work, cause } = event;
        self.pending.push(TableEvent { id: Id::Number(id), node, at, work, cause: cause.map(Id::Number) });
        if self.pending.len() == BATCH_ROWS {
            self.sink.write(&Batch::of(&self.pending), &self.header)?;
            self.pending.clear();
        }
        Ok(())
    }

    /// Completes the file and gives it its name.
    pub fn finish(mut self, ending: Ending) -> Result<()> {
        self.sink.write(&Batch::of(&self.pending), &self.header)?;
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
        let mut is_idle = vec![true; self.header.nodes.len()];
        self.nodes.iter().for_each(|node| is_idle[node.index()] = false);
        let shape = Shape {
            has_text_ids: (0..self.len()).any(|row| matches!(self.ids.of(row), Id::Text(_))),
            has_idle_nodes: is_idle.contains(&true),
            kinds: self.kinds(),
            has_bytes: self.has_bytes(),
            has_after: !self.further_causes().is_empty(),
            has_uses: self.details.uses.columns.each_ref().map(|column| column.len() > 0),
        };
        let mut sink = Sink::new(path.as_ref(), &self.header, &shape)?;
        let mut after = vec![String::new(); if shape.has_after { BATCH_ROWS } else { 0 }];
        let mut further = self.further_causes().to_vec();
        further.sort_unstable();
        let mut further = further.into_iter().peekable();
        let event = |row: usize| TableEvent {
            id: self.ids.of(row),
            node: self.nodes[row],
            at: self.times[row],
            work: self.work(row),
            cause: Some(self.causes[row]).filter(|&cause| cause != NO_CAUSE).map(|cause| self.ids.of(cause as usize)),
        };
        for start in (0..self.len().max(1)).step_by(BATCH_ROWS) {
            let rows = start..self.len().min(start + BATCH_ROWS);
            after.iter_mut().for_each(String::clear);
            while let Some((row, cause)) = further.next_if(|&(row, _)| rows.contains(&(row as usize))) {
                let ids = &mut after[row as usize - start];
                *ids += &format!("{}{}", if ids.is_empty() { "" } else { " " }, self.ids.of(cause as usize));
            }
            let batch = Batch {
                events: &rows.clone().map(event).collect::<Vec<_>>(),
                kinds: (!shape.kinds.is_empty()).then(|| rows.clone().map(|row| self.kind_of(row)).collect()),
                bytes: shape.has_bytes.then(|| rows.clone().map(|row| self.bytes_of(row)).collect()),
                texts: (shape.has_after.then(|| after[..rows.len()].iter().map(String::as_str).collect()).into_iter())
                    .chain([Access::Read, Access::Write].into_iter().filter_map(|access| {
                        let lists = || rows.clone().map(|row| self.state_of(row, access)).collect();
                        shape.has_uses[access as usize].then(lists)
                    }))
                    .collect(),
            };
            sink.write(&batch, &self.header)?;
        }
        sink.finish(Ending::default(), &self.header)
    }
}

/// What must be known of a table before its first row is written.
#[derive(Default)]
pub(crate) struct Shape<'a> {
    pub(crate) has_text_ids: bool,
    pub(crate) has_idle_nodes: bool,
    pub(crate) kinds: &'a [String],
    has_bytes: bool,
    has_after: bool,
    /// By [`Access`].
    has_uses: [bool; 2],
}

impl Shape<'_> {
    /// The columns that are written, in order.
    pub(crate) fn columns(&self) -> impl Iterator<Item = Column> {
        let optional = [
            (Column::Kind, !self.kinds.is_empty()),
            (Column::Bytes, self.has_bytes),
            (Column::After, self.has_after),
            (Column::Reads, self.has_uses[0]),
            (Column::Writes, self.has_uses[1]),
        ];
        Column::OF_A_TABLE.into_iter().chain(optional.into_iter().filter_map(|(column, has)| has.then_some(column)))
    }
}

/// Some rows, with the optional columns that their [`Shape`] has.
pub(crate) struct Batch<'a> {
    pub(crate) events: &'a [TableEvent<Id<'a>>],
    pub(crate) kinds: Option<Vec<Option<usize>>>,
    pub(crate) bytes: Option<Vec<u64>>,
    /// Those that it has of `after`, `reads` and `writes`.
    pub(crate) texts: Vec<Vec<&'a str>>,
}

impl<'a> Batch<'a> {
    fn of(events: &'a [TableEvent<Id<'a>>]) -> Self {
        Self { events, kinds: None, bytes: None, texts: Vec::new() }
    }
}

enum Sink {
    Arrow(Box<arrow::TableSink>),
    Csv(Box<csv::TableSink>),
}

impl Sink {
    fn new(path: &Path, header: &Header, shape: &Shape<'_>) -> Result<Self> {
        let (format, output) = (FileFormat::for_output(path)?, Output::create(path)?);
        Ok(match format {
            FileFormat::Arrow => Self::Arrow(Box::new(arrow::TableSink::new(output, header, shape)?)),
            FileFormat::Csv => Self::Csv(Box::new(csv::TableSink::new(output, header, shape)?)),
        })
    }

    fn write(&mut self, batch: &Batch<'_>, header: &Header) -> Result<()> {
        match self {
            Self::Arrow(sink) => sink.write(batch),
            Self::Csv(sink) => sink.write(batch, header),
        }
    }

    fn finish(self, ending: Ending, header: &Header) -> Result<()> {
        let mut entries = ending.into_entries(header.scale);
        // This tells a run that fell quiet from a file that lost its end. The native file has its seal for that.
        if header.length.is_some() && matches!(self, Self::Csv(_)) {
            entries.push(("last_row", "above".to_owned()));
        }
        match self {
            Self::Arrow(sink) => sink.finish(entries),
            Self::Csv(sink) => sink.finish(&entries),
        }
    }
}
