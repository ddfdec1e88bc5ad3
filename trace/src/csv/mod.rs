//! Both forms of trace as delimited text, however a person or a spreadsheet saved it.

mod batch;
mod fields;
mod numbers;
mod read;
mod scanner;
mod sheet;
mod wholes;
mod write;

pub(crate) use self::fields::{Fields, Separator, trim};
pub(crate) use self::numbers::with_decimal_point;
pub(crate) use self::read::{read, read_small_table, take_comment};
pub use self::sheet::{Row as SheetRow, Sheet};
pub(crate) use self::write::{ChannelSink, TableSink};

/// Whether a spreadsheet would take `text` for a formula, or for one that a `'` has made text.
///
/// Such a name is written with one more `'` before it, and read with one less.
fn looks_like_formula(text: &[u8]) -> bool {
    matches!(text.iter().find(|&&byte| byte != b'\''), Some(b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r'))
}
