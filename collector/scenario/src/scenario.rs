//! The whole file, and the network that it describes.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, iter};

use simval_document::{Item, Override, Table};
use simval_field::{Channel, cache};
use simval_files::Result;
use simval_mica2::{Agenda, CLOCK_HZ, LOOKAHEAD, Mote, MoteOptions};
use simval_trace::{Exploit, Exploits, Links, NodeId, SimSpan, SimTime};

use crate::agenda::{PowerEvent, read_events, tables};
use crate::energy::Supply;
use crate::group::Group;
use crate::images::Images;
use crate::links;
use crate::metrics::MetricSet;
use crate::settings::{INTERVAL_KEY, SETTINGS, with_settings};

const VERSION: u64 = 1;

/// A node's id is its 16-bit address, and the last address means everyone.
pub(crate) const MOST_NODES: usize = 0xffff;

/// A year.
pub(crate) const MOST_SECONDS: f64 = 365.0 * 86_400.0;

pub(crate) const TOP_KEYS: &[&str] = &[
    "version",
    "model",
    "seconds",
    "seed",
    "stagger_cycles",
    "random_start_seconds",
    "range_m",
    "layout",
    "links",
    "energy",
    "nodes",
    "events",
    "metrics",
];

/// Whether motes report their LEDs, radio bursts and serial output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logging {
    /// They report only warnings.
    Off,
    /// They report all that [`write_log`](crate::write_log) writes.
    On,
}

/// What the motes of a run keep, besides their warnings.
#[derive(Clone, Copy, Default)]
pub(crate) struct Keeping {
    pub(crate) log: bool,
    pub(crate) frames: bool,
    pub(crate) serial_lines: bool,
    pub(crate) profile: bool,
}

/// A network of Mica2 motes, checked and ready to build.
#[derive(Clone)]
pub struct Scenario {
    name: String,
    end: SimTime,
    seed: u64,
    groups: Vec<Group>,
    boots: Vec<SimTime>,
    links: Links,
    pub(crate) channel: Option<Arc<Channel>>,
    pub(crate) supply: Supply,
    events: Vec<PowerEvent>,
    pub(crate) metrics: MetricSet,
    notes: Vec<String>,
}

impl Scenario {
    /// Reads a scenario file and all that it names, with `overrides` applied in order.
    pub fn load(path: impl AsRef<Path>, overrides: &[Override]) -> Result<Self> {
        Self::from_document(&Item::load(path.as_ref(), overrides)?)
    }

    /// Reads `text` as if it were the file at `path`, which need not exist.
    pub fn from_text(path: impl AsRef<Path>, text: &str, overrides: &[Override]) -> Result<Self> {
        Self::from_document(&Item::parse(path.as_ref(), text, overrides)?)
    }

    /// Reads a file that has been parsed already.
    pub fn from_document(document: &Item) -> Result<Self> {
        document.check_version(VERSION)?;
        check_model(document)?;
        let top = document.table(&with_settings(TOP_KEYS))?;
        let end = SimTime(cycles(top.require("seconds", "10")?.number(1e-6..=MOST_SECONDS)?));
        let seed = top.whole("seed", 0..=u64::MAX)?.unwrap_or(1);

        // Each use has its own stream, so that a change to one key leaves the other draws alone.
        let mut random = fastrand::Rng::with_seed(seed);
        let (mac_seed, layout_seed, boot_random) = (random.u16(..), random.u64(..), random.fork());

        let groups = read_groups(document, &top, mac_seed)?;
        let nodes = groups.iter().map(|group| group.count).sum();
        let mut notes = Vec::new();
        let (links, channel) = links::read(&top, nodes, layout_seed, &mut notes)?;
        let boots = boot_times(&top, nodes, boot_random)?;
        let name = document.path().file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let (channel, supply) = (channel.map(Arc::new), Supply::read(top.get("energy"))?);
        let events = read_events(&top, nodes)?;
        let metrics = MetricSet::read(&top, &Vec::from_iter(group_of_each_node(&groups)))?;
        Ok(Self { name, end, seed, groups, boots, links, channel, supply, events, metrics, notes })
    }

    /// The file's name, without its folder and extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many nodes there are.
    pub fn nodes(&self) -> usize {
        self.boots.len()
    }

    /// What all its randomness comes from.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Who hears whom.
    pub fn links(&self) -> &Links {
        &self.links
    }

    /// When every node stops.
    pub fn end(&self) -> SimTime {
        self.end
    }

    /// A tick is one cycle of the processor.
    pub fn ticks_per_second(&self) -> u64 {
        CLOCK_HZ
    }

    /// The least time from a write to the first read that sees it.
    pub fn lookahead(&self) -> SimSpan {
        LOOKAHEAD
    }

    /// The name of the image that `node` runs, as the scenario gives it.
    ///
    /// # Panics
    ///
    /// If there is no such node.
    pub fn firmware_name(&self, node: NodeId) -> &str {
        &self.group_of_each_node().nth(node.index()).expect("the node is in the scenario").name
    }

    /// The names of its own metrics, in the order of its file.
    pub fn metric_names(&self) -> impl Iterator<Item = &str> {
        self.metrics.0.iter().map(|metric| &*metric.name)
    }

    /// What the user should know before a run with these `exploits`: things that may not be as they meant.
    pub fn notes(&self, exploits: Exploits) -> Vec<String> {
        let mut notes = self.notes.clone();
        let late = self.boots.iter().filter(|&&boot| boot >= self.end).count();
        if late > 0 {
            notes.push(format!("the run ends before {late} of the {} nodes boot; raise `seconds`", self.nodes()));
        }
        if self.events.iter().any(|&(_, at, _)| at >= self.end) {
            notes.push("the run ends before some of its `[[events]]`".to_owned());
        }
        for Group { name, firmware, .. } in &self.groups {
            if !firmware.has_symbols() && self.nodes() > 1 {
                notes.push(format!(
                    "{name} has no symbols, so its nodes keep its built-in address; an unstripped ELF file has them"
                ));
            }
            if exploits.contains(Exploit::Backoff) && !firmware.has_backoff_probe() {
                notes.push(format!("the backoff probe found nothing in {name}; its nodes run without it"));
            }
        }
        notes.sort();
        notes.dedup();
        notes
    }

    /// Every mote before it boots, in order of id.
    pub fn motes(&self, logging: Logging) -> Vec<Mote> {
        self.build(Keeping { log: logging == Logging::On, ..Keeping::default() })
    }

    pub(crate) fn build(&self, keeping: Keeping) -> Vec<Mote> {
        let groups: Vec<_> = self.group_of_each_node().collect();
        cache::table(NodeId::all(self.nodes()).zip(groups).map(|(node, group)| {
            let mut options = MoteOptions::new(node, self.end);
            options.boot = self.boots[node.index()].min(self.end);
            options.seed = self.seed;
            options.has_neighbours = self.links.degree(node) > 0;
            options.log = keeping.log;
            options.capture = keeping.frames;
            options.serial_lines = keeping.serial_lines || self.metrics.needs_lines();
            options.profile = keeping.profile;
            options.followed = self.metrics.followed(node);
            options.agenda = self.agenda(node, group).into();
            options.currents = Arc::clone(&self.supply.currents);
            options.channel.clone_from(&self.channel);
            group.mote(options)
        }))
    }

    fn agenda(&self, node: NodeId, group: &Group) -> Agenda {
        let events = self.events[self.events.partition_point(|event| event.0 < node)..].iter();
        let mut agenda = Agenda::default();
        agenda.power = events.take_while(|event| event.0 == node).map(|&(_, at, change)| (at, change)).collect();
        agenda.battery_j = group.battery_j.or(self.supply.stops_when_empty.then_some(self.supply.battery_j));
        agenda.serial.clone_from(&group.serial_input);
        agenda
    }

    pub(crate) fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub(crate) fn group_of_each_node(&self) -> impl Iterator<Item = &Group> {
        group_of_each_node(&self.groups)
    }
}

fn group_of_each_node(groups: &[Group]) -> impl Iterator<Item = &Group> {
    groups.iter().flat_map(|group| iter::repeat_n(group, group.count))
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scenario").field("name", &self.name).field("nodes", &self.nodes()).finish_non_exhaustive()
    }
}

pub(crate) fn cycles(seconds: f64) -> u64 {
    (seconds * CLOCK_HZ as f64).round() as u64
}

/// Comes before the check for unknown keys, which another model would fail with a misleading message.
fn check_model(document: &Item) -> Result<()> {
    match (document.get("model"), document.get("node_count")) {
        (Some(model), _) if !model.text()?.eq_ignore_ascii_case("mica2") => {
            Err(model.is_not("\"mica2\" or \"packet\""))
        }
        (None, Some(count)) => {
            let help = "add `model = \"packet\"`; or to emulate motes, give a `count` under `[[nodes]]`";
            Err(count.error("`node_count` is a key of packet-level scenarios", help))
        }
        _ => Ok(()),
    }
}

/// The groups that have nodes: at least one.
fn read_groups(document: &Item, top: &Table, mac_seed: u16) -> Result<Vec<Group>> {
    let help = "add a line `[[nodes]]`, and under it `firmware = \"sender\"` and a `count` above 0";
    let list = top.get("nodes").ok_or_else(|| document.error("the scenario has no nodes", help))?;
    let mut images = Images::default();
    let mut groups = Vec::new();
    let mut nodes = 0;
    for table in tables(Some(list))? {
        let group = Group::read(table, top, &mut images, mac_seed)?;
        nodes += group.count;
        if nodes > MOST_NODES {
            let help = format!("use at most {MOST_NODES}, since each needs its own 16-bit address");
            return Err(table.error(format!("this makes {nodes} nodes"), help));
        }
        groups.push(group);
    }
    for setting in SETTINGS {
        let Some(item) = top.get(setting.key) else { continue };
        setting.value(item)?;
        if !groups.iter().any(|group| group.firmware.has_symbol(setting.symbol)) {
            let what = format!("no image in this scenario has the setting `{}`", setting.key);
            return Err(item.error(what, "remove it; it is for the bundled programs"));
        }
    }
    if let Some(item) = top.get(INTERVAL_KEY)
        && !groups.iter().any(|group| group.firmware.can_set_listening_interval())
    {
        return Err(Group::no_known_mac(item, "no image in this scenario has a"));
    }
    groups.retain(|group| group.count > 0);
    if groups.is_empty() {
        return Err(list.error("the scenario has no nodes", help));
    }
    Ok(groups)
}

fn boot_times(top: &Table, nodes: usize, mut random: fastrand::Rng) -> Result<Vec<SimTime>> {
    let stagger = top.whole("stagger_cycles", 0..=cycles(MOST_SECONDS))?.unwrap_or(0);
    let spread = cycles(top.number("random_start_seconds", 0.0..=MOST_SECONDS)?.unwrap_or(0.0));
    Ok((0..nodes as u64).map(|node| SimTime(node * stagger) + SimSpan(random.u64(..spread.max(1)))).collect())
}
