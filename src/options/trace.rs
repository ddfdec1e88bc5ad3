//! The options of every command that reads a trace.

use std::path::{Path, PathBuf};

use simval_files::Encoding;
use simval_ideal_trace::IdealTrace;
use simval_trace::{ColumnName, DecimalMark, Grouping, Lookahead, ReadOptions, TimeValue};

use crate::terminal::{self, Progress};

#[derive(clap::Args, Clone, Debug, Default, PartialEq)]
pub(crate) struct TraceOptions {
    /// Overrides the trace's lookahead: a bare number in the unit of its sim_time, a time such as 50us, or per-link
    /// for each link's own smallest gap
    #[arg(long, value_name = "TIME", help_heading = HEADING)]
    lookahead: Option<Lookahead>,

    /// Gives single links of an event table their lookahead, from a table with the columns from,to,lookahead
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    link_lookahead: Option<PathBuf>,

    /// The work of each event, such as 2us, for a trace that has no wall-clock times
    #[arg(long, value_name = "TIME", help_heading = HEADING)]
    event_cost: Option<TimeValue>,

    /// How long one unit of sim_time is, such as 1s or 1ns, for a trace that does not say
    #[arg(long, value_name = "TIME", value_parser = unit, help_heading = HEADING)]
    time_unit: Option<TimeValue>,

    /// The unit of your work or wall-clock column, such as 1us [default: the one that ends its name, or else 1ns]
    #[arg(long, value_name = "TIME", value_parser = unit, help_heading = HEADING)]
    wall_unit: Option<TimeValue>,

    /// Reads one of our columns from one of yours, such as sim_time=timestamp; repeatable
    #[arg(long, alias = "columns", value_name = "OURS=THEIRS", value_delimiter = ',', help_heading = HEADING)]
    column: Vec<ColumnName>,

    /// Joins modules or processes into nodes: depth:N keeps N parts of a dotted name, blocks:N joins N at a time, and a
    /// file has the columns name,node
    #[arg(long, value_name = "RULE", help_heading = HEADING)]
    group: Option<Grouping>,

    /// Takes each node to have its own copy of this state, which the columns reads and writes name; repeatable
    #[arg(long, value_name = "STATE", help_heading = HEADING)]
    private: Vec<String>,

    /// The encoding of a text file that is not in UTF-8, UTF-16 or Windows-1252
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    encoding: Option<Encoding>,

    /// What stands before the decimals, for a table in which 1,200 could be read both ways
    #[arg(long, value_name = "point|comma", help_heading = HEADING)]
    decimal_mark: Option<DecimalMark>,
    /// The most events of an event table to hold in memory. A longer one goes to a temporary file, and is replayed a
    /// stretch at a time [default: 16777216]
    #[arg(long, value_name = "EVENTS", value_parser = clap::value_parser!(u32).range(LEAST_HELD..), help_heading = HEADING)]
    hold: Option<u32>,
}

const HEADING: &str = "Reading the trace";

const LEAST_HELD: i64 = 1000;
const USUALLY_HELD: u32 = 1 << 24;

/// Takes `us` as well as `1us`.
fn unit(text: &str) -> Result<TimeValue, String> {
    let unit = text.parse::<TimeValue>().or_else(|_| format!("1{text}").parse()).ok();
    unit.filter(|unit| unit.per_second().is_some()).ok_or_else(|| "write a unit such as 1s, 1ms or 100ps".to_owned())
}

impl TraceOptions {
    /// Loads the ideal trace of any file, and prints its warnings.
    pub(crate) fn load(&self, path: &Path) -> anyhow::Result<IdealTrace> {
        let (progress, most_held) = (Progress::new("Reading", 0), self.hold.unwrap_or(USUALLY_HELD) as usize);
        let trace = IdealTrace::load_within(path, &self.read_options(), most_held, &progress);
        drop(progress);
        Ok(trace.inspect(|trace| trace.header().warnings.iter().for_each(terminal::warn))?)
    }

    pub(crate) fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.lookahead = self.lookahead;
        options.link_lookaheads = self.link_lookahead.clone();
        options.event_cost = self.event_cost;
        options.tick_rate = self.time_unit.and_then(TimeValue::per_second);
        options.wall_unit = self.wall_unit;
        options.columns = self.column.clone();
        options.grouping = self.group.clone();
        options.private_state = self.private.clone();
        options.encoding = self.encoding;
        options.decimal_mark = self.decimal_mark;
        options
    }
}
