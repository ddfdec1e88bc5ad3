//! What a trace is, with its formats and importers.

mod announce;
mod event;
mod exploit;
mod links;
mod node;
mod time;

pub use announce::{Announcement, Announcer};
pub use event::{Event, EventKind};
pub use exploit::{Exploit, Exploits};
pub use links::Links;
pub use node::NodeId;
pub use time::{SimSpan, SimTime, WallTime};
