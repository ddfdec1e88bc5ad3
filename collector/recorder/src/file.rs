//! The file that docs/recording-format.md describes: a header, and then blocks that each have a checksum.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

const MAGIC: &[u8; 8] = b"SIMVALRC";
const VERSION: u32 = 3;

/// So many nodes or details go in one block at most, which keeps it under the megabyte that a reader allows.
pub(crate) const MOST_ITEMS: usize = 1 << 16;

/// Every block has a number, and some have more.
#[derive(Clone, Copy)]
pub(crate) enum Block {
    TicksPerSecond = 1,
    Lookahead = 2,
    /// A node, and then its name.
    NodeName = 3,
    /// The id of the first event, and then the events.
    Events = 4,
    /// Zero. The run ended as it should.
    End = 5,
    /// A kind of event, and then its name.
    KindName = 6,
    /// The id of the first event of a block that is still to come, and then what else is known of its events.
    Details = 7,
    /// Zero, and then nodes.
    Together = 8,
    /// The delay, and then the two nodes.
    Link = 9,
    /// A node.
    Unplaced = 10,
    /// Zero, and then `key: value`.
    Setting = 12,
    /// A piece of state, and then its name.
    StateName = 16,
}

/// Each block goes to the system as soon as it is given, so that it outlives a crash of the process.
#[derive(Debug)]
pub(crate) struct BlockFile {
    file: File,
    /// Once a write has failed, no more is written: a reader stops at the torn block anyway.
    health: io::Result<()>,
}

impl BlockFile {
    pub(crate) fn create(path: &Path) -> io::Result<Self> {
        let mut file = File::create(path)?;
        file.write_all(&[MAGIC.as_slice(), &VERSION.to_le_bytes()].concat())?;
        Ok(Self { file, health: Ok(()) })
    }

    pub(crate) fn write(&mut self, block: Block, number: u64, rest: &[u8]) {
        if self.health.is_ok() {
            self.health = self.try_write(block, number, rest);
        }
    }

    fn try_write(&mut self, block: Block, number: u64, rest: &[u8]) -> io::Result<()> {
        let length = u32::try_from(rest.len()).map_err(io::Error::other)?;
        let mut head = [&(block as u32).to_le_bytes()[..], &length.to_le_bytes(), &number.to_le_bytes()].concat();
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(&head);
        checksum.update(rest);
        head.extend(checksum.finalize().to_le_bytes());
        self.file.write_all(&head)?;
        self.file.write_all(rest)
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.write(Block::End, 0, &[]);
        self.health
    }
}
