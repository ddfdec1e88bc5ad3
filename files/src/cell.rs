//! The cells of a spreadsheet: users' text that must stay text there, and what its formulas leave when they fail.

use std::borrow::Cow;

/// `text` as a CSV cell that no spreadsheet runs: an apostrophe goes before whatever would start a formula.
///
/// ```
/// use simval_files::spreadsheet_cell;
///
/// assert_eq!(spreadsheet_cell("=1+1"), "'=1+1");
/// assert_eq!(spreadsheet_cell("-1"), "-1");
/// ```
pub fn spreadsheet_cell(text: &str) -> Cow<'_, str> {
    let starts_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    let is_number = text.parse().is_ok_and(f64::is_finite);
    if starts_formula && !is_number { format!("'{text}").into() } else { text.into() }
}

/// Whether `text` starts with what a failed formula leaves in its cell. That looks like a comment, and is a broken row.
///
/// ```
/// use simval_files::starts_with_failed_formula;
///
/// assert!(starts_with_failed_formula("#DIV/0!,2") && !starts_with_failed_formula("# N/A"));
/// ```
pub fn starts_with_failed_formula(text: &str) -> bool {
    const FAILURES: [&str; 8] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#SPILL!", "#VALUE!"];
    FAILURES.iter().any(|failure| text.starts_with(failure))
}
