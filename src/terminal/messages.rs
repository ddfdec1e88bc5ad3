//! Notes, warnings and errors, on standard error.

use std::fmt::{self, Display};
use std::io::{self, Write};

use console::{Color, style};

use super::{printable_lines, progress};
use crate::interrupt::Interrupted;
use crate::job;

/// The status of a command whose output file was a pipe that closed: what a shell shows for SIGPIPE.
const CLOSED_PIPE: u8 = 141;

/// Says something that is neither a result nor a cause for doubt.
pub(crate) fn note(message: impl Display) {
    if job::leads() {
        say("note", Color::Cyan, &message.to_string());
    }
}

/// Says why a result may mislead. A line of `message` that starts with `help:` says what to do.
pub(crate) fn warn(message: impl Display) {
    if job::leads() {
        say("warning", Color::Yellow, &message.to_string());
    }
}

/// An error in the command line that its parser cannot see, for which [`fail`] gives status 2.
pub(crate) fn usage(message: impl Display) -> anyhow::Error {
    exit(2, message)
}

/// An error for which [`fail`] gives this `status`.
pub(crate) fn exit(status: u8, message: impl Display) -> anyhow::Error {
    WithStatus { status, message: message.to_string() }.into()
}

#[derive(Debug)]
struct WithStatus {
    status: u8,
    message: String,
}

impl Display for WithStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(f)
    }
}

impl std::error::Error for WithStatus {}

/// Prints `error` and gives the exit status for it.
pub(crate) fn fail(error: &anyhow::Error) -> u8 {
    if let Some(interrupted) = error.downcast_ref::<Interrupted>() {
        say("warning", Color::Yellow, &interrupted.to_string());
        interrupted.pass_on();
    }
    if error.chain().any(is_closed_pipe) {
        return CLOSED_PIPE;
    }
    say("error", Color::Red, &with_causes(error));
    error.downcast_ref::<WithStatus>().map_or(1, |error| error.status)
}

fn is_closed_pipe(error: &(dyn std::error::Error + 'static)) -> bool {
    let kind = error.downcast_ref().map(simval_files::Error::kind);
    kind == Some(simval_files::ErrorKind::Io(io::ErrorKind::BrokenPipe))
}

/// The error, each cause that it does not already quote, and then all the help.
fn with_causes(error: &anyhow::Error) -> String {
    let mut causes: Vec<String> = Vec::new();
    let mut help = String::new();
    for cause in error.chain() {
        let text = cause.to_string();
        let (what, advice) = text.split_at(text.find("\nhelp:").unwrap_or(text.len()));
        if !causes.iter().any(|said| said.contains(what)) {
            causes.push(what.to_owned());
            help += advice;
        }
    }
    causes.join(": ") + &help
}

fn say(label: &str, colour: Color, message: &str) {
    let label = style(format!("{label}:")).for_stderr().fg(colour).bold();
    let help = format!("\n{}", style("help:").for_stderr().bold());
    let message = printable_lines(message).replace("\nhelp:", &help);
    // There is nowhere left to say that standard error is closed.
    let _ = progress::suspend(|| writeln!(io::stderr(), "{label} {message}"));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn causes_are_said_once_and_help_comes_last() {
        let error = anyhow::anyhow!("disk full").context("a.csv: disk full\nhelp: make room").context("node 3");
        assert_eq!(with_causes(&error), "node 3: a.csv: disk full\nhelp: make room");
    }
}
