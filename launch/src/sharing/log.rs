//! The file in which a watch logs the accesses to memory that is written and that several nodes use.
//!
//! `adapters/watch/` and the SimPy recorder write it, for the SimVal that started them, so it has no version. A record is
//! eight 32-bit words. The low byte of the first gives its kind. Events, sites and objects each count from 1, in the order
//! of their records, and 0 stands for none.
//!
//! | Kind | Further words | Text that follows, whose length is the last word |
//! |---|---|---|
//! | 1, event | node, time (2 words), whether any access has been seen | |
//! | 2, site | | A line for each frame, the innermost first |
//! | 3, object | storage and kind of name, site of its allocation | Its name |
//! | 4, access | The fields of [`Access`] | |
//! | 5, excuse | An object whose copies the model combines by itself | |

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use simval_files::{Error, Result};

const WORDS: usize = 8;
const EVENT: u8 = 1;
const SITE: u8 = 2;
const OBJECT: u8 = 3;
const ACCESS: u8 = 4;
const EXCUSE: u8 = 5;

/// What an access does, and what its value looks like.
#[derive(Clone, Copy)]
pub(super) enum Flag {
    Writes = 8,
    /// It calls a known random generator.
    Draws,
    /// The statement is known only to add to the variable.
    Adds,
    /// The value is the id of an event, or points to memory that has one.
    HoldsId,
    PointsToId,
    /// The value is the time of this event or the next.
    HoldsClock,
    /// The write changed about half of the bits.
    Scrambles,
    /// The instruction made more accesses in this event, which are not logged.
    StandsForMore,
}

#[derive(Clone, Copy)]
pub(super) struct Access {
    flags: u32,
    pub(super) event: u32,
    pub(super) site: u32,
    pub(super) object: u32,
    pub(super) offset: u32,
    /// The last event to write there, and the last on another node to read that value.
    pub(super) writer: u32,
    pub(super) reader: u32,
}

impl Access {
    pub(super) fn has(self, flag: Flag) -> bool {
        self.flags >> flag as u32 & 1 == 1
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Storage {
    #[default]
    Static,
    Stack,
    /// Allocated before the first event, or between events.
    HeapOfSetup,
    HeapOfEvent,
}

/// What an object's name is the name of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Named {
    /// The object, or a pointer to it.
    #[default]
    Variable,
    Class,
    /// The very state that is accessed, so that no field is to be added.
    State,
}

/// A static variable, a block on the heap, or a stack.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Object {
    pub(super) storage: Storage,
    pub(super) allocation: u32,
    pub(super) name: String,
    pub(super) named: Named,
    pub(super) is_excused: bool,
}

/// All but the accesses, which are read again for each pass. Place 0 of `sites` and `objects` stands for none.
pub(super) struct Log {
    path: PathBuf,
    /// The node and the time of each event, as the recorder has them.
    pub(super) events: Vec<(u32, u64)>,
    pub(super) sites: Vec<String>,
    pub(super) objects: Vec<Object>,
    pub(super) has_seen_access: bool,
}

impl Log {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let (sites, objects) = (vec![String::new()], vec![Object::default()]);
        let mut log = Self { path: path.to_owned(), events: Vec::new(), sites, objects, has_seen_access: false };
        each_record(path, |words, text| match words[0] as u8 {
            EVENT => {
                log.events.push((words[1], u64::from(words[2]) | u64::from(words[3]) << 32));
                log.has_seen_access |= words[4] != 0;
            }
            SITE => log.sites.push(text),
            OBJECT => {
                use Storage::*;
                let storage = [Static, Stack, HeapOfSetup, HeapOfEvent][words[1] as usize % 4];
                let named = [Named::Variable, Named::Class, Named::State][(words[1] >> 8) as usize % 3];
                let allocation = if (words[2] as usize) < log.sites.len() { words[2] } else { 0 };
                log.objects.push(Object { storage, allocation, name: text, named, is_excused: false });
            }
            EXCUSE => log.objects.get_mut(words[1] as usize).into_iter().for_each(|it| it.is_excused = true),
            _ => {}
        })?;
        Ok(log)
    }

    /// Visits the accesses in order. Those that name what the file lacks, as after a crash, are left out.
    pub(super) fn each_access(&self, mut visit: impl FnMut(Access)) -> Result<()> {
        each_record(&self.path, |[flags, event, site, object, offset, _size, writer, reader], _| {
            let has_events = event > 0 && event.max(writer).max(reader) as usize <= self.events.len();
            let is_known = has_events && (site as usize) < self.sites.len() && (object as usize) < self.objects.len();
            if flags as u8 == ACCESS && is_known {
                visit(Access { flags, event, site, object, offset, writer, reader });
            }
        })
    }
}

/// A file that ends within a record ends before it.
fn each_record(path: &Path, mut visit: impl FnMut([u32; WORDS], String)) -> Result<()> {
    let mut read = || -> io::Result<()> {
        let (mut file, mut bytes) = (BufReader::with_capacity(1 << 16, File::open(path)?), [[0; 4]; WORDS]);
        loop {
            file.read_exact(bytes.as_flattened_mut())?;
            let (words, mut text) = (bytes.map(u32::from_ne_bytes), Vec::new());
            if matches!(words[0] as u8, SITE | OBJECT) {
                file.by_ref().take(words[WORDS - 1].into()).read_to_end(&mut text)?;
            }
            visit(words, String::from_utf8_lossy(&text).into_owned());
        }
    };
    read().or_else(|error| match error.kind() {
        ErrorKind::UnexpectedEof => Ok(()),
        _ => Err(Error::reading(path, &error)),
    })
}
