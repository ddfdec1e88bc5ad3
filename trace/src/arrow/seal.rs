//! The checksums that cover every byte of a native file, kept where other Arrow readers do not mind them.
//!
//! The file is cut into segments that each end with a record batch. The footer's metadata lists the CRC-32 of each, so
//! a batch is checked before it is decoded. The seal stands between the end of the stream and the footer, and has the
//! CRC-32 of the rest. Either one marks the file as sealed, so no single fault can switch the checks off. A program
//! that rewrites the file drops both, and its copy is read like any other Arrow table.

use std::io::{self, Write};
use std::mem;
use std::path::PathBuf;

use arrow_array::RecordBatch;
use arrow_ipc::MetadataVersion;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions};
use arrow_schema::{ArrowError, Schema};
use crc32fast::Hasher;
use simval_files::{Error, Output, Result};

use crate::settings::Entries;

/// The key of the segments' checksums in the footer's metadata.
pub(super) const CHECKSUMS_KEY: &str = "simval_checksums";

const SEAL_MARK: &[u8; 12] = b"SIMVAL-SEAL\0";
const END_OF_STREAM_BYTES: usize = 8;

/// The end-of-stream marker and the seal, which stand right before the footer.
pub(super) const BEFORE_FOOTER_BYTES: usize = END_OF_STREAM_BYTES + SEAL_MARK.len() + 4;

/// Whether the seal fits, or `None` if there is none. `tail` starts [`BEFORE_FOOTER_BYTES`] before the footer.
pub(super) fn seal_fits(tail: &[u8]) -> Option<bool> {
    let (end_of_stream, rest) = tail.split_at_checked(END_OF_STREAM_BYTES)?;
    let (checksum, footer) = rest.strip_prefix(SEAL_MARK)?.split_first_chunk()?;
    Some(u32::from_le_bytes(*checksum) == tail_checksum(end_of_stream, footer))
}

fn tail_checksum(end_of_stream: &[u8], footer: &[u8]) -> u32 {
    let mut hasher = Hasher::new();
    hasher.update(end_of_stream);
    hasher.update(footer);
    hasher.finalize()
}

pub(super) fn parse_checksums(text: &str) -> Option<Vec<u32>> {
    text.split(' ').map(|checksum| u32::from_str_radix(checksum, 16).ok()).collect()
}

/// Writes a sealed file. It needs at least one batch, which may be empty.
pub(super) struct SealedWriter {
    path: PathBuf,
    writer: FileWriter<Tap>,
    checksums: Vec<String>,
}

/// Sums what passes, until the tail is held back.
struct Tap {
    output: Output,
    hasher: Hasher,
    tail: Option<Vec<u8>>,
}

impl SealedWriter {
    pub(super) fn new(output: Output, schema: &Schema) -> Result<Self> {
        let path = output.path().to_owned();
        let tap = Tap { output, hasher: Hasher::new(), tail: None };
        // Readers that take a file for a stream, as DuckDB's does, expect the schema 8 bytes in.
        let options = IpcWriteOptions::try_new(8, false, MetadataVersion::V5);
        match options.and_then(|options| FileWriter::try_new_with_options(tap, schema, options)) {
            Ok(writer) => Ok(Self { path, writer, checksums: Vec::new() }),
            Err(error) => Err(Error::writing(&path, &as_io(error))),
        }
    }

    pub(super) fn write(&mut self, batch: Result<RecordBatch, ArrowError>) -> Result<()> {
        batch.and_then(|batch| self.writer.write(&batch)).map_err(|error| Error::writing(&self.path, &as_io(error)))?;
        self.checksums.push(format!("{:x}", mem::take(&mut self.writer.get_mut().hasher).finalize()));
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.checksums.is_empty()
    }

    pub(super) fn finish(mut self, ending: Entries) -> Result<()> {
        for (key, value) in ending.into_iter().chain([(CHECKSUMS_KEY, self.checksums.join(" "))]) {
            self.writer.write_metadata(key, value);
        }
        self.writer.get_mut().tail = Some(Vec::new());
        let failed = |error| Error::writing(&self.path, &error);
        let Tap { mut output, tail, .. } = self.writer.into_inner().map_err(as_io).map_err(failed)?;
        let tail = tail.unwrap_or_default();
        let (end_of_stream, footer) = tail.split_at(END_OF_STREAM_BYTES);
        let checksum = tail_checksum(end_of_stream, footer).to_le_bytes();
        output.write_all(&[end_of_stream, SEAL_MARK, &checksum, footer].concat()).map_err(failed)?;
        output.commit()
    }
}

fn as_io(error: ArrowError) -> io::Error {
    match error {
        ArrowError::IoError(_, error) => error,
        other => io::Error::other(other),
    }
}

impl Write for Tap {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.tail {
            Some(tail) => tail.write(bytes),
            None => self.output.write(bytes).inspect(|&count| self.hasher.update(&bytes[..count])),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
