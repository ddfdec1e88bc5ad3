//! Opens a trace of any format.

use std::path::Path;

use simval_files::{Error, Gauge, Input, Result};

use crate::import::{BINARY_FORMATS, TEXT_FORMATS};
use crate::part::Part;
use crate::{ReadOptions, Spool, Trace, csv};

/// How much of a file tells its format.
const START_BYTES: usize = 16 << 10;

/// Files that people may take for a trace: how each starts, what it is, and what to do.
const OTHER_FILES: [(&[u8], &str, &str); 4] = [
    (b"FEA1", "a Feather file of version 1", "write it as version 2, which is Arrow IPC"),
    (b"PK\x03\x04", "a spreadsheet or a ZIP archive", "save the sheet as CSV, or unpack the archive"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet", "save the sheet as CSV"),
    (b"\x7fELF", "a program", "name it in a scenario, and trace that with `simval collect`"),
];

/// Opens a trace. Its format is told from its content. `-` is standard input.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Trace> {
    let path = path.as_ref();
    read_part(path, options).and_then(|part| finish(part, path, options)).map_err(|error| error.in_file(path))
}

/// A trace that is held whole or read as it goes, or an event table that was too long for that.
pub enum Opened {
    /// As [`read`] gives it.
    Trace(Trace),
    /// In a temporary file.
    Long(Spool),
}

/// Like [`read`], but holds no more than about `most_held` rows of an event table whose rows name their causes.
/// `gauge` shows how much of the file has been read.
pub fn read_within(path: &Path, options: &ReadOptions, most_held: usize, gauge: &Gauge) -> Result<Opened> {
    let options = &ReadOptions { most_held: Some(most_held), ..options.clone() };
    let opened = read_watched(path, options, gauge).and_then(|part| match part {
        Part::Rows(draft) if draft.has_spilled() => draft.into_spool(options).map(Opened::Long),
        part => finish(part, path, options).map(Opened::Trace),
    });
    opened.map_err(|error| error.in_file(path))
}

/// Opens the files of one run's ranks or threads as one trace.
///
/// An id must mean one event in all of them, so a cause may be in any. A setting may stand in any of them.
pub fn read_parts(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Trace> {
    let (first, others) = paths.split_first().ok_or_else(|| Error::invalid("no trace is given", "name one"))?;
    if others.is_empty() {
        return read(first, options);
    }
    let (first, options) = (first.as_ref(), &ReadOptions { is_part: true, ..options.clone() });
    let named = |path: &Path| {
        let mut part = read_part(path, options).map_err(|error| error.in_file(path))?;
        part.name(path);
        Ok::<_, Error>(part)
    };
    let mut whole = named(first)?;
    for path in others {
        whole.append(named(path.as_ref())?).map_err(|error| error.in_file(path))?;
    }
    finish(whole, first, options).map_err(|error| error.in_file(first))
}

fn finish(part: Part, path: &Path, options: &ReadOptions) -> Result<Trace> {
    match part.finish(path, options)? {
        Trace::Table(rows) => rows.sorted().map(Trace::Table),
        channel => Ok(channel),
    }
}

pub(crate) fn read_part(path: &Path, options: &ReadOptions) -> Result<Part> {
    read_watched(path, options, &Gauge::default())
}

fn read_watched(path: &Path, options: &ReadOptions, gauge: &Gauge) -> Result<Part> {
    let mut input = Input::open_or_standard(path, gauge)?;
    let start = input.peek(START_BYTES)?;
    if start.is_empty() {
        return Err(Error::invalid("the file is empty", crate::NOTHING_RAN).at_line(1));
    }
    if let Some(format) = BINARY_FORMATS.iter().find(|format| (format.recognises)(start)) {
        return (format.read)(input, options);
    }
    if let Some((_, name, help)) = OTHER_FILES.iter().find(|(magic, ..)| start.starts_with(magic)) {
        return Err(Error::invalid(format!("this is {name}, which SimVal does not read as a trace"), *help));
    }
    let mut text = input.into_text(options.encoding)?;
    let start = text.peek(START_BYTES)?;
    match TEXT_FORMATS.iter().find(|format| (format.recognises)(start)) {
        Some(format) => (format.read)(text, options),
        None => csv::read(text, options),
    }
}
