//! Loads traces from bytes, and shows them as text that can be compared.

use std::fs;
use std::path::{Path, PathBuf};

use simval_ideal_trace::{ChannelTrace, EventTable, IdealTrace};
use simval_trace::{NodeId, ReadOptions, Result, WarningKind};
use tempfile::TempDir;

pub(crate) const TABLE_HEADER: &str = "id,node,sim_time,work_ns,cause\n";
pub(crate) const CHANNEL_HEADER: &str = "# lookahead: 0\nnode,event,wall_ns,sim_time\n";

pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        // Some file systems wait for the disk when a file is overwritten in place.
        fs::remove_file(self.path(name)).ok();
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

pub(crate) fn options(set: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    set(&mut options);
    options
}

pub(crate) fn try_load(content: impl AsRef<[u8]>, options: &ReadOptions) -> Result<IdealTrace> {
    IdealTrace::load(Folder::new().write("run", content), options)
}

#[track_caller]
pub(crate) fn load(content: impl AsRef<[u8]>) -> IdealTrace {
    try_load(content, &ReadOptions::default()).unwrap()
}

#[track_caller]
pub(crate) fn load_path(path: impl AsRef<Path>) -> IdealTrace {
    IdealTrace::load(path, &ReadOptions::default()).unwrap()
}

/// Checks that `content` is refused with an error that has `expected` right after the file's name.
#[track_caller]
pub(crate) fn assert_refused(content: impl AsRef<[u8]>, expected: &str) {
    let error = try_load(content, &ReadOptions::default()).map(|trace| shown(&trace)).unwrap_err().to_string();
    assert!(error.contains(&format!("run{expected}")) && error.contains("\nhelp: "), "{error}");
}

#[track_caller]
pub(crate) fn as_table(trace: IdealTrace) -> EventTable {
    let IdealTrace::Table(table) = trace else { panic!("a channel trace") };
    table
}

#[track_caller]
pub(crate) fn as_channel(trace: IdealTrace) -> ChannelTrace {
    let IdealTrace::Channel(channel) = trace else { panic!("an event table") };
    channel
}

pub(crate) fn warnings(trace: &IdealTrace) -> Vec<WarningKind> {
    trace.header().warnings.iter().map(|warning| warning.kind).collect()
}

/// Each event of a table as `node@time`, with `<` and the index of its cause.
pub(crate) fn events(table: &EventTable) -> String {
    let (header, all) = (table.header(), 0..table.events());
    let event = |event: usize| {
        let cause = Some(table.causes()[event] as usize).filter(|cause| all.contains(cause));
        let (node, time) = (header.name(table.event_nodes()[event]), header.scale.format(table.times()[event].0));
        format!("{node}@{time}{}", cause.map(|cause| format!("<{cause}")).unwrap_or_default())
    };
    all.clone().map(event).collect::<Vec<_>>().join(" ")
}

/// All that a trace holds.
pub(crate) fn shown(trace: &IdealTrace) -> String {
    let rows = match trace {
        IdealTrace::Table(table) => {
            let work: Vec<_> = (0..table.events()).map(|event| table.work_of(event).0).collect();
            let details: Vec<_> =
                (0..table.events()).map(|event| (table.kind_of(event), table.bytes_of(event))).collect();
            let details = (details, table.shared_state(), table.conflicts());
            format!("{} {work:?} {:?} {details:?} {:?}", events(table), table.kinds(), table.further_causes())
        }
        IdealTrace::Channel(channel) => {
            format!("{:?}", NodeId::all(trace.nodes()).map(|node| channel.timeline(node)).collect::<Vec<_>>())
        }
    };
    format!("{:?}\n{rows}", trace.header())
}
