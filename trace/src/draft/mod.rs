//! A trace while it is read. Every reader puts cells into a [`Draft`], so all formats share one set of rules.

mod cell;
mod channel;
mod column;
mod cost;
mod dates;
mod details;
mod join;
mod nodes;
mod patterns;
mod spill;
mod table;
mod times;

use std::path::Path;

use simval_files::{Error, Result, suggest};

pub(crate) use self::cell::Cell;
pub(crate) use self::channel::{ChannelDraft, check_channel_header};
pub(crate) use self::column::{Column, Form, Layout, same_name};
pub(crate) use self::cost::cost_not_used;
pub(crate) use self::join::renumbered;
pub(crate) use self::table::means_none;
pub(crate) use self::times::Times;
use crate::channel::Code;
use crate::decimal::Decimal;
use crate::names::Names;
use crate::numbers::Numbers;
use crate::places::Places;
use crate::settings::Settings;
use crate::table::{Ids, Key};
use crate::{Grouping, NodeId, ReadOptions, TimeValue, Trace};

/// Columns that are filled a row or a column at a time. Those that the file does not have stay empty.
///
/// For each row a reader calls [`make_room`](Self::make_room), pushes the row's place, and [pushes](Self::push) each cell.
#[derive(Debug, Default)]
pub(crate) struct Draft {
    pub(crate) form: Form,
    pub(crate) settings: Settings,
    /// What makes a node in this format, unless the user says.
    pub(crate) usual_grouping: Option<Grouping>,
    /// Readers of text and of streams push the place of each row.
    pub(crate) places: Places,
    /// Numbers the nodes as they come. They get their final ids at the end.
    pub(crate) names: Names,
    pub(crate) nodes: Vec<NodeId>,
    pub(crate) times: Times,
    dates: dates::Dates,
    /// `work_ns` or `wall_ns`.
    nanoseconds: Numbers,
    /// Nanoseconds to the unit of that column, if it has another.
    wall_unit: Option<f64>,
    /// The heading of that column, if it names no unit.
    unitless_heading: Option<String>,
    /// The user's cost of an event in nanoseconds, and how many rows have no work of their own.
    event_cost: Option<f64>,
    unmeasured: usize,

    ids: Ids,
    id_count: usize,
    id_texts: Names,
    /// The key of each cause plus 1, or 0 for none.
    causes: Numbers,
    pub(crate) details: details::DraftDetails,
    spill: spill::Spill,

    events: Vec<i8>,
    ends: Vec<channel::End>,
    /// The times of the ends that are [given](channel::End::Given).
    until: Times,
    lasts: Numbers,
    pauses: [Numbers; 3],
}

impl Draft {
    pub(crate) fn new(options: &ReadOptions) -> Self {
        let [wall_unit, event_cost] =
            [options.wall_unit, options.event_cost].map(|time| time.map(TimeValue::nanoseconds));
        let mut draft = Self { wall_unit, event_cost, ..Self::default() };
        draft.spill.room = options.most_held;
        draft
    }

    /// Takes what the headings say. The user's unit goes before theirs.
    pub(crate) fn lay_out(&mut self, layout: &Layout) {
        (self.form, self.wall_unit) = (layout.form, self.wall_unit.or(layout.wall_unit));
        self.unitless_heading.clone_from(&layout.unitless_heading);
        self.settings.implied_tick_rate = layout.tick_rate;
    }

    /// Adds `cell` at the end of `column`. The caller gives an error its place.
    #[inline(always)]
    pub(crate) fn push(&mut self, column: Column, cell: Cell<'_>) -> Result<()> {
        match column {
            Column::Node => self.nodes.push(cell.node(&mut self.names)?),
            Column::SimTime => match cell {
                Cell::Whole(time) => self.times.push_whole(time),
                other => {
                    let time = self.time(column, other)?;
                    self.times.push(time);
                }
            },
            Column::Work if matches!(cell, Cell::Empty) => {
                let work = self.unmeasured_work()?;
                self.nanoseconds.push(work);
            }
            Column::Work | Column::Wall => self.nanoseconds.push(self.nanoseconds_of(column, cell)?),
            Column::Id => {
                let key = self.key(cell).ok_or_else(|| cell::empty(column))?;
                self.ids.push(self.id_count, key);
                self.id_count += 1;
            }
            Column::Cause => {
                let key = self.key(cell);
                self.causes.push(key.map_or(0, |key| key.0 + 1));
            }
            Column::Kind | Column::Bytes | Column::After | Column::Reads | Column::Writes => {
                self.push_detail(column, cell)
            }
            Column::Event => self.events.push(cell.with_text(event_code)?),
            Column::Until => self.push_until(cell)?,
            Column::Lasts => self.lasts.push(whole_or_zero(column, cell)?),
            Column::Sync => self.pauses[0].push(whole_or_zero(column, cell)?),
            Column::SafeTime => self.pauses[1].push(whole_or_zero(column, cell)?),
            Column::Wait => self.pauses[2].push(whole_or_zero(column, cell)?),
        }
        Ok(())
    }

    /// Adds a whole number for each of some rows, in far less time than [`push`](Self::push) would take. An error comes
    /// with its place among them.
    pub(crate) fn push_wholes(&mut self, column: Column, values: &[u64]) -> Result<(), (usize, Error)> {
        let are_plain_ids = || Key::of_plain(values.iter().fold(0, |bits, value| bits | value)).is_some();
        let keys = values.iter().map(|&id| Key(2 * id));
        match column {
            Column::SimTime => self.times.extend_whole(values),
            Column::Work | Column::Wall if self.wall_unit.is_none() => self.nanoseconds.extend(values.iter().copied()),
            Column::Cause if are_plain_ids() => self.causes.extend(keys.map(|key| key.0 + 1)),
            Column::Id if are_plain_ids() => {
                self.ids.extend(self.id_count, keys);
                self.id_count += values.len();
            }
            Column::Node => {
                let first = self.nodes.len();
                for same in values.chunk_by(|a, b| a == b) {
                    let node = Cell::Whole(same[0]).node(&mut self.names);
                    let node = node.map_err(|error| (self.nodes.len() - first, error))?;
                    self.nodes.resize(self.nodes.len() + same.len(), node);
                }
            }
            _ => {
                for (place, &value) in values.iter().enumerate() {
                    self.push(column, Cell::Whole(value)).map_err(|error| (place, error))?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn key(&mut self, cell: Cell<'_>) -> Option<Key> {
        match cell {
            Cell::Empty => None,
            Cell::Whole(number) => Some(Key::of_number(number, &mut self.id_texts)),
            Cell::Text(text) => Some(Key::of_text(text, &mut self.id_texts)),
            other => Some(other.with_text(|text| Key::of_text(text, &mut self.id_texts))),
        }
    }

    #[inline(always)]
    fn nanoseconds_of(&self, column: Column, cell: Cell<'_>) -> Result<u64> {
        if let (Cell::Whole(nanoseconds), None) = (cell, self.wall_unit) {
            return Ok(nanoseconds);
        }
        self.converted(column, cell)
    }

    fn converted(&self, column: Column, cell: Cell<'_>) -> Result<u64> {
        let value = cell.number(column.name())?;
        match self.wall_unit {
            // Timers count whole nanoseconds, so a fraction suggests another unit.
            None if let (Some(heading), None) = (&self.unitless_heading, value.to_whole()) => Err(Error::invalid(
                format!("the column {heading:?} has {value}, and its name does not say in what unit"),
                "give the unit with --wall-unit, such as --wall-unit 1us, 1ms or 1ns",
            )),
            None => whole(column, value),
            Some(unit) => {
                whole(column, Cell::text(format!("{:e}", value.to_f64() * unit).as_bytes()).number(column.name())?)
            }
        }
    }

    /// Checks the columns against each other, and makes them a trace.
    pub(crate) fn finish(mut self, path: &Path, options: &ReadOptions) -> Result<Trace> {
        self.settle_dates()?;
        if self.form == Form::Either {
            self.choose_form()?;
        }
        match self.form {
            Form::Table | Form::Either => self.into_table(options).map(Trace::Table),
            Form::Channel => self.into_channel(path, options).map(Trace::Channel),
        }
    }

    pub(crate) fn expect_rows(&self) -> Result<()> {
        match self.nodes.len() {
            0 => Err(Error::invalid("the trace has no events", crate::NOTHING_RAN)),
            rows if rows >= u32::MAX as usize => {
                Err(Error::invalid("the trace has over 4 billion rows", "trace a shorter run"))
            }
            _ => Ok(()),
        }
    }
}

#[inline]
fn whole(column: Column, value: Decimal) -> Result<u64> {
    value.round(0).ok_or_else(|| Error::invalid(format!("{} is too large", column.name()), "check its unit"))
}

fn whole_or_zero(column: Column, cell: Cell<'_>) -> Result<u64> {
    if matches!(cell, Cell::Empty) { Ok(0) } else { whole(column, cell.number(column.name())?) }
}

fn event_code(text: &[u8]) -> Result<i8> {
    if let Some(code) = Code::NAMES.iter().position(|name| name.as_bytes() == text) {
        return Ok(code as i8);
    }
    let text = String::from_utf8_lossy(text);
    let code = Code::NAMES.iter().position(|name| same_name(name, &text)).ok_or_else(|| {
        let help = suggest(&text, Code::NAMES[..Code::UNTIL as usize].iter().copied());
        Error::invalid(format!("{:?} is not an event of a channel trace", format!("{text:.60}")), help)
    })?;
    Ok(code as i8)
}
