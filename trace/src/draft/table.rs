//! Makes a draft an event table.

use std::cell::OnceCell;
use std::mem;

use rustc_hash::FxHashMap;
use simval_files::{Error, Result};

use super::Draft;
use super::nodes::Nodes;
use crate::decimal::Decimal;
use crate::table::{Id, Ids, Index, Key};
use crate::{Header, NO_CAUSE, ReadOptions, SimTime, TableRows, Warning, WarningKind};

/// What tools write in place of a cause where there is none. An event may still have one of these as its id.
const NO_CAUSE_WORDS: [&str; 11] = ["0", "-1", "0.0", "-1.0", "-", "na", "n/a", "<na>", "nan", "none", "null"];

pub(crate) fn means_none(text: &str) -> bool {
    NO_CAUSE_WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// What an id in `cause` or `after` stands for.
pub(super) enum Cause {
    Row(u32),
    None,
    Missing,
}

/// Finds the event that an id stands for.
pub(super) struct Finder<'a> {
    ids: &'a Ids,
    index: &'a Index,
    /// The rows whose ids are whole numbers in another spelling, such as `7.0`.
    respelt: OnceCell<FxHashMap<u64, u32>>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(ids: &'a Ids, index: &'a Index) -> Self {
        Self { ids, index, respelt: OnceCell::new() }
    }

    #[inline]
    pub(super) fn find(&self, key: Key) -> Cause {
        self.index.row(key).map_or_else(|| self.find_by_value(key), Cause::Row)
    }

    /// A column of whole numbers becomes one of floats in pandas if it has gaps, and in a spreadsheet by its format.
    fn find_by_value(&self, key: Key) -> Cause {
        let value = |id: Id<'_>| match id {
            Id::Number(number) => Some(number),
            Id::Text(text) if text.contains(['.', 'e', 'E']) => Decimal::parse(text.as_bytes()).ok()?.to_whole(),
            Id::Text(_) => None,
        };
        let respelt = || {
            let keys = (0..self.ids.texts.len() as u32).map(Key::of_text_number);
            keys.filter_map(|key| Some((value(self.ids.of_key(key))?, self.index.row(key)?))).collect()
        };
        let row = value(self.ids.of_key(key)).and_then(|value| {
            self.index.row(Key::of_plain(value)?).or_else(|| self.respelt.get_or_init(respelt).get(&value).copied())
        });
        match row {
            Some(row) => Cause::Row(row),
            None if means_none(&self.ids.of_key(key).to_string()) => Cause::None,
            None => Cause::Missing,
        }
    }
}

impl Draft {
    pub(super) fn into_table(mut self, options: &ReadOptions) -> Result<TableRows> {
        self.expect_rows()?;
        self.settings.apply(options)?;
        let causes = self.resolve_causes()?;
        let (times, decimals) = self.take_ticks();
        self.assemble(times, decimals, causes, options)
    }

    /// The times as ticks, and how many of their digits are decimals.
    pub(crate) fn take_ticks(&mut self) -> (Vec<SimTime>, i16) {
        let stored = self.settings.tick_decimals;
        let (times, decimals) = mem::take(&mut self.times).finish(self.settings.decimals() - stored);
        (times, decimals + stored)
    }

    /// The table, for a draft whose options are applied and whose causes are known as rows.
    pub(crate) fn assemble(
        mut self,
        times: Vec<SimTime>,
        decimals: i16,
        causes: Vec<u32>,
        options: &ReadOptions,
    ) -> Result<TableRows> {
        self.settle_work()?;
        self.assemble_settled(times, decimals, causes, options)
    }

    /// The same, once every row has its work.
    pub(super) fn assemble_settled(
        mut self,
        times: Vec<SimTime>,
        decimals: i16,
        causes: Vec<u32>,
        options: &ReadOptions,
    ) -> Result<TableRows> {
        let details = self.take_details();
        self.settings.declare_nodes(&mut self.names)?;
        let nodes = Nodes::arrange(
            self.names,
            &self.settings.node_order,
            options.grouping.as_ref().or(self.usual_grouping.as_ref()),
            options,
        )?;
        nodes.renumber(&mut self.nodes);
        let is_whole = self.settings.ends_with_its_run();
        let mut header = self.settings.into_header(nodes.names, &nodes.members, decimals)?;
        if !is_whole {
            notice_an_early_end(&mut header, &times);
        }
        self.ids.kept = options.keep_ids;
        Ok(TableRows {
            header,
            nodes: self.nodes,
            times,
            work: self.nanoseconds,
            causes,
            details,
            ids: self.ids,
            places: self.places,
        })
    }

    /// The row of each row's cause.
    fn resolve_causes(&mut self) -> Result<Vec<u32>> {
        self.ids.texts = mem::take(&mut self.id_texts).into_list();
        let (ids, places) = (&self.ids, &self.places);
        let index = ids.index(self.nodes.len()).map_err(|(first, again)| {
            let what = format!("the id \"{}\" is repeated; {} has it too", ids.of(again), places.describe(first));
            places.blame(
                again,
                Error::invalid(what, "give each event an id that no other in the whole run has; is this two runs?"),
            )
        })?;

        let (mut missing, mut first_missing) = (0, None);
        let finder = Finder::new(ids, &index);
        let mut resolve = |row: usize, key: Key| match finder.find(key) {
            Cause::Row(cause) => cause,
            Cause::None => NO_CAUSE,
            Cause::Missing => {
                missing += 1;
                first_missing.get_or_insert((row, key));
                NO_CAUSE
            }
        };
        let mut causes = mem::take(&mut self.causes)
            .into_narrow(|row, stored| stored.checked_sub(1).map_or(NO_CAUSE, |key| resolve(row, Key(key))));
        causes.resize(self.nodes.len(), NO_CAUSE);

        let mut further = self.resolve_after(&index);
        further.dedup_by_key(|(row, _)| *row);
        if let Some((row, key)) = first_missing.or(further.first().copied()) {
            let first = format!("{:?}, at {}", self.ids.of_key(key).to_string(), self.places.describe(row));
            let missing = (missing + further.len()).min(causes.len());
            self.settings.warnings.push(Warning::missing_causes(missing as u64, causes.len(), first));
        }
        Ok(causes)
    }
}

/// A table ends early if the last quarter of its stated length has no event, and it was never half as long without one.
/// That length is then dropped, so that no protocol is made to run through time that the trace does not cover.
fn notice_an_early_end(header: &mut Header, times: &[SimTime]) {
    let Some((length, end)) = header.length.and_then(|length| Some((length.0, times.iter().max()?.0))) else { return };
    let silence = length.saturating_sub(end);
    if silence <= length / 4 {
        return;
    }
    let mut times = times.to_vec();
    times.sort_unstable();
    if times.windows(2).any(|pair| (pair[1] - pair[0]).0 >= silence / 2) {
        return;
    }
    header.length = None;
    let [end, length] = [end, length].map(|time| header.scale.format(time));
    header.warnings.push(Warning::new(
        WarningKind::CutShort,
        format!(
            "the trace ends early, at sim_time {end} of its simulated_length {length}, and is replayed only that far"
        ),
        "trace the run again to its end; if it did end there, take out `simulated_length`",
    ));
}
