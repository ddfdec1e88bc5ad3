//! DESMetrics: a JSON file that holds its events or names a CSV file of them. ns-3's DES Metrics is the first sort.

use std::path::Path;

use simval_files::{Error, Input, Place, Result};

use super::cut_short;
use super::json::{Token, Tokens};
use super::messages::{Message, Messages};
use crate::csv::{Fields, Separator};
use crate::decimal::{Decimal, NotDecimal};
use crate::draft::Cell;
use crate::lines::Lines;
use crate::node::GLOBAL_NODE;
use crate::part::Part;
use crate::{ReadOptions, Warning, WarningKind};

/// The four fields of an event as the columns of the CSV file, and as the keys of an object.
const COLUMNS: [&str; 4] = ["sLP", "sTS", "rLP", "rTS"];
const KEYS: [&str; 4] = ["source", "send_time", "dest", "receive_time"];

/// ns-3's context of an event that belongs to no node, signed and unsigned.
const NO_CONTEXT: [&[u8]; 2] = [b"-1", b"4294967295"];

pub(super) fn recognises(start: &[u8]) -> bool {
    start.trim_ascii_start().starts_with(b"{")
}

pub(super) fn read(input: Input, options: &ReadOptions) -> Result<Part> {
    let folder = input.path().parent().map(Path::to_owned).unwrap_or_default();
    let mut tokens = Tokens::new(input);
    let mut reader = Reader { messages: Messages::new(options), is_ns3: false };
    let (mut has_events, mut event_file) = (false, None);
    tokens.next()?;
    loop {
        let key = match tokens.next()? {
            Token::Value => tokens.string_value(),
            Token::CloseObject => break,
            Token::End if has_events => break,
            other => return Err(tokens.unexpected(other, "a key or `}`")),
        };
        // ns-3 prints its command line as it is, quotes included.
        if key == "command_line_arguments" && tokens.skip_line_of_text()? {
            continue;
        }
        let origin = &mut reader.messages.draft.settings.origin;
        match (key.as_str(), tokens.next()?) {
            ("simulator_name", Token::Value) => {
                reader.is_ns3 = tokens.text.eq_ignore_ascii_case(b"ns-3");
                origin.simulator = Some(tokens.string_value());
            }
            ("model_name", Token::Value) => origin.scenario = Some(tokens.string_value()),
            ("event_data", Token::OpenObject) => event_file = Some(EventFile::parse(&mut tokens)?),
            ("events", Token::OpenList) => {
                reader.read_list(&mut tokens)?;
                has_events = true;
            }
            (_, first) => tokens.skip(first)?,
        }
    }
    match (tokens.next()?, event_file) {
        (Token::End, _) if has_events => {}
        (Token::End, Some(file)) => {
            let path = folder.join(&file.name);
            reader.read_csv(&path, &file, options).map_err(|error| error.in_file(&path))?;
        }
        (Token::End, None) => {
            let help = "a DES Metrics file has one of them; check that this is the right file";
            return Err(Error::invalid("this JSON has neither `events` nor `event_data`", help).at_line(1));
        }
        (other, _) => return Err(tokens.unexpected(other, "the end of the file")),
    }
    if reader.is_ns3 {
        reader.messages.draft.settings.origin.simulator = Some("ns-3".to_owned());
        reader.messages.draft.settings.warnings.push(Warning::new(
            WarningKind::UnexecutedEvents,
            "ns-3 writes an event when it is scheduled, so those that were cancelled or never reached count as work",
            "use the ns-3 adapter, which records only executed events, with their real cost",
        ));
    }
    reader.messages.has_unrun_events = reader.is_ns3;
    Ok(reader.messages.into())
}

/// What a descriptor says of its CSV file.
struct EventFile {
    name: String,
    /// Where each of [`COLUMNS`] is.
    indices: [usize; 4],
}

impl EventFile {
    fn parse(tokens: &mut Tokens) -> Result<Self> {
        let (mut name, mut format) = (None, Vec::new());
        loop {
            let key = match tokens.next()? {
                Token::Value => tokens.string_value(),
                Token::CloseObject => break,
                other => return Err(tokens.unexpected(other, "a key or `}`")),
            };
            match (key.as_str(), tokens.next()?) {
                ("file_name", Token::Value) => name = Some(tokens.string_value()),
                ("format", Token::OpenList) => {
                    while tokens.next()? == Token::Value {
                        format.push(tokens.string_value());
                    }
                }
                (_, first) => tokens.skip(first)?,
            }
        }
        let lacks = |what: String| {
            let help = r#"write it like {"file_name": "events.csv", "format": ["sLP", "sTS", "rLP", "rTS"]}"#;
            Error::invalid(format!("`event_data` has no {what}"), help).at_line(tokens.line)
        };
        let mut indices = [0; 4];
        for (index, column) in indices.iter_mut().zip(COLUMNS) {
            let found = format.iter().position(|name| name.trim().eq_ignore_ascii_case(column));
            *index = found.ok_or_else(|| lacks(format!("`{column}` in its `format`")))?;
        }
        Ok(Self { name: name.ok_or_else(|| lacks("`file_name`".to_owned()))?, indices })
    }
}

struct Reader {
    messages: Messages,
    is_ns3: bool,
}

impl Reader {
    /// Takes an event whose fields are in the order of [`COLUMNS`].
    fn push(&mut self, line: u64, [sender, sent, receiver, received]: [&[u8]; 4]) -> Result<()> {
        let time = |text, name| Cell::text(text).number(name).map_err(|error| error.at_line(line));
        let sent = match Decimal::parse(sent) {
            Err(NotDecimal::Negative) => Decimal::default(),
            _ => time(sent, "the send time")?,
        };
        let has_no_context = |name| self.is_ns3 && NO_CONTEXT.contains(&name);
        let node = |name| Cell::trimmed(if has_no_context(name) { GLOBAL_NODE.as_bytes() } else { name });
        // In ns-3, the events that set up the nodes at time 0 are causes like any other.
        let is_initial = sent.digits == 0 && (!self.is_ns3 || has_no_context(sender));
        let sent = (!is_initial).then(|| (node(sender), sent));
        let message = Message { sent, receiver: node(receiver), received: time(received, "the receive time")? };
        self.messages.push(Place::Line(line), message)
    }

    /// Reads up to the end of the list, or of a file that a crash has cut.
    fn read_list(&mut self, tokens: &mut Tokens) -> Result<()> {
        let mut fields: [Vec<u8>; 4] = Default::default();
        loop {
            let (first, line) = (tokens.next()?, tokens.last_line);
            let is_whole = match first {
                Token::CloseList => return Ok(()),
                Token::OpenList => read_listed_fields(tokens, &mut fields)?,
                Token::OpenObject => read_keyed_fields(tokens, &mut fields)?,
                Token::End => false,
                other => return Err(tokens.unexpected(other, "an event")),
            };
            if !is_whole {
                self.messages.draft.settings.warnings.push(cut_short(Place::Line(line)));
                return Ok(());
            }
            self.push(line, fields.each_ref().map(|field| field.trim_ascii()))?;
        }
    }

    fn read_csv(&mut self, path: &Path, file: &EventFile, options: &ReadOptions) -> Result<()> {
        let mut lines = Lines::new(Input::open(path)?.into_text(options.encoding)?);
        let mut fields = Fields::default();
        while lines.advance()? {
            let line = lines.text.trim_ascii();
            if line.starts_with(b"#") || line.iter().all(|&byte| byte == b',') {
                continue;
            }
            let is_closed = fields.split_quoted(line, Separator::COMMA, b"\"'`");
            let event = file.indices.map(|index| unwrapped(fields.get(line, index)));
            if is_closed && event.iter().all(|field| !field.is_empty()) {
                // A last line with no end may have lost digits, which shows if its times then make no sense.
                let [sent, received] = [event[1], event[3]].map(Decimal::parse);
                let is_torn =
                    !lines.is_whole && matches!((sent, received), (Ok(sent), Ok(received)) if sent > received);
                if !is_torn {
                    if event != COLUMNS.map(str::as_bytes) {
                        self.push(lines.number, event)?;
                    }
                    continue;
                }
            }
            if lines.is_whole {
                let help = "give it every column in the descriptor's `format`, with commas between and quotes closed";
                return Err(Error::invalid("the row lacks one of sLP, sTS, rLP and rTS", help).at_line(lines.number));
            }
            self.messages.draft.settings.warnings.push(cut_short(Place::Line(lines.number)));
        }
        if options.is_part { Ok(()) } else { self.messages.draft.expect_rows() }
    }
}

/// A name may be in quotes of one sort inside those of another.
fn unwrapped(field: &[u8]) -> &[u8] {
    match field {
        [b'\'', name @ .., b'\''] | [b'`', name @ .., b'`'] => name,
        _ => field,
    }
}

/// Reads the rest of `[sender, sent, receiver, received]`, and says whether the file holds all of it.
fn read_listed_fields(tokens: &mut Tokens, fields: &mut [Vec<u8>; 4]) -> Result<bool> {
    let mut count = 0;
    loop {
        match (tokens.next()?, fields.get_mut(count)) {
            (Token::End, _) => return Ok(false),
            (Token::CloseList, None) => return Ok(true),
            (Token::Value, Some(field)) => field.clone_from(&tokens.text),
            (Token::Value, None) => {}
            (other, _) => return Err(tokens.unexpected(other, "sender, send time, receiver and receive time")),
        }
        count += 1;
    }
}

/// The same for an event that is an object.
fn read_keyed_fields(tokens: &mut Tokens, fields: &mut [Vec<u8>; 4]) -> Result<bool> {
    let mut seen = [false; 4];
    loop {
        let index = match (tokens.next()?, seen.iter().position(|seen| !seen)) {
            (Token::End, _) => return Ok(false),
            (Token::CloseObject, None) => return Ok(true),
            (Token::Value, _) => KEYS.iter().position(|key| key.as_bytes() == tokens.text),
            (other, lacking) => {
                return Err(tokens.unexpected(other, &format!("the key {:?}", KEYS[lacking.unwrap_or(0)])));
            }
        };
        match (tokens.next()?, index) {
            (Token::End, _) => return Ok(false),
            (Token::Value, Some(index)) => {
                fields[index].clone_from(&tokens.text);
                seen[index] = true;
            }
            (first, _) => tokens.skip(first)?,
        }
    }
}
