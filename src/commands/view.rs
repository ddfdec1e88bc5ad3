//! `simval view`.

use std::path::PathBuf;

use simval_packet::Viewer;

use crate::terminal;

/// Serves a page on this machine that plays a packet-level run, live or afterwards
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simval run examples/neighbour-discovery.toml --view run.view &\n  simval view run.view"
)]
pub(crate) struct Args {
    /// The file that `run --view` has written, is writing or will write
    #[arg(value_name = "FILE")]
    file: PathBuf,

    /// The port of 127.0.0.1 to listen on [default: a free one, the same each time for this file]
    #[arg(long, default_value = "0", hide_default_value = true)]
    port: u16,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let viewer = Viewer::bind(&args.file, args.port)?;
    if !viewer.has_film() {
        let file = args.file.display();
        terminal::note(format!("there is no {file} yet; the page waits for `simval run SCENARIO --view {file}`"));
    }
    terminal::print_text(viewer.url())?;
    terminal::note("open this address in a browser, and press Ctrl-C to stop");
    viewer.serve();
    Ok(())
}
