//! Writes both forms of trace as CSV.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use csv::{ByteRecord, Writer, WriterBuilder};
use simval_files::{Error, Output, Result};

use super::looks_like_formula;
use crate::channel::Code;
use crate::draft::Column;
use crate::names::natural_order;
use crate::settings::{self, Entries};
use crate::table::{Batch, Id, Shape};
use crate::{ChannelRows, Entry, EventKind, Header, Row, SimTime, WallTime};

pub(crate) struct TableSink {
    file: CsvFile,
    kinds: Vec<String>,
}

impl TableSink {
    pub(crate) fn new(output: Output, header: &Header, shape: &Shape<'_>) -> Result<Self> {
        let headings: Vec<_> = shape.columns().map(Column::name).collect();
        let file = CsvFile::new(output, &entries(header, false, shape.has_idle_nodes), &headings)?;
        Ok(Self { file, kinds: shape.kinds.to_vec() })
    }

    pub(crate) fn write(&mut self, batch: &Batch<'_>, header: &Header) -> Result<()> {
        let file = &mut self.file;
        for (row, event) in batch.events.iter().enumerate() {
            file.id(Some(event.id));
            file.name(header.name(event.node));
            file.value(header.scale.exact(event.at.0));
            file.value(event.work.0);
            file.id(event.cause);
            if let Some(kinds) = &batch.kinds {
                file.name(kinds[row].map_or("", |kind| &self.kinds[kind]));
            }
            if let Some(bytes) = &batch.bytes {
                file.value(bytes[row]);
            }
            for texts in &batch.texts {
                file.name(texts[row]);
            }
            file.end_row()?;
        }
        Ok(())
    }

    pub(crate) fn finish(self, ending: &Entries) -> Result<()> {
        self.file.finish(ending)
    }
}

/// Writes a channel trace, with its pauses as start and stop rows.
pub(crate) struct ChannelSink {
    file: CsvFile,
    /// Each node's last row. Its pauses wait for the next, since rounding may have let them run past that.
    last: Vec<Option<Row>>,
}

impl ChannelSink {
    pub(crate) fn new(output: Output, header: &Header) -> Result<Self> {
        let file =
            CsvFile::new(output, &entries(header, true, false), &["node", "event", "wall_ns", "sim_time", "until"])?;
        Ok(Self { file, last: vec![None; header.nodes.len()] })
    }

    pub(crate) fn write(&mut self, rows: &ChannelRows, header: &Header) -> Result<()> {
        for row in rows.iter() {
            let last = self.last[row.node.index()].replace(row);
            self.write_pauses(last, row.wall, header)?;
            self.write_row(row, header)?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self, ending: &Entries, header: &Header) -> Result<()> {
        for last in std::mem::take(&mut self.last) {
            self.write_pauses(last, WallTime(u64::MAX), header)?;
        }
        self.file.finish(ending)
    }

    fn write_pauses(&mut self, of: Option<Row>, latest: WallTime, header: &Header) -> Result<()> {
        let mut edges = of.into_iter().flat_map(Row::spelled_out);
        edges.try_for_each(|edge| self.write_row(Row { wall: edge.wall.min(latest), ..edge }, header))
    }

    fn write_row(&mut self, row: Row, header: &Header) -> Result<()> {
        let file = &mut self.file;
        file.name(header.name(row.node));
        file.value(Code::NAMES[Code::of(row.entry) as usize]);
        file.value(row.wall.0);
        file.value(header.scale.exact(row.entry.at().0));
        let unstated = |kind| if kind == EventKind::Write { SimTime::NEVER } else { row.entry.at() };
        match row.entry {
            Entry::Event(event) if event.until != unstated(event.kind) => match event.until {
                SimTime::NEVER => file.value("never"),
                until => file.value(header.scale.exact(until.0)),
            },
            _ => file.value(""),
        }
        file.end_row()
    }
}

/// The header's entries, with the nodes listed if a reader could not tell them or their order from the rows.
fn entries(header: &Header, with_links: bool, has_idle_nodes: bool) -> Entries {
    let mut entries = settings::of_header(header, with_links);
    if has_idle_nodes || !header.nodes.is_sorted_by(|a, b| natural_order(a, b).is_le()) {
        entries.push(("node_order", serde_json::json!(header.nodes).to_string()));
    }
    entries
}

struct CsvFile {
    path: PathBuf,
    writer: Writer<Output>,
    row: ByteRecord,
    field: Vec<u8>,
}

impl CsvFile {
    fn new(mut output: Output, entries: &Entries, headings: &[&str]) -> Result<Self> {
        write_comments(&mut output, entries)?;
        let path = output.path().to_owned();
        let writer = WriterBuilder::new().comment(Some(b'#')).buffer_capacity(1 << 16).from_writer(output);
        let mut file = Self { path, writer, row: ByteRecord::from(headings), field: Vec::new() };
        file.end_row()?;
        Ok(file)
    }

    fn value(&mut self, value: impl Display) {
        self.field.clear();
        write!(self.field, "{value}").expect("writing to memory does not fail");
        self.row.push_field(&self.field);
    }

    fn name(&mut self, name: &str) {
        match looks_like_formula(name.as_bytes()) {
            true => self.value(format_args!("'{name}")),
            false => self.row.push_field(name.as_bytes()),
        }
    }

    fn id(&mut self, id: Option<Id<'_>>) {
        match id {
            Some(Id::Number(number)) => self.value(number),
            Some(Id::Text(text)) => self.name(text),
            None => self.value(""),
        }
    }

    fn end_row(&mut self) -> Result<()> {
        let written = self.writer.write_byte_record(&self.row);
        self.row.clear();
        written.map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => Error::writing(&self.path, &error),
            other => Error::writing(&self.path, &io::Error::other(format!("{other:?}"))),
        })
    }

    fn finish(self, ending: &Entries) -> Result<()> {
        let mut output = self.writer.into_inner().map_err(|error| Error::writing(&self.path, error.error()))?;
        write_comments(&mut output, ending)?;
        output.commit()
    }
}

fn write_comments(output: &mut Output, entries: &Entries) -> Result<()> {
    let written = entries.iter().try_for_each(|(key, value)| writeln!(output, "# {key}: {}", without_formulas(value)));
    written.map_err(|error| Error::writing(output.path(), &error))
}

/// Escapes, in the strings of a JSON value, each sign that a spreadsheet would take for the start of a formula.
fn without_formulas(json: &str) -> String {
    let mut text = String::with_capacity(json.len());
    let mut after_break = false;
    for c in json.chars() {
        match c {
            '=' | '+' | '-' | '@' if after_break => text += &format!("\\u{:04x}", c as u32),
            c => text.push(c),
        }
        after_break = matches!(c, ',' | ';') || (after_break && matches!(c, '"' | ' '));
    }
    text
}
