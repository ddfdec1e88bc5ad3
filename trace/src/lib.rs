//! What a trace is, with its formats and importers.
//!
//! A trace has one of two forms. A channel trace follows nodes that share a broadcast medium, and is streamed a
//! [`Row`] at a time. An event table has a row for each event of any discrete-event simulation, with its cause.
//!
//! ```
//! use simval_trace::{ReadOptions, Trace};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("run.csv");
//! std::fs::write(&path, "id,node,sim_time,work_ns,cause\n2,host,0.75,800,1\n1,router,0.5,1200,\n")?;
//! let Trace::Table(rows) = simval_trace::read(&path, &ReadOptions::default())? else { unreachable!() };
//! assert_eq!(rows.header.name(rows.nodes()[0]), "router");
//! assert_eq!(rows.header.scale.format(rows.times()[1].0), "0.75");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Guarantees
//!
//! - A file is recognised by its content. One that is broken gives an [`Error`] with its place.
//! - A native file that is cut, or has a changed byte, is refused.
//! - Decimal times keep their exact order and their ties.
//! - The ids of nodes do not depend on the order of the rows.
//! - What a trace assumes, or gives reason to doubt, is in its [`Header::warnings`] and stays there in every copy.

mod announce;
mod arrow;
mod channel;
mod csv;
mod decimal;
mod draft;
mod event;
mod exploit;
mod file;
mod findings;
mod format;
mod header;
mod import;
mod lines;
mod links;
mod names;
mod node;
mod numbers;
mod options;
mod part;
mod places;
mod scale;
mod segments;
mod settings;
mod spool;
mod table;
mod time;
mod warning;

#[doc(hidden)]
pub use announce::{Announcement, Announcer};
#[doc(hidden)]
pub use arrow::is_catching_panics;
pub use channel::{ChannelReader, ChannelRows, ChannelWriter, Entry, Pause, Pauses, Row};
pub use event::{Event, EventKind};
pub use exploit::{Exploit, Exploits};
pub use file::{read, read_parts};
pub use findings::{Binding, Fact};
pub use format::FileFormat;
pub use header::{Ending, Header, Kind, LinkLookahead, Origin};
pub use links::Links;
pub use node::NodeId;
pub use options::{ColumnName, DecimalMark, Grouping, Lookahead, ReadOptions};
pub use part::Trace;
pub use scale::{TimeScale, TimeValue};
pub use segments::{Segments, Stretch};
pub use simval_files::{Encoding, Error, ErrorKind, Place, Result};
pub use table::{Access, NO_CAUSE, TableEvent, TableRows, TableWriter};
pub use time::{SimSpan, SimTime, WallTime};
pub use warning::{Warning, WarningKind};
#[doc(hidden)]
pub use {
    csv::{Sheet, SheetRow},
    file::{Opened, read_within},
    spool::Spool,
    table::{Excerpt, Inherited},
};

/// The help for a trace with nothing in it.
#[doc(hidden)]
pub const NOTHING_RAN: &str = "check that the run which wrote it got under way";
