//! JSON Lines: an object for each row, with our columns as its keys. The objects may also stand in one list.
//!
//! A key that a row lacks is empty there. An object whose keys are all settings gives those, as a `#` line does.

use std::ops::Range;

use simval_files::{Error, Input, Place, Result};

use super::json::{Token, Tokens, is_remark};
use crate::ReadOptions;
use crate::csv::take_comment;
use crate::decimal::parse_whole;
use crate::draft::{Cell, Column, Draft, Form, Layout};
use crate::names::Names;
use crate::part::Part;
use crate::settings::KEYS;

/// Room for the links of a very large network.
const MOST_BYTES_AN_OBJECT: usize = 256 << 20;

/// What only a file of DESMetrics has among its keys.
const KEYS_OF_DESMETRICS: [&[u8]; 4] = [b"events", b"event_data", b"simulator_name", b"model_name"];

/// A list of objects, or an object with several keys or with another after it, unless it is one of DESMetrics.
pub(super) fn recognises(start: &[u8]) -> bool {
    let says_nothing = |line: &&[u8]| line.trim_ascii().is_empty() || is_remark(line.trim_ascii_start());
    let remarks: usize = start.split_inclusive(|&byte| byte == b'\n').take_while(says_nothing).map(<[u8]>::len).sum();
    let mut tokens = Tokens::new(Input::new("", std::io::Cursor::new(start[remarks..].to_vec())));
    let mut object = Object::default();
    match tokens.next() {
        Ok(Token::OpenList) => matches!(tokens.next(), Ok(Token::OpenObject)),
        Ok(Token::OpenObject) => {
            let is_whole = object.read(&mut tokens).is_ok();
            let is_ours = |key: &[u8]| KEYS.iter().any(|ours| ours.as_bytes() == key);
            !object.keys().any(|key| KEYS_OF_DESMETRICS.contains(&key))
                && (object.keys().any(is_ours) || (is_whole && object.members.len() > 1))
        }
        _ => false,
    }
}

pub(super) fn read(input: Input, options: &ReadOptions) -> Result<Part> {
    let (mut tokens, mut object) = (Tokens::new(input), Object::default());
    let (mut draft, mut rows, mut is_in_list) = (Draft::new(options), None, false);
    loop {
        while let Some(comment) = tokens.comment()? {
            take_comment(&mut draft.settings, comment.trim(), tokens.line)?;
        }
        match (tokens.next()?, is_in_list) {
            (Token::End, false) => return Ok(draft.into()),
            (Token::OpenList, false) | (Token::CloseList, true) => is_in_list = !is_in_list,
            (Token::OpenObject, _) => {
                let line = tokens.line;
                let taken = object.read(&mut tokens).and_then(|()| take(&object, line, &mut rows, &mut draft, options));
                taken.map_err(|error| error.at_line(line))?;
            }
            (other, _) => return Err(tokens.unexpected(other, "an object")),
        }
    }
}

fn take(object: &Object, line: u64, rows: &mut Option<Rows>, draft: &mut Draft, options: &ReadOptions) -> Result<()> {
    if object.keys().all(|key| KEYS.iter().any(|setting| setting.as_bytes() == key)) {
        return object.members.iter().try_for_each(|member| {
            let [key, value] =
                [&member.key, &member.value].map(|text| String::from_utf8_lossy(&object.text[text.clone()]));
            draft.settings.set(&key, value.trim(), Some(Place::Line(line)))
        });
    }
    let rows = match rows {
        Some(rows) => rows,
        None => rows.insert(Rows::new(object, draft, options)?),
    };
    draft.make_room()?;
    draft.places.push(Place::Line(line));
    rows.take(object, draft, options)
}

/// The columns, which the first row settles.
struct Rows {
    /// Each with the member of the current row that holds it.
    columns: Vec<(Column, Option<usize>)>,
    keys: Names,
    /// Which of the columns each of those keys is.
    column_of_key: Vec<Option<usize>>,
}

impl Rows {
    fn new(first: &Object, draft: &mut Draft, options: &ReadOptions) -> Result<Self> {
        let mut headings: Vec<_> = first.keys().map(|key| String::from_utf8_lossy(key).into_owned()).collect();
        // The first event has no cause, and many writers then leave the key out.
        let lacks =
            |headings: &[String], wanted| Layout::known(headings, options).iter().all(|&(column, _)| column != wanted);
        for name in options.columns.iter().filter(|name| !name.ours.needs_value()) {
            if lacks(&headings, name.ours) {
                headings.push(name.theirs.clone());
            }
        }
        if !lacks(&headings, Column::Id) && lacks(&headings, Column::Cause) && lacks(&headings, Column::Wall) {
            headings.push(Column::Cause.name().to_owned());
        }
        let layout = Layout::new(&headings, options)?;
        draft.lay_out(&layout);
        let mut rows = Self { columns: Vec::new(), keys: Names::default(), column_of_key: Vec::new() };
        for (column, index) in layout.columns {
            rows.keys.number(headings[index].as_bytes());
            rows.column_of_key.push(Some(rows.columns.len()));
            rows.columns.push((column, None));
        }
        let optional: &[_] = if layout.form == Form::Channel { &Column::OF_A_CHANNEL } else { &Column::DETAILS };
        for &column in optional {
            if rows.columns.iter().all(|&(known, _)| known != column) {
                rows.columns.push((column, None));
            }
        }
        Ok(rows)
    }

    fn take(&mut self, object: &Object, draft: &mut Draft, options: &ReadOptions) -> Result<()> {
        for (member, key) in object.keys().enumerate() {
            let number = self.keys.number(key) as usize;
            if number == self.column_of_key.len() {
                let known = Layout::known(&self.keys.list()[number..], options);
                let place = |&(column, _): &(Column, _)| self.columns.iter().position(|&(read, _)| read == column);
                self.column_of_key.push(known.first().and_then(place));
            }
            if let Some((column, holder)) = self.column_of_key[number].map(|column| &mut self.columns[column])
                && holder.replace(member).is_some()
                && !Column::DETAILS.contains(column)
            {
                return Err(Error::invalid(format!("the row has `{}` twice", column.name()), "rename or remove one"));
            }
        }
        let row = draft.nodes.len();
        for (column, member) in &mut self.columns {
            let Some(Member { value, is_nested, .. }) = member.take().map(|member| &object.members[member]) else {
                draft.push(*column, Cell::Empty)?;
                continue;
            };
            let text = &object.text[value.clone()];
            match (*column, is_nested) {
                (_, false) if column.is_number() => {
                    draft.push(*column, parse_whole(text).map_or(Cell::trimmed(text), Cell::Whole))?
                }
                (_, false) => draft.push(*column, Cell::trimmed(text))?,
                (Column::After, true) => {
                    let ids: Vec<_> =
                        text.iter().map(|byte| if b"[]\",".contains(byte) { b' ' } else { *byte }).collect();
                    draft.push(*column, Cell::trimmed(&ids))?;
                }
                (Column::Reads | Column::Writes, true) => match serde_json::from_slice::<Vec<String>>(text) {
                    Ok(names) => draft.push(*column, Cell::trimmed(names.join(" ").as_bytes()))?,
                    Err(_) => draft.pass_over(*column, row, "something other than a list of names".to_owned()),
                },
                (Column::Kind | Column::Bytes, true) => draft.pass_over(*column, row, "a list or an object".to_owned()),
                _ => {
                    return Err(Error::invalid(
                        format!("{} is a list or an object", column.name()),
                        "give one value there",
                    ));
                }
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Object {
    text: Vec<u8>,
    members: Vec<Member>,
}

/// A key and its value, as places in the object's text. The value is JSON if it is nested, and else plain text.
struct Member {
    key: Range<usize>,
    value: Range<usize>,
    is_nested: bool,
}

impl Object {
    fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.members.iter().map(|member| &self.text[member.key.clone()])
    }

    /// Reads up to the end of the object that has just been opened.
    fn read(&mut self, tokens: &mut Tokens) -> Result<()> {
        self.text.clear();
        self.members.clear();
        loop {
            let key = match within_object(tokens)? {
                Token::CloseObject => return Ok(()),
                Token::Value if tokens.is_string => self.add(&tokens.text)?,
                other => return Err(tokens.unexpected(other, "a key in quotes, or `}`")),
            };
            // The key counts even if its value is cut off.
            let index = self.members.len();
            self.members.push(Member { key: key.clone(), value: 0..0, is_nested: false });
            let first = within_object(tokens)?;
            match first {
                Token::Value if !tokens.is_string && tokens.text == b"null" => {}
                Token::Value => _ = self.add(&tokens.text)?,
                Token::OpenList | Token::OpenObject => self.add_nested(first, tokens)?,
                other => return Err(tokens.unexpected(other, "a value")),
            }
            self.members[index] = Member { value: key.end..self.text.len(), key, is_nested: first != Token::Value };
        }
    }

    /// Writes the list or the object that starts with `token` as JSON again.
    fn add_nested(&mut self, mut token: Token, tokens: &mut Tokens) -> Result<()> {
        // For each open bracket: its closing token, and how many values it has had.
        let mut open: Vec<(Token, u32)> = Vec::new();
        loop {
            let is_closing = matches!(token, Token::CloseList | Token::CloseObject);
            if let Some((end, count)) = open.last_mut().filter(|_| !is_closing) {
                let follows_key = *end == Token::CloseObject && *count % 2 == 1;
                self.add(if follows_key {
                    b":"
                } else if *count > 0 {
                    b","
                } else {
                    b""
                })?;
                *count += 1;
            }
            match token {
                Token::OpenList => self.add(b"[").map(|_| open.push((Token::CloseList, 0)))?,
                Token::OpenObject => self.add(b"{").map(|_| open.push((Token::CloseObject, 0)))?,
                Token::Value if tokens.is_string => {
                    _ = self.add(serde_json::json!(tokens.string_value()).to_string().as_bytes())?
                }
                Token::Value => _ = self.add(&tokens.text)?,
                _ if open.pop().is_some_and(|(end, _)| end == token) => {
                    _ = self.add(if token == Token::CloseList { b"]" } else { b"}" })?
                }
                _ => return Err(tokens.unexpected(token, "the other bracket")),
            }
            if open.is_empty() {
                return Ok(());
            }
            token = within_object(tokens)?;
        }
    }

    fn add(&mut self, text: &[u8]) -> Result<Range<usize>> {
        let start = self.text.len();
        self.text.extend_from_slice(text);
        if self.text.len() + self.members.len() * size_of::<Member>() > MOST_BYTES_AN_OBJECT {
            return Err(Error::invalid("an object is over 256 MiB", "check that this is a trace"));
        }
        Ok(start..self.text.len())
    }
}

fn within_object(tokens: &mut Tokens) -> Result<Token> {
    match tokens.next()? {
        Token::End => Err(Error::invalid(
            "the file is cut short in this row",
            "copy it again, or take the row out to read the rest",
        )),
        token => Ok(token),
    }
}
