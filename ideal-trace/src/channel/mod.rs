//! The ideal trace of nodes that share a broadcast medium.

mod builder;
mod path;
mod sample;
mod stripper;
mod timeline;

use std::path::Path;
use std::sync::OnceLock;

use simval_trace::{
    ChannelReader, ChannelRows, ChannelWriter, Ending, Header, Links, NodeId, Pauses, Result, SimSpan, SimTime,
    WallTime,
};

pub use self::builder::ChannelBuilder;
pub(crate) use self::stripper::Stripper;
pub use self::timeline::{Step, Timeline};
use crate::{CriticalPath, IdealTrace};

/// Each node's events, with the work between them. A [`ChannelBuilder`] makes one in code.
#[derive(Clone, Debug)]
pub struct ChannelTrace {
    header: Header,
    timelines: Vec<Timeline>,
    critical_path: OnceLock<CriticalPath>,
    sample: OnceLock<Vec<IdealTrace>>,
    short_sample: OnceLock<Vec<IdealTrace>>,
}

impl ChannelTrace {
    pub(crate) fn read(reader: ChannelReader) -> Result<Self> {
        let mut builder = ChannelBuilder::new(reader.header.clone());
        builder.reserve(reader.size_hint());
        reader.for_each(
            #[inline(always)]
            |row| builder.push_row(row),
        )?;
        builder.finish()
    }

    /// Writes the trace: as CSV if `path` ends in `.csv`, and as the native file otherwise.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut writer = ChannelWriter::create(path, &self.header)?;
        let mut rows = ChannelRows::new();
        for node in NodeId::all(self.nodes()) {
            let mut wall = WallTime::ZERO;
            for step in self.timeline(node).iter() {
                wall += step.work;
                rows.push(node, step.event, wall, Pauses::NONE);
                if rows.is_full() {
                    writer.write(&mut rows)?;
                }
            }
        }
        writer.write(&mut rows)?;
        writer.finish(Ending::default())
    }

    /// Sets [`Header::pace_ns`], which is known only when the run is over.
    pub fn set_pace_ns(&mut self, pace_ns: Option<f64>) {
        self.header.pace_ns = pace_ns;
    }

    /// The names of the nodes, the size of a tick, the origin and the warnings.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Who hears whom.
    #[inline]
    pub fn links(&self) -> &Links {
        &self.header.links
    }

    /// The events of `node`.
    #[inline]
    pub fn timeline(&self, node: NodeId) -> &Timeline {
        &self.timelines[node.index()]
    }

    /// How many nodes there are.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.timelines.len()
    }

    /// How many events there are.
    pub fn events(&self) -> usize {
        self.timelines.iter().map(Timeline::len).sum()
    }

    /// How long a write takes to reach a neighbour, at least.
    #[inline]
    pub fn lookahead(&self) -> SimSpan {
        self.header.lookahead.unwrap_or_default()
    }

    /// The time of a sequential run with no overhead.
    pub fn work(&self) -> WallTime {
        self.timelines.iter().map(Timeline::work).sum()
    }

    /// The work of one node.
    pub fn node_work(&self, node: NodeId) -> WallTime {
        self.timeline(node).work()
    }

    /// The time of the last event.
    pub fn end(&self) -> SimTime {
        self.timelines
            .iter()
            .filter_map(|timeline| timeline.iter().next_back())
            .map(|last| last.event.at)
            .max()
            .unwrap_or_default()
    }

    /// The longest chain of work, where a read waits only for the writes that it really sees.
    pub fn critical_path(&self) -> &CriticalPath {
        self.critical_path.get_or_init(|| path::find(self))
    }
}
