//! Makes a draft a channel trace.

use std::mem;
use std::path::Path;

use simval_files::{Error, Result};

use super::nodes::Nodes;
use super::{Cell, Column, Draft, Form, event_code};
use crate::channel::{Code, ENDLESS, Source};
use crate::decimal::Decimal;
use crate::numbers::Numbers;
use crate::{ChannelReader, EventKind, Header, Pauses, ReadOptions, Row, SimTime, WallTime, Warning, WarningKind};

/// What a row says of the end of its event.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum End {
    #[default]
    Unstated,
    Never,
    Given,
}

/// The rows of a channel trace that was read whole.
pub(crate) struct ChannelDraft {
    columns: Draft,
    /// The time of each row, and then each end that is given.
    ticks: Vec<SimTime>,
}

impl Draft {
    pub(super) fn push_until(&mut self, cell: Cell<'_>) -> Result<()> {
        let is_never = |text: &[u8]| [&b"never"[..], b"inf"].iter().any(|word| text.eq_ignore_ascii_case(word));
        let end = match cell {
            Cell::Empty => End::Unstated,
            Cell::Text(text) if is_never(text) => End::Never,
            given => {
                let until = self.time(Column::Until, given)?;
                self.until.push(until);
                End::Given
            }
        };
        self.ends.push(end);
        Ok(())
    }

    /// Settles [`Form::Either`]. The kinds are a channel trace's events if most of their names are.
    pub(super) fn choose_form(&mut self) -> Result<()> {
        let details = &self.details.columns;
        let codes: Vec<_> = details.kind_names.list().iter().map(|name| event_code(name.as_bytes())).collect();
        if 2 * codes.iter().flatten().count() <= codes.len() {
            self.form = Form::Table;
            return Ok(());
        }
        for row in 0..self.nodes.len() {
            let kind = details.kinds.get_or_zero(row).checked_sub(1);
            let code = kind.map_or_else(|| event_code(b""), |kind| codes[kind as usize].clone());
            self.events.push(code.map_err(|error| self.places.blame(row, error))?);
        }
        (self.form, self.details) = (Form::Channel, Default::default());
        Ok(())
    }

    pub(super) fn into_channel(mut self, path: &Path, options: &ReadOptions) -> Result<ChannelReader> {
        self.expect_rows()?;
        self.settings.apply(options)?;
        self.ends_from_lasts();
        self.times.append(mem::take(&mut self.until));
        let (ticks, decimals) = self.take_ticks();
        let nodes = Nodes::arrange(mem::take(&mut self.names), &self.settings.node_order, None, options)?;
        nodes.renumber(&mut self.nodes);
        self.settle_stamps(nodes.names.len())?;
        let mut header = mem::take(&mut self.settings).into_header(nodes.names, &[], decimals)?;
        check_channel_header(&mut header, options)?;
        let source = Source::Draft(Box::new(ChannelDraft { columns: self, ticks }));
        Ok(ChannelReader { header, path: path.to_owned(), source })
    }

    /// For a native file that another program has rewritten, or that is one part of a trace.
    pub(super) fn ends_from_lasts(&mut self) {
        if !self.ends.is_empty() {
            return;
        }
        for (row, lasts) in mem::take(&mut self.lasts).iter().enumerate() {
            let until = match lasts == u64::from(ENDLESS) {
                true => (self.events.get(row + 1) == Some(&Code::UNTIL)).then(|| self.times.get(row + 1)),
                false => self.times.get(row).round(0).and_then(|at| at.checked_add(lasts)).map(Decimal::whole),
            };
            self.ends.push(if until.is_some() { End::Given } else { End::Never });
            until.into_iter().for_each(|until| self.until.push(until));
        }
    }
}

impl ChannelDraft {
    pub(crate) fn len(&self) -> usize {
        self.columns.nodes.len()
    }

    pub(crate) fn for_each(&self, take: &mut dyn FnMut(Row) -> Result<()>) -> Result<()> {
        let columns = &self.columns;
        let mut given_ends = self.ticks[self.len()..].iter().copied();
        for (row, (&node, &code)) in columns.nodes.iter().zip(&columns.events).enumerate() {
            let at = self.ticks[row];
            let until = match columns.ends.get(row).unwrap_or(&End::Unstated) {
                End::Unstated if code != EventKind::Write as i8 => at,
                End::Unstated | End::Never => SimTime::NEVER,
                End::Given => given_ends.next().unwrap_or(at),
            };
            let Some(entry) = Code::entry(code, at, until) else { continue };
            let length = |column: &Numbers| WallTime(if row < column.len() { column.get(row) } else { 0 });
            let [sync, safe_time, wait] = columns.pauses.each_ref().map(length);
            let (wall, pauses) = (length(&columns.nanoseconds), Pauses { sync, safe_time, wait });
            take(Row { node, entry, wall, pauses }).map_err(|error| columns.places.blame(row, error))?;
        }
        Ok(())
    }
}

/// Refuses what only an event table can have, and warns of what the header leaves open.
pub(crate) fn check_channel_header(header: &mut Header, options: &ReadOptions) -> Result<()> {
    if header.per_link || !header.link_lookaheads.is_empty() {
        let what = "a channel trace has one lookahead for all its links";
        return Err(Error::invalid(what, "give a single time; lookahead per link is for event tables"));
    }
    if options.grouping.is_some() {
        let what = "the nodes of a channel trace cannot be grouped";
        return Err(Error::invalid(what, "leave out --group, and use a placement to keep nodes on one CPU"));
    }
    if header.lookahead.is_none() && header.nodes.len() > 1 {
        header.warnings.push(Warning::new(
            WarningKind::AssumedLookahead,
            "the trace states no lookahead, so it is assumed to be 0",
            "add a line such as `# lookahead: 0`, or pass --lookahead",
        ));
    }
    Ok(())
}
