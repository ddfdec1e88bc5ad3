//! The file that docs/recording-format.md describes: a header, and then blocks that each have a checksum.

mod events;

use std::io::BufRead;
use std::ops::RangeInclusive;

use rustc_hash::{FxHashMap, FxHashSet};
use simval_files::{Error, ErrorKind, Input, Place, Result};

use self::events::Event;
use crate::decimal::Decimal;
use crate::draft::{Cell, Column, Draft, means_none};
use crate::node::check_node_count;
use crate::part::Part;
use crate::table::is_state_name;
use crate::{Access, Lookahead, NodeId, ReadOptions};

const MAGIC: &[u8] = b"SIMVALRC";
const VERSIONS: RangeInclusive<u32> = 1..=3;
const HEADER_BYTES: usize = 12;

/// A block's kind (u32), the length of its body (u32), its number (u64) and its checksum (u32).
const HEAD_BYTES: usize = 20;
const CHECKSUM_AT: usize = 16;
const LONGEST_BODY: usize = 1 << 20;
/// A setting may name every node.
const LONGEST_SETTING: usize = 1 << 26;

const TICKS_PER_SECOND: u32 = 1;
const LOOKAHEAD: u32 = 2;
const NODE_NAME: u32 = 3;
const EVENTS: u32 = 4;
const END: u32 = 5;
const KIND_NAME: u32 = 6;
const DETAILS: u32 = 7;
const TOGETHER: u32 = 8;
const LINK: u32 = 9;
const UNPLACED: u32 = 10;
const REAL_EVENTS: u32 = 11;
const SETTING: u32 = 12;
const PACKED_EVENTS: u32 = 13;
const PACKED_REAL_EVENTS: u32 = 14;
const REAL_ORIGIN: u32 = 15;
const STATE_NAME: u32 = 16;

/// A detail is its event's place in the block (u16), which detail it is (u16), and its value (u64).
const DETAIL_BYTES: usize = 12;
const KIND: u32 = 1;
const BYTES: u32 = 2;
const AFTER: u32 = 3;
const READS: u32 = 4;
const WRITES: u32 = 5;

pub(crate) fn recognises(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}

pub(crate) fn read(mut input: Input, options: &ReadOptions) -> Result<Part> {
    let header = input.peek(HEADER_BYTES)?;
    let header_bytes = header.len();
    if header_bytes == HEADER_BYTES && !VERSIONS.contains(&u32_at(header, MAGIC.len())) {
        let what = format!("the recording is in version {} of its format", u32_at(header, MAGIC.len()));
        return Err(Error::new(ErrorKind::NewerVersion, what, "update SimVal"));
    }
    input.consume(header_bytes);

    let mut recording = Recording { draft: Draft::new(options), ..Recording::default() };
    let mut offset = header_bytes as u64;
    let mut is_finished = false;
    while !is_finished && let Some(block) = next_block(&mut input, Place::Byte(offset))? {
        is_finished = u32_at(block, 0) == END;
        recording.take(block, offset).map_err(|error| error.at(Place::Byte(offset)))?;
        let length = block.len();
        input.consume(length);
        offset += length as u64;
    }
    recording.draft.settings.is_whole = is_finished;
    if !is_finished {
        recording.draft.settings.warnings.push(super::cut_short(Place::Byte(offset)));
    } else if !input.peek(1)?.is_empty() {
        return Err(damaged("the file goes on after the end of the recording", Place::Byte(offset)));
    }

    Ok(recording.into_draft().into())
}

/// The next block, still unread, unless the file ends before it does.
fn next_block(input: &mut Input, place: Place) -> Result<Option<&[u8]>> {
    let head = input.peek(HEAD_BYTES)?;
    if head.len() < HEAD_BYTES {
        return Ok(None);
    }
    let body_bytes = u32_at(head, 4) as usize;
    if body_bytes > if u32_at(head, 0) == SETTING { LONGEST_SETTING } else { LONGEST_BODY } {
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

#[derive(Default)]
struct Recording {
    draft: Draft,
    nodes: Numbered,
    kinds: Numbered,
    /// Until the end, the draft's lists of state have their places here, since a name may come at any time.
    states: Numbered,
    /// By the first id of the events that they wait for.
    details: FxHashMap<u64, Vec<u8>>,
    together: Vec<Vec<u32>>,
    unplaced: Vec<u32>,
    links: Vec<(u32, u32, u64)>,
    /// The real time that counts as 0.
    origin: Decimal,
}

impl Recording {
    fn take(&mut self, block: &[u8], offset: u64) -> Result<()> {
        let (number, body) = (u64_at(block, 8), &block[HEAD_BYTES..]);
        let settings = &mut self.draft.settings;
        match u32_at(block, 0) {
            TICKS_PER_SECOND => settings.tick_rate = (number > 0).then_some(number as f64),
            LOOKAHEAD => settings.lookahead = Some(Lookahead::Global(number.into())),
            NODE_NAME => self.nodes.name(number, body),
            KIND_NAME => self.kinds.name(number, body),
            STATE_NAME => self.states.name(number, one_word(body).as_bytes()),
            TOGETHER => self.together.push(self.nodes.places_of(body)),
            UNPLACED => self.unplaced.push(self.nodes.place_of(number)),
            LINK => {
                if let [from, to] = self.nodes.places_of(body)[..] {
                    self.links.push((from, to, number));
                }
            }
            DETAILS => self.details.entry(number).or_default().extend(body),
            SETTING => {
                if let Some((key, value)) = String::from_utf8_lossy(body).split_once(':') {
                    settings.set(key, value.trim(), Some(Place::Byte(offset)))?;
                }
            }
            REAL_ORIGIN => self.origin = Decimal::from_float(f64::from_bits(number)).unwrap_or_default(),
            kind @ (EVENTS | REAL_EVENTS | PACKED_EVENTS | PACKED_REAL_EVENTS) => {
                let events = match kind {
                    EVENTS => events::plain(body),
                    REAL_EVENTS => events::plain_real(body),
                    _ => events::packed(body, number)
                        .ok_or_else(|| damaged("a block ends in the middle of an event", Place::Byte(offset)))?,
                };
                self.draft.make_room()?;
                self.take_details(number, events.len());
                for (index, event) in (0..).zip(events) {
                    self.draft.places.push(Place::Byte(offset + (HEAD_BYTES + event.offset) as u64));
                    self.push_event(
                        number.wrapping_add(index),
                        event,
                        matches!(kind, REAL_EVENTS | PACKED_REAL_EVENTS),
                    )?;
                }
            }
            _ => {}
        }
        check_node_count(self.nodes.places.len())
    }

    /// Takes the details of the next `count` events.
    fn take_details(&mut self, first_id: u64, count: usize) {
        for detail in self.details.remove(&first_id).unwrap_or_default().chunks_exact(DETAIL_BYTES) {
            let (place, value) = (u32_at(detail, 0) as u16 as usize, u64_at(detail, 4));
            let row = self.draft.nodes.len() + place;
            match u32_at(detail, 0) >> 16 {
                _ if place >= count => {}
                KIND => self.draft.details.columns.kinds.set(row, u64::from(self.kinds.place_of(value)) + 1),
                BYTES => self.draft.set_detail(Column::Bytes, row, Cell::Whole(value)),
                AFTER => self.draft.set_detail(Column::After, row, Cell::Whole(value)),
                which @ (READS | WRITES) => {
                    let access = if which == READS { Access::Read } else { Access::Write };
                    self.draft.details.columns.uses.add(row, access, &self.states.place_of(value).to_string());
                }
                _ => {}
            }
        }
    }

    fn into_draft(self) -> Draft {
        let (mut draft, names) = (self.draft, self.nodes.into_names(Numbering::All));
        for name in &names {
            draft.names.number(name.as_bytes());
        }
        for name in self.kinds.into_names(Numbering::Alike) {
            draft.details.columns.kind_names.number(name.as_bytes());
        }
        let states = self.states.into_names(Numbering::All);
        let states: Vec<_> = states
            .iter()
            .map(|name| if is_state_name(name) && !means_none(name) { name.clone() } else { format!("state:{name}") })
            .collect();
        let lists = &mut draft.details.columns.uses.lists;
        for list in std::mem::take(lists).into_list() {
            let mut named: Vec<_> =
                list.split(' ').filter_map(|place| Some(&*states[place.parse::<usize>().ok()?])).collect();
            named.sort_unstable();
            lists.number(named.join(" ").as_bytes());
        }
        let name = |place: u32| names[place as usize].clone();
        draft.settings.together.extend(self.together.into_iter().map(|group| group.into_iter().map(name).collect()));
        draft.settings.unplaced.extend(self.unplaced.into_iter().map(name));
        for (from, to, ticks) in self.links {
            draft.settings.declare_link(name(from), name(to), ticks.into(), None);
        }
        draft
    }

    fn push_event(&mut self, id: u64, event: Event, is_real: bool) -> Result<()> {
        let (row, real) = (self.draft.nodes.len(), f64::from_bits(event.time));
        match is_real.then(|| Decimal::from_float(real)) {
            None => self.draft.push(Column::SimTime, Cell::Whole(event.time))?,
            Some(Ok(time)) => self.draft.push(Column::SimTime, Cell::Number(time.saturating_sub(self.origin)))?,
            Some(Err(_)) => self.draft.push(Column::SimTime, Cell::Text(real.to_string().as_bytes()))?,
        }
        if let Some(kind) = event.kind {
            self.draft.details.columns.kinds.set(row, u64::from(self.kinds.place_of(kind)) + 1);
        }
        if let Some(bytes) = event.bytes {
            self.draft.set_detail(Column::Bytes, row, Cell::Whole(bytes));
        }
        self.draft.nodes.push(NodeId(self.nodes.place_of(event.node)));
        self.draft.push(Column::Id, Cell::Whole(id))?;
        self.draft.push(Column::Work, Cell::Whole(event.work_ns))?;
        self.draft.push(Column::Cause, if event.cause == 0 { Cell::Empty } else { Cell::Whole(event.cause) })
    }
}

/// Which names get their numbers, if any two are alike.
#[derive(Clone, Copy, PartialEq)]
enum Numbering {
    All,
    Alike,
}

/// The simulator's numbers for its nodes or kinds, in the order in which they are first used. A name may come at any time.
#[derive(Default)]
struct Numbered {
    places: FxHashMap<u64, u32>,
    names: FxHashMap<u64, String>,
}

impl Numbered {
    fn place_of(&mut self, number: u64) -> u32 {
        let next = self.places.len() as u32;
        *self.places.entry(number).or_insert(next)
    }

    fn places_of(&mut self, numbers: &[u8]) -> Vec<u32> {
        numbers.chunks_exact(4).map(|number| self.place_of(u32_at(number, 0).into())).collect()
    }

    fn name(&mut self, number: u64, name: &[u8]) {
        let name = Cell::trimmed(String::from_utf8_lossy(name).as_bytes()).to_string();
        if !name.is_empty() {
            self.names.insert(number, name);
        }
    }

    /// A different name for each, by place. Names that would be alike are told apart by their numbers.
    fn into_names(self, numbering: Numbering) -> Vec<String> {
        let mut numbers: Vec<_> = self.places.keys().copied().collect();
        numbers.sort_unstable_by_key(|number| self.places[number]);
        let name_of = |number: &u64| self.names.get(number).cloned().unwrap_or_else(|| number.to_string());
        let names: Vec<_> = numbers.iter().map(name_of).collect();
        let mut seen = FxHashSet::default();
        let alike: FxHashSet<_> = names.iter().filter(|name| !seen.insert(*name)).collect();
        let numbered = |(name, number): (&String, u64)| {
            let whole = format!("{name}[{number}]");
            // A name that ends as a numbered one does could be taken for one.
            let may_stay = numbering == Numbering::Alike && !alike.contains(name) && !name.ends_with(']');
            if alike.is_empty() || may_stay { name.clone() } else { whole }
        };
        names.iter().zip(numbers).map(numbered).collect()
    }
}

/// Spaces set the names of state apart, and a colon marks those that are made from a number.
fn one_word(name: &[u8]) -> String {
    let words: Vec<_> = String::from_utf8_lossy(name).split_whitespace().map(str::to_owned).collect();
    let word = words.join("_");
    word.strip_prefix("state:").map_or(word.clone(), |rest| format!("state_{rest}"))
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
