//! An event table that is too long to hold. It lies in a temporary file as sorted runs, which are merged as it is read.

mod block;
mod gather;
mod run;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io;
use std::sync::Mutex;

use simval_files::{Error, Result};
use zstd::bulk::Decompressor;

pub(crate) use self::block::Block;
use self::gather::Gatherer;
pub(crate) use self::run::Run;
use self::run::{Cursor, Source};
use crate::{Excerpt, NodeId, SimTime, TableRows};

/// A long event table, to be read an [`Excerpt`] at a time, as often as needed.
#[derive(Debug)]
pub struct Spool {
    file: Mutex<File>,
    runs: Runs,
    decimals: i16,
    /// The header and the kinds as they were numbered while the file was read, and no rows.
    outline: TableRows,
    /// The node of each name, by the number that the name had then.
    nodes: Vec<NodeId>,
}

/// The runs that have been written so far.
#[derive(Debug, Default)]
pub(crate) struct Runs {
    pub(crate) list: Vec<Run>,
    pub(crate) events: usize,
    /// How many rows a run has, and so an excerpt.
    pub(crate) length: usize,
}

impl Runs {
    /// The most decimals that any run has, or that are `wanted`, as far as a tick can then hold the last time.
    pub(crate) fn decimals(&self, wanted: i16) -> i16 {
        let most = self.list.iter().map(|run| run.decimals).fold(wanted, i16::max);
        let fits = |run: &Run, decimals| run.tick(run.times[1], decimals).is_some_and(|tick| tick < SimTime::NEVER.0);
        (i16::MIN..=most).rev().find(|&decimals| self.list.iter().all(|run| fits(run, decimals))).unwrap_or(most)
    }
}

impl Spool {
    pub(crate) fn new(file: File, runs: Runs, decimals: i16, outline: TableRows, nodes: Vec<NodeId>) -> Self {
        Self { file: Mutex::new(file), runs, decimals, outline, nodes }
    }

    /// How many events there are.
    pub fn events(&self) -> usize {
        self.runs.events
    }

    /// The table's header and kinds, with no rows.
    pub fn outline(&self) -> TableRows {
        let mut outline = self.outline.clone();
        outline.details.number_kinds();
        outline.header.tidy_groups();
        outline
    }

    /// Hands over all events in order of time. It gives how many have a cause that was not found, which may also be
    /// one that lies several excerpts back.
    pub fn for_each(&self, take: &mut dyn FnMut(Excerpt)) -> Result<u64> {
        let (file, decimals) = (&self.file, self.decimals);
        let mut source = Source { file, decompressor: Decompressor::new().map_err(no_room)?, decimals };
        let mut cursors: Vec<_> = self.runs.list.iter().map(Cursor::new).collect();
        let first = |run: &Run| run.tick(run.times[0], decimals).expect("the decimals were chosen so");
        let mut heads: BinaryHeap<_> = self.runs.list.iter().map(first).zip(0..).map(Reverse).collect();
        let mut gatherer = Gatherer::new(&self.outline, &self.nodes, self.runs.length);
        while let Some(Reverse((_, place))) = heads.pop() {
            let (cursor, next) = (&mut cursors[place], heads.peek().map_or((u64::MAX, 0), |head| head.0));
            while let times @ &[at, ..] = cursor.times(&mut source).map_err(no_room)? {
                if (at, place) > next {
                    heads.push(Reverse((at, place)));
                    break;
                }
                let room = gatherer.room_for(times);
                let rows = times[..room].iter().take_while(|&&at| (at, place) <= next).count();
                if rows == 0 {
                    take(gatherer.finish(Some(SimTime(at)))?);
                    continue;
                }
                gatherer.extend(&cursor.block, cursor.row..cursor.row + rows);
                cursor.row += rows;
            }
        }
        take(gatherer.finish(None)?);
        Ok(gatherer.missing)
    }
}

pub(crate) fn no_room(error: io::Error) -> Error {
    let what = format!("the trace is too long to hold, and its temporary file failed: {error}");
    Error::invalid(what, "set TMPDIR to a folder with a few bytes free for each event, or raise --hold")
}
