//! What the user sees: results on standard output, and everything else on standard error.

use std::process::ExitCode;

/// Prints `error` and gives the exit status for it.
pub(crate) fn fail(error: &anyhow::Error) -> ExitCode {
    eprintln!("error: {error}");
    ExitCode::FAILURE
}
