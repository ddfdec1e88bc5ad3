//! The recorder's file, which docs/recorder.md describes: a header, and then blocks that each have a checksum.

use std::io::BufRead;

use rustc_hash::{FxHashMap, FxHashSet};
use simval_files::{Error, ErrorKind, Input, Place, Result};

use crate::draft::{Cell, Column, Draft};
use crate::node::check_node_count;
use crate::{Lookahead, NodeId, ReadOptions, TableRows};

const MAGIC: &[u8] = b"SIMVALRC";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 12;

/// A block's kind (u32), the length of its body (u32), its number (u64) and its checksum (u32).
const HEAD_BYTES: usize = 20;
const CHECKSUM_AT: usize = 16;
const LONGEST_BODY: usize = 1 << 20;
const EVENT_BYTES: usize = 24;

const TICKS_PER_SECOND: u32 = 1;
const LOOKAHEAD: u32 = 2;
const NODE_NAME: u32 = 3;
const EVENTS: u32 = 4;
const END: u32 = 5;

pub(crate) fn recognises(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}

pub(crate) fn read(mut input: Input, options: &ReadOptions) -> Result<TableRows> {
    let header = input.peek(HEADER_BYTES)?;
    let header_bytes = header.len();
    if header_bytes == HEADER_BYTES && u32_at(header, MAGIC.len()) != VERSION {
        let what = format!("the recording is in version {} of its format", u32_at(header, MAGIC.len()));
        return Err(Error::new(ErrorKind::NewerVersion, what, "update SimVal"));
    }
    input.consume(header_bytes);

    let mut recording = Recording { draft: Draft::new(options), nodes: Nodes::default() };
    let mut offset = header_bytes as u64;
    let mut is_finished = false;
    while !is_finished && let Some(block) = next_block(&mut input, Place::Byte(offset))? {
        is_finished = u32_at(block, 0) == END;
        recording.take(block, offset).map_err(|error| error.at(Place::Byte(offset)))?;
        let length = block.len();
        input.consume(length);
        offset += length as u64;
    }
    if !is_finished {
        recording.draft.settings.warnings.push(super::cut_short(Place::Byte(offset)));
    } else if !input.peek(1)?.is_empty() {
        return Err(damaged("the file goes on after the end of the recording", Place::Byte(offset)));
    }

    let Recording { mut draft, nodes } = recording;
    for name in nodes.into_names() {
        draft.names.number(name.as_bytes());
    }
    draft.into_table(options)
}

/// The next block, still unread, unless the file ends before it does.
fn next_block(input: &mut Input, place: Place) -> Result<Option<&[u8]>> {
    let head = input.peek(HEAD_BYTES)?;
    if head.len() < HEAD_BYTES {
        return Ok(None);
    }
    let body_bytes = u32_at(head, 4) as usize;
    if body_bytes > LONGEST_BODY {
        return Err(damaged("a block has an impossible length", place));
    }
    let block = input.peek(HEAD_BYTES + body_bytes)?;
    if block.len() < HEAD_BYTES + body_bytes {
        return Ok(None);
    }
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(&block[..CHECKSUM_AT]);
    checksum.update(&block[HEAD_BYTES..]);
    if checksum.finalize() != u32_at(block, CHECKSUM_AT) {
        return Err(damaged("a block fails its checksum", place));
    }
    Ok(Some(block))
}

struct Recording {
    draft: Draft,
    nodes: Nodes,
}

impl Recording {
    fn take(&mut self, block: &[u8], offset: u64) -> Result<()> {
        let (number, body) = (u64_at(block, 8), &block[HEAD_BYTES..]);
        let settings = &mut self.draft.settings;
        match u32_at(block, 0) {
            TICKS_PER_SECOND => settings.tick_rate = (number > 0).then_some(number as f64),
            LOOKAHEAD => settings.lookahead = Some(Lookahead::Global(number.into())),
            NODE_NAME => self.nodes.name(number, &Cell::trimmed(String::from_utf8_lossy(body).as_bytes()).to_string()),
            EVENTS => {
                for (index, event) in (0..).zip(body.chunks_exact(EVENT_BYTES)) {
                    self.draft.places.push(Place::Byte(offset + HEAD_BYTES as u64 + index * EVENT_BYTES as u64));
                    self.push_event(number.wrapping_add(index), event)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn push_event(&mut self, id: u64, event: &[u8]) -> Result<()> {
        let (time, cause, node) = (u64_at(event, 0), u64_at(event, 8), u32_at(event, 16));
        let work_ns = f32::from_bits(u32_at(event, 20)).round() as u64;
        self.draft.nodes.push(self.nodes.place_of(node.into()));
        check_node_count(self.nodes.places.len())?;
        self.draft.push(Column::Id, Cell::Whole(id))?;
        self.draft.push(Column::SimTime, Cell::Whole(time))?;
        self.draft.push(Column::Work, Cell::Whole(work_ns))?;
        self.draft.push(Column::Cause, if cause == 0 { Cell::Empty } else { Cell::Whole(cause) })
    }
}

/// The simulator's node numbers, in the order in which they first have an event. A name may come at any time.
#[derive(Default)]
struct Nodes {
    places: FxHashMap<u64, NodeId>,
    names: FxHashMap<u64, String>,
}

impl Nodes {
    fn place_of(&mut self, number: u64) -> NodeId {
        let next = NodeId(self.places.len() as u32);
        *self.places.entry(number).or_insert(next)
    }

    fn name(&mut self, number: u64, name: &str) {
        if !name.is_empty() {
            self.names.insert(number, name.to_owned());
        }
    }

    /// A different name for each node, by place. If any two would be alike, all are told apart by their numbers.
    fn into_names(self) -> Vec<String> {
        let mut numbers: Vec<_> = self.places.keys().copied().collect();
        numbers.sort_unstable_by_key(|number| self.places[number]);
        let name_of = |number: &u64| self.names.get(number).cloned().unwrap_or_else(|| number.to_string());
        let names: Vec<_> = numbers.iter().map(name_of).collect();
        if names.iter().collect::<FxHashSet<_>>().len() == names.len() {
            return names;
        }
        names.iter().zip(numbers).map(|(name, number)| format!("{name}[{number}]")).collect()
    }
}

fn damaged(what: &str, place: Place) -> Error {
    let help = "record it again; or cut the file at this byte with `head -c`, to use what comes before";
    Error::new(ErrorKind::Damaged, what, help).at(place)
}

fn u32_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|index| bytes[at + index]))
}

fn u64_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|index| bytes[at + index]))
}
