//! Results, on standard output.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Result, anyhow};
use serde::Serialize;
use simval_antrace::Prediction;
use simval_reports::Table;

use super::{printable_lines, progress};

static HAS_STANDARD_OUTPUT: AtomicBool = AtomicBool::new(true);

/// Leaves standard output to a file that is written there. Results would spoil it, so they go to standard error.
pub(crate) fn give_up_standard_output() {
    HAS_STANDARD_OUTPUT.store(false, Relaxed);
}

/// Refuses, before a command starts to work, a format that is no text where it would reach a terminal.
pub(crate) fn check_format(arguments: &clap::ArgMatches) -> Result<()> {
    let is_seen =
        if HAS_STANDARD_OUTPUT.load(Relaxed) { io::stdout().is_terminal() } else { io::stderr().is_terminal() };
    if is_seen && matches!(arguments.try_get_one("format"), Ok(Some(Format::Parquet))) {
        return Err(super::usage("Parquet is not written to a terminal\nhelp: add `> results.parquet`"));
    }
    Ok(())
}

#[derive(Clone, Copy, Default, clap::Args)]
pub(crate) struct FormatOption {
    /// How to print the results
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: Format,
}

impl FormatOption {
    /// Whether a person reads the output, so that sentences may go with it.
    pub(crate) fn is_table(self) -> bool {
        self.format == Format::Table
    }

    /// Whether the output can nest, and so hold more than rows.
    pub(crate) fn is_json(self) -> bool {
        self.format == Format::Json
    }
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    /// The main fields, aligned, in readable units
    #[default]
    Table,
    /// Every field, exactly
    Csv,
    /// Every field, exactly
    Json,
    /// Every field, exactly, for `> FILE.parquet`
    Parquet,
}

/// Prints rows. A table has the `shown` columns, as [`Table::aligned`] takes them; CSV and JSON have every field.
pub(crate) fn print_rows<T: Serialize>(option: FormatOption, rows: &[T], shown: &[&str]) -> Result<()> {
    let table = Table::new(rows)?;
    match option.format {
        Format::Table => match table.aligned(shown).split_once('\n') {
            Some((headings, rows)) => write(format!("{}\n{rows}", console::style(headings).bold())),
            None => Ok(()),
        },
        Format::Csv => print_data(&table.csv()?),
        Format::Json => print_data(&table.json()),
        Format::Parquet => write(table.parquet()?),
    }
}

/// Prints one record: a line for each of the `shown` fields, a CSV file of one row, or a JSON object.
pub(crate) fn print_object<T: Serialize>(option: FormatOption, object: &T, shown: &[&str]) -> Result<()> {
    let table = Table::new(&[object])?;
    match option.format {
        Format::Table => write(table.listed(shown)),
        Format::Csv => print_data(&table.csv()?),
        Format::Json => print_data(&table.json_objects()),
        Format::Parquet => write(table.parquet()?),
    }
}

/// Prints sentences, and a line break after them.
pub(crate) fn print_text(text: impl AsRef<str>) -> Result<()> {
    write(format!("{}\n", printable_lines(text.as_ref())))
}

/// Prints a small chart of speedup against CPUs between empty lines, if there are several CPU counts.
pub(crate) fn print_chart(rows: &[Prediction]) -> Result<()> {
    simval_reports::speedup_chart(rows).map_or(Ok(()), |chart| print_text(format!("\n{chart}\n")))
}

/// A program gets the data as it is; only a terminal needs guarding from it.
pub(crate) fn print_data(data: &str) -> Result<()> {
    if io::stdout().is_terminal() { write(printable_lines(data)) } else { write(data) }
}

/// A reader that has closed its pipe has all that it wants, and the command goes on to write its files.
fn write(bytes: impl AsRef<[u8]>) -> Result<()> {
    if !crate::job::leads() {
        return Ok(());
    }
    let stream: &mut dyn Write = if HAS_STANDARD_OUTPUT.load(Relaxed) { &mut io::stdout() } else { &mut io::stderr() };
    let written = progress::suspend(|| stream.write_all(bytes.as_ref()).and_then(|()| stream.flush()));
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(anyhow!("standard output: {error}\nhelp: check that there is room where it leads"))
        }
        _ => Ok(()),
    }
}
