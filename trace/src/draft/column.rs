//! Our columns, and how they are found among a file's.

use simval_files::{Error, Result, nearest};

use crate::{ColumnName, ReadOptions};

/// A column of either form of trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Column {
    Id,
    Node,
    SimTime,
    Work,
    Cause,
    Event,
    Wall,
    Until,
    Lasts,
    Sync,
    SafeTime,
    Wait,
    Kind,
    Bytes,
    After,
    Reads,
    Writes,
}

impl Column {
    pub(crate) const ALL: [Self; 17] = [
        Self::Id,
        Self::Node,
        Self::SimTime,
        Self::Work,
        Self::Cause,
        Self::Event,
        Self::Wall,
        Self::Until,
        Self::Lasts,
        Self::Sync,
        Self::SafeTime,
        Self::Wait,
        Self::Kind,
        Self::Bytes,
        Self::After,
        Self::Reads,
        Self::Writes,
    ];

    /// What every event table has.
    pub(crate) const OF_A_TABLE: [Self; 5] = [Self::Id, Self::Node, Self::SimTime, Self::Work, Self::Cause];

    /// What a channel trace may have.
    pub(crate) const OF_A_CHANNEL: [Self; 5] = [Self::Until, Self::Lasts, Self::Sync, Self::SafeTime, Self::Wait];

    /// What an event table may have. A file may use these names for something else.
    pub(crate) const DETAILS: [Self; 5] = [Self::Kind, Self::Bytes, Self::After, Self::Reads, Self::Writes];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Node => "node",
            Self::SimTime => "sim_time",
            Self::Work => "work_ns",
            Self::Cause => "cause",
            Self::Event => "event",
            Self::Wall => "wall_ns",
            Self::Until => "until",
            Self::Lasts => "lasts",
            Self::Sync => "sync_ns",
            Self::SafeTime => "safe_time_ns",
            Self::Wait => "wait_ns",
            Self::Kind => "kind",
            Self::Bytes => "bytes",
            Self::After => "after",
            Self::Reads => "reads",
            Self::Writes => "writes",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|column| same_name(column.name(), name))
    }

    pub(crate) fn is_number(self) -> bool {
        !matches!(self, Self::Id | Self::Node | Self::Cause | Self::Event | Self::Kind) && !self.is_list()
    }

    /// Whether a cell may have several values, set apart by spaces.
    pub(crate) fn is_list(self) -> bool {
        matches!(self, Self::After | Self::Reads | Self::Writes)
    }

    /// Whether every row needs a value here.
    pub(crate) fn needs_value(self) -> bool {
        matches!(self, Self::Id | Self::Node | Self::SimTime | Self::Work | Self::Event | Self::Wall)
    }
}

/// Whether two names differ only in letter case, spaces and punctuation, as `Work (ns)` and `work_ns` do.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
    }
    a == b || (letters(a).next().is_some() && letters(a).eq(letters(b)))
}

/// The two forms of trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Form {
    Channel,
    #[default]
    Table,
    /// A table with a column `event` and no times of the wall clock. That column is read as `kind`, and its values decide.
    Either,
}

/// Which of a file's columns are read.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) form: Form,
    /// Each with its index in the file.
    pub(crate) columns: Vec<(Column, usize)>,
    /// Nanoseconds to the unit that the heading of the work or the wall clock names, if that is another.
    pub(super) wall_unit: Option<f64>,
    /// That heading, if it names no unit at all.
    pub(super) unitless_heading: Option<String>,
    /// How many units of `sim_time` make a second, if its heading names the unit.
    pub(super) tick_rate: Option<f64>,
}

impl Layout {
    /// The columns among `headings` that we know, by our name or by the user's.
    pub(crate) fn known(headings: &[String], options: &ReadOptions) -> Vec<(Column, usize)> {
        let names = as_meant(headings, options);
        let column_of = |heading: &str| match names.iter().find(|name| same_name(&name.theirs, heading)) {
            Some(name) => Some(name.ours),
            None => Column::named(heading).filter(|&column| names.iter().all(|name| name.ours != column)),
        };
        headings.iter().enumerate().filter_map(|(index, heading)| Some((column_of(heading)?, index))).collect()
    }

    pub(crate) fn new(headings: &[String], options: &ReadOptions) -> Result<Self> {
        use Column::*;
        let mut columns = Self::known(headings, options);
        let has = |wanted| columns.iter().any(|&(column, _)| column == wanted);
        if let Some(name) = as_meant(headings, options).iter().find(|name| !has(name.ours)) {
            let help = format!("correct --column; the file has {}", list(headings));
            return Err(Error::invalid(format!("there is no column {:?}", name.theirs), help));
        }
        let is_channel = (has(Event) || has(Wall)) && !has(Work) && !has(Cause) && (has(Event) || !has(Id));
        // Causes may be left out, unless some column that is not read could hold them under another name.
        let has_causes = has(Cause) || (has(Id) && columns.len() < headings.len());
        let (form, needed, optional): (_, &[_], &[_]) = match is_channel {
            true if has(Wall) || Column::OF_A_CHANNEL.into_iter().any(has) => {
                (Form::Channel, &[Node, Event, Wall, SimTime], &Column::OF_A_CHANNEL)
            }
            true => (Form::Either, &[Node, Event, Wall, SimTime], &[Bytes]),
            false if has_causes => (Form::Table, &Column::OF_A_TABLE, &Column::DETAILS),
            false if has(Id) => (Form::Table, &[Id, Node, SimTime, Work], &Column::DETAILS),
            false => (Form::Table, &[Node, SimTime, Work], &[Kind, Bytes, Reads, Writes]),
        };
        let event_is_kind = form == Form::Either || (form == Form::Table && !has(Kind) && !has(Cause));
        let is_assumed = |column| matches!(column, Work | Wall) && options.event_cost.is_some();
        if let Some(&column) = needed.iter().find(|&&column| !has(column) && !is_assumed(column)) {
            // With no stamps and nothing else of a channel, it is most likely a table whose events have kinds.
            let column = if column == Wall && form == Form::Either { Work } else { column };
            return Err(missing(column, headings, &columns));
        }
        columns.retain(|&(column, _)| {
            needed.contains(&column) || optional.contains(&column) || (column == Event && event_is_kind)
        });
        for (column, _) in columns.iter_mut().filter(|(column, _)| *column == Event && event_is_kind) {
            *column = Kind;
        }
        // Of two columns that could be one detail, such as `Kind` and `kind`, the first counts.
        for detail in Column::DETAILS {
            let mut seen = false;
            columns.retain(|&(column, _)| column != detail || !std::mem::replace(&mut seen, true));
        }
        for (seen, &(column, _)) in columns.iter().enumerate() {
            if columns[..seen].iter().any(|&(earlier, _)| earlier == column) {
                return Err(Error::invalid(
                    format!("there are two columns `{}`", column.name()),
                    "rename or remove one",
                ));
            }
        }
        let heading = |wanted: &[Column]| columns.iter().find(|it| wanted.contains(&it.0)).map(|it| &headings[it.1]);
        let (timed, simulated) = (heading(&[Work, Wall]), heading(&[SimTime]));
        let wall_unit = timed.and_then(|heading| unit_named_by(heading));
        let unitless_heading = timed.filter(|heading| wall_unit.is_none() && Column::named(heading).is_none()).cloned();
        let tick_rate = simulated.and_then(|heading| unit_named_by(heading)).map(|unit| (1e9 / unit).round());
        Ok(Self { form, columns, wall_unit: wall_unit.filter(|&unit| unit != 1.0), unitless_heading, tick_rate })
    }

    /// Notes which of the file's columns have a type of duration. Those come in nanoseconds, whatever their headings say.
    pub(crate) fn note_durations(&mut self, is_duration: impl Fn(usize) -> bool) {
        for &(column, _) in self.columns.iter().filter(|&&(_, index)| is_duration(index)) {
            match column {
                Column::Work | Column::Wall => self.wall_unit = None,
                Column::SimTime => self.tick_rate = Some(1e9),
                _ => {}
            }
        }
    }
}

/// Nanoseconds to the unit that ends a heading such as `cpu_us`, `Time (ms)` or `elapsedSeconds`.
fn unit_named_by(heading: &str) -> Option<f64> {
    let is_hump = |before: &char, after: &char| before.is_lowercase() && after.is_uppercase();
    let letters: Vec<_> = heading.chars().collect();
    let words = letters.split(|letter| !letter.is_alphabetic()).flat_map(|word| word.chunk_by(|a, b| !is_hump(a, b)));
    match String::from_iter(words.last()?).to_lowercase().as_str() {
        "ps" | "picos" | "picoseconds" => Some(1e-3),
        "ns" | "nsec" | "nsecs" | "nanos" | "nanoseconds" => Some(1.0),
        "us" | "µs" | "μs" | "usec" | "usecs" | "micros" | "microseconds" => Some(1e3),
        "ms" | "msec" | "msecs" | "millis" | "milliseconds" => Some(1e6),
        "s" | "sec" | "secs" | "seconds" => Some(1e9),
        _ => None,
    }
}

/// The user's names. They may be given either way round, and only the file tells which is meant by `kind=event`.
fn as_meant(headings: &[String], options: &ReadOptions) -> Vec<ColumnName> {
    let has = |name: &str| headings.iter().any(|heading| same_name(heading, name));
    let meant = |name: &ColumnName| match Column::named(&name.theirs) {
        Some(ours) if Column::DETAILS.contains(&name.ours) && !has(&name.theirs) && has(name.ours.name()) => {
            ColumnName { ours, theirs: name.ours.name().to_owned() }
        }
        _ => name.clone(),
    };
    options.columns.iter().map(meant).collect()
}

fn missing(column: Column, headings: &[String], known: &[(Column, usize)]) -> Error {
    let name = column.name();
    let unused = headings.iter().enumerate().filter(|(index, _)| known.iter().all(|(_, used)| used != index));
    let mut help = match nearest(name, unused.map(|(_, heading)| heading.as_str())) {
        Some(heading) => format!("if {heading:?} is that column, pass --column {name}={}", heading.escape_debug()),
        None => format!("if it has another name, pass --column {name}=NAME"),
    };
    match column {
        Column::Work | Column::Wall => help += "; if no time was measured, pass --event-cost, such as --event-cost 2us",
        Column::Cause => help += "; if no event causes another, add the column and leave it empty",
        _ => {}
    }
    Error::invalid(format!("there is no column `{name}` among {}", list(headings)), help)
}

fn list(headings: &[String]) -> String {
    headings
        .iter()
        .take(20)
        .map(|heading| format!("{heading:.40}").escape_debug().to_string())
        .collect::<Vec<_>>()
        .join(", ")
}
