//! OMNeT++'s event log, from versions 4 to 6.

mod entry;
mod traffic;

use rustc_hash::FxHashMap;
use simval_files::{Error, Input, Place, Result};

use self::entry::{BROKEN, Entry, unescaped};
use self::traffic::Traffic;
use super::cut_short;
use crate::draft::{Cell, Column, Draft};
use crate::lines::Lines;
use crate::node::GLOBAL_NODE;
use crate::node::check_node_count;
use crate::part::Part;
use crate::{Grouping, NodeId, ReadOptions, Warning, WarningKind};

/// Real models nest a few levels deep. The limit keeps the paths of a broken file from filling the memory.
const MOST_BYTES_A_PATH: usize = 4096;

/// The natural node is a direct child of the network, with all that is inside it.
const NODE_DEPTH: usize = 2;

/// A log that has fewer of the events between its first and its last was filtered. Some events are never logged.
const LEAST_SHARE: f64 = 0.95;

pub(super) fn recognises(start: &[u8]) -> bool {
    let starts: [&[u8]; 7] = [b"E # ", b"SB v ", b"SB ov ", b"MC id ", b"MF id ", b"KF p ", b"S f "];
    start.split(|&byte| byte == b'\n').any(|line| starts.iter().any(|start| line.starts_with(start)))
}

/// A model may print any bytes, and the log takes them as they are.
pub(super) fn read_bytes(input: Input, options: &ReadOptions) -> Result<Part> {
    read(input.into_lossy_text(options.encoding)?, options)
}

pub(super) fn read(input: Input, options: &ReadOptions) -> Result<Part> {
    let mut log = Log { draft: Draft::new(options), ..Log::default() };
    log.draft.settings.origin.simulator = Some("OMNeT++".to_owned());
    log.draft.settings.tick_rate = Some(1.0);
    log.draft.usual_grouping = Some(Grouping::Depth(NODE_DEPTH));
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
    log.warn_of_gaps();
    log.declare_traffic();
    Ok(log.with_names().into())
}

#[derive(Default)]
struct Log {
    draft: Draft,
    /// The dotted path of each module, by its id. A snapshot may give it after the module's first event.
    paths: FxHashMap<u64, String>,
    /// The modules that have events, numbered as they come.
    places: FxHashMap<Option<u64>, NodeId>,
    traffic: Traffic,
    /// The numbers of the first event and of the latest.
    numbers: Option<(u64, u64)>,
    /// Whether an event is running, as opposed to the set-up or the end.
    is_in_event: bool,
}

impl Log {
    fn take(&mut self, line: &[u8], number: u64) -> Result<()> {
        let entry = Entry(line);
        match line.split(|&byte| byte == b' ').next().unwrap_or_default() {
            b"E" if line.len() > 1 => self.take_event(entry, number)?,
            // A module is created, or found by a snapshot when version 6 starts to record in mid-run.
            b"MC" | b"MF" if line.len() > 2 => self.take_module(entry)?,
            b"SB" => self.draft.settings.origin.scenario = entry.value("rid").map(|run| unescaped(run).into_owned()),
            b"SE" => self.is_in_event = false,
            b"BS" => self.traffic.describe(entry, true),
            b"EF" => self.traffic.describe(entry, false),
            b"DM" | b"CE" => self.traffic.forget(entry),
            b"SH" => self.traffic.hop(entry),
            b"SD" => self.traffic.call(entry, "dm"),
            // Before version 6 a call is `MB`.
            b"CMB" | b"MB" if self.is_in_event => self.traffic.call(entry, "tm"),
            // What the model prints follows a dash.
            kind if !matches!(kind, [b'-' | b'#', ..] | b"\x1a") && !kind.iter().all(u8::is_ascii_graphic) => {
                self.warn_of_garble(number);
            }
            _ => {}
        }
        Ok(())
    }

    fn warn_of_garble(&mut self, line: u64) {
        let warnings = &mut self.draft.settings.warnings;
        if !warnings.iter().any(|warning| warning.kind == WarningKind::DoubtfulComment) {
            let message = format!("line {line} is skipped, since the type of its entry has an unusual character");
            let help = "use the file as OMNeT++ wrote it, and no copy from a terminal or a page";
            warnings.push(Warning::new(WarningKind::DoubtfulComment, message, help));
        }
    }

    fn take_event(&mut self, entry: Entry<'_>, line: u64) -> Result<()> {
        // Event 0 stands for initialisation.
        let number = entry.id("#")?.filter(|&number| number > 0);
        self.is_in_event = number.is_some();
        let Some(number) = number else { return Ok(()) };
        let time = Cell::text(entry.needed("t")?).number("the time `t`")?;
        let cause = if entry.value("ce").is_some() { entry.id("ce")?.filter(|&cause| cause > 0) } else { None };
        let module = entry.id("m")?;
        check_node_count(self.places.len() + 1)?;
        self.traffic.arrive(entry, module, self.draft.nodes.len(), &mut self.draft);
        let next = NodeId(self.places.len() as u32);
        self.draft.nodes.push(*self.places.entry(module).or_insert(next));
        self.draft.push(Column::Id, Cell::Whole(number))?;
        self.draft.push(Column::Cause, cause.map_or(Cell::Empty, Cell::Whole))?;
        self.draft.times.push(time);
        self.draft.places.push(Place::Line(line));
        self.numbers = Some((self.numbers.map_or(number, |(first, _)| first), number));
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

    fn name(&self, module: u64) -> String {
        match self.paths.get(&module).map(|path| Cell::trimmed(path.as_bytes())) {
            None | Some(Cell::Empty) => format!("module {module}"),
            Some(path) => path.to_string(),
        }
    }

    fn warn_of_gaps(&mut self) {
        let Some((first, last)) = self.numbers else { return };
        let (events, warnings) = (self.draft.nodes.len(), &mut self.draft.settings.warnings);
        let spanned = last.saturating_sub(first) + 1;
        if (events as f64) < LEAST_SHARE * spanned as f64 {
            warnings.push(Warning::new(
                WarningKind::Filtered,
                format!("the log has only {events} of the {spanned} events from #{first} to #{last}, so the work of the rest is not counted"),
                "record every module, in one interval: see eventlog-recording-intervals and module-eventlog-recording",
            ));
        }
        let nameless = self.places.keys().flatten().filter(|module| !self.paths.contains_key(module)).count();
        if nameless > 0 {
            warnings.push(Warning::new(
                WarningKind::Filtered,
                format!("the log does not name {nameless} of its modules, so each counts as a node, even if it is a part of a host"),
                "record the modules too (eventlog-options), or join them with --group FILE, where they are `module 7` and so on",
            ));
        }
    }

    fn declare_traffic(&mut self) {
        for (from, to, delay) in self.traffic.links() {
            let (from, to) = (self.name(from), self.name(to));
            self.draft.settings.declare_link(from, to, delay, None);
        }
        // The network itself calls every module to start and to finish it, and a channel is no module.
        let is_part = |module: &u64| {
            self.places.contains_key(&Some(*module)) || self.paths.get(module).is_some_and(|path| path.contains('.'))
        };
        let callers = self.traffic.callers.iter().filter(|(from, to)| is_part(from) && is_part(to));
        let pairs: Vec<_> = callers.map(|&(from, to)| vec![self.name(from), self.name(to)]).collect();
        let is_between_nodes =
            |pair: &&Vec<String>| pair[0].split('.').take(NODE_DEPTH).ne(pair[1].split('.').take(NODE_DEPTH));
        if let Some(pair) = pairs.iter().find(is_between_nodes).or(pairs.first()) {
            self.draft.settings.warnings.push(Warning::new(
                WarningKind::DirectCalls,
                format!(
                    "modules call each other directly or use sendDirect, as {:?} and {:?} do, so their nodes cannot be parted",
                    pair[0], pair[1]
                ),
                "to run them on different CPUs, have them send messages over channels that have a delay",
            ));
        }
        self.draft.settings.together = pairs;
    }

    /// Modules that have had one path in turn become one.
    fn with_names(mut self) -> Draft {
        let mut nodes = vec![NodeId(0); self.places.len()];
        for (module, place) in &self.places {
            let name = module.map_or_else(|| GLOBAL_NODE.to_owned(), |module| self.name(module));
            nodes[place.index()] = NodeId(self.draft.names.number(name.as_bytes()));
        }
        self.draft.nodes.iter_mut().for_each(|node| *node = nodes[node.index()]);
        self.draft
    }
}
