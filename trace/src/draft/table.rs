//! Makes a draft an event table.

use std::mem;

use simval_files::{Error, Result};

use super::Draft;
use super::nodes::Nodes;
use crate::decimal::parse_whole;
use crate::table::{Id, Key};
use crate::{NO_CAUSE, ReadOptions, SimTime, TableRows, TimeValue, Warning, WarningKind};

/// What tools write in place of a cause where there is none. An event may still have one of these as its id.
const NO_CAUSE_WORDS: [&str; 11] = ["0", "-1", "0.0", "-1.0", "-", "na", "n/a", "<na>", "nan", "none", "null"];

impl Draft {
    pub(crate) fn into_table(mut self, options: &ReadOptions) -> Result<TableRows> {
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
        self.settle_work(options.event_cost)?;
        let nodes = Nodes::arrange(self.names, &self.settings.node_order, options)?;
        nodes.renumber(&mut self.nodes);
        let header = self.settings.into_header(nodes.names, &nodes.members, decimals)?;
        self.ids.kept = options.keep_ids;
        Ok(TableRows {
            header,
            nodes: self.nodes,
            times,
            work: self.nanoseconds,
            causes,
            ids: self.ids,
            places: self.places,
        })
    }

    /// Gives every event `cost`, unless the trace has measured work.
    fn settle_work(&mut self, cost: Option<TimeValue>) -> Result<()> {
        let warnings = &mut self.settings.warnings;
        let assumed = warnings.iter().any(|warning| warning.kind == WarningKind::AssumedCost);
        let measured = !assumed && self.nanoseconds.iter().any(|work| work > 0);
        let default = (self.nanoseconds.len() == 0).then(|| TimeValue::from(ASSUMED_COST_NS));
        let Some(cost) = cost.or(default) else { return Ok(()) };
        if measured {
            warnings.push(super::channel::cost_not_used());
            return Ok(());
        }
        let nanoseconds = cost.nanoseconds();
        if nanoseconds * self.nodes.len() as f64 >= (u64::MAX / 2) as f64 {
            return Err(Error::invalid(format!("an event cost of {cost} adds up to centuries"), "check its unit"));
        }
        // Rounding the running total keeps a fractional cost free of bias.
        let total = |events: usize| (events as f64 * nanoseconds).round() as u64;
        self.nanoseconds = (0..self.nodes.len()).map(|row| total(row + 1) - total(row)).collect();
        warnings.retain(|warning| warning.kind != WarningKind::AssumedCost);
        warnings.push(Warning::new(
            WarningKind::AssumedCost,
            format!("the trace has no wall-clock times, so every event is assumed to cost {nanoseconds} ns"),
            "pass --event-cost with the time of an untraced sequential run divided by its number of events",
        ));
        Ok(())
    }

    /// The row of each row's cause.
    fn resolve_causes(&mut self) -> Result<Vec<u32>> {
        self.ids.texts = mem::take(&mut self.id_texts).into_list();
        let (ids, places) = (&self.ids, &self.places);
        let index = ids.index(self.nodes.len()).map_err(|(first, again)| {
            let what = format!("the id \"{}\" is repeated; {} has it too", ids.of(again), places.of(first));
            Error::invalid(what, "give each event an id of its own; is this two runs in one file?").at(places.of(again))
        })?;

        let (mut missing, mut first_missing) = (0, None);
        let mut resolve = |row: usize, key: Key| {
            // A column of whole numbers with gaps becomes one of floats in pandas.
            let as_float = || match ids.of_key(key) {
                Id::Text(text) => index.row(Key::of_plain(parse_whole(text.strip_suffix(".0")?.as_bytes())?)?),
                Id::Number(_) => None,
            };
            index.row(key).or_else(as_float).unwrap_or_else(|| {
                let id = ids.of_key(key).to_string();
                if !NO_CAUSE_WORDS.iter().any(|word| word.eq_ignore_ascii_case(&id)) {
                    missing += 1;
                    first_missing.get_or_insert((row, id));
                }
                NO_CAUSE
            })
        };
        let causes = mem::take(&mut self.causes)
            .into_narrow(|row, stored| stored.checked_sub(1).map_or(NO_CAUSE, |key| resolve(row, Key(key))));

        if let Some((row, id)) = first_missing {
            let first = format!("{id:?}, at {}", places.of(row));
            self.settings.warnings.push(Warning::missing_causes(missing, self.nodes.len(), first));
        }
        Ok(causes)
    }
}

/// The cost of an event where neither the format nor the user gives one. It is always reported as an assumption.
const ASSUMED_COST_NS: u64 = 1000;
