//! A header as keys and text values. CSV has them as `# key: value` lines, and Arrow as metadata.

mod findings;
mod join;
mod names;
mod write;

use simval_files::{Error, Place, Result};

use self::findings::Findings;
use self::names::{Directory, Name};
pub(crate) use self::write::{Entries, of_header};
use crate::csv::read_small_table;
use crate::decimal::Decimal;
use crate::names::Names;
use crate::node::{GLOBAL_NODE, check_node_count};
use crate::{
    Header, Kind, LinkLookahead, Lookahead, NodeId, Origin, ReadOptions, TimeScale, TimeValue, WallTime, Warning,
    WarningKind,
};

pub(crate) const KEYS: [&str; 31] = [
    "trace_kind",
    "lookahead",
    "links",
    "link_lookaheads",
    "together",
    "unplaced",
    "work_repeats",
    "work_spread",
    "median_work_ns",
    "tick_rate",
    "tick_decimals",
    "node_order",
    "simulated_length",
    "last_row",
    "logging_ns",
    "timer_resolution_ns",
    "pace_ns",
    "origin",
    "warnings",
    "setup_ns",
    "setup_bytes",
    "peak_bytes",
    "descheduled_ns",
    "disturbed_ns",
    "process_count",
    "labels",
    "bindings",
    "facts",
    "looked_for",
    "members",
    "private_state",
];

const TOGETHER: &str = r#"[["ap", "sta0", "sta1"]]"#;
const UNPLACED: &str = r#"["global"]"#;

/// What a file and its user say of a trace, before its nodes and the size of its tick are known.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) kind: Kind,
    pub(crate) lookahead: Option<Lookahead>,
    links: Vec<Stated<String>>,
    /// Those that the trace declares. The next are those of the user's file.
    link_lookaheads: Vec<Stated<(String, String, TimeValue)>>,
    users_links: Vec<Stated<(String, String, TimeValue)>>,
    pub(crate) together: Vec<Vec<String>>,
    pub(crate) unplaced: Vec<String>,
    repeats: usize,
    work_spread: Option<f64>,
    median_work: Option<WallTime>,
    /// How many units of `sim_time` make a second.
    pub(crate) tick_rate: Option<f64>,
    /// The same, as the heading or the type of `sim_time` gives it. A stated rate goes first.
    pub(crate) implied_tick_rate: Option<f64>,
    /// How many digits of the stored `sim_time` are decimals.
    pub(crate) tick_decimals: i16,
    pub(crate) node_order: Vec<String>,
    length: Option<TimeValue>,
    /// Whether the file is known to have all the rows that were written.
    pub(crate) is_whole: bool,
    logging_ns: f64,
    pub(crate) timer_resolution_ns: Option<f64>,
    pace_ns: Option<f64>,
    findings: Findings,
    pub(crate) origin: Origin,
    pub(crate) warnings: Vec<Warning>,
}

/// A value that is checked later, with where it was given.
#[derive(Clone, Debug)]
struct Stated<T> {
    value: T,
    file: Option<std::path::PathBuf>,
    place: Option<Place>,
}

impl<T> Stated<T> {
    fn blame(&self, error: Error) -> Error {
        let error = self.place.into_iter().fold(error, Error::at);
        self.file.iter().fold(error, Error::in_file)
    }
}

impl Settings {
    /// Takes one entry. Those with other keys are comments.
    pub(crate) fn set(&mut self, key: &str, value: &str, place: Option<Place>) -> Result<()> {
        let bad = |example: &str| {
            let error = Error::invalid(format!("{value:?} is no value for `{key}`"), format!("write {example}"));
            place.into_iter().fold(error, Error::at)
        };
        let number = |example| Decimal::parse(value.as_bytes()).map(Decimal::to_f64).map_err(|_| bad(example));
        match key {
            "trace_kind" => {
                let named = |kind: &Kind| kind.name().eq_ignore_ascii_case(value);
                self.kind =
                    [Kind::Normal, Kind::Ideal].into_iter().find(named).ok_or_else(|| bad("normal or ideal"))?;
            }
            "lookahead" => {
                let lookahead = value.parse().map_err(|_| bad("a number that is not negative, or per-link"))?;
                if self.lookahead.replace(lookahead).is_some_and(|earlier| earlier != lookahead) {
                    return Err(bad("only one lookahead; an earlier line gives another"));
                }
            }
            "links" => self.links.push(Stated { value: value.to_owned(), file: None, place }),
            "link_lookaheads" => {
                let example = r#"[["router", "host", "0.25"]]"#;
                for (Name(from), Name(to), Name(time)) in
                    serde_json::from_str::<Vec<_>>(value).map_err(|_| bad(example))?
                {
                    self.declare_link(from, to, time.parse().map_err(|_| bad(example))?, place);
                }
            }
            // These words may start a comment too, which is then no list.
            "together" | "unplaced" if !value.starts_with('[') => self.warnings.push(Warning::new(
                WarningKind::DoubtfulComment,
                format!("`{key}: {value:.40}` is skipped as a comment, since it is not a JSON list"),
                format!("to make it a setting, write {}", if key == "together" { TOGETHER } else { UNPLACED }),
            )),
            "together" => {
                let groups = serde_json::from_str::<Vec<Vec<Name>>>(value);
                let groups = groups.or_else(|_| serde_json::from_str(value).map(|only| vec![only]));
                self.together.extend(groups.map_err(|_| bad(TOGETHER))?.into_iter().map(Name::all));
            }
            "unplaced" => self.unplaced.extend(Name::all(serde_json::from_str(value).map_err(|_| bad(UNPLACED))?)),
            "work_repeats" => self.repeats = value.parse().map_err(|_| bad("a count of runs"))?,
            "work_spread" => {
                self.work_spread = Some(number("a number such as 0.05")?).filter(|spread| spread.is_finite())
            }
            "median_work_ns" => self.median_work = Some(WallTime(number("nanoseconds")? as u64)),
            "tick_rate" => {
                let example = "how many units of sim_time make a second, such as 1000000000";
                let rate = Some(number(example)?).filter(|rate| rate.is_normal());
                self.tick_rate = Some(rate.ok_or_else(|| bad(example))?);
            }
            "tick_decimals" => {
                let decimals = value.parse().ok().filter(|decimals: &i16| (-2000..2000).contains(decimals));
                self.tick_decimals = decimals.ok_or_else(|| bad("a small whole number"))?;
            }
            "node_order" => self.node_order = serde_json::from_str(value).map_err(|_| bad(r#"["B", "A"]"#))?,
            "simulated_length" => self.length = Some(value.parse().map_err(|_| bad("a length of sim_time"))?),
            "last_row" => self.is_whole = value == "above",
            "logging_ns" => self.logging_ns = number("nanoseconds, such as 12.5")?,
            "timer_resolution_ns" => self.timer_resolution_ns = Some(number("nanoseconds, such as 10")?),
            "pace_ns" => self.pace_ns = Some(number("nanoseconds")?).filter(|pace| pace.is_normal()),
            // People use these two words in comments of their own, which are then not JSON.
            "origin" => self.origin = serde_json::from_str(value).unwrap_or_else(|_| self.origin.clone()),
            "warnings" => self.warnings.extend(serde_json::from_str::<Vec<Warning>>(value).unwrap_or_default()),
            _ => self.warnings.extend(self.findings.set(key, value).err()),
        }
        Ok(())
    }

    /// Notes the delay that the model declares for a link.
    pub(crate) fn declare_link(&mut self, from: String, to: String, delay: TimeValue, place: Option<Place>) {
        self.link_lookaheads.push(Stated { value: (from, to, delay), file: None, place });
    }

    /// Adds to `nodes` those that the trace's own settings name. They are nodes even if they have no event.
    pub(crate) fn declare_nodes(&self, nodes: &mut Names) -> Result<()> {
        let linked = self.link_lookaheads.iter().flat_map(|link| [&link.value.0, &link.value.1]);
        for name in linked.chain(self.together.iter().flatten()).chain(self.findings.declared_nodes()) {
            nodes.number(name.as_bytes());
        }
        check_node_count(self.findings.process_count)?;
        for process in 0..self.findings.process_count {
            nodes.number(process.to_string().as_bytes());
        }
        check_node_count(nodes.len())
    }

    /// Whether the run is known to have ended where the rows do. The adapter for ns-3 states a length only then.
    pub(crate) fn ends_with_its_run(&self) -> bool {
        self.is_whole || self.origin.simulator.as_deref() == Some("ns-3")
    }

    /// Lets the user's options override the file.
    pub(crate) fn apply(&mut self, options: &ReadOptions) -> Result<()> {
        self.findings.private_state.extend(options.private_state.iter().cloned());
        self.findings.is_grouped = options.grouping.is_some();
        self.tick_rate = options.tick_rate.or(self.tick_rate).or(self.implied_tick_rate);
        self.lookahead = options.lookahead.or(self.lookahead);
        match options.lookahead {
            Some(Lookahead::Global(time)) => self.link_lookaheads.iter_mut().for_each(|link| link.value.2 = time),
            Some(Lookahead::PerLink) => self.link_lookaheads.clear(),
            None => {}
        }
        let Some(path) = &options.link_lookaheads else { return Ok(()) };
        for (place, [from, to, time]) in read_small_table(path, ["from", "to", "lookahead"], options)? {
            let help = "give it in the unit of sim_time, or with a unit";
            let time = crate::csv::with_decimal_point(&time).and_then(|time| time.parse());
            let time = time.map_err(|what| Error::invalid(what, help).in_file(path).at(place))?;
            self.users_links.push(Stated { value: (from, to, time), file: Some(path.clone()), place: Some(place) });
        }
        Ok(())
    }

    /// How many decimals a tick needs for every lookahead to be exact.
    pub(crate) fn decimals(&self) -> i16 {
        let scale = TimeScale { decimals: 0, units_per_second: self.tick_rate };
        let global =
            self.lookahead.and_then(|given| if let Lookahead::Global(time) = given { Some(time) } else { None });
        let times =
            global.into_iter().chain(self.link_lookaheads.iter().chain(&self.users_links).map(|link| link.value.2));
        times.filter_map(|time| scale.in_units(time).ok()).map(Decimal::decimals).max().unwrap_or(0)
    }

    /// The header of a trace with these nodes. `members` are other names by which the file knows them.
    pub(crate) fn into_header(
        mut self,
        nodes: Vec<String>,
        members: &[(String, NodeId)],
        decimals: i16,
    ) -> Result<Header> {
        let scale = TimeScale { decimals, units_per_second: self.tick_rate };
        let directory = Directory::new(&nodes, members);
        self.warnings.extend(directory.similar_names());
        let links = directory.links(&self.links)?;
        let mut link_lookaheads = Vec::new();
        for (index, link) in self.users_links.iter().chain(&self.link_lookaheads).enumerate() {
            let (from, to, time) = &link.value;
            let resolve = || {
                Ok(LinkLookahead {
                    from: directory.node(from)?,
                    to: directory.node(to)?,
                    lookahead: scale.span(*time)?,
                })
            };
            link_lookaheads.push((resolve().map_err(|error| link.blame(error))?, index >= self.users_links.len()));
        }
        link_lookaheads.sort_by_key(|&(link, is_declared)| (link.from, link.to, is_declared, link.lookahead));
        let mut link_lookaheads: Vec<_> = link_lookaheads.into_iter().map(|(link, _)| link).collect();
        link_lookaheads.dedup_by_key(|link| (link.from, link.to));
        link_lookaheads.retain(|link| link.from != link.to);
        if matches!(self.origin.simulator.as_deref(), Some("ns-3" | "OMNeT++")) {
            self.unplaced.push(GLOBAL_NODE.to_owned());
        }
        let (together, unplaced) = (directory.groups(&self.together), directory.unplaced(&self.unplaced));
        let mut header = Header {
            together,
            unplaced,
            repeats: self.repeats.max(1),
            work_spread: self.work_spread,
            median_work: self.median_work,
            kind: self.kind,
            nodes: nodes.clone(),
            scale,
            lookahead: match self.lookahead {
                Some(Lookahead::Global(time)) => Some(scale.span(time)?),
                Some(Lookahead::PerLink) | None => None,
            },
            links,
            per_link: self.lookahead == Some(Lookahead::PerLink),
            link_lookaheads,
            length: self.length.and_then(|length| scale.span(length).ok()),
            logging_ns: self.logging_ns,
            timer_resolution_ns: self.timer_resolution_ns,
            pace_ns: self.pace_ns,
            origin: self.origin,
            warnings: self.warnings,
            ..Header::numbered(0)
        };
        self.findings.fill(&mut header, &directory, members);
        header.tidy_groups();
        // The calls no longer matter once `--group` has made one node of those that make them.
        header.warnings.retain(|warning| warning.kind != WarningKind::DirectCalls || !header.together.is_empty());
        Ok(header)
    }
}
