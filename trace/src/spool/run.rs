//! Rows in order of time, as blocks in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use zstd::bulk::{Compressor, Decompressor};

use super::Block;
use crate::decimal::Decimal;

/// Runs that overlap in time each hold one block in memory while they are merged.
const BLOCK_ROWS: usize = 4096;

#[derive(Debug)]
pub(crate) struct Run {
    /// Where it is in the file. Each block there follows its compressed and its plain length.
    extent: Range<u64>,
    /// Its first and its last time, of whose digits so many are decimals.
    pub(super) times: [u64; 2],
    pub(super) decimals: i16,
}

impl Run {
    /// Appends a run of `rows` rows to `file`. `block_of` gives some of them.
    pub(crate) fn write(
        file: &mut File,
        rows: usize,
        decimals: i16,
        block_of: impl Fn(Range<usize>) -> Block,
    ) -> io::Result<Self> {
        let (start, mut times, mut plain) = (file.stream_position()?, [u64::MAX, 0], Vec::new());
        let mut compressor = Compressor::new(-1)?;
        compressor.include_checksum(true)?;
        for first in (0..rows).step_by(BLOCK_ROWS) {
            let block = block_of(first..rows.min(first + BLOCK_ROWS));
            times = [times[0].min(block.times[0]), block.times[block.times.len() - 1]];
            plain.clear();
            block.pack(&mut plain);
            let compressed = compressor.compress(&plain)?;
            let lengths = [compressed.len(), plain.len()].map(|length| (length as u64).to_le_bytes());
            file.write_all(&[lengths.as_flattened(), &compressed].concat())?;
        }
        Ok(Self { extent: start..file.stream_position()?, times, decimals })
    }

    /// One of its times as a tick with `decimals`, if that can hold it.
    #[inline]
    pub(super) fn tick(&self, time: u64, decimals: i16) -> Option<u64> {
        if decimals == self.decimals {
            Some(time)
        } else {
            Decimal::whole(time).shifted(-self.decimals).floor(decimals)
        }
    }
}

/// What the cursors of one pass share.
pub(super) struct Source<'a> {
    pub(super) file: &'a Mutex<File>,
    pub(super) decompressor: Decompressor<'static>,
    /// Those of the times that are handed out.
    pub(super) decimals: i16,
}

impl Source<'_> {
    /// The packed block at the start of `extent`, which then starts after it.
    fn read(&mut self, extent: &mut Range<u64>) -> io::Result<Vec<u8>> {
        let (mut file, mut lengths) = (self.file.lock().unwrap_or_else(PoisonError::into_inner), [[0; 8]; 2]);
        file.seek(SeekFrom::Start(extent.start))?;
        file.read_exact(lengths.as_flattened_mut())?;
        let [compressed_bytes, plain_bytes] = lengths.map(|length| u64::from_le_bytes(length) as usize);
        let mut compressed = vec![0; compressed_bytes];
        file.read_exact(&mut compressed)?;
        extent.start += (size_of_val(&lengths) + compressed_bytes) as u64;
        self.decompressor.decompress(&compressed, plain_bytes)
    }
}

/// Reads a run's rows in turn.
pub(super) struct Cursor<'a> {
    run: &'a Run,
    unread: Range<u64>,
    pub(super) block: Block,
    /// The block's first row that has not been taken.
    pub(super) row: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(run: &'a Run) -> Self {
        Self { run, unread: run.extent.clone(), block: Block::default(), row: 0 }
    }

    /// The times of the block's rows that are left, after going on to the next block if need be. The run's end has none.
    #[inline]
    pub(super) fn times(&mut self, source: &mut Source<'_>) -> io::Result<&[u64]> {
        if self.row == self.block.times.len() {
            self.read_block(source)?;
        }
        Ok(&self.block.times[self.row..])
    }

    #[cold]
    fn read_block(&mut self, source: &mut Source<'_>) -> io::Result<()> {
        self.row = 0;
        if self.unread.is_empty() {
            self.block = Block::default();
            return Ok(());
        }
        self.block.unpack(&source.read(&mut self.unread)?);
        for time in &mut self.block.times {
            *time = self.run.tick(*time, source.decimals).expect("the decimals were chosen so");
        }
        Ok(())
    }
}
