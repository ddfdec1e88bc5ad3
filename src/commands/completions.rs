//! `simval completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::{Cli, terminal};

/// Prints a script that completes simval's commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval completions bash > ~/.local/share/bash-completion/completions/simval")]
pub(crate) struct Args {
    /// The shell to complete in
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "simval", &mut script);
    terminal::print_data(&String::from_utf8_lossy(&script))
}
