//! Channel traces: a row for each thing that a node on a shared medium did.

mod buffer;
mod reader;
mod row;
mod writer;

pub use buffer::ChannelRows;
pub(crate) use buffer::{Columns, ENDLESS};
pub use reader::ChannelReader;
pub(crate) use reader::Source;
pub(crate) use row::Code;
pub use row::{Entry, Pause, Pauses, Row};
pub use writer::ChannelWriter;
