//! OMNeT++'s event log, from versions 4 to 6. A line is `TYPE key value key value ...`.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use simval_files::{Error, Input, Place, Result};

use super::{GLOBAL_NODE, cut_short};
use crate::decimal::parse_whole;
use crate::draft::{Cell, Column, Draft};
use crate::lines::Lines;
use crate::{Grouping, ReadOptions, Trace};

/// Real models nest a few levels deep. The limit keeps the paths of a broken file from filling the memory.
const MOST_BYTES_A_PATH: usize = 4096;

pub(super) fn recognises(start: &[u8]) -> bool {
    let starts: [&[u8]; 5] = [b"E # ", b"SB v ", b"SB ov ", b"MC id ", b"MF id "];
    start.split(|&byte| byte == b'\n').any(|line| starts.iter().any(|start| line.starts_with(start)))
}

pub(super) fn read(input: Input, options: &ReadOptions) -> Result<Trace> {
    let mut log = Log { draft: Draft::new(options), paths: FxHashMap::default() };
    log.draft.settings.origin.simulator = Some("OMNeT++".to_owned());
    log.draft.settings.tick_rate = Some(1.0);
    let mut lines = Lines::new(input);
    while lines.advance()? {
        let line = lines.text.trim_ascii();
        // `msg` is the last key of an event, so the values before it are whole.
        if !lines.is_whole && line.starts_with(b"E ") && Entry(line).value("msg").is_none() {
            log.draft.settings.warnings.push(cut_short(Place::Line(lines.number)));
        } else if let Err(error) = log.take(line, lines.number) {
            if lines.is_whole {
                return Err(error.at_line(lines.number));
            }
            log.draft.settings.warnings.push(cut_short(Place::Line(lines.number)));
        }
    }
    // The natural node is a direct child of the network, with all that is inside it.
    let grouping = options.grouping.clone().or(Some(Grouping::Depth(2)));
    log.draft.into_table(&ReadOptions { grouping, ..options.clone() }).map(Trace::Table)
}

struct Log {
    draft: Draft,
    /// The dotted path of each module, by its id.
    paths: FxHashMap<u64, String>,
}

impl Log {
    fn take(&mut self, line: &[u8], number: u64) -> Result<()> {
        match line {
            [b'E', b' ', ..] => self.take_event(Entry(line), number),
            // A module is created, or found by a snapshot when version 6 starts to record in mid-run.
            [b'M', b'C' | b'F', b' ', ..] => self.take_module(Entry(line)),
            [b'S', b'B', b' ', ..] => {
                self.draft.settings.origin.scenario = Entry(line).value("rid").map(|run| unescaped(run).into_owned());
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn take_event(&mut self, entry: Entry<'_>, line: u64) -> Result<()> {
        // Event 0 stands for initialisation.
        let Some(number) = entry.id("#")?.filter(|&number| number > 0) else { return Ok(()) };
        let time = Cell::text(entry.needed("t")?).number("the time `t`")?;
        let cause = if entry.value("ce").is_some() { entry.id("ce")?.filter(|&cause| cause > 0) } else { None };
        let node = match entry.id("m")? {
            Some(module) => self.paths.entry(module).or_insert_with(|| format!("module {module}")),
            None => GLOBAL_NODE,
        };
        self.draft.push(Column::Node, Cell::trimmed(node.as_bytes()))?;
        self.draft.push(Column::Id, Cell::Whole(number))?;
        self.draft.push(Column::Cause, cause.map_or(Cell::Empty, Cell::Whole))?;
        self.draft.times.push(time);
        self.draft.places.push(Place::Line(line));
        Ok(())
    }

    fn take_module(&mut self, entry: Entry<'_>) -> Result<()> {
        let name = unescaped(entry.needed("n")?);
        let parent = if entry.value("pid").is_some() { entry.id("pid")? } else { None };
        let path = match parent.and_then(|parent| self.paths.get(&parent)) {
            Some(parent) => format!("{parent}.{name}"),
            None => name.into_owned(),
        };
        if path.len() > MOST_BYTES_A_PATH {
            return Err(Error::invalid("the module's path is over 4,096 bytes long", BROKEN));
        }
        self.paths.extend(entry.id("id")?.map(|id| (id, path)));
        Ok(())
    }
}

const BROKEN: &str = "the log is damaged there; record it again with --record-eventlog=true";

#[derive(Clone, Copy)]
struct Entry<'a>(&'a [u8]);

impl<'a> Entry<'a> {
    /// The value of `key`, without its quotes.
    fn value(self, key: &str) -> Option<&'a [u8]> {
        let mut rest = self.0;
        let mut words = std::iter::from_fn(|| next_word(&mut rest)).skip(1);
        std::iter::from_fn(|| words.next().zip(words.next()))
            .find(|(name, _)| *name == key.as_bytes())
            .map(|(_, value)| value)
    }

    fn needed(self, key: &str) -> Result<&'a [u8]> {
        self.value(key).ok_or_else(|| Error::invalid(format!("the entry has no `{key}`"), BROKEN))
    }

    /// The number of an event or a module. -1 stands for none.
    fn id(self, key: &str) -> Result<Option<u64>> {
        match self.needed(key)? {
            b"-1" => Ok(None),
            text => parse_whole(text).map(Some).ok_or_else(|| {
                Error::invalid(
                    format!("`{key}` is {:?}, which is not a whole number", format!("{:.40}", Cell::text(text))),
                    BROKEN,
                )
            }),
        }
    }
}

fn next_word<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (text, end) = match rest.trim_ascii_start() {
        [] => return None,
        [b'"', text @ ..] => {
            let mut escaped = false;
            let is_closing = |&byte: &u8| {
                let closes = byte == b'"' && !escaped;
                escaped = byte == b'\\' && !escaped;
                closes
            };
            (text, text.iter().position(is_closing)?)
        }
        text => (text, text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len())),
    };
    *rest = text.get(end + 1..).unwrap_or_default();
    Some(&text[..end])
}

fn unescaped(value: &[u8]) -> Cow<'_, str> {
    match String::from_utf8_lossy(value) {
        text if text.contains('\\') => {
            text.split("\\\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\").into()
        }
        text => text,
    }
}
