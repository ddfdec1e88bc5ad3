//! Turns a normal trace into an ideal one, and finds its work and critical path.
//!
//! An ideal trace holds what the simulation had to do, and nothing of how one run happened to do it: waiting,
//! synchronisation and logging are taken out.
//!
//! ```
//! use simval_ideal_trace::IdealTrace;
//! use simval_trace::{ReadOptions, WallTime};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("run.csv");
//! std::fs::write(&path, "id,node,sim_time,work_ns,cause\n1,a,0,100,\n2,b,5,30,1\n3,c,5,20,1\n")?;
//! let trace = IdealTrace::load(&path, &ReadOptions::default())?;
//! assert_eq!(trace.work(), WallTime(150));
//! assert_eq!(trace.critical_path().length, WallTime(130));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Guarantees
//!
//! - An ideal trace can be executed: time never runs backwards on a node, and no event waits for itself.
//! - No protocol on any number of CPUs finishes sooner than the critical path.
//! - An event takes 16 bytes in a channel trace and 20 in an event table. A native normal trace is never held whole.
//! - Writing a trace and loading it again gives the same trace.

mod channel;
mod convert;
mod critical_path;
mod health;
mod repeats;
mod sampling;
mod sets;
mod summary;
mod table;

use std::path::Path;

use simval_files::Gauge;
use simval_trace::{Header, NodeId, Opened, ReadOptions, Result, SimSpan, SimTime, Trace, WallTime};

pub use channel::{ChannelBuilder, ChannelTrace, Step, Timeline};
pub use convert::{convert, join};
pub use critical_path::{CriticalPath, PathLink};
#[doc(hidden)]
pub use sets::Sets;
pub use summary::{BindingSummary, KindSummary, StateSummary, Summary};
pub use table::{EventTable, Link, PART_MARK, STATE_SOURCE, SharedState, StateRole};

/// An ideal trace of either form.
#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one for each file")]
pub enum IdealTrace {
    /// Nodes that share a broadcast medium.
    Channel(ChannelTrace),
    /// Any discrete-event simulation.
    Table(EventTable),
}

/// Evaluates `$body` with `$trace` as whichever form this is.
macro_rules! either {
    ($self:ident, $trace:ident => $body:expr) => {
        match $self {
            Self::Channel($trace) => $body,
            Self::Table($trace) => $body,
        }
    };
}

impl IdealTrace {
    /// Reads a trace of any format, normal or ideal.
    pub fn load(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::of(simval_trace::read(&path, options)?).map_err(|error| error.in_file(path))
    }

    /// Like [`load`](Self::load), but an event table of more than `most_held` events stays on disk. It then has its
    /// totals and [no rows](EventTable::is_long). `gauge` follows the reading, and then the pass that finds those.
    #[doc(hidden)]
    pub fn load_within(path: &Path, options: &ReadOptions, most_held: usize, gauge: &Gauge) -> Result<Self> {
        let trace = match simval_trace::read_within(path, options, most_held, gauge)? {
            Opened::Trace(trace) => Self::of(trace),
            Opened::Long(spool) => EventTable::of_spool(spool, gauge).map(Self::Table),
        };
        trace.map_err(|error| error.in_file(path))
    }

    fn of(trace: Trace) -> Result<Self> {
        match trace {
            Trace::Channel(reader) => ChannelTrace::read(reader).map(Self::Channel),
            Trace::Table(rows) => Ok(Self::Table(EventTable::of_sorted(rows))),
        }
    }

    /// Writes the trace: as CSV if `path` ends in `.csv`, and as the native file otherwise.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        either!(self, trace => trace.write(path))
    }

    /// Sets [`Header::pace_ns`], which is known only when the run is over.
    pub fn set_pace_ns(&mut self, pace_ns: Option<f64>) {
        either!(self, trace => trace.set_pace_ns(pace_ns))
    }

    /// The names of the nodes, the size of a tick, the origin and the warnings.
    pub fn header(&self) -> &Header {
        either!(self, trace => trace.header())
    }

    /// How many nodes there are.
    pub fn nodes(&self) -> usize {
        self.header().nodes.len()
    }

    /// How many events there are.
    pub fn events(&self) -> usize {
        either!(self, trace => trace.events())
    }

    /// The least lookahead of any link. It is `SimSpan(u64::MAX)` for a table whose nodes never meet.
    pub fn lookahead(&self) -> SimSpan {
        either!(self, trace => trace.lookahead())
    }

    /// The time of a sequential run with no overhead.
    pub fn work(&self) -> WallTime {
        either!(self, trace => trace.work())
    }

    /// The work of one node.
    pub fn node_work(&self, node: NodeId) -> WallTime {
        either!(self, trace => trace.node_work(node))
    }

    /// The time of the last event.
    pub fn end(&self) -> SimTime {
        either!(self, trace => trace.end())
    }

    /// The longest chain of work that must be done in turn. It is found when it is first asked for.
    pub fn critical_path(&self) -> &CriticalPath {
        either!(self, trace => trace.critical_path())
    }

    /// Excerpts that take far less time to replay than the trace, unless it is too short to have any.
    #[doc(hidden)]
    pub fn sample(&self) -> &[Self] {
        either!(self, trace => trace.sample())
    }

    /// The figures that describe the trace.
    pub fn summary(&self) -> Summary {
        Summary::of(self)
    }
}

impl From<ChannelTrace> for IdealTrace {
    fn from(trace: ChannelTrace) -> Self {
        Self::Channel(trace)
    }
}

impl From<EventTable> for IdealTrace {
    fn from(table: EventTable) -> Self {
        Self::Table(table)
    }
}
