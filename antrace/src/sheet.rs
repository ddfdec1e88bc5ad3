//! The reader of small tables.

pub use simval_trace::{Sheet, SheetRow as Row};
