//! Opens a trace of any format, and writes one of ours.

use std::path::Path;

use simval_files::{Error, Input, Output, Result};

use crate::import::recording;
use crate::{ChannelReader, ReadOptions, TableRows, arrow, csv};

/// A trace as its file has it.
pub enum Trace {
    /// Nodes that share a broadcast medium.
    Channel(ChannelReader),
    /// Any discrete-event simulation. The rows are [sorted](TableRows::sorted).
    Table(TableRows),
}

/// The formats that are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// The native file: Arrow IPC with checksums.
    #[default]
    Arrow,
    /// Comma-separated text.
    Csv,
}

impl FileFormat {
    /// The format that the extension of `path` asks for, if it asks for one.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_ascii_lowercase().to_str()? {
            "arrow" | "feather" | "ipc" => Some(Self::Arrow),
            "csv" => Some(Self::Csv),
            _ => None,
        }
    }
}

/// Opens a trace. Its format is told from its content.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Trace> {
    let sorted = |trace| match trace {
        Trace::Table(rows) => rows.sorted().map(Trace::Table),
        channel => Ok(channel),
    };
    Input::open(&path).and_then(|input| read_any(input, options)).and_then(sorted).map_err(|error| error.in_file(path))
}

fn read_any(mut input: Input, options: &ReadOptions) -> Result<Trace> {
    let start = input.peek(4096)?;
    if start.is_empty() {
        return Err(Error::invalid("the file is empty", "check that the run which wrote it got under way").at_line(1));
    }
    if arrow::recognises(start) {
        return arrow::read(input, options);
    }
    if recording::recognises(start) {
        return recording::read(input, options).map(Trace::Table);
    }
    csv::read(input.into_text(options.encoding)?, options)
}

impl TableRows {
    /// Writes the table: as CSV if `path` ends in `.csv`, and as the native file otherwise.
    ///
    /// # Panics
    ///
    /// May panic on a node or a cause that does not exist, which [`sorted`](Self::sorted) refuses.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let output = Output::create(&path)?;
        match FileFormat::of(path).unwrap_or_default() {
            FileFormat::Arrow => arrow::write_table(output, self),
            FileFormat::Csv => csv::write_table(output, self),
        }
    }
}
