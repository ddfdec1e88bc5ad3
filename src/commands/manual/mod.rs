//! `simval manual`.

mod markdown;
mod outline;
mod roff;

use clap::CommandFactory;

use crate::{Cli, terminal};

/// Prints the reference of every command, as a manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval manual | man -l -")]
pub(crate) struct Args {
    /// Prints it as Markdown
    #[arg(long)]
    markdown: bool,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let cli = Cli::command();
    let blocks = outline::of(&cli);
    terminal::print_data(&if args.markdown { markdown::page(&blocks) } else { roff::page(&cli, &blocks) })
}
