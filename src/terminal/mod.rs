//! What the user sees: results on standard output, and everything else on standard error.
//!
//! No control character from a user's text reaches the terminal, and a closed pipe is not an error. Of the ranks
//! of an MPI job, all but the first say only why they fail.

mod messages;
mod progress;
mod results;
mod watcher;

pub(crate) use messages::{exit, fail, note, usage, warn};
pub(crate) use progress::{Progress, with_progress};
pub(crate) use results::{
    FormatOption, check_format, give_up_standard_output, print_chart, print_data, print_object, print_rows, print_text,
};
pub(crate) use watcher::Watcher;

use simval_reports::text::printable;

/// `text` with its line breaks kept, and every other control character spelt out.
fn printable_lines(text: &str) -> String {
    text.split('\n').map(printable).collect::<Vec<_>>().join("\n")
}
