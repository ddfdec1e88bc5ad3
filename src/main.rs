//! The `simval` command. Each subcommand is a file in `commands`; the logic is in the libraries.

mod adapters;
mod commands;
mod inputs;
mod interrupt;
mod job;
mod memory;
mod options;
mod outputs;
mod planning;
mod replays;
mod runs;
mod simulation;
mod sweep;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

/// Predicts a simulation's speed on any number of CPUs from the trace of one run.
#[derive(Parser)]
#[command(name = "simval", version, after_help = "Example:\n  simval demo")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    let line = Cli::command().get_matches();
    let Cli { command } = Cli::from_arg_matches(&line).unwrap_or_else(|error| error.exit());
    // A rank becomes the model, which joins the MPI job itself.
    if let commands::Command::Rank(_) = command {
        return command.run().map_or_else(|error| terminal::fail(&error).into(), |()| ExitCode::SUCCESS);
    }
    hush_caught_panics();
    interrupt::outlive_file_size_limit();
    job::run(command.is_shared(), || {
        if job::leads() {
            outputs::check(&line)?;
            line.subcommand().map_or(Ok(()), |(_, arguments)| terminal::check_format(arguments))?;
        }
        command.run()
    })
}

/// A panic of a decoder on a damaged file is reported as an error about that file, and one of the viewer's only closes
/// a connection.
fn hush_caught_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !simval_trace::is_catching_panics() && !simval_packet::Viewer::hangs_up_by(panic) {
            report(panic);
        }
    }));
}
