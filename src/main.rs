//! The `simval` command. Each subcommand is a file in `commands`; the logic is in the libraries.

mod commands;
mod emulation;
mod options;
mod packets;
mod spool;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// Predicts a simulation's speed on any number of CPUs from the trace of one run.
#[derive(Parser)]
#[command(name = "simval", version, after_help = "Example:\n  simval demo")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => terminal::fail(&error),
    }
}
